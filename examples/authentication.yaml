# Both versions on one keychain, which rolls from key 1 to key 2 on 1 January 2030.
# Times are nanoseconds since 1970. Each key is accepted for five minutes beyond its lifetime.
keychains:
  keychain:
    - name: core
      config: {tolerance: 300}
      keys:
        key:
          - key-id: 1
            config: {crypto-algorithm: HMAC_SHA_256, secret-key: change-me}
            send-lifetime:
              config: {end-time: 1893456000000000000}
          - key-id: 2
            config: {crypto-algorithm: HMAC_SHA_512, secret-key: change-me-too}
            send-lifetime:
              config: {start-time: 1893456000000000000}
    # For old OSPFv2 neighbours: MD5, or CRYPTO_NONE for a password in the clear.
    - name: legacy
      keys:
        key:
          - key-id: 1
            config: {crypto-algorithm: MD5, secret-key: change-me}
network-instances:
  network-instance:
    - name: DEFAULT
      config: {router-id: 192.0.2.1}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: eth1
                          authentication:
                            config: {keychain: core, extended-sequence: true}
                        - id: eth2
                          authentication:
                            config: {keychain: legacy}
          - identifier: OSPF3
            name: v3
            ospfv3:
              areas:
                area:
                  - identifier: 0.0.0.0
                    interfaces:
                      interface:
                        - id: eth1
                          authentication:
                            config: {keychain: core}
