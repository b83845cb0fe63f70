# r1 -- r2 -- r3 -- r4 -- r5    SR-MPLS. r3 is the ABR between area 0 and area 1.
sr: true
routers: [{name: r1}, {name: r2}, {name: r3}, {name: r4}, {name: r5}]
links:
  - {routers: [r1, r2]}
  - {routers: [r2, r3]}
  - {routers: [r3, r4], area: 1}
  - {routers: [r4, r5], area: 1}
