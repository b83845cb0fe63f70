# Attributes for traffic engineering: configured on eth1, and with a measured delay on eth2.
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      mpls:
        te-global-attributes:
          mpls-admin-groups:
            admin-group:
              - {admin-group-name: red, config: {bit-position: 1}}
          srlgs:
            srlg:
              - {name: duct, config: {value: 100}}
        te-interface-attributes:
          interface:
            - interface-id: eth1
              config: {te-metric: 7, admin-group: [red], srlg-membership: [duct], max-bandwidth: 10000000, delay: 1500}
            - interface-id: eth2
              delay-measurement:
                config: {enabled: true}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              areas:
                area:
                  - identifier: 0
                    interfaces:
                      interface:
                        - {id: eth1, config: {network-type: POINT_TO_POINT_NETWORK}}
                        - {id: eth2, config: {network-type: POINT_TO_POINT_NETWORK}}
