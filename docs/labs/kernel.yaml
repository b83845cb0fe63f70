# r1 --eth1-- r2    SR-MPLS, and SRv6 on r1.
ospf: [v2, v3]
sr: true
routers: [{name: r1, locators: ["fc00:0:1::/48"]}, {name: r2}]
links: [{routers: [r1, r2], name: eth1}]
