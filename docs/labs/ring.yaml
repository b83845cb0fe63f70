#      r1 -eth1- r2       OSPFv2 with SR-MPLS. Router N has 192.0.2.N and the label 1600N.
#     /  \        \
#  eth3  eth2      r3
#   /      \      /
#  r6      r5 -- r4
sr: true
routers: [{name: r1}, {name: r2}, {name: r3}, {name: r4}, {name: r5}, {name: r6}]
links:
  - {routers: [r1, r2], name: eth1}
  - {routers: [r2, r3]}
  - {routers: [r3, r4]}
  - {routers: [r4, r5]}
  - {routers: [r5, r1], name: eth2}
  - {routers: [r1, r6], name: eth3}
