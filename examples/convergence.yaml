# Fast timers, BFD and graceful restart, on an OSPFv3 instance that routes IPv4.
# The router carries no transit traffic for its first minute.
network-instances:
  network-instance:
    - name: DEFAULT
      protocols:
        protocol:
          - identifier: OSPF3
            name: v3-ipv4
            ospfv3:
              global:
                config: {router-id: 192.0.2.1, address-family: IPV4, extended-lsas: FULL}
                graceful-restart:
                  config: {enabled: true, restart-interval: 60}
                timers:
                  spf:
                    config: {initial-delay: 0, short-delay: 10, maximum-delay: 200}
                  lsa-generation:
                    # No neighbour's min-ls-arrival may exceed this initial-delay.
                    config: {initial-delay: 50, maximum-delay: 1000, min-ls-arrival: 20}
                  max-metric:
                    config: {trigger: [MAX_METRIC_ON_SYSTEM_BOOT], timeout: 60}
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: eth1
                          config: {network-type: POINT_TO_POINT_NETWORK}
                          timers:
                            config: {hello-interval: 1, dead-interval: 4, retransmission-interval: 1}
                          enable-bfd:
                            config:
                              enabled: true
                              desired-minimum-tx-interval: 50000
                              required-minimum-receive: 50000
                              detection-multiplier: 3
