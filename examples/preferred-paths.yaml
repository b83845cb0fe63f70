# A preferred path on MPLS with a backup and steering, and one on native IPv6.
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      segment-routing:
        preferred-paths:
          config: {services: [firewall]}
          preferred-path:
            - name: scenic
              config: {prefix: 192.0.2.4/32, data-plane: MPLS, id-index: 500, metric: 10}
              elements:
                element:
                  - {index: 1, config: {node: 192.0.2.1}}
                  - {index: 2, config: {service: firewall, egress: true}}
                  - {index: 3, config: {node: 192.0.2.3}}
                  - {index: 4, config: {node: 192.0.2.4, loose: true}}
            # The same PPR-ID with a higher metric takes over when the first path breaks.
            - name: scenic-backup
              config: {prefix: 192.0.2.4/32, data-plane: MPLS, id-index: 500, metric: 20}
              elements:
                element:
                  - {index: 1, config: {interface-address: 10.0.12.1}}
                  - {index: 2, config: {prefix-sid-index: 2}}
                  - {index: 3, config: {node: 192.0.2.4, loose: true}}
            - name: native
              config: {prefix: "2001:db8::4/128", data-plane: IPV6, id-prefix: "2001:db8:99::4/128"}
              elements:
                element:
                  - {index: 1, config: {node: "2001:db8::1"}}
                  - {index: 2, config: {node: "2001:db8::3"}}
                  - {index: 3, config: {node: "2001:db8::4"}}
        steering:
          route:
            - prefix: 198.51.100.0/24
              config: {data-plane: MPLS, id-index: 500, fallback: DROP}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                segment-routing:
                  config: {enabled: true}
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: eth1
          - identifier: OSPF3
            name: v3
            ospfv3:
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: eth1
