# Algorithm 128 takes the way of least delay, and keeps off red links. One prefix is steered onto it.
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      flex-algorithm:
        flex-algo-global-attributes:
          flex-algo-admin-groups:
            admin-group:
              - {admin-group-name: red, config: {bit-position: 1}}
        flex-algorithm-definition:
          algorithm:
            - {flex-algo-id: 128, config: {metric-type: MIN_DELAY, exclude: [red], algo-flags: true}}
        flex-algo-interface-attributes:
          interface:
            - {interface-id: eth1, config: {min-delay: 500}}
            - {interface-id: eth2, config: {min-delay: 100, admin-group: [red]}}
      segment-routing:
        steering:
          route:
            - {prefix: 198.51.100.0/24, config: {flex-algo-id: 128, flex-algo-endpoint: 192.0.2.4}}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                segment-routing:
                  config: {enabled: true}
                  flex-algorithm-bindings:
                    flex-algorithm-binding:
                      - {flex-algo-id: 128, config: {advertised: true, participate: true}}
              areas:
                area:
                  - identifier: 0
                    interfaces:
                      interface:
                        - id: lo
                          segment-routing:
                            prefix-sids:
                              prefix-sid:
                                - {prefix: 192.0.2.1/32, config: {index: 1}}
                            flex-algo-prefix-sids:
                              flex-algo-prefix-sid:
                                - {prefix: 192.0.2.1/32, flex-algo-id: 128, config: {index: 201}}
                        - {id: eth1, config: {network-type: POINT_TO_POINT_NETWORK}}
                        - {id: eth2, config: {network-type: POINT_TO_POINT_NETWORK}}
