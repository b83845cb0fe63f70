package sim_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

func (n *network) defaultRoute() netip.Prefix {
	return netip.PrefixFrom(n.external(0).Addr(), 0).Masked()
}

// The line is r1 -0- r2 -1- r3 -1- r4, and each end has an external route. The
// area's type is changed while it runs.
func TestAreaTypes(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.line(4)
		n.Links[1].SetArea(1)
		n.Links[2].SetArea(1)
		r[2].Ports[0].SetArea(1)
		r[3].Ports[0].SetArea(1)
		n.redistribute(r[0], 1, 1)
		n.redistribute(r[3], 4, 1)
		outside, backbone := n.external(1), r[0].LoopbackPrefix(n.Family)
		become := func(areaType config.AreaType, summaries bool) {
			t.Helper()
			for _, router := range r[1:] {
				router.EditArea(1, func(a *config.Area) { a.Type, a.ImportSummaries = areaType, summaries })
			}
			n.up()
		}
		normal := func() {
			t.Helper()
			become(config.NormalArea, true)
			n.wantRoute(r[3], outside, state.External1, 130)
			n.wantRoute(r[0], n.external(4), state.External1, 130)
			n.wantNoRoute(r[3], n.defaultRoute())
		}
		normal()

		become(config.StubArea, true)
		n.wantNoRoute(r[3], outside)
		n.wantNoRoute(r[0], n.external(4))
		n.wantRoute(r[3], backbone, state.InterArea, 30)
		n.wantRoute(r[3], n.defaultRoute(), state.InterArea, 21)

		become(config.StubArea, false)
		n.wantNoRoute(r[3], backbone)

		become(config.NSSA, true)
		n.wantNoRoute(r[3], outside)
		n.wantRoute(r[1], n.external(4), state.NSSA1, 120)
		n.wantRoute(r[0], n.external(4), state.External1, 130)
		if len(n.lsas(r[0], wire.KindExternal, r[1].ID)) != 1 || len(n.lsas(r[0], wire.KindNSSA, r[3].ID)) != 0 {
			t.Error("the backbone should have the translation, and not the NSSA-LSA")
		}

		normal()
	})
}

// The line is r1 -0- r2 -1- r3 -1- r4 -2- r5: area 2 needs a virtual link from r2 to r4.
func TestVirtualLink(t *testing.T) {
	each(t, []sim.Protocol{sim.V2, sim.V3, sim.V3Extended}, func(t *testing.T, n *network) {
		r := n.line(5)
		for i, area := range []config.ID{0, 1, 1, 2} {
			n.Links[i].SetArea(area)
			r[i+1].Ports[0].SetArea(area)
		}
		for near, far := range map[*sim.Router]*sim.Router{r[1]: r[3], r[3]: r[1]} {
			near.EditArea(1, func(a *config.Area) {
				a.VirtualLinks = []config.VirtualLink{{Neighbor: far.ID, Timers: config.DefaultTimers(), Authentication: keys(key(1, "secret"))}}
			})
		}
		n.redistribute(r[0], 0, 1)
		allowRestart(r[3])
		n.up()
		n.wantNeighbor(r[1], r[3].ID, state.Full, "")
		n.wantRoute(r[0], r[4].LoopbackPrefix(n.Family), state.InterArea, 40)
		n.wantRoute(r[4], n.external(0), state.External1, 140)

		n.Links[1].SetCost(15)
		n.sound()
		n.wantRoute(r[0], r[4].LoopbackPrefix(n.Family), state.InterArea, 45)

		writes := n.writes()
		r[3].Stop()
		time.Sleep(5 * time.Second)
		n.up()
		if got := n.writes() - writes; got > 0 {
			t.Errorf("a graceful restart made %d changes to the FIBs", got)
		}

		n.Links[2].Cut()
		n.Converge()
		n.wantNoRoute(r[0], r[4].LoopbackPrefix(n.Family))
		n.Links[2].Restore()
		n.sound()
	})
}

// RFC 6987: it is avoided, but reachable, and still the last resort.
func TestStubRouter(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(4)
		other := n.Connect(r[3], r[0]).SetCost(500)
		r[1].EditInstances(func(in *config.Instance) { in.StubRouter.OnStartup = 5 * time.Minute })
		n.up()
		n.Expect(n.trace(r[0], r[2]), "r1>r4, r4>r3")
		n.wantRoute(r[0], r[1].LoopbackPrefix(n.Family), state.IntraArea, 10)
		time.Sleep(5 * time.Minute)
		n.Expect(n.trace(r[0], r[2]), "r1>r2, r2>r3")

		r[1].EditInstances(func(in *config.Instance) { in.StubRouter.Always = true })
		other.Cut()
		n.sound()
		n.wantRoute(r[0], r[2].LoopbackPrefix(n.Family), state.IntraArea, 10+0xffff)
	})
}
