# An SRGB of two ranges, Prefix-SIDs, persistent Adj-SIDs, a mapping server and a binding.
network-instances:
  network-instance:
    - name: DEFAULT
      mpls:
        global:
          reserved-label-blocks:
            reserved-label-block:
              - {local-id: first, config: {lower-bound: 20000, upper-bound: 20999}}
              - {local-id: second, config: {lower-bound: 16000, upper-bound: 16999}}
              - {local-id: local, config: {lower-bound: 15000, upper-bound: 15999}}
      segment-routing:
        srgbs:
          srgb:
            - {local-id: srgb, config: {mpls-label-blocks: [first, second]}}
        srlbs:
          srlb:
            - {local-id: srlb, config: {mpls-label-block: local}}
        label-counters:
          config: {enabled: true}
        mappings:
          mapping:
            - {prefix: 203.0.113.1/32, config: {range-size: 4, index: 51, scope: AS}}
        bindings:
          binding:
            - name: to-r4
              config: {prefix: 192.0.2.4/32, label: 15400, metric: 30}
              primary:
                hop:
                  - {index: 1, config: {address: 10.0.12.2}}
                  - {index: 2, config: {address: 192.0.2.4, loose: true}}
              backup:
                hop:
                  - {index: 1, config: {router-id: 192.0.2.1, interface-id: 3}}
                  - {index: 2, config: {address: 192.0.2.4, loose: true}}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                config: {router-id: 192.0.2.1}
                segment-routing:
                  config: {enabled: true, srgb: srgb, srlb: srlb, msd: 8, strict-spf: true, mapping-preference: 200}
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: lo
                          config: {passive: true}
                          segment-routing:
                            prefix-sids:
                              prefix-sid:
                                - prefix: 192.0.2.1/32
                                  config: {index: 1, strict-spf-index: 1001, label-options: EXPLICIT_NULL}
                                - prefix: 192.0.2.100/32
                                  config: {sid-id: 20100, anycast: true, label-options: NO_PHP}
                        - id: eth1
                          config: {network-type: POINT_TO_POINT_NETWORK}
                          segment-routing:
                            config: {msd: 4}
                            adjacency-sids:
                              adjacency-sid:
                                - {label: 15012, config: {group: true, weight: 2}}
                        - id: eth2
                          config: {network-type: POINT_TO_POINT_NETWORK}
                          segment-routing:
                            adjacency-sids:
                              adjacency-sid:
                                - {label: 15012, config: {group: true, weight: 1}}
                        - id: eth3
                          segment-routing:
                            adjacency-sids:
                              adjacency-sid:
                                - {label: 15013, config: {neighbor: 192.0.2.3}}
