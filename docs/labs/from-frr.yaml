# r1 --eth1-- r2    Both run FRR.
routers: [{name: r1, daemon: frr}, {name: r2, daemon: frr}]
links: [{routers: [r1, r2], name: eth1}]
