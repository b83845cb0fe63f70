# SR Policies: one on MPLS that falls back from weighted lists to a preferred path and then a computed one,
# one that keeps off it, and one on SRv6.
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      segment-routing:
        locators:
          locator:
            - {name: main, config: {prefix: "fc00:0:1::/48"}}
            - {name: spare, config: {prefix: "fc00:0:11::/48"}}
        sr-policies:
          sr-policy:
            - name: split
              config: {color: 10, endpoint: 192.0.2.4, label: 15100}
              candidate-paths:
                candidate-path:
                  - preference: 200
                    segment-lists:
                      segment-list:
                        - id: 1
                          config: {weight: 3}
                          segments:
                            segment:
                              - {index: 1, config: {adjacency: 192.0.2.2}}
                              - {index: 2, config: {node: 192.0.2.4}}
                        - id: 2
                          segments:
                            segment:
                              - {index: 1, config: {label: 16003}}
                              - {index: 2, config: {label: 16004}}
                  - {preference: 150, config: {type: PREFERRED_PATH, id-index: 500}}
                  - {preference: 100, config: {type: DYNAMIC}}
            - name: spare
              config: {color: 11, endpoint: 192.0.2.5}
              candidate-paths:
                candidate-path:
                  - preference: 200
                    config: {type: DYNAMIC}
                    dynamic: {config: {disjoint-color: 10, disjoint-endpoint: 192.0.2.4, disjointness: SRLG, signal-preferred-path: true}}
                  - preference: 100
                    config: {type: DYNAMIC}
                    dynamic: {config: {disjoint-color: 10, disjoint-endpoint: 192.0.2.4, disjointness: NODE}}
            - name: quick
              config: {color: 20, endpoint: "2001:db8::4", locator: main}
              candidate-paths:
                candidate-path:
                  - preference: 200
                    config: {type: DYNAMIC}
                    dynamic:
                      config: {metric: DELAY, exclude-any: [3], avoid: [r5]}
                      avoided-links: {avoided-link: [{from: r2, to: r3}]}
                  - {preference: 150, config: {type: PREFERRED_PATH, id-prefix: "fc00:0:4:8000::/127"}}
                  - preference: 100
                    segment-lists:
                      segment-list:
                        - id: 1
                          segments: {segment: [{index: 1, config: {srv6-sid: "fc00:0:4:3::"}}]}
        steering:
          route:
            - prefix: 198.51.100.0/24
              config: {policy-color: 10, policy-endpoint: 192.0.2.4}
            - prefix: "2001:db8:100::/48"
              config: {policy-color: 20, policy-endpoint: "2001:db8::4", fallback: DROP}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global: {segment-routing: {config: {enabled: true}}}
              areas: {area: [{identifier: 0.0.0.0, interfaces: {interface: [{id: eth1}]}}]}
          - identifier: OSPF3
            name: v3
            ospfv3:
              global: {segment-routing: {config: {enabled: true}}}
              areas: {area: [{identifier: 0.0.0.0, interfaces: {interface: [{id: eth1}]}}]}
