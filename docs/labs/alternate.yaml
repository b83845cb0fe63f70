# r1 -eth1- r2    OSPFv2 with no segment routing. Each router is a loop-free alternate for the other two.
#   \      /
#  eth2- r3
routers: [{name: r1}, {name: r2}, {name: r3}]
links:
  - {routers: [r1, r2], name: eth1}
  - {routers: [r2, r3]}
  - {routers: [r1, r3], name: eth2}
