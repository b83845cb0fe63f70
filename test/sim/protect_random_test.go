package sim_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

// dataPlane is a protocol with the segments that its repairs are made of.
type dataPlane struct {
	sim.Protocol
	srv6 bool
}

var dataPlanes = []dataPlane{{sim.V2, false}, {sim.V3, false}, {sim.V3, true}, {sim.V3Extended, true}, {sim.V3IPv4, false}}

func (p dataPlane) String() string {
	return p.Name + map[bool]string{false: "-mpls", true: "-srv6"}[p.srv6]
}

func (p dataPlane) enable(n *network) {
	if p.srv6 {
		addLocators(n.Routers...)
	} else {
		n.label(n.Routers...)
	}
}

func protect(c config.FastReroute, routers ...*sim.Router) {
	c.Enabled = true
	for _, r := range routers {
		r.EditInstances(func(in *config.Instance) { in.FastReroute = c })
	}
}

// packetsTo returns a packet of each kind that one router can send to another.
func (p dataPlane) packetsTo(n *network, from, to *sim.Router) []sim.Packet {
	plain := sim.Packet{Destination: to.Loopback(n.Family)}
	other := plain
	if p.srv6 {
		other.Segments = []netip.Addr{decapsulatingSID(to)}
	} else {
		number := func(r *sim.Router) uint32 { return uint32(slices.Index(n.Routers, r) + 1) }
		other.Labels = []uint32{(100+number(from))*1000 + number(to) + 100*uint32(n.Family/config.IPv6)}
	}
	return []sim.Packet{plain, other}
}

func decapsulatingSID(r *sim.Router) (sid netip.Addr) {
	for key, action := range r.FIB() {
		if action.Type == fib.EndDT6 {
			sid = key.Prefix.Addr()
		}
	}
	return sid
}

// costs returns the model's cost between any two routers while some links are cut.
func (d *domain) costs(cut []*modelLink) (cost func(from, to *sim.Router) int, distances []map[pair]int) {
	for _, l := range cut {
		l.cut = true
	}
	for area := range d.members {
		distances = append(distances, d.distances(area))
	}
	for _, l := range cut {
		l.cut = false
	}
	return func(from, to *sim.Router) int { return d.cost(distances, from, to) }, distances
}

// checkRepair wants a packet to keep to its old path as far as some router, and to that router's post-convergence path from there.
func (d *domain) checkRepair(path sim.Path, to *sim.Router, before, after func(from, to *sim.Router) int) error {
	if path.Err != nil || path.End != to {
		return errors.New("it does not arrive")
	}
	var costs []int
	total := 0
	for _, hop := range path.Hops {
		l := d.links[slices.Index(d.Links, hop.From.Link)]
		costs = append(costs, l.costs[slices.Index(l.Ports, hop.From)])
		total += costs[len(costs)-1]
	}
	from, spent := path.Hops[0].From.Router, 0
	for i, hop := range path.Hops {
		at := hop.From.Router
		if spent+before(at, to) == before(from, to) && total-spent == after(at, to) {
			return nil
		}
		spent += costs[i]
	}
	return fmt.Errorf("it costs %d, and from no router on does it take the post-convergence path", total)
}

// checkFailure follows packets between all routers, while only the kernels beside a failure have reacted. It returns how many it followed.
func (d *domain) checkFailure(p dataPlane, failed []*modelLink, gone *sim.Router) (count int) {
	before, _ := d.costs(nil)
	after, distances := d.costs(failed)
	for _, between := range distances {
		for routers, cost := range between {
			if split := cost >= unreachable && routers.from != gone && routers.to != gone; split && (len(d.members) > 1 || gone != nil) {
				return 0 // the way round is through another area, or a link repair stands in
			}
		}
	}
	var links []*sim.Link
	for _, l := range failed {
		links = append(links, l.Link)
	}
	d.Freeze(links, func() {
		for _, from := range d.Routers {
			for _, to := range d.Routers {
				if from == to || from == gone || to == gone || after(from, to) >= unreachable {
					continue
				}
				for _, packet := range p.packetsTo(d.network, from, to) {
					for _, path := range from.TracePacket(packet) {
						count++
						err := path.Err
						if len(d.members) == 1 {
							err = d.checkRepair(path, to, before, after)
						}
						if err != nil {
							d.t.Fatalf("without %v, %+v from %s takes %v: %v", failed[0], packet, from.Name, path, err)
						}
					}
				}
			}
		}
	})
	return count
}

func (l *modelLink) String() (s string) {
	for i, p := range l.Ports {
		s += fmt.Sprintf("%s(%d) ", p.Router.Name, l.costs[i])
	}
	return s
}

// newMesh returns one area of point-to-point links.
func newMesh(n *network, seed uint64, size int) *domain {
	d := &domain{network: n, random: rand.New(rand.NewPCG(seed, 0)), home: map[*sim.Router]int{}}
	r := n.AddRouters(size)
	d.members = [][]*sim.Router{r}
	connect := func(a, b *sim.Router) {
		l := &modelLink{Link: n.Connect(a, b), costs: make([]int, 2)}
		d.recost(l)
		d.links = append(d.links, l)
	}
	for i := range r {
		connect(r[i], r[(i+1)%size])
	}
	for range 1 + d.random.IntN(3) {
		ends := d.some(r, 2)
		connect(ends[0], ends[1])
	}
	return d
}

func TestRepairsTakeThePostConvergencePath(t *testing.T) {
	followed := 0
	for seed := range sim.Seeds(200) {
		p, shape := dataPlanes[seed%5], []string{"links", "links", "nodes", "areas"}[seed%4]
		t.Run(fmt.Sprint(p, "/", shape, "/", seed), func(t *testing.T) {
			run(t, p.Protocol, sim.Options{Seed: seed}, func(t *testing.T, n *network) {
				var d *domain
				switch shape {
				case "links":
					d = newDomain(n, seed, 1, 6)
				case "nodes":
					d = newMesh(n, seed, 6)
				default:
					d = newDomain(n, seed, 2, 4)
				}
				p.enable(n)
				protect(config.FastReroute{Node: shape == "nodes"}, n.Routers...)
				n.Start()
				n.Converge()
				for i := 0; i < len(d.links) && shape != "nodes"; i++ {
					followed += d.checkFailure(p, d.links[i:i+1], nil)
				}
				for i := 0; i < len(n.Routers) && shape == "nodes"; i++ {
					followed += d.checkFailure(p, slices.DeleteFunc(slices.Clone(d.links), func(l *modelLink) bool {
						return l.Ports[0].Router != n.Routers[i] && l.Ports[1].Router != n.Routers[i]
					}), n.Routers[i])
				}
			})
		})
	}
	if followed < 50_000 {
		t.Errorf("only %d packets were followed", followed)
	}
}

// loopsAfter changes a link of a mesh three times, and returns the packets that loop meanwhile.
func loopsAfter(t *testing.T, seed uint64, delay time.Duration) (loops []string) {
	p := dataPlanes[seed%5]
	run(t, p.Protocol, sim.Options{Seed: seed}, func(_ *testing.T, n *network) {
		d := newMesh(n, seed, 6)
		p.enable(n)
		l := d.links[d.random.IntN(len(n.Routers))]
		loops = d.loopsDuring(delay, func(to *sim.Router) []sim.Packet { return []sim.Packet{{Destination: to.Loopback(n.Family)}} },
			l.Cut, l.Restore, func() { l.Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.Cost = 100 }) })
	})
	return loops
}

// loopsDuring starts routers that each take their own time to react, and follows packets between them through each change.
func (d *domain) loopsDuring(delay time.Duration, packetsTo func(*sim.Router) []sim.Packet, changes ...func()) (loops []string) {
	protect(config.FastReroute{}, d.Routers...)
	for i, r := range d.some(d.Routers, len(d.Routers)) {
		r.EditInstances(func(in *config.Instance) {
			wait := time.Duration(i+1) * 100 * time.Millisecond
			in.MicroLoopDelay, in.Backoff.Initial, in.Backoff.Short, in.Backoff.Long = delay, wait, wait, wait
		})
	}
	d.Start()
	for _, change := range changes {
		d.Converge()
		time.Sleep(delay)
		change()
		var lost []sim.Path
		for writes, elapsed := -1, time.Duration(0); elapsed < 20*time.Second; elapsed += 50 * time.Millisecond {
			time.Sleep(50 * time.Millisecond)
			now := 0
			for _, r := range d.Routers {
				now += r.Writes()
			}
			if now == writes {
				continue
			}
			writes, lost = now, d.lostPaths(packetsTo)
			for _, path := range lost {
				if errors.Is(path.Err, sim.ErrLoop) {
					loops = append(loops, fmt.Sprintf("at %v: %v", time.Now().Format(time.StampMilli), sim.Path{Hops: path.Hops[:min(6, len(path.Hops))]}))
				}
			}
		}
		if len(lost) > 0 {
			d.t.Fatalf("once converged, a packet takes %v", lost[0])
		}
	}
	return loops
}

func (n *network) lostPaths(packetsTo func(*sim.Router) []sim.Packet) (lost []sim.Path) {
	for _, to := range n.Routers {
		for _, packet := range packetsTo(to) {
			for _, from := range n.Routers {
				lost = append(lost, slices.DeleteFunc(from.TracePacket(packet), func(p sim.Path) bool { return p.Err == nil })...)
			}
		}
	}
	return lost
}

func checkAvoidance(t *testing.T, seeds uint64, loopsOf func(t *testing.T, seed uint64, delay time.Duration) []string) {
	without := 0
	for seed := range sim.Seeds(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			without += len(loopsOf(t, seed, 0))
			if loops := loopsOf(t, seed, 8*time.Second); len(loops) > 0 {
				t.Errorf("%d packets looped, the first %s", len(loops), loops[0])
			}
		})
	}
	if without == 0 {
		t.Error("no packet looped with avoidance off, so the test shows nothing")
	}
}

func TestNoPacketLoopsWhileAvoidanceIsOn(t *testing.T) { checkAvoidance(t, 20, loopsAfter) }
