# r1 -- r2    OSPFv2 with SR-MPLS. Router N has 192.0.2.N and the label 1600N.
# |     |
# r3 -- r4
sr: true
routers: [{name: r1}, {name: r2}, {name: r3}, {name: r4}]
links:
  - {routers: [r1, r2]}
  - {routers: [r1, r3]}
  - {routers: [r2, r4]}
  - {routers: [r3, r4]}
