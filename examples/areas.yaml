# A border router: a summarised transit area with a virtual link, a totally stubby area and
# an NSSA, with each kind of link. OSPFv3 takes the same names under ospfv3.
network-instances:
  network-instance:
    - name: DEFAULT
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                config: {router-id: 192.0.2.1}
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: eth0
                          config: {priority: 100}
                  - identifier: 0.0.0.1
                    address-ranges:
                      address-range:
                        - prefix: 10.1.0.0/16
                        - {prefix: 10.99.0.0/16, config: {status: DONOTADVERTISE}}
                    virtual-links:
                      virtual-link:
                        - remote-router-id: 192.0.2.9
                          timers:
                            config: {hello-interval: 5, dead-interval: 20}
                    interfaces:
                      interface:
                        - id: uplink
                          config: {network-type: POINT_TO_POINT_NETWORK, metric: 5, ignore-mtu: true}
                          interface-ref:
                            config: {interface: eth1}
                  - identifier: 0.0.0.2
                    config: {type: STUB, import-summaries: false, stub-default-cost: 10}
                    interfaces:
                      interface:
                        - id: eth2
                          config: {network-type: NON_BROADCAST_NETWORK}
                          static-neighbors:
                            static-neighbor:
                              - neighbor-ip-address: 10.2.0.2
                                config: {priority: 0, poll-interval: 30}
                  - identifier: 0.0.0.3
                    config: {type: NSSA, nssa-translator-role: ALWAYS}
                    address-ranges:
                      address-range:
                        - {prefix: 198.51.100.0/24, config: {nssa: true}}
                    interfaces:
                      interface:
                        - id: eth3
                          config: {network-type: POINT_TO_MULTIPOINT_NETWORK}
                          static-neighbors:
                            static-neighbor:
                              - {neighbor-ip-address: 10.3.0.2, config: {metric: 30}}
