# With examples/, this gives every leaf of the schema a place where it can take effect.
keychains:
  keychain:
    - name: core
      keys:
        key:
          - key-id: 1
            config: {crypto-algorithm: HMAC_SHA_256, secret-key: one}
            send-lifetime: {config: {send-and-receive: false, end-time: 1893456000000000000}}
routing-policy:
  policy-definitions:
    policy-definition: {name: customers, statements: {statement: {name: all, actions: {config: {policy-result: ACCEPT_ROUTE}}}}}
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      flex-algorithm:
        flex-algo-global-attributes:
          flex-algo-admin-groups: {admin-group: [{admin-group-name: core, config: {bit-position: 40}}]}
          srlgs: {srlg: [{name: core, config: {value: 7}}]}
        flex-algo-interface-attributes: {interface: {interface-id: eth2, config: {admin-group: core, srlg-membership: core}}}
      mpls:
        te-global-attributes:
          mpls-admin-groups: {admin-group: [{admin-group-name: core, config: {bit-position: 1}}]}
          srlgs: {srlg: [{name: core, config: {value: 100}}]}
        te-interface-attributes:
          interface:
            interface-id: eth0
            config: {admin-group: core, srlg-membership: core, min-delay: 5}
            delay-measurement: {config: {enabled: true}}
        global:
          reserved-label-blocks:
            reserved-label-block:
              - {local-id: global, config: {lower-bound: 16000, upper-bound: 23999}}
              - {local-id: local, config: {lower-bound: 15000, upper-bound: 15999}}
              - {local-id: spare, config: {lower-bound: 30000, upper-bound: 39999}}
      segment-routing:
        srgbs: {srgb: {local-id: srgb, config: {mpls-label-blocks: global}}}
        srlbs: {srlb: {local-id: srlb, config: {mpls-label-block: local}}}
        locators:
          locator:
            - {name: main, config: {prefix: "fc00:0:1::/48"}, sids: {sid: {function: 9, config: {behavior: END_X, interface: eth0, neighbor: 192.0.2.2}}}}
            - {name: spare, config: {prefix: "fc00:0:2::/48"}}
        bindings:
          binding:
            - name: b
              config: {prefix: "2001:db8::4/128"}
              primary: &route {hop: {index: 1, config: {router-id: 192.0.2.1, interface-id: 3}}}
              backup: *route
        steering:
          route:
            - {prefix: "2001:db8:10::/48", config: {data-plane: SRV6, id-prefix: "fc00:0:4:9::/128"}}
        preferred-paths:
          preferred-path:
            - name: p
              config: {prefix: "2001:db8::4/128", data-plane: MPLS}
              elements:
                element:
                  - {index: 1, config: {interface-address: "2001:db8:12::1"}}
                  - {index: 2, config: {node: "2001:db8::4"}}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                <<: &global
                  default-route: {config: {enabled: true}}
                  kernel: {config: {metric: 200, install-policy: customers}}
                  fast-reroute: {config: {enabled: true}}
                  micro-loop-avoidance: {config: {enabled: true}}
                  graceful-restart: {config: {enabled: true}}
                  timers: {max-metric: {config: {trigger: MAX_METRIC_ON_SYSTEM_BOOT, timeout: 60}}}
                segment-routing:
                  config: &sr {enabled: true, strict-spf: true}
                  prefix-sids: {prefix-sid: {prefix: 10.0.0.0/8, config: {index: 40}}}
              areas:
                area:
                  - &transit
                    identifier: 1
                    virtual-links: {virtual-link: {remote-router-id: 192.0.2.9, authentication: {config: {keychain: core}}}}
                    interfaces:
                      interface:
                        id: eth0
                        enable-bfd: {config: {enabled: true}}
                        segment-routing: {adjacency-sids: {adjacency-sid: {label: 15001, config: {neighbor: 192.0.2.2}}}}
          - identifier: OSPF3
            name: v3
            ospfv3:
              global:
                <<: *global
                segment-routing:
                  config: *sr
                  prefix-sids: {prefix-sid: {prefix: "2001:db8:40::/48", config: {index: 41}}}
              areas:
                area:
                  - *transit
                  - identifier: 2
                    config: {type: NSSA}
                    address-ranges: {address-range: {prefix: "2001:db8:2::/48"}}
                    interfaces:
                      interface:
                        id: eth2
                        config: {network-type: POINT_TO_MULTIPOINT_NETWORK}
                        static-neighbors: {static-neighbor: {neighbor-ip-address: "fe80::2"}}
                        segment-routing: {prefix-sids: {prefix-sid: {prefix: "2001:db8::1/128", config: {index: 42}}}}
