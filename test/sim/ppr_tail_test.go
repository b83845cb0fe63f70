package sim_test

import (
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

// acrossABorder is r1 ─ area 1 ─ r2 ─ backbone ─ r3.
func (n *network) acrossABorder() []*sim.Router {
	r := n.line(3)
	n.Links[0].SetArea(1)
	r[0].Ports[0].SetArea(1)
	return r
}

// Draft §3 and §3.2. Area 1 can tell r2's loopback by its cost, but only r2 knows that it does not merely translate an external prefix.
func TestABorderRouterIsCheckedAsAnyOtherTail(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r := n.acrossABorder()
		addLocators(r[0])
		r[1].EditInstances(func(in *config.Instance) { in.SegmentRouting.Enabled = true })
		n.redistribute(r[1], 1, 1)
		n.Start()
		misnamed := n.path("p", n.nativeID(), "1 2")
		misnamed.SourceRouter = r[2].ID
		for cause, p := range map[string]config.Path{
			"10.0.0.2 is the tail, and has no SRv6 locator":           n.path("p", srv6ID("fc00:99::/128"), "1 2"),
			"the tail is 10.0.0.2, and the source router is 10.0.0.3": misnamed,
		} {
			reason := "element 2 (" + r[1].Loopback(n.Family).String() + "): " + cause
			setPaths(r[0], p)
			n.Converge()
			n.wantPaths(r[0], "10.0.0.1 down head: "+reason)

			p.Prefix = n.external(1)
			setPaths(r[0], p)
			n.Converge()
			n.wantPaths(r[1], "10.0.0.1 down transit: "+reason)
			if a := r[1].FIB()[fib.Key{Prefix: p.ID.Prefix}]; a != nil {
				t.Errorf("%s, yet r2 has %+v", cause, a)
			}

			setPaths(r[0])
			setPaths(r[1], p)
			n.Converge()
			n.wantPaths(r[0]) // it would look sound there, and hold off a backup
			setPaths(r[1])
		}
	})
}

// Draft §2.1
func TestTheSourceRouterIsNamedBetweenAreasAndMustAgree(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.acrossABorder()
		near, far := n.path("near", n.nativeID(), "1 2"), n.path("far", n.nativeID(), "2 3")
		near.Prefix = far.Prefix
		setPaths(r[1], near)
		setPaths(r[2], far)
		n.up()
		if rows := r[0].Snapshot(state.Paths).Paths.Rows; len(rows) != 1 || rows[0].Path.SourceRouter != r[2].ID {
			t.Errorf("area 1 has %+v, want one path with r3 as its source", rows)
		}
		near.SourceRouter = 9
		setPaths(r[1], near)
		n.Converge()
		n.wantPaths(r[0])
	})
}

// Draft §2.1
func TestTheSourceRouterOfAMultiHomedPrefixIsNamed(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(3)
		p := n.path("p", n.nativeID(), "1 2")
		p.Prefix = netip.MustParsePrefix("203.0.113.0/24")
		setPaths(r[0], p)
		n.redistribute(r[1], 0, 0)
		n.redistribute(r[2], 0, 0)
		n.Start()
		for i, want := range []config.ID{0, r[1].ID} {
			r[1+i].SetRoutes(host.Route{Prefix: p.Prefix})
			n.Converge()
			if row := r[2].Snapshot(state.Paths).Paths.Rows[0]; row.State != state.PathUp || row.Path.SourceRouter != want {
				t.Errorf("with %d owners the path is %+v, want the source %v", i+1, row, want)
			}
		}
	})
}

// Draft §3.2: the prefix and the PPR-ID belong to one router.
func TestAnAllocatedSRv6IDIsInTheTailsLocator(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(3)
		addLocators(r...)
		n.up()
		allocate := func(at *sim.Router, via, want string) {
			t.Helper()
			p := n.path("p", config.PathID{DataPlane: config.SRv6}, via)
			p.AnyID = true
			setPaths(at, p)
			n.Converge()
			for _, row := range at.Snapshot(state.Paths).Paths.Rows {
				if row.Advertiser == at.ID {
					p = row.Path
				}
			}
			if err := n.onPath(r[via[0]-'1'], p).Err(); err != nil || p.ID != srv6ID(want) {
				t.Errorf("%s gave the path %s the ID %v, want %s (%v)", at.Name, via, p.ID.Prefix, want, err)
			}
		}
		allocate(r[2], "2 3", "fc00:0:3:8000::/128")
		allocate(r[1], "2 3", "fc00:0:3::a00:2:1/128")
		allocate(r[0], "1 2 3", "fc00:0:3::a00:1:1/128")
		r[0].Reboot(false)
		r[0].Start() // with an empty database
		allocate(r[0], "1 ~3", "fc00:0:3::a00:1:1/128")
		allocate(r[0], "1 2", "fc00:0:2::a00:1:1/128")
	})
}

func TestIPv4IsSteeredToTheSecondAddressOfAnSRv6ID(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: bothVersions}, func(t *testing.T, s *sim.Network) {
		n := &network{s, sim.V3, t}
		r, _, _ := n.kite()
		addLocators(r...)
		id, to := srv6ID("fc00:0:4:500::/127"), r[3].LoopbackPrefix(config.IPv4)
		path := n.path("p", id, "1 2 4")
		setPaths(r[0], path)
		steer := func(id config.PathID) func(*config.Config) {
			return func(c *config.Config) { c.Steering = []config.Steering{{Prefix: to, Path: id}} }
		}
		r[0].Edit(steer(id))
		s.Start()
		s.Converge()
		const steered = "r1>r2 (fc00:0:4:500::1), r2>r4 (fc00:0:4:500::1)"
		s.Expect(r[0].Trace(to.Addr()), steered)

		wantShortestPath := func(reason string) {
			t.Helper()
			s.Converge()
			s.Expect(r[0].Trace(to.Addr()), "r1>r4")
			if row := r[0].Snapshot(state.Steered).Steered.Rows[0]; row.OnPath || !strings.Contains(row.Reason, reason) {
				t.Errorf("steering is %+v, want the reason %q", row, reason)
			}
		}
		second := srv6ID("fc00:0:4:500::1/128")
		rival := n.path("rival", second, "1 3 4")
		setPaths(r[2], rival)
		wantShortestPath("fc00:0:4:500::1/128 is the PPR-ID of another path")
		s.Expect(n.onPath(r[0], rival), "r1>r3 (fc00:0:4:500::1), r3>r4 (fc00:0:4:500::1)")
		setPaths(r[2])
		s.Converge()
		s.Expect(r[0].Trace(to.Addr()), steered)

		r[3].Stop()
		r[3].Capabilities.EndDT4 = errors.New("no End.DT4")
		r[3].Start()
		wantShortestPath("the tail 10.0.0.4 advertises no End.DT4")

		if err := r[0].Try(steer(second)); err == nil || !strings.Contains(err.Error(), "/127") {
			t.Errorf("steering onto a single address gave %v", err)
		}
	})
}

func TestATailThatLosesItsPathKeepsNoEntry(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r, id := n.line(2), srv6ID("fc00:99::/64")
		addLocators(r...)
		n.up()
		entries := len(r[1].FIB())
		for _, step := range []struct {
			paths []config.Path
			more  int
		}{{[]config.Path{n.path("p", id, "1 2")}, 2}, {nil, 0}} {
			setPaths(r[0], step.paths...)
			n.Converge()
			if got := len(r[1].FIB()) - entries; got != step.more {
				t.Errorf("with %d paths the tail has %d more entries, want %d", len(step.paths), got, step.more)
			}
		}
	})
}
