# r1 ------- r4    The direct link is the cheapest, and takes 30 ms. The way through r2 and r3 takes 4 ms.
#   \       /      OSPFv2 with SR-MPLS. Router N has 192.0.2.N and the label 1600N.
#    r2 --- r3
sr: true
routers: [{name: r1}, {name: r2}, {name: r3}, {name: r4}]
links:
  - {routers: [r1, r4], attributes: {delay: 30000}}
  - {routers: [r1, r2], attributes: {delay: 1000}}
  - {routers: [r2, r3], attributes: {delay: 2000}}
  - {routers: [r3, r4], attributes: {delay: 1000}}
