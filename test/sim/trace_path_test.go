package sim_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/test/sim"
)

// The network and the first two paths are the example of
// draft-chunduri-lsr-isis-preferred-path-routing.
func TestTraceFollowsPreferredPaths(t *testing.T) {
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		r := append([]*sim.Router{nil}, addNamedRouters(n, 14)...)
		for _, l := range [][3]uint16{
			{1, 2, 1}, {2, 3, 1}, {2, 3, 1}, {3, 4, 1}, {1, 6, 2}, {6, 13, 1}, {13, 7, 1}, {6, 14, 2}, {14, 7, 2},
			{7, 4, 2}, {1, 8, 3}, {8, 9, 1}, {9, 10, 4}, {10, 4, 3}, {9, 11, 1}, {11, 12, 1}, {12, 4, 1},
		} {
			n.Connect(r[l[0]], r[l[1]]).SetCost(l[2])
		}
		for _, router := range n.Routers {
			giveNodeSID(router, 16000, config.PHP)
		}
		// A negative router is loose.
		add := func(name string, id config.PathID, routers ...int) {
			p := config.Path{Name: config.Name{Name: name}, Prefix: r[4].LoopbackPrefix(config.IPv4), ID: id}
			for _, i := range routers {
				p.Elements = append(p.Elements, config.Element{Type: config.IPv4NodeElement, Address: r[max(i, -i)].Loopback(config.IPv4), Loose: i < 0})
			}
			r[2].Edit(func(c *config.Config) { c.Paths = append(c.Paths, p) })
		}
		mpls := func(index uint32) config.PathID { return config.PathID{DataPlane: config.MPLS, Index: index} }
		address := netip.MustParsePrefix("198.51.100.1/32")
		add("strict", mpls(500), 1, 8, 9, 10, 4)
		add("loose", mpls(501), 1, 6, -7, 4)
		add("native", config.PathID{DataPlane: config.NativeIPv4, Prefix: address}, 1, 6, -7, 4)
		add("down", mpls(502), 1, 4)
		add("from-r2", mpls(503), 2, 1, 6, -7, 4)
		r[2].Edit(func(c *config.Config) {
			c.Steering = []config.Steering{{Prefix: r[4].LoopbackPrefix(config.IPv4), Path: mpls(503)}}
		})
		n.Start()
		n.Converge()
		view := r[2]
		expectTrace(t, "steered", traceFrom(t, view, query.Target{Destination: r[4].LoopbackPrefix(config.IPv4)}), waysOf(r[2].Trace(r[4].Loopback(config.IPv4)))...)

		for want, target := range map[string]query.Target{
			"r1>r8 [16500], r8>r9 [16500], r9>r10 [16500], r10>r4 [16500]":       {Path: "strict"},
			"r1>r6 [16501], r6>r13 [16007 16501], r13>r7 [16501], r7>r4 [16501]": {Path: "loose"},
			"r9>r10 [16500], r10>r4 [16500]":                                     {From: "r9", Label: new(uint32(16500))},
			"r1>r6, r6>r13 [16007], r13>r7, r7>r4":                               {Destination: address},
			"lost at r2":                                                         {From: "r2", Index: new(uint32(500))},
		} {
			expectTrace(t, target.Path, traceFrom(t, view, target), want)
		}
		if hops := traceFrom(t, view, query.Target{Path: "down"}); hops[0].Result != query.Broken || !strings.Contains(hops[0].Reason, r[4].ID.String()) {
			t.Errorf("a path that is down: %+v", hops)
		}
	})
}

// Router 2 has no SR-MPLS, so the loose hop from 1 to 3 is crossed by SRv6. A trace of IPv4 cannot see into that.
func TestTraceOfANativeLooseHopFallsBackToSRv6(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3, sim.V2}}, func(t *testing.T, n *sim.Network) {
		r := addNamedRouters(n, 3)
		n.Connect(r[0], r[1])
		n.Connect(r[1], r[2])
		for _, router := range []*sim.Router{r[0], r[2]} {
			giveNodeSID(router, 16000, config.PHP)
			router.Ports[0].Edit(func(in *config.Instance, i *config.Interface) { i.PrefixSIDs[0].Index += 10 * uint32(in.Version) })
		}
		n.Start()
		giveLocators(n, 0)
		r[1].Edit(func(c *config.Config) { c.Locators, c.Instances[0].SegmentRouting.Enabled = nil, false })
		add := func(plane config.DataPlane, id string, family config.Family, element config.ElementType) config.PathID {
			p := config.Path{
				Name: config.Name{Name: fmt.Sprint(int(plane))}, Prefix: r[2].LoopbackPrefix(family), ID: config.PathID{DataPlane: plane, Prefix: netip.MustParsePrefix(id)},
				Elements: []config.Element{{Type: element, Address: r[0].Loopback(family)}, {Type: element, Address: r[2].Loopback(family), Loose: true}},
			}
			r[0].Edit(func(c *config.Config) { c.Paths = append(c.Paths, p) })
			return p.ID
		}
		ipv6 := add(config.NativeIPv6, "2001:db8:99::1/128", config.IPv6, config.IPv6NodeElement)
		ipv4 := add(config.NativeIPv4, "198.51.100.1/32", config.IPv4, config.IPv4NodeElement)
		steering := config.Steering{Prefix: r[2].LoopbackPrefix(config.IPv4), Path: add(config.SRv6, "fc00:0:3:9000::/127", config.IPv6, config.IPv6NodeElement)}
		r[0].Edit(func(c *config.Config) { c.Steering = []config.Steering{steering} })
		n.Converge()

		view := r[0]
		expectTrace(t, "IPv6", traceFrom(t, view, query.Target{Destination: ipv6.Prefix}), waysOf(r[0].Trace(ipv6.Prefix.Addr()))...)
		for to, want := range map[netip.Prefix]string{ipv4.Prefix: "fc00:0:3:3::", steering.Prefix: "fc00:0:3:9000::1"} {
			hops := traceFrom(t, view, query.Target{Destination: to})
			if err := r[0].Trace(to.Addr()).Err(); err != nil || len(hops) != 1 || hops[0].Result != query.LeftView || !strings.Contains(hops[0].Reason, want) {
				t.Errorf("%v: the packet's fate is %v, and the trace is %+v", to, err, hops)
			}
		}
	})
}

func TestComputedPathsComeUpAndAvoidWhatTheyMust(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, n *sim.Network, random *rand.Rand, family config.Family) {
		c, head := randomSRNetwork(n, random, 0), n.Routers[0]
		planes := []config.DataPlane{config.MPLS}
		if family == config.IPv6 {
			giveLocators(n, 0)
			planes = append(planes, config.SRv6)
		}
		for i, tail := range n.Routers[1:] {
			link, plane := n.Links[random.IntN(len(n.Links))], planes[i%len(planes)]
			o := obstacles{a: link.Ports[0].Router, b: link.Ports[1].Router}
			cost, possible := c.costsTo(tail, o)[head]
			if !possible {
				continue
			}
			a, err := head.Engine().ComputePath(t.Context(), query.Request{
				DataPlane: plane, To: tail.Name, AvoidLinks: []query.LinkSelector{{From: o.a.Name, To: o.b.Name}},
			})
			if err != nil {
				t.Fatal(err)
			}
			a.Path.Name.Name = tail.Name
			head.Edit(func(c *config.Config) { c.Paths = []config.Path{*a.Path} })
			n.Converge()
			hops := traceFrom(t, head, query.Target{Path: tail.Name})
			paths := head.TracePacket(sim.Packet{Labels: hops[0].Labels, Segments: hops[0].Segments, Destination: tail.Loopback(family)})
			expectTrace(t, tail.Name, hops, waysOf(paths)...)
			if !c.allCost(paths, o, cost) {
				t.Errorf("%+v takes %v", a.Path, paths)
			}
		}
	})
}
