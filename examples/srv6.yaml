# SRv6. The first locator's prefix is all that is needed; the rest is optional.
network-instances:
  network-instance:
    - name: DEFAULT
      segment-routing:
        locators:
          locator:
            - name: main
              config: {prefix: "fc00:0:1::/48"}
              sids:
                sid:
                  - {function: 256, config: {behavior: END, flavors: [PSP]}}
                  - {function: 257, config: {behavior: END_X, interface: eth1}}
                  - {function: 258, config: {behavior: END_DT4}}
            - name: compressed
              config: {prefix: "fc00:1:1::/48", node-length: 16, function-length: 16, flavors: [NEXT_CSID]}
            - name: shared
              config: {prefix: "fc00:0:ff::/48", anycast: true, metric: 10}
        bindings:
          binding:
            - name: to-r4
              config: {prefix: "2001:db8::4/128", locator: main, function: 1024}
              primary:
                hop:
                  - {index: 1, config: {address: "2001:db8::3", loose: true}}
                  - {index: 2, config: {address: "2001:db8::4", loose: true}}
      protocols:
        protocol:
          - identifier: OSPF3
            name: v3
            ospfv3:
              global:
                config: {router-id: 192.0.2.1}
                segment-routing:
                  config: {enabled: true}
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: lo
                          config: {passive: true}
                        - id: eth1
                          config: {network-type: POINT_TO_POINT_NETWORK}
