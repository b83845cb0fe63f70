# r1 --eth1-- r2    r1 serves gNMI and Prometheus on its loopback.
sr: true
routers:
  - {name: r1, args: [--listen, "127.0.0.1:9339", --insecure, --metrics, "127.0.0.1:9340"]}
  - {name: r2}
links: [{routers: [r1, r2], name: eth1}]
