package sim_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/test/sim"
)

func traceFrom(t *testing.T, v *sim.Router, target query.Target) []query.Hop {
	t.Helper()
	hops, err := v.Engine().Trace(t.Context(), target)
	if err != nil {
		t.Fatalf("%+v: %v", target, err)
	}
	return hops
}

func expectTrace(t *testing.T, what string, hops []query.Hop, want ...string) {
	t.Helper()
	if got := ways(hops); !slices.Equal(got, want) {
		t.Errorf("%s:\n got %q\nwant %q\n%+v", what, got, want, hops)
	}
}

func TestTraceAgreesWithEveryRoutersFIB(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, n *sim.Network, random *rand.Rand, family config.Family) {
		randomSRNetwork(n, random, random.IntN(3))
		view := n.Routers[0]
		for _, from := range n.Routers {
			for _, to := range n.Routers {
				expectTrace(t, from.Name+" to "+to.Name, traceFrom(t, view, query.Target{From: from.Name, Destination: to.LoopbackPrefix(family)}),
					waysOf(from.Trace(to.Loopback(family)))...)
			}
			for key := range from.FIB() {
				if key.Prefix.IsValid() {
					continue
				}
				// The simulator needs a payload: it is for the router where the trace says that the label ends.
				hops := traceFrom(t, view, query.Target{From: from.Name, Label: &key.Label})
				last := hops[slices.IndexFunc(hops, func(h query.Hop) bool { return h.Result != query.Forwarded })]
				payload := n.Routers[last.Router&0xff-1].Loopback(family)
				expectTrace(t, fmt.Sprint(from.Name, " ", key), hops, waysOf(from.TracePacket(sim.Packet{Labels: []uint32{key.Label}, Destination: payload}))...)
			}
		}
	})
}

func TestTraceAcrossAreas(t *testing.T) {
	external := netip.MustParsePrefix("203.0.113.0/24")
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		r := addNamedRouters(n, 5)
		n.Connect(r[0], r[1]).SetArea(1)
		n.Connect(r[1], r[2])
		n.Connect(r[2], r[3])
		n.Connect(r[3], r[4]).SetArea(2)
		for _, router := range r {
			giveNodeSID(router, 16000, config.PHP)
		}
		r[0].Ports[0].SetArea(1)
		r[4].Ports[0].SetArea(2)
		r[4].SetRoutes(host.Route{Prefix: external})
		r[4].EditInstances(func(in *config.Instance) {
			in.Redistribute = []config.Redistribution{{Origin: config.Static, Rules: []config.Rule{{Invert: true, Accept: true}}}}
		})
		n.Start()
		n.Converge()
		far := r[4].LoopbackPrefix(config.IPv4)
		for _, c := range []struct {
			viewer int
			from   string
			to     netip.Prefix
			want   string
		}{
			{0, "", far, "r1>r2 [16005], out of view at r2"},
			{1, "r1", far, "r1>r2 [16005], r2>r3 [16005], r3>r4 [16005], out of view at r4"},
			{3, "r2", far, "r2>r3 [16005], r3>r4 [16005], r4>r5"},
			{0, "", external, "r1>r2, out of view at r2"},
			{2, "r2", external, "r2>r3, r3>r4, out of view at r4"},
			{3, "r2", netip.MustParsePrefix("203.0.113.9/32"), "r2>r3, r3>r4, r4>r5"},
			{2, "", netip.MustParsePrefix("198.51.100.1/32"), "lost at r3"},
		} {
			expectTrace(t, fmt.Sprint(c), traceFrom(t, r[c.viewer], query.Target{From: c.from, Destination: c.to}), c.want)
		}
	})
}

func TestTraceEndsAtTheNearestRouterOnALAN(t *testing.T) {
	for _, p := range []sim.Protocol{sim.V2, sim.V3} {
		sim.Run(t, sim.Options{Protocols: []sim.Protocol{p}}, func(t *testing.T, n *sim.Network) {
			r := addNamedRouters(n, 4)
			n.Connect(r[0], r[1])
			lan := n.LAN(r[1], r[2], r[3]) // r4 is its Designated Router
			n.Start()
			n.Converge()
			expectTrace(t, p.Name, traceFrom(t, r[0], query.Target{Destination: lan.Ports[0].Address(p.Family).Masked()}), "r1>r2")
		})
	}
}

func TestTraceFollowsBindingsAsTheirOwnerDoes(t *testing.T) {
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		r := addNamedRouters(n, 5)
		for i := range r {
			n.Connect(r[i], r[(i+1)%len(r)])
			giveNodeSID(r[i], 16000+1000*uint32(i), config.PHP)
		}
		hop := func(i int, loose bool) config.ERO {
			return config.ERO{Address: r[i].Loopback(config.IPv4), Loose: loose}
		}
		r[0].Edit(func(c *config.Config) {
			c.Bindings = []config.Binding{{
				Name: config.Name{Name: "long"}, Prefix: r[4].LoopbackPrefix(config.IPv4), Label: 15500,
				Primary: []config.ERO{hop(1, false), hop(2, false), hop(4, true)}, Backup: []config.ERO{hop(4, true)},
			}}
		})
		n.Start()
		for _, hops := range []int{4, 1} {
			n.Converge()
			paths := r[0].TracePacket(sim.Packet{Labels: []uint32{15500}, Destination: r[4].Loopback(config.IPv4)})
			if len(paths[0].Hops) != hops {
				t.Fatalf("the binding takes %v, want %d hops", paths, hops)
			}
			for _, viewer := range []*sim.Router{r[0], r[3]} {
				expectTrace(t, viewer.Name, traceFrom(t, viewer, query.Target{From: "r1", Label: new(uint32(15500))}), waysOf(paths)...)
			}
			n.Links[1].Cut()
		}
	})
}

func TestTraceSaysWhyItBreaks(t *testing.T) {
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		r := addNamedRouters(n, 4)
		for i := range 3 {
			n.Connect(r[i], r[i+1])
		}
		for _, i := range []int{0, 1, 3} {
			giveNodeSID(r[i], 16000, config.PHP)
		}
		n.Start()
		n.Converge()
		view := r[0]
		for label, want := range map[uint32]string{16004: "such as 10.0.0.3", 16900: "has label 16900"} {
			if h := traceFrom(t, view, query.Target{Label: &label})[0]; h.Result != query.Broken || !strings.Contains(h.Reason, want) {
				t.Errorf("label %d: %+v, want it broken with %q", label, h, want)
			}
		}
		for _, target := range []query.Target{{Path: "none"}, {From: "r9", Index: new(uint32(1))}, {From: "r3", Index: new(uint32(1))}} {
			if _, err := view.Engine().Trace(t.Context(), target); !errors.Is(err, query.ErrNotFound) {
				t.Errorf("%+v: %v, want not found", target, err)
			}
		}
	})
}

// Router 5 traces a binding of router 1 whose loose hop from 2 to 4 crosses 3, which has no segment routing.
func TestTraceSeesABindingLeaveALooseHopThatDropsLabels(t *testing.T) {
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		r := addNamedRouters(n, 5)
		for i := range r {
			n.Connect(r[i], r[(i+1)%len(r)])
			if i != 2 {
				giveNodeSID(r[i], 16000+1000*uint32(i), config.PHP)
			}
		}
		end := config.ERO{Address: r[3].Loopback(config.IPv4), Loose: true}
		r[0].Edit(func(c *config.Config) {
			c.Bindings = []config.Binding{{
				Name: config.Name{Name: "long"}, Prefix: r[3].LoopbackPrefix(config.IPv4), Label: 15500,
				Primary: []config.ERO{{Router: r[1].ID}, end}, Backup: []config.ERO{end},
			}}
		})
		n.Start()
		n.Converge()
		paths := r[0].TracePacket(sim.Packet{Labels: []uint32{15500}, Destination: end.Address})
		if err := paths.Err(); err != nil {
			t.Fatal(err)
		}
		expectTrace(t, "r5", traceFrom(t, r[4], query.Target{From: "r1", Label: new(uint32(15500))}), waysOf(paths)...)
	})
}
