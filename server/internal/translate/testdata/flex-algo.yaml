# Every place that has a setting of flexible algorithms.
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      flex-algorithm:
        flex-algo-global-attributes:
          flex-algo-admin-groups:
            admin-group:
              - {admin-group-name: core, config: {bit-position: 40}}
              - {admin-group-name: red, config: {bit-position: 1}}
              - {admin-group-name: blue, config: {bit-position: 2}}
          srlgs: {srlg: {name: core, config: {value: 7}}}
        flex-algorithm-definition:
          algorithm:
            flex-algo-id: 128
            config: {metric-type: TE_METRIC, priority: 9, exclude: red, include-any: blue, include-all: core, srlg-exclude: core, algo-flags: true}
      segment-routing:
        locators: {locator: {name: fast, config: {prefix: "fc00:128:1::/48", flex-algo-id: 128}}}
        steering: {route: {prefix: 198.51.100.0/24, config: {flex-algo-id: 128, flex-algo-endpoint: 192.0.2.4}}}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                segment-routing:
                  config: {enabled: true}
                  flex-algorithm-bindings: &bindings
                    flex-algorithm-binding:
                      - {flex-algo-id: 128, config: {advertised: true, participate: true}}
                      - {flex-algo-id: 129, config: {participate: true}}
                      - {flex-algo-id: 255, config: {participate: true}}
                  flex-algo-prefix-sids: {flex-algo-prefix-sid: {prefix: 10.0.0.0/8, flex-algo-id: 128, config: {index: 40}}}
              areas:
                area:
                  identifier: 0
                  interfaces:
                    interface:
                      id: lo
                      segment-routing:
                        flex-algo-prefix-sids: {flex-algo-prefix-sid: {prefix: 192.0.2.1/32, flex-algo-id: 129, config: {index: 41}}}
          - identifier: OSPF3
            name: v3
            ospfv3:
              global:
                segment-routing:
                  config: {enabled: true}
                  flex-algorithm-bindings: *bindings
                  flex-algo-prefix-sids: {flex-algo-prefix-sid: {prefix: "2001:db8:40::/48", flex-algo-id: 128, config: {index: 42}}}
              areas:
                area:
                  identifier: 0
                  interfaces:
                    interface:
                      id: lo
                      segment-routing:
                        flex-algo-prefix-sids: {flex-algo-prefix-sid: {prefix: "2001:db8::1/128", flex-algo-id: 128, config: {index: 43}}}
