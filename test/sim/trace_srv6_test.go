package sim_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/test/sim"
)

func giveLocators(n *sim.Network, flavors config.Flavors) {
	for _, r := range n.Routers {
		r.Edit(func(c *config.Config) {
			c.Instances[0].SegmentRouting.Enabled = true
			c.Locators = []config.Locator{{
				Name: "main", Prefix: netip.MustParsePrefix(fmt.Sprintf("fc00:0:%d::/48", number(r))), NodeBits: 16, FunctionBits: 16, Flavors: flavors,
			}}
		})
	}
	n.Converge()
}

func TestSRv6TracesAndSIDListsAgreeWithTheFIBs(t *testing.T) {
	for seed := range sim.Seeds(4) {
		sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3}}, func(t *testing.T, n *sim.Network) {
			random := rand.New(rand.NewPCG(seed, 6))
			c := randomSRNetwork(n, random, 7)
			giveLocators(n, 0)
			view := n.Routers[0]
			for _, sid := range view.Snapshot(state.SIDs).SIDs.Rows {
				owner, from := n.Routers[sid.Owner&0xff-1], n.Routers[random.IntN(7)]
				hops := traceFrom(t, view, query.Target{From: from.Name, Destination: netip.PrefixFrom(sid.Address, 128)})
				if last := hops[len(hops)-1]; sid.Behavior == endpoint.EndDT6 {
					expectTrace(t, sid.ID, hops, waysOf(from.TracePacket(sim.Packet{Segments: []netip.Addr{sid.Address}, Destination: owner.Loopback(config.IPv6)}))...)
				} else if from == owner && sid.Type == state.SRv6EndX && last.Router != sid.Neighbor {
					t.Errorf("%s ends at %v", sid.ID, last.Router)
				}
			}

			for range 40 {
				p, link := random.Perm(7), n.Links[random.IntN(len(n.Links))]
				head, tail, o := n.Routers[p[0]], n.Routers[p[1]], obstacles{router: n.Routers[p[2]], a: link.Ports[0].Router, b: link.Ports[1].Router}
				a, err := view.Engine().ComputePath(t.Context(), query.Request{
					DataPlane: config.SRv6, From: head.Name, To: tail.Name,
					AvoidRouters: []string{o.router.Name}, AvoidLinks: []query.LinkSelector{{From: o.a.Name, To: o.b.Name}},
				})
				cost, possible := c.costsTo(tail, o)[head]
				if !possible && errors.Is(err, query.ErrNotFound) {
					continue
				} else if err != nil {
					t.Fatal(err)
				}
				packet := sim.Packet{Destination: tail.Loopback(config.IPv6)}
				for _, s := range a.Segments {
					packet.Segments = append(packet.Segments, s.Address)
				}
				if paths := head.TracePacket(packet); len(packet.Segments) == 0 || !c.allCost(paths, o, cost) {
					t.Errorf("%s to %s: %v takes %v", head.Name, tail.Name, packet.Segments, paths)
				}
			}
		})
	}
}

// RFC 9800 §4.1: each router shifts its own compressed SID out of the address.
func TestTraceShiftsCompressedSIDs(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := addNamedRouters(n, 3)
		for i := range r {
			n.Connect(r[i], r[(i+1)%3])
		}
		n.Start()
		giveLocators(n, config.NextCSID)
		hops := traceFrom(t, r[0], query.Target{Destination: netip.MustParsePrefix("fc00:0:2:3::/128")})
		expectTrace(t, "through r2 to r3", hops, "r1>r2 (fc00:0:2:3::), r2>r3 (fc00:0:3::)")
	})
}
