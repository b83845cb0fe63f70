# A boundary router: every connected route, some static routes, some of other daemons' routes, and a default route.
routing-policy:
  defined-sets:
    prefix-sets:
      prefix-set:
        - name: customers
          prefixes:
            prefix:
              - {ip-prefix: 198.51.100.0/24, masklength-range: 24..32}
    tag-sets:
      tag-set:
        - {name: local, config: {tag-value: [7]}}
  policy-definitions:
    policy-definition:
      - name: customers
        statements:
          statement:
            - name: accept
              conditions:
                match-prefix-set:
                  config: {prefix-set: customers}
              actions:
                config: {policy-result: ACCEPT_ROUTE}
                ospf-actions:
                  set-metric:
                    config: {metric: 100, metric-type: EXTERNAL_TYPE_1}
                set-tag:
                  config: {mode: INLINE}
                  inline:
                    config: {tag: [65001]}
      - name: local-from-bird
        statements:
          statement:
            - name: accept
              conditions:
                config: {install-protocol-eq: KERNEL, kernel-protocol: [bird]}
                match-tag-set:
                  config: {tag-set: local}
              actions:
                config: {policy-result: ACCEPT_ROUTE}
network-instances:
  network-instance:
    - name: DEFAULT
      table-connections:
        table-connection:
          - {src-protocol: DIRECTLY_CONNECTED, dst-protocol: OSPF, address-family: IPV4,
             config: {default-import-policy: ACCEPT_ROUTE}}
          - {src-protocol: STATIC, dst-protocol: OSPF, address-family: IPV4,
             config: {import-policy: [customers]}}
          - {src-protocol: BGP, dst-protocol: OSPF, address-family: IPV4,
             config: {import-policy: [customers]}}
          - {src-protocol: KERNEL, dst-protocol: OSPF, address-family: IPV4,
             config: {import-policy: [local-from-bird]}}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            config: {default-metric: 50}
            ospfv2:
              global:
                config: {router-id: 192.0.2.1}
                default-route:
                  config: {enabled: true, always: true, metric: 10}
                segment-routing:
                  config: {enabled: true}
                  prefix-sids:
                    prefix-sid:
                      - {prefix: 198.51.100.0/24, config: {index: 70}}
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: eth1
