# OSPFv2 with segment routing on the default label blocks: SRGB 16000-23999, SRLB 15000-15999.
network-instances:
  network-instance:
    - name: DEFAULT
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                config: {router-id: 192.0.2.1, hostname: r1}
                segment-routing:
                  config: {enabled: true}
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
                        - id: eth1
                          config: {network-type: POINT_TO_POINT_NETWORK}
