# r1 --to-b-- r2    r1 is a bare host, and r2 has the standard Hello timers.
hello: 10
routers: [{name: r1, daemon: host}, {name: r2}]
links: [{routers: [r1, r2], name: to-b}]
