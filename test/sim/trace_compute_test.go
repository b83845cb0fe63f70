package sim_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/test/sim"
)

// obstacles are some routers, and every link between two routers.
type obstacles struct {
	router, a, b *sim.Router
	routers      map[*sim.Router]bool
}

func (o obstacles) block(from, to *sim.Router) bool {
	return to == o.router || o.routers[to] || from == o.a && to == o.b || from == o.b && to == o.a
}

// costsTo is Bellman-Ford.
func (c linkCosts) costsTo(tail *sim.Router, o obstacles) map[*sim.Router]uint64 {
	best := map[*sim.Router]uint64{tail: 0}
	for range len(c) {
		for l, cost := range c {
			for _, from := range l.Ports {
				for _, to := range l.Ports {
					rest, ok := best[to.Router]
					if was, known := best[from.Router]; ok && !o.block(from.Router, to.Router) && (!known || rest+cost < was) {
						best[from.Router] = rest + cost
					}
				}
			}
		}
	}
	return best
}

// allCost reports whether every path arrives, avoids the obstacles and has a cost.
func (c linkCosts) allCost(paths sim.Paths, o obstacles, want uint64) bool {
	return paths.Err() == nil && !slices.ContainsFunc(paths, func(p sim.Path) bool {
		var cost uint64
		for _, h := range p.Hops {
			cost += c[h.From.Link]
			if o.block(h.From.Router, h.To.Router) {
				return true
			}
		}
		return cost != want
	})
}

// fewestSegments searches over what each segment does in the routers' own tables.
func (c linkCosts) fewestSegments(n *sim.Network, head, tail *sim.Router, o obstacles, family config.Family) int {
	left, level := c.costsTo(tail, o), []*sim.Router{head}
	for count := 0; ; count++ {
		if slices.Contains(level, tail) {
			return count
		}
		var next []*sim.Router
		for _, from := range level {
			for _, to := range n.Routers {
				rest, ok := left[to]
				if !ok || rest >= left[from] || slices.Contains(next, to) {
					continue
				}
				adjacent := slices.ContainsFunc(from.Ports[1:], func(p *sim.Port) bool {
					return c[p.Link] == left[from]-rest && !o.block(from, to) && slices.ContainsFunc(p.Link.Ports, func(q *sim.Port) bool { return q.Router == to })
				})
				if adjacent || c.allCost(from.Trace(to.Loopback(family)), o, left[from]-rest) {
					next = append(next, to)
				}
			}
		}
		level = next
	}
}

func labelsOf(a *query.Answer) []uint32 {
	var labels []uint32
	for _, s := range a.Segments {
		labels = append(labels, s.Label)
	}
	return labels
}

func TestSIDListIsShortestAndEveryBranchAvoids(t *testing.T) {
	stacked := 0
	eachSeed(t, 12, func(t *testing.T, n *sim.Network, random *rand.Rand, family config.Family) {
		c := randomSRNetwork(n, random, 0)
		view := n.Routers[0]
		for range 40 {
			p, link := random.Perm(len(n.Routers)), n.Links[random.IntN(len(n.Links))]
			head, tail, o := n.Routers[p[0]], n.Routers[p[1]], obstacles{router: n.Routers[p[2]], a: link.Ports[0].Router, b: link.Ports[1].Router}
			request := query.Request{
				DataPlane: config.MPLS, From: head.Name, To: tail.ID.String(),
				AvoidRouters: []string{o.router.Loopback(family).String()}, AvoidLinks: []query.LinkSelector{{From: o.a.Name, To: o.b.Name}},
			}
			a, err := view.Engine().ComputePath(t.Context(), request)
			cost, possible := c.costsTo(tail, o)[head]
			if !possible && errors.Is(err, query.ErrNotFound) {
				continue
			}
			if !possible || err != nil || a.Cost != cost || a.Warnings != nil {
				t.Fatalf("%+v: got %+v, %v; want cost %d, possible %v", request, a, err, cost, possible)
			}
			if paths := head.TracePacket(sim.Packet{Labels: labelsOf(a), Destination: tail.Loopback(family)}); !c.allCost(paths, o, cost) {
				t.Errorf("%+v: labels %v take %v", request, labelsOf(a), paths)
			}
			if want := c.fewestSegments(n, head, tail, o, family); len(a.Segments) != want {
				t.Errorf("%+v: %+v, but %d segments are enough", request, a.Segments, want)
			}
			a.Path.Name.Name = "computed"
			if a.Path.Validate() != nil || slices.Contains(a.Routers, o.router.ID) {
				t.Errorf("%+v: path %+v over %v: %v", request, a.Path, a.Routers, a.Path.Validate())
			}
			if len(a.Segments) > 1 {
				stacked++
			}
		}
	})
	if stacked < 50 {
		t.Errorf("only %d requests needed more than one segment", stacked)
	}
}

func TestComputedPaths(t *testing.T) {
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		// r1 = r2 - r4, and the long way r1 - r3 - r5 - r4 with r3 - r5 dear.
		r := addNamedRouters(n, 5)
		first, second := n.Connect(r[0], r[1]), n.Connect(r[0], r[1])
		n.Connect(r[1], r[3])
		n.Connect(r[0], r[2])
		n.Connect(r[2], r[4]).SetCost(100)
		n.Connect(r[4], r[3])
		for _, router := range r {
			giveNodeSID(router, 16000, config.PHP)
		}
		r[0].EditInstances(func(in *config.Instance) { in.SegmentRouting.MSD = 2 })
		n.Start()
		n.Converge()
		view := r[0]
		compute := func(request query.Request) (*query.Answer, error) {
			request.DataPlane = config.MPLS
			return view.Engine().ComputePath(t.Context(), request)
		}
		take := func(a *query.Answer) sim.Paths {
			return r[0].TracePacket(sim.Packet{Labels: labelsOf(a), Destination: r[3].Loopback(config.IPv4)})
		}

		a, err := compute(query.Request{To: "r4", Via: []string{"r3", "r5"}, Strict: true})
		if err != nil || a.Cost != 120 || len(a.Warnings) != 1 {
			t.Fatalf("explicit path: %+v, %v; want cost 120 and a warning about the MSD", a, err)
		}
		n.Expect(take(a), fmt.Sprintf("r1>r3 [%d 16004], r3>r5 [16004], r5>r4", a.Segments[1].Label))

		// The link is named from its far end, so its near end must be worked out.
		far := config.IDFromAddr(first.Ports[1].Address(config.IPv4).Addr())
		a, err = compute(query.Request{To: "r4", AvoidLinks: []query.LinkSelector{{From: "r2", To: "r1", Interface: far}}})
		if err != nil || a.Cost != 20 {
			t.Fatalf("one of two parallel links: %+v, %v", a, err)
		}
		if paths := take(a); len(paths) != 1 || paths[0].Hops[0].From.Link != second {
			t.Errorf("one of two parallel links: packets take %v", paths)
		}
		if pin := a.Path.Elements[1]; pin.Address != second.Ports[0].Address(config.IPv4).Addr() {
			t.Errorf("one of two parallel links: the path's second element is %+v", pin)
		}

		// What is to be avoided may be what has failed.
		a, err = compute(query.Request{To: "r4", AvoidRouters: []string{"r9"}, AvoidLinks: []query.LinkSelector{{From: "r1", To: "r5"}}})
		if err != nil || a.Cost != 20 || len(a.Warnings) != 2 {
			t.Errorf("avoiding what is absent: %+v, %v; want the shortest path and two warnings", a, err)
		}

		for want, requests := range map[error][]query.Request{
			query.ErrInvalid: {{}, {To: "r1"}, {To: "r4", AvoidRouters: []string{"r4"}}, {To: "r4", Via: make([]string, 256)}},
			query.ErrNotFound: {
				{To: "r9"}, {To: "r4", Strict: true}, {To: "r4", AvoidRouters: []string{"r2", "r5"}},
			},
		} {
			for _, request := range requests {
				if _, err := compute(request); !errors.Is(err, want) {
					t.Errorf("%+v: %v, want %v", request, err, want)
				}
			}
		}
	})
}

func TestAComputedPathAcrossAreasTakesOneSIDOnlyIfEveryBranchKeepsToIt(t *testing.T) {
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		// r1 is in area 1, behind the ABRs r2 and r3. Both lead to r4, and that to r5.
		r := addNamedRouters(n, 5)
		r[0].Ports[0].SetArea(1)
		for _, abr := range r[1:3] {
			n.Connect(r[0], abr).SetArea(1)
			n.Connect(abr, r[3])
		}
		n.Connect(r[3], r[4])
		for _, router := range r {
			giveNodeSID(router, 16000, config.PHP)
		}
		n.Start()
		n.Converge()
		for _, c := range []struct {
			avoid    []string
			segments int
			paths    []string
		}{
			{nil, 1, []string{"r1>r2 [16005], r2>r4 [16005], r4>r5", "r1>r3 [16005], r3>r4 [16005], r4>r5"}},
			{[]string{"r3"}, 2, []string{"r1>r2 [16005], r2>r4 [16005], r4>r5"}},
		} {
			a, err := r[1].Engine().ComputePath(t.Context(), query.Request{DataPlane: config.MPLS, From: "r1", To: "r5", AvoidRouters: c.avoid})
			if err != nil || a.Cost != 30 || len(a.Segments) != c.segments {
				t.Fatalf("avoiding %q: %+v, %v; want cost 30 and %d segments", c.avoid, a, err, c.segments)
			}
			n.Expect(r[0].TracePacket(sim.Packet{Labels: labelsOf(a), Destination: r[4].Loopback(config.IPv4)}), c.paths...)
		}
	})
}
