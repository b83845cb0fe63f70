package sim_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

func srv6ID(prefix string) config.PathID {
	return config.PathID{DataPlane: config.SRv6, Prefix: netip.MustParsePrefix(prefix)}
}

func TestAPathSeesLinksThatCameWhileThereWereNoPaths(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		late := n.Connect(r[1], r[2])
		over := func(l *sim.Link) config.Path {
			p := n.path("p", n.nativeID(), "1 2 3")
			p.Elements[1] = config.Element{Type: config.IPv4PointToPointElement, Address: l.Ports[0].Address(n.Family).Addr()}
			return p
		}
		late.Cut()
		setPaths(r[2], over(n.Links[1]))
		n.up()
		setPaths(r[2])
		n.Converge()
		late.Restore()
		n.Converge()
		setPaths(r[2], over(late))
		n.Converge()
		n.wantPaths(r[0], "10.0.0.3 up head")
	})
}

func TestAConflictNamesThePrefixThatKeepsTheID(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		for i, via := range []string{"2 3", "1 2", "2 1"} {
			setPaths(r[i], n.path("p", n.nativeID(), via))
		}
		n.up()
		const lost = "conflict: the PPR-ID is in use for 10.0.0.1/32, advertised by 10.0.0.3"
		n.wantPaths(r[1], "10.0.0.1 down head: "+lost, "10.0.0.2 down transit: "+lost, "10.0.0.3 up head")
	})
}

// The packets that r1 encapsulates to r3's SID would match the PPR-ID again.
func TestAPPRIDThatIsAPrefixCoversNoSID(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		addLocators(r...)
		setPaths(r[0], n.path("p", srv6ID("fc00:0:3:2::/63"), "1 ~3"))
		n.up()
		n.wantPaths(r[0], "10.0.0.1 down head: conflict: fc00:0:3:2:: is a SID of 10.0.0.3")
		n.wantNoLoop(netip.MustParseAddr("fc00:0:3:2::"))

		setPaths(r[0], n.path("p", srv6ID("fc00::/32"), "1 ~3")) // the locators are longer matches
		n.Converge()
		n.wantPaths(r[0], "10.0.0.1 up head")
	})
}

func TestAPPRIDLeavesAHostsNetworkAlone(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r, id := n.line(3), n.nativeID()
		outside := n.LAN(r[1]).Ports[0]
		r[1].EditArea(0, func(a *config.Area) { a.Interfaces = a.Interfaces[:len(a.Interfaces)-1] })
		setPaths(r[0], n.path("p", id, "1 2 3"))
		n.up()
		outside.EditDevice(func(l *host.Link) {
			l.Addresses = append(l.Addresses, host.Address{Prefix: netip.PrefixFrom(id.Prefix.Addr().Next(), id.Prefix.Bits())})
		})
		n.Converge()
		if action := r[1].FIB()[fib.Key{Prefix: id.Prefix}]; action != nil {
			t.Errorf("the host's network has the entry %+v", action)
		}
		n.wantPaths(r[1], "10.0.0.1 up transit: conflict: 2001:db8:99::/64 is on one of this host's links")
	})
}

func TestADeadRoutersNativePathBlocksNoSRv6Path(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(_ *testing.T, n *network) {
		r, id := n.line(3), n.nativeID()
		addLocators(r...)
		tunnelled := n.path("srv6", config.PathID{DataPlane: config.SRv6, Prefix: id.Prefix}, "1 2")
		setPaths(r[0], tunnelled)
		setPaths(r[2], n.path("native", id, "2 3"))
		n.up()
		r[2].Kill()
		n.Converge()
		n.Converge()
		n.Expect(n.onPath(r[0], tunnelled), "r1>r2 (2001:db8:99::)")
	})
}

func TestSteeringNeverCatchesItsOwnPackets(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r, id := n.line(3), srv6ID("fc00:0:3:500::/64")
		addLocators(r...)
		setPaths(r[0], n.path("p", id, "1 ~3"))
		steer := func(prefix string) func(*config.Config) {
			return func(c *config.Config) {
				c.Steering = []config.Steering{{Prefix: netip.MustParsePrefix(prefix), Path: id}}
			}
		}
		n.up()
		r[0].Edit(steer("fc00:0:3::/48"))
		n.Converge()
		n.wantNoLoop(netip.MustParseAddr("fc00:0:3:1::"))
		if s := r[0].Snapshot(state.Steered).Steered.Rows[0]; s.OnPath || !strings.Contains(s.Reason, "fc00:0:3:2::") {
			t.Errorf("steering is %+v", s)
		}

		r[0].Edit(steer("::/0"))
		n.Converge()
		if s := r[0].Snapshot(state.Steered).Steered.Rows[0]; !s.OnPath {
			t.Errorf("steering of a shorter prefix is %+v", s)
		}
		for _, own := range []string{"fc00:0:3:500::/128", "fc00:0:3:500::/64"} {
			if err := r[0].Try(steer(own)); err == nil || !strings.Contains(err.Error(), "PPR-ID") {
				t.Fatalf("steering %s onto itself gave %v", own, err)
			}
		}
	})
}

func TestALooseHopAvoidsALocatorThatTwoRoutersHave(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		addLocators(r...)
		addLocator(r[1], config.Locator{Name: "twin", Prefix: netip.MustParsePrefix("fc00:0:3::/48")})
		addLocator(r[2], config.Locator{Name: "own", Prefix: netip.MustParsePrefix("fc00:0:33::/48")})
		p := n.path("p", n.nativeID(), "1 ~3")
		setPaths(r[0], p)
		n.up()
		n.Expect(n.onPath(r[0], p), "r1>r2 (fc00:0:33:2::), r2>r3 (fc00:0:33:2::)")
	})
}

// The backbone has the prefix from r2, which only translates it.
func TestAPathGoesOnThroughAnNSSAsTranslator(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(3)
		n.Links[1].SetArea(1)
		r[2].Ports[0].SetArea(1)
		for _, router := range r[1:] {
			router.EditArea(1, func(a *config.Area) { a.Type = config.NSSA })
		}
		n.redistribute(r[2], 1, 1)
		id := n.nativeID()
		if n.Family == config.IPv4 {
			id.Prefix = netip.MustParsePrefix("198.19.0.0/24")
		}
		near, far := n.path("near", id, "1 2"), n.path("far", id, "2 3")
		near.Prefix, far.Prefix = n.external(1), n.external(1)
		setPaths(r[1], near)
		setPaths(r[2], far)
		n.up()
		n.Expect(n.onPath(r[0], near), "r1>r2, r2>r3")
	})
}

// Neither area can see the other's path, and r2 has one entry for the ID.
func TestABorderRouterSaysWhichAreasPathHasAnID(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		n.Links[1].SetArea(1)
		r[2].Ports[0].SetArea(1)
		setPaths(r[0], n.path("p", n.nativeID(), "2 1"))
		setPaths(r[2], n.path("p", n.nativeID(), "2 3"))
		n.up()
		n.wantPaths(r[1], "10.0.0.1 up head",
			fmt.Sprintf("10.0.0.3 up head: conflict: this router uses the PPR-ID for a path to %v in area 0.0.0.0", r[0].LoopbackPrefix(n.Family)))
	})
}
