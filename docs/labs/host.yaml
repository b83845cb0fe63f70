# r1 --eth1-- r2    r1 is a bare host, on which the reader starts Segue. r2 has SR-MPLS and the standard Hello timers.
sr: true
hello: 10
routers: [{name: r1, daemon: host}, {name: r2}]
links: [{routers: [r1, r2], name: eth1}]
