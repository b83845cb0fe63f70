package sim_test

import (
	"errors"
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// twoBorders has r2 and r3 between r1, in the backbone, and r4, in area 1.
func (n *network) twoBorders(edit func(*config.Area)) []*sim.Router {
	r := n.AddRouters(4)
	for _, border := range r[1:3] {
		n.Connect(r[0], border)
		n.Connect(border, r[3]).SetArea(1)
	}
	r[3].Ports[0].SetArea(1)
	for _, router := range r[1:] {
		router.EditArea(1, edit)
	}
	return r
}

func (n *network) wantNoLoop(to netip.Addr) {
	n.t.Helper()
	for _, r := range n.Routers {
		for _, p := range r.Trace(to) {
			if errors.Is(p.Err, sim.ErrLoop) {
				n.t.Errorf("from %s to %v there is a loop: %v", r.Name, to, sim.Path{Hops: p.Hops[:min(4, len(p.Hops))]})
				return
			}
		}
	}
}

// r4 follows the default of r2, which must not follow that of r3 back through r4.
func TestABorderRouterFollowsNoDefaultOfItsStubArea(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.twoBorders(func(a *config.Area) { a.Type = config.StubArea })
		n.Links[3].SetCost(20)
		n.up()
		n.Links[0].Cut()
		n.Converge()
		n.wantNoLoop(n.external(1).Addr())
		n.Expect(n.trace(r[1], r[0]), "r2>r4, r4>r3, r3>r1") // RFC 3509 §2.2
	})
}

func TestARangeDiscardsAheadOfAnExternalRouteToItsPrefix(t *testing.T) {
	t.Run("of another translator", func(t *testing.T) {
		each(t, bothVersions, func(_ *testing.T, n *network) {
			r := n.twoBorders(func(a *config.Area) { a.Type = config.NSSA })
			for _, border := range r[1:3] {
				border.EditArea(1, func(a *config.Area) {
					a.AlwaysTranslate, a.Ranges = true, []config.AddressRange{{Prefix: n.outsideRange(), NSSA: true}}
				})
			}
			n.advertiseStatics(r[3], false, map[netip.Prefix]uint32{n.outside(1): 7})
			n.up()
			n.wantNoLoop(n.outside(2).Addr())
		})
	})
	t.Run("of a boundary router", func(t *testing.T) {
		each(t, bothVersions, func(_ *testing.T, n *network) {
			r := n.line(4)
			n.Links[2].SetArea(1)
			r[3].Ports[0].SetArea(1)
			within := r[3].Loopback(n.Family) // .4 of .4 and .5
			summary := netip.PrefixFrom(within, within.BitLen()-1)
			r[2].EditArea(1, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: summary}} })
			n.advertiseStatics(r[0], false, map[netip.Prefix]uint32{summary: 7})
			n.up()
			n.wantNoLoop(within.Next())
		})
	})
}

// The kernel ranks a discard route, of metric 20, ahead of a connected IPv6 prefix, of 256.
func TestARangeThatIsOneOfTheRoutersNetworksIsNotDiscarded(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(3)
		subnet := n.Links[1].SetArea(1).Ports[0].Address(n.Family).Masked()
		r[2].Ports[0].SetArea(1)
		r[1].EditArea(1, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: subnet}} })
		n.up()
		if action := r[1].FIB()[fib.Key{Prefix: subnet}]; action != nil {
			t.Errorf("its own network has the entry %+v", action)
		}
	})
}

// RFC 6987 §3 raises the cost of links to networks as it does that of links to routers.
func TestAStubBorderRoutersSummariesCostMoreOverALAN(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(2)
		r = append(r, n.AddRouters(1)...)
		n.LAN(r[1], r[2]).SetArea(1)
		r[2].Ports[0].SetArea(1)
		r[1].EditInstances(func(in *config.Instance) { in.StubRouter.Always = true })
		n.up()
		n.wantRoute(r[0], r[2].LoopbackPrefix(n.Family), state.InterArea, 10+0xffff)
	})
}

// r1 is in the backbone, and r2 is the border router of an NSSA in which r4 originates a default.
// r3 lies between them, and follows whichever default is better: r2's own has type 2 and metric 5.
func TestABorderRouterFollowsNoType7DefaultThatLeadsBackToIt(t *testing.T) {
	for name, tt := range map[string]struct {
		external config.External
		// cost is that of the link from r2 to r3. The next costs 10.
		cost      uint16
		adjacent  bool
		installed bool
	}{
		"of type 1":                    {config.External{Type1: true, Metric: 20}, 10, false, true},
		"with a lower metric":          {config.External{Metric: 4}, 10, false, true},
		"with a higher metric":         {config.External{Metric: 6}, 20, false, false},
		"higher, but from a neighbour": {config.External{Metric: 6}, 10, true, true},
		"equal, and nearer to r3":      {config.External{Metric: 5}, 11, false, true},
		"equal, and no nearer":         {config.External{Metric: 5}, 10, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.line(4)
				n.Links[1].SetCost(tt.cost)
				if tt.adjacent {
					n.Connect(r[1], r[3])
				}
				for _, l := range n.Links[1:] {
					l.SetArea(1)
				}
				r[2].Ports[0].SetArea(1)
				r[3].Ports[0].SetArea(1)
				for _, router := range r[1:] {
					router.EditArea(1, func(a *config.Area) { a.Type, a.StubDefaultCost = config.NSSA, 5 })
				}
				r[3].EditInstances(func(in *config.Instance) { in.DefaultRoute = &config.DefaultRoute{Always: true, External: tt.external} })
				n.up()
				outside := n.external(1).Addr()
				n.wantNoLoop(outside)
				if _, got := routesOf(r[1])[netip.PrefixFrom(outside, 0).Masked()]; got != tt.installed {
					t.Errorf("installed is %t", got)
				}

				r[1].EditArea(1, func(a *config.Area) { a.StubDefaultCost = 10 })
				n.sound()
				if _, got := routesOf(r[1])[netip.PrefixFrom(outside, 0).Masked()]; !got {
					t.Error("it is not installed once the border router's own is the worse")
				}
			})
		})
	}
}

// RFC 5340 §4.4.3.6, and the like in IPv4.
func TestLinkLocalLoopbackAndMulticastPrefixesAreNotRedistributed(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		var routes []host.Route
		for _, text := range []string{"127.0.0.0/8", "224.0.0.0/4", "fe80::/64", "ff00::/8"} {
			routes = append(routes, host.Route{Prefix: netip.MustParsePrefix(text)})
		}
		n.redistribute(r[0], 0, 0)
		r[0].SetRoutes(routes...)
		n.up()
		if got := n.lsas(r[1], wire.KindExternal, r[0].ID); len(got) > 0 {
			t.Errorf("%d are advertised", len(got))
		}
	})
}
