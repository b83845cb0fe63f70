# r1 is a bare host, on which the reader starts Segue.
routers: [{name: r1, daemon: host}, {name: r2, daemon: frr}]
links: [{routers: [r1, r2], name: eth1}]
