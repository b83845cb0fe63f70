package trace_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/ident"
	"github.com/segue-routing/segue/server/internal/trace"
	"github.com/segue-routing/segue/test/sim"
)

// obstacles are a router, and every link between two routers.
type obstacles struct{ router, a, b *sim.Router }

func (o obstacles) block(from, to *sim.Router) bool {
	return to == o.router || from == o.a && to == o.b || from == o.b && to == o.a
}

// costsTo is Bellman-Ford.
func (c costs) costsTo(tail *sim.Router, o obstacles) map[*sim.Router]uint64 {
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
func (c costs) allCost(paths sim.Paths, o obstacles, want uint64) bool {
	return paths.Err() == nil && !slices.ContainsFunc(paths, func(p sim.Path) bool {
		var cost uint64
		for _, h := range p.Hops {
			if cost += c[h.From.Link]; o.block(h.From.Router, h.To.Router) {
				return true
			}
		}
		return cost != want
	})
}

// fewestSegments searches over what each segment does in the routers' own tables.
func (c costs) fewestSegments(n *sim.Network, head, tail *sim.Router, o obstacles, family ident.Family) int {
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

func labelsOf(a *trace.Answer) []uint32 {
	var labels []uint32
	for _, s := range a.Segments {
		labels = append(labels, s.Label)
	}
	return labels
}

func TestSIDListIsShortestAndEveryBranchAvoids(t *testing.T) {
	stacked := 0
	eachSeed(t, 12, func(t *testing.T, n *sim.Network, random *rand.Rand, family ident.Family) {
		c := randomNetwork(n, random, 0)
		view := n.Routers[0].Snapshot(trace.Tables)
		for range 40 {
			p, link := random.Perm(len(n.Routers)), n.Links[random.IntN(len(n.Links))]
			head, tail, o := n.Routers[p[0]], n.Routers[p[1]], obstacles{n.Routers[p[2]], link.Ports[0].Router, link.Ports[1].Router}
			request := trace.Request{
				DataPlane: config.MPLS, From: head.Name, To: tail.ID.String(),
				AvoidRouters: []string{o.router.Loopback(family).String()}, AvoidLinks: []trace.LinkSelector{{From: o.a.Name, To: o.b.Name}},
			}
			a, err := trace.Compute(t.Context(), view, request)
			cost, possible := c.costsTo(tail, o)[head]
			if !possible && errors.Is(err, trace.ErrNotFound) {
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
			if a.Path.Name.Name = "computed"; a.Path.Validate() != nil || slices.Contains(a.Routers, o.router.ID) {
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
		r := addRouters(n, 5)
		first, second := n.Connect(r[0], r[1]), n.Connect(r[0], r[1])
		n.Connect(r[1], r[3])
		n.Connect(r[0], r[2])
		n.Connect(r[2], r[4]).SetCost(100)
		n.Connect(r[4], r[3])
		for _, router := range r {
			enableSR(router, 16000, config.PHP)
		}
		r[0].EditInstances(func(in *config.Instance) { in.SegmentRouting.MSD = 2 })
		n.Start()
		n.Converge()
		view := r[0].Snapshot(trace.Tables)
		compute := func(request trace.Request) (*trace.Answer, error) {
			request.DataPlane = config.MPLS
			return trace.Compute(t.Context(), view, request)
		}
		take := func(a *trace.Answer) sim.Paths {
			return r[0].TracePacket(sim.Packet{Labels: labelsOf(a), Destination: r[3].Loopback(ident.IPv4)})
		}

		a, err := compute(trace.Request{To: "r4", Via: []string{"r3", "r5"}, Strict: true})
		if err != nil || a.Cost != 120 || len(a.Warnings) != 1 {
			t.Fatalf("explicit path: %+v, %v; want cost 120 and a warning about the MSD", a, err)
		}
		n.Expect(take(a), fmt.Sprintf("r1>r3 [%d 16004], r3>r5 [16004], r5>r4", a.Segments[1].Label))

		// The link is named from its far end, so its near end must be worked out.
		far := ident.IDFromAddr(first.Ports[1].Address(ident.IPv4).Addr())
		a, err = compute(trace.Request{To: "r4", AvoidLinks: []trace.LinkSelector{{From: "r2", To: "r1", Interface: far}}})
		if err != nil || a.Cost != 20 {
			t.Fatalf("one of two parallel links: %+v, %v", a, err)
		}
		if paths := take(a); len(paths) != 1 || paths[0].Hops[0].From.Link != second {
			t.Errorf("one of two parallel links: packets take %v", paths)
		}
		if pin := a.Path.Elements[1]; pin.Address != second.Ports[0].Address(ident.IPv4).Addr() {
			t.Errorf("one of two parallel links: the path's second element is %+v", pin)
		}

		for want, requests := range map[error][]trace.Request{
			trace.ErrInvalid: {{}, {To: "r1"}, {To: "r4", AvoidRouters: []string{"r4"}}, {To: "r4", Via: make([]string, 256)}},
			trace.ErrNotFound: {
				{To: "r9"}, {To: "r4", Strict: true}, {To: "r4", AvoidRouters: []string{"r2", "r5"}},
				{To: "r4", AvoidLinks: []trace.LinkSelector{{From: "r1", To: "r5"}}},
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
