package sim_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/test/sim"
)

// randomPath is a path with the routers that it names, for a model that knows only which links are up.
type randomPath struct {
	config.Path
	routers []*sim.Router
}

func TestPacketsVisitARandomPathsElementsInOrder(t *testing.T) {
	for seed := range sim.Seeds(8) {
		p := allProtocols[seed%4]
		t.Run(fmt.Sprint(p.Name, "-", seed), func(t *testing.T) {
			run(t, p, sim.Options{Seed: seed}, func(t *testing.T, n *network) {
				random := rand.New(rand.NewPCG(seed, 0))
				r := n.line(8) // these links are never cut
				for range 8 {
					pick := random.Perm(len(r))
					n.Connect(r[pick[0]], r[pick[1]]).SetCost(uint16(1 + random.IntN(30)))
				}
				n.LAN(r[0], r[3], r[6])
				n.label(r...)
				if n.Family == config.IPv6 {
					addLocators(r...)
				}
				groups := n.randomPaths(random)
				n.Start()
				cut, up := map[*sim.Link]bool{}, 0
				for range 3 {
					n.Converge()
					for _, g := range groups {
						up += n.checkRandomPath(g, cut)
					}
					for range 3 {
						l := n.Links[7+random.IntN(9)]
						cut[l] = !cut[l]
						if cut[l] {
							l.Cut()
						} else {
							l.Restore()
						}
					}
				}
				if up < len(groups) {
					t.Errorf("only %d of %d checks had a path to follow", up, 3*len(groups))
				}
			})
		})
	}
}

// randomPaths gives each of some IDs a path and a backup, between the same two routers and advertised by any.
func (n *network) randomPaths(random *rand.Rand) (groups [][2]randomPath) {
	for i := range 12 {
		id := config.PathID{DataPlane: config.MPLS, Index: uint32(500 + i)}
		switch {
		case i%3 == 1 && n.Family == config.IPv4:
			id = config.PathID{DataPlane: config.NativeIPv4, Prefix: netip.MustParsePrefix(fmt.Sprintf("198.18.%d.0/24", i))}
		case i%3 == 1:
			id = config.PathID{DataPlane: config.NativeIPv6, Prefix: netip.MustParsePrefix(fmt.Sprintf("2001:db8:99:%d::/64", i))}
		case i%3 == 2 && n.Family == config.IPv6:
			id = config.PathID{DataPlane: config.SRv6, Prefix: netip.MustParsePrefix(fmt.Sprintf("fc00:99::%d/128", i))}
		}
		order := random.Perm(len(n.Routers))
		var g [2]randomPath
		for metric := range g {
			middle := slices.Clone(order[2:])
			random.Shuffle(len(middle), func(a, b int) { middle[a], middle[b] = middle[b], middle[a] })
			var via []string
			for j, router := range slices.Concat(order[:1], middle[:random.IntN(4)], order[1:2]) {
				loose := j > 0 && random.IntN(4) < 1+2*metric
				via = append(via, fmt.Sprint(map[bool]string{true: "~"}[loose], router+1))
				g[metric].routers = append(g[metric].routers, n.Routers[router])
			}
			g[metric].Path = n.path(fmt.Sprint(i, "-", metric), id, strings.Join(via, " "))
			g[metric].Metric = new(uint32(metric))
			n.Routers[random.IntN(len(n.Routers))].Edit(func(c *config.Config) { c.Paths = append(c.Paths, g[metric].Path) })
		}
		groups = append(groups, g)
	}
	return groups
}

func (n *network) possible(p randomPath, cut map[*sim.Link]bool) bool {
	for i := 1; i < len(p.routers); i++ {
		joins := func(l *sim.Link) bool {
			on := func(r *sim.Router) bool {
				return slices.ContainsFunc(l.Ports, func(port *sim.Port) bool { return port.Router == r })
			}
			return !cut[l] && on(p.routers[i-1]) && on(p.routers[i])
		}
		if !p.Elements[i].Loose && !slices.ContainsFunc(n.Links, joins) {
			return false
		}
	}
	return true
}

// checkRandomPath returns 1 if there was a path to follow.
func (n *network) checkRandomPath(g [2]randomPath, cut map[*sim.Link]bool) int {
	best := slices.IndexFunc(g[:], func(p randomPath) bool { return n.possible(p, cut) })
	for _, r := range n.Routers {
		for _, row := range r.Snapshot(state.Paths).Paths.Rows {
			if row.Path.ID == g[0].ID && (row.State == state.PathUp) != (int(*row.Path.Metric) == best) {
				n.t.Fatalf("%s has %+v, and the best has metric %d", r.Name, row, best)
			}
		}
	}
	if best < 0 {
		return 0
	}
	p := g[best]
	traced := n.onPath(p.routers[0], p.Path)
	if err := traced.Err(); err != nil { // a loop is one
		n.t.Fatalf("path %v: %v", p.Name, err)
	}
	for _, way := range traced {
		next := 1
		for _, h := range way.Hops {
			if next < len(p.routers) && h.To.Router == p.routers[next] {
				next++
			} else if next == len(p.routers) || !p.Elements[next].Loose {
				n.t.Fatalf("path %v strays before element %d: %v", p.Name, next+1, way)
			}
		}
		if next != len(p.routers) || way.End != p.routers[next-1] {
			n.t.Fatalf("path %v misses element %d: %v", p.Name, next+1, way)
		}
	}
	return 1
}
