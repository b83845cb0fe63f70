# r2 --eth1-- r1 --eth2-- r3    r1 is a bare host. eth2 is in the stub area 1.
hello: 10
routers: [{name: r1, daemon: host}, {name: r2}, {name: r3}]
links:
  - {routers: [r1, r2], name: eth1}
  - {routers: [r1, r3], name: eth2, area: 1}
areas: [{id: 1, type: stub}]
