package sim

import (
	"errors"
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/sim"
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
