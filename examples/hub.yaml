# A hub: tunnels come and go in area 1, and costs follow link speeds. The tunnels' own subnets
# stay out of the backbone, and the spokes are told only of its core networks.
routing-policy:
  defined-sets:
    prefix-sets:
      prefix-set:
        - name: transfer
          prefixes:
            prefix:
              - {ip-prefix: 100.64.0.0/10, masklength-range: 10..32}
              - {ip-prefix: "2001:db8:64::/48", masklength-range: 48..128}
        - name: core
          prefixes:
            prefix:
              - {ip-prefix: 192.0.2.0/24, masklength-range: 24..32}
              - {ip-prefix: "2001:db8::/48", masklength-range: 48..128}
  policy-definitions:
    policy-definition:
      - name: no-transfer
        statements:
          statement:
            - name: reject
              conditions:
                match-prefix-set:
                  config: {prefix-set: transfer}
              actions:
                config: {policy-result: REJECT_ROUTE}
      - name: core
        statements:
          statement:
            - name: accept
              conditions:
                match-prefix-set:
                  config: {prefix-set: core}
              actions:
                config: {policy-result: ACCEPT_ROUTE}
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2: &hub
              global:
                config: {reference-bandwidth: 100000}
                inter-area-propagation-policies:
                  inter-area-propagation-policy:
                    - {src-area: 1, dst-area: 0, config: {import-policy: [no-transfer], default-import-policy: ACCEPT_ROUTE}}
                    - {src-area: 0, dst-area: 1, config: {import-policy: [core]}}
              areas:
                area:
                  - identifier: 0
                    interfaces:
                      interface:
                        - id: lo
                        - id: eth1
                  - identifier: 1
                    interfaces:
                      interface:
                        - id: "tun*"
                          config: {network-type: POINT_TO_POINT_NETWORK, metric: 100}
          - identifier: OSPF3
            name: v3
            ospfv3: *hub
