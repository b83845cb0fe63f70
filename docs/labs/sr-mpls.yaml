# r1 -- r2    OSPFv2. Router N has 192.0.2.N, and all but r1 run SR-MPLS with index N.
# |     |
# r3 -- r4
sr: true
routers:
  - {name: r1, sr: false}
  - {name: r2}
  - {name: r3}
  - {name: r4, externals: {prefixes: [203.0.113.1/32]}}
links:
  - {routers: [r1, r2]}
  - {routers: [r1, r3], metric: 20}
  - {routers: [r2, r4]}
  - {routers: [r3, r4]}
