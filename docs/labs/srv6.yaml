# r1 -- r2    OSPFv3 with SRv6. Router N has 2001:db8::N and the locator fc00:0:N::/48.
# |     |     r1 has no locator yet.
# r3 -- r4
ospf: [v3]
routers:
  - {name: r1}
  - {name: r2, locators: ["fc00:0:2::/48"]}
  - {name: r3, locators: ["fc00:0:3::/48"]}
  - {name: r4, locators: ["fc00:0:4::/48"]}
links:
  - {routers: [r1, r2]}
  - {routers: [r1, r3]}
  - {routers: [r2, r4]}
  - {routers: [r3, r4]}
