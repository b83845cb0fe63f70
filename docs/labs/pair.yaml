# r1 --eth1-- r2, with OSPFv2 and no segment routing.
routers: [{name: r1}, {name: r2}]
links: [{routers: [r1, r2], name: eth1}]
