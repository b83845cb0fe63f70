package sim_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/test/sim"
)

// domain is a random network, with a model of it that shares nothing with the engine.
type domain struct {
	*network
	random *rand.Rand
	// members are the routers in each area, border routers included.
	members [][]*sim.Router
	types   []config.AreaType
	home    map[*sim.Router]int
	links   []*modelLink
	// externals are the boundary routers. The i'th advertises n.external(i).
	externals []*sim.Router
}

type modelLink struct {
	*sim.Link
	area  int
	costs []int
	// spare links may end up cut: each area is connected without them.
	spare, cut bool
}

func newDomain(n *network, seed uint64, areas, size int) *domain {
	d := &domain{network: n, random: rand.New(rand.NewPCG(seed, 0)), home: map[*sim.Router]int{}}
	for area := range areas {
		members, areaType := n.AddRouters(size), config.NormalArea
		for _, r := range members {
			d.home[r] = area
			r.Ports[0].SetArea(config.ID(area))
		}
		if area > 0 {
			areaType = config.AreaType(d.random.IntN(3))
			if areaType == config.NormalArea {
				n.redistribute(members[0], len(d.externals), 1)
				d.externals = append(d.externals, members[0])
			}
			members = append(members, d.some(d.members[0], 1+d.random.IntN(2))...)
		}
		d.members, d.types = append(d.members, members), append(d.types, areaType)
		for i := 1; i < len(members); i++ {
			d.join(area, false, append(d.some(members[:i], 1), members[i]))
		}
		for range size / 2 {
			d.join(area, true, d.some(members, 2+d.random.IntN(3)))
		}
		for _, r := range members {
			r.EditArea(config.ID(area), func(a *config.Area) { a.Type = areaType })
		}
	}
	for _, r := range d.some(n.Routers, len(n.Routers)/2) {
		allowRestart(r)
	}
	return d
}

func (d *domain) some(routers []*sim.Router, count int) []*sim.Router {
	routers = slices.Clone(routers)
	d.random.Shuffle(len(routers), func(i, j int) { routers[i], routers[j] = routers[j], routers[i] })
	return routers[:min(count, len(routers))]
}

func (d *domain) join(area int, spare bool, routers []*sim.Router) {
	l := &modelLink{area: area, spare: spare, costs: make([]int, len(routers))}
	if len(routers) == 2 && d.random.IntN(4) > 0 {
		l.Link = d.Connect(routers[0], routers[1])
	} else {
		l.Link = d.LAN(routers...)
	}
	l.SetArea(config.ID(area))
	d.recost(l)
	d.links = append(d.links, l)
}

func (d *domain) recost(l *modelLink) {
	for i, p := range l.Ports {
		l.costs[i] = 1 + d.random.IntN(12)
		p.Edit(func(_ *config.Instance, c *config.Interface) { c.Cost = uint16(l.costs[i]) })
	}
}

// storm does random harm on links that lose, delay, duplicate and reorder. It ends with every
// router running, and only spare links cut.
func (d *domain) storm(events int) {
	for _, l := range d.links {
		l.SetFaults(sim.Faults{Loss: 0.1, Duplication: 0.05, Delay: 5 * time.Millisecond, Jitter: 20 * time.Millisecond})
	}
	heal := func() {}
	for range events {
		l, r := d.links[d.random.IntN(len(d.links))], d.some(d.Routers, 1)[0]
		switch event := d.random.IntN(8); {
		case event == 0:
			d.recost(l)
		case event <= 2:
			l.cut = !l.cut
			if l.cut {
				l.Cut()
			} else {
				l.Restore()
			}
		case event == 3:
			heal()
			heal = d.Partition(d.some(d.Routers, 3)...)
		case event == 4 || !r.Running():
			d.Start()
		case event == 5:
			r.Stop()
		case event == 6:
			r.Kill()
		default:
			r.Reboot(d.random.IntN(2) == 0)
		}
		time.Sleep(time.Duration(d.random.IntN(3000)) * time.Millisecond << d.random.IntN(5))
	}
	heal()
	d.Start()
	for _, l := range d.links {
		if l.cut && !l.spare {
			l.cut = false
			l.Restore()
		}
	}
	time.Sleep(30 * time.Second)
	for _, l := range d.links {
		l.SetFaults(sim.Faults{})
	}
	time.Sleep(2 * time.Minute) // any grace period ends
}

type pair struct{ from, to *sim.Router }

const unreachable = 1 << 30

// distances is Floyd and Warshall's algorithm on one area.
func (d *domain) distances(area int) map[pair]int {
	members, distance := d.members[area], map[pair]int{}
	for _, a := range members {
		for _, b := range members {
			distance[pair{a, b}] = unreachable
		}
		distance[pair{a, a}] = 0
	}
	for _, l := range d.links {
		for i, from := range l.Ports {
			for _, to := range l.Ports {
				if p := (pair{from.Router, to.Router}); l.area == area && !l.cut {
					distance[p] = min(distance[p], l.costs[i])
				}
			}
		}
	}
	for _, via := range members {
		for _, a := range members {
			for _, b := range members {
				distance[pair{a, b}] = min(distance[pair{a, b}], distance[pair{a, via}]+distance[pair{via, b}])
			}
		}
	}
	return distance
}

// cost is RFC 2328's rule: stay inside the destination's area if in it; otherwise
// cross one's own area to a border router, and go on as that would.
func (d *domain) cost(distances []map[pair]int, from, to *sim.Router) int {
	if cost, inside := distances[d.home[to]][pair{from, to}]; inside {
		return cost
	}
	best, area := unreachable, d.home[from]
	for _, border := range d.members[0] {
		first, inArea := distances[area][pair{from, border}]
		if _, arrives := distances[d.home[to]][pair{border, to}]; inArea && (area != 0 || arrives) {
			best = min(best, first+d.cost(distances, border, to))
		}
	}
	return best
}

// check compares every cost with the model's, and follows packets from some routers to all.
func (d *domain) check(sources int) {
	d.t.Helper()
	d.Converge()
	if err := d.synchronised(); err != nil {
		d.t.Fatal(err)
	}
	var distances []map[pair]int
	for area := range d.members {
		distances = append(distances, d.distances(area))
	}
	for _, from := range d.Routers {
		routes := routesOf(from)
		for _, to := range d.Routers {
			if got, want := routes[to.LoopbackPrefix(d.Family)].Cost, d.cost(distances, from, to); int(got) != want {
				d.t.Fatalf("from %s to %s costs %d, want %d", from.Name, to.Name, got, want)
			}
		}
		for i, boundary := range d.externals {
			got, want := routes[d.external(i)].Cost, d.cost(distances, from, boundary)+100
			if d.types[d.home[from]] != config.NormalArea {
				want = 0
			}
			if from != boundary && int(got) != want {
				d.t.Fatalf("from %s to the external of %s costs %d, want %d", from.Name, boundary.Name, got, want)
			}
		}
	}
	for _, from := range d.some(d.Routers, sources) {
		for _, to := range d.Routers {
			if err := d.trace(from, to).Err(); err != nil {
				d.t.Fatalf("from %s to %s: %v", from.Name, to.Name, err)
			}
		}
	}
}

func TestRandomDomainsConvergeAfterFaults(t *testing.T) {
	for seed := range sim.Seeds(8) {
		p := allProtocols[seed%uint64(len(allProtocols))]
		t.Run(fmt.Sprint(p.Name, "/", seed), func(t *testing.T) {
			run(t, p, sim.Options{Seed: seed}, func(_ *testing.T, n *network) {
				d := newDomain(n, seed, 4, 4)
				n.Start()
				d.check(len(n.Routers))
				d.storm(25)
				d.check(len(n.Routers))
			})
		})
	}
}

func TestHundredsOfRouters(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(_ *testing.T, n *network) {
		d := newDomain(n, 1, 20, 10)
		for _, r := range d.members[0] {
			r.EditInstances(func(in *config.Instance) { // summaries of the links would triple the work
				for a := range in.Areas {
					in.Areas[a].Ranges = []config.AddressRange{{Prefix: netip.MustParsePrefix("10.64.0.0/10"), DoNotAdvertise: true}}
				}
			})
		}
		n.Start()
		d.check(10)
	})
}
