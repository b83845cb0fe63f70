# TI-LFA with node and SRLG protection, and micro-loop avoidance.
# eth1 and eth2 run in one duct, so neither is a backup for the other while eth3 can be.
network-instances:
  network-instance:
    - name: DEFAULT
      mpls:
        te-global-attributes:
          srlgs:
            srlg:
              - {name: duct, config: {value: 7}}
        te-interface-attributes:
          interface:
            - {interface-id: eth1, config: {srlg-membership: [duct]}}
            - {interface-id: eth2, config: {srlg-membership: [duct]}}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                config: {router-id: 192.0.2.1}
                segment-routing:
                  config: {enabled: true}
                fast-reroute:
                  config: {enabled: true, protection: NODE, srlg: true}
                micro-loop-avoidance:
                  config: {enabled: true, delay: 3000}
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
                                - {prefix: 192.0.2.1/32, config: {index: 1}}
                        - {id: eth1, config: {network-type: POINT_TO_POINT_NETWORK}}
                        - {id: eth2, config: {network-type: POINT_TO_POINT_NETWORK}}
                        - {id: eth3, config: {network-type: POINT_TO_POINT_NETWORK}}
