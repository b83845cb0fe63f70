# Streams a router's state to standard output: gnmic --config gnmic.yaml subscribe
# UNTRIED: this has not been run with gnmic.
targets:
  r1.example.net:9339:
    tls-ca: ca.pem
    tls-cert: telemetry.pem
    tls-key: telemetry.key

encoding: proto

subscriptions:
  events:
    mode: stream
    stream-mode: on-change
    paths:
      - /network-instances/network-instance/protocols/protocol/*/areas/area/interfaces/interface/neighbors
      - /network-instances/network-instance/segment-routing/sids
      - /network-instances/network-instance/segment-routing/known-paths
      - /network-instances/network-instance/segment-routing/label-pools
      - /network-instances/network-instance/kernel/problems
  counters:
    mode: stream
    stream-mode: sample
    sample-interval: 10s
    paths:
      - /network-instances/network-instance/protocols/protocol/*/global/state/counters
      - /network-instances/network-instance/mpls/signaling-protocols/segment-routing/aggregate-sid-counters
      - /interfaces/interface/state/counters

outputs:
  terminal:
    type: file
    file-type: stdout
    format: event
