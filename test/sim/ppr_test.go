package sim_test

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

// label gives router rN the index N, and an SRGB from (100+N)000 so that a label shows whose it is.
func (n *network) label(routers ...*sim.Router) {
	for _, r := range routers {
		number := uint32(slices.Index(n.Routers, r) + 1)
		r.EditInstances(func(in *config.Instance) {
			in.SegmentRouting = config.SegmentRouting{
				Enabled: true, SRGB: config.Block{{First: (100 + number) * 1000, Size: 1000}}, SRLB: config.Block{{First: 15000, Size: 100}},
			}
		})
		r.Ports[0].Edit(func(in *config.Instance, i *config.Interface) {
			i.PrefixSIDs = []config.PrefixSID{{Prefix: r.LoopbackPrefix(in.Family), Index: number + 100*uint32(in.Family/config.IPv6)}}
		})
	}
}

var labelID = config.PathID{DataPlane: config.MPLS, Index: 500}

func (n *network) nativeID() config.PathID {
	if n.Family == config.IPv4 {
		return config.PathID{DataPlane: config.NativeIPv4, Prefix: netip.MustParsePrefix("198.18.0.0/24")}
	}
	return config.PathID{DataPlane: config.NativeIPv6, Prefix: netip.MustParsePrefix("2001:db8:99::/64")}
}

func (n *network) node(r *sim.Router) config.Element {
	if n.Family == config.IPv4 {
		return config.Element{Type: config.IPv4NodeElement, Address: r.Loopback(n.Family)}
	}
	return config.Element{Type: config.IPv6NodeElement, Address: r.Loopback(n.Family)}
}

// path makes a path through routers by number, such as "1 6 ~7 4", where ~ is a loose hop.
func (n *network) path(name string, id config.PathID, via string) config.Path {
	p := config.Path{Name: config.Name{Name: name}, ID: id}
	for hop := range strings.FieldsSeq(via) {
		number, _ := strconv.Atoi(strings.TrimPrefix(hop, "~"))
		e := n.node(n.Routers[number-1])
		e.Loose, p.Prefix = hop[0] == '~', n.Routers[number-1].LoopbackPrefix(n.Family)
		p.Elements = append(p.Elements, e)
	}
	return p
}

func setPaths(r *sim.Router, paths ...config.Path) {
	r.Edit(func(c *config.Config) { c.Paths = paths })
}

// onPath sends a packet for a path's prefix along it.
func (n *network) onPath(head *sim.Router, p config.Path) sim.Paths {
	switch p.ID.DataPlane {
	case config.MPLS:
		label := uint32(101+slices.Index(n.Routers, head))*1000 + p.ID.Index
		return head.TracePacket(sim.Packet{Destination: p.Prefix.Addr(), Labels: []uint32{label}})
	case config.SRv6:
		return head.TracePacket(sim.Packet{Destination: p.Prefix.Addr(), Segments: []netip.Addr{p.ID.Prefix.Addr()}})
	default:
		return head.Trace(p.ID.Prefix.Addr().Next())
	}
}

// wantPaths checks a router's paths, each as "advertiser state role[: reason]".
func (n *network) wantPaths(r *sim.Router, want ...string) {
	n.t.Helper()
	var got []string
	for _, p := range r.Snapshot(state.Paths).Paths.Rows {
		states, roles := []string{"down", "up", "standby"}, []string{"off", "head", "transit", "tail"}
		got = append(got, strings.TrimSuffix(fmt.Sprintf("%v %s %s: %s", p.Advertiser, states[p.State], roles[p.Role], p.Reason), ": "))
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		n.t.Errorf("%s has paths\n%q, want\n%q", r.Name, got, want)
	}
}

// The network and both paths are those of draft-chunduri-lsr-isis-preferred-path-routing-07.
func TestTheDraftsExamplePaths(t *testing.T) {
	each(t, allProtocols, func(_ *testing.T, n *network) {
		r := n.AddRouters(14)
		for _, l := range [][3]int{
			{1, 2, 1}, {2, 3, 1}, {2, 3, 1}, {3, 4, 1}, {1, 6, 2}, {6, 13, 1}, {13, 7, 1}, {6, 14, 2}, {14, 7, 2},
			{7, 4, 2}, {1, 8, 3}, {8, 9, 2}, {9, 10, 4}, {10, 4, 3}, {9, 11, 1}, {11, 12, 1}, {12, 4, 1},
		} {
			n.Connect(r[l[0]-1], r[l[1]-1]).SetCost(uint16(l[2]))
		}
		n.Connect(r[4], r[1]) // r5 is on no path, and advertises them
		n.label(r...)
		strict, loose := n.path("strict", labelID, "1 8 9 10 4"), n.path("loose", config.PathID{DataPlane: config.MPLS, Index: 501}, "1 6 ~7 4")
		native := n.path("native", n.nativeID(), "1 6 ~7 4")
		setPaths(r[4], strict, loose, native)
		n.Start()
		n.Converge()

		node7 := 113007 + 100*int(n.Family/config.IPv6)
		n.Expect(n.onPath(r[0], strict), "r1>r8 [108500], r8>r9 [109500], r9>r10 [110500], r10>r4 [104500]")
		n.Expect(n.onPath(r[0], loose), fmt.Sprintf("r1>r6 [106501], r6>r13 [%d 107501], r13>r7 [107501], r7>r4 [104501]", node7))
		n.Expect(n.onPath(r[0], native), fmt.Sprintf("r1>r6, r6>r13 [%d], r13>r7, r7>r4", node7))
		n.wantPaths(r[3], "10.0.0.5 up tail", "10.0.0.5 up tail", "10.0.0.5 up tail")
		n.wantPaths(r[8], "10.0.0.5 up off", "10.0.0.5 up off", "10.0.0.5 up transit")
		for key := range r[12].FIB() {
			if key.Label >= 113500 || key.Prefix == native.ID.Prefix {
				n.t.Errorf("r13 is no element, and has %v", key)
			}
		}
	})
}

// kite is r1 ─ r2 ─ r4 and r1 ─ r3 ─ r4, with a short cut from r1 to r4.
func (n *network) kite() (r []*sim.Router, upper, lower *sim.Link) {
	r = n.AddRouters(4)
	n.Connect(r[0], r[1])
	n.Connect(r[0], r[2])
	n.Connect(r[0], r[3])
	return r, n.Connect(r[1], r[3]), n.Connect(r[2], r[3])
}

func TestTheNextLowestMetricTakesOverAndSteeringFollows(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r, upper, lower := n.kite()
		n.label(r...)
		first, second := n.path("first", labelID, "1 2 4"), n.path("second", labelID, "1 3 4")
		first.Metric = new(uint32(10)) // a missing one is the highest
		setPaths(r[3], first)
		setPaths(r[0], second)
		steer := func(drop bool) {
			r[0].Edit(func(c *config.Config) {
				c.Steering = []config.Steering{{Prefix: first.Prefix, Path: labelID, Drop: drop}}
			})
		}
		steer(false)
		n.Start()
		n.Converge()
		to := first.Prefix.Addr()
		n.Expect(r[0].Trace(to), "r1>r2 [102500], r2>r4 [104500]")
		n.wantPaths(r[2], "10.0.0.1 standby transit: an advertisement by 10.0.0.4 is preferred", "10.0.0.4 up off")

		upper.Cut()
		n.Converge()
		n.Expect(r[0].Trace(to), "r1>r3 [103500], r3>r4 [104500]")
		n.wantPaths(r[2], "10.0.0.1 up transit", fmt.Sprintf("10.0.0.4 down off: element 3 (%v): it is a strict hop, and 10.0.0.2 has no link to 10.0.0.4", to))

		lower.Cut()
		n.Converge()
		n.Expect(r[0].Trace(to), "r1>r4")
		if s := r[0].Snapshot(state.Steered).Steered.Rows[0]; s.OnPath || !strings.HasPrefix(s.Reason, "the path is down: element 3") {
			n.t.Errorf("steering is %+v", s)
		}
		steer(true)
		n.Converge()
		if r[0].Trace(to).Err() == nil {
			n.t.Error("traffic that was to be dropped arrived")
		}

		upper.Restore()
		n.Converge()
		n.Expect(r[0].Trace(to), "r1>r2 [102500], r2>r4 [104500]")
		r[0].Stop()
		if len(r[0].FIB()) > 0 {
			n.t.Errorf("a clean stop leaves %v", slices.Collect(maps.Keys(r[0].FIB())))
		}
	})
}

// r1 has two links to r2, which shares a LAN with r3 and r4. Each path takes the costlier link.
func TestEveryElementType(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		n.Connect(r[0], r[1])
		pinned, lan := n.Connect(r[0], r[1]).SetCost(50), n.LAN(r[1], r[2], r[3])
		n.label(r...)
		pinned.Ports[0].Edit(func(_ *config.Instance, i *config.Interface) { i.AdjacencySIDs = []config.AdjacencySID{{Label: 15050}} })
		offset := config.ElementType(0)
		index := func(number uint32) uint32 { return number + 100*uint32(n.Family/config.IPv6) }
		if n.Family == config.IPv6 {
			offset = config.IPv6NodeElement - config.IPv4NodeElement
			addLocators(r...)
			r[0].Edit(func(c *config.Config) {
				c.Locators[0].SIDs = []config.LocalSID{{Function: 0x50, Behavior: config.EndX, Interface: pinned.Ports[0].Name}}
			})
		}
		cases := map[string][]config.Element{
			"interfaces": {
				n.node(r[0]),
				{Type: config.IPv4PointToPointElement + offset, Address: pinned.Ports[0].Address(n.Family).Addr()},
				{Type: config.IPv4LANElement + offset, Address: lan.Ports[0].Address(n.Family).Addr(), Neighbor: r[2].ID},
				n.node(r[3]),
			},
			"SIDs of a stated kind": {
				{Type: config.PrefixSIDElement, SID: index(1)},
				{Type: config.AdjacencySIDElement, SID: 15050, IsLabel: true},
				{Type: config.PrefixSIDElement, SID: 102000 + index(3), IsLabel: true},
				{Type: config.PrefixSIDElement, SID: index(4)},
			},
			"SIDs of either kind": {
				{Type: config.SIDElement, SID: index(1)},
				{Type: config.SIDElement, SID: 15050, IsLabel: true},
				{Type: config.SIDElement, SID: index(2)},
				{Type: config.SIDElement, SID: 102000 + index(3), IsLabel: true},
				n.node(r[3]),
			},
		}
		if n.Family == config.IPv6 {
			cases["SRv6 SIDs"] = []config.Element{
				{Type: config.SRv6AdjacencyElement, Address: netip.MustParseAddr("fc00:0:1:50::")},
				{Type: config.SRv6NodeElement, Address: netip.MustParseAddr("fc00:0:3:1::")},
				{Type: config.SRv6NodeElement, Address: netip.MustParseAddr("fc00:0:4:1::")},
			}
		}
		n.Start()
		for name, elements := range cases {
			p := config.Path{Name: config.Name{Name: name}, ID: n.nativeID(), Prefix: r[3].LoopbackPrefix(n.Family), Elements: elements}
			setPaths(r[3], p)
			pinned.Restore()
			n.Converge()
			got := n.onPath(r[0], p)
			if err := got.Match("r1>r2, r2>r3, r3>r4"); err != nil || got[0].Hops[0].From != pinned.Ports[0] {
				t.Fatalf("%s: %v, or the wrong link: %+v", name, err, r[0].Snapshot(state.Paths).Paths.Rows)
			}
			pinned.Cut()
			n.Converge()
			if row := r[2].Snapshot(state.Paths).Paths.Rows[0]; row.State != state.PathDown {
				t.Errorf("%s: without its link, and with the parallel one, the path is %+v", name, row)
			}
		}
	})
}

func TestAServiceIsShownOnItsOwnRouter(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(3)
		p := n.path("inspected", n.nativeID(), "1 2 3")
		p.Elements = slices.Insert(p.Elements, 2, config.Element{Type: config.ServiceElement, Service: []byte("firewall"), Egress: true})
		setPaths(r[0], p)
		n.Start()
		n.Converge()
		n.wantPaths(r[1], `10.0.0.1 up transit: element 3: nothing provides service "firewall" on this router`)
		n.wantPaths(r[2], "10.0.0.1 up tail")
		r[1].Edit(func(c *config.Config) { c.Services = [][]byte{[]byte("firewall")} })
		n.Converge()
		n.wantPaths(r[1], "10.0.0.1 up transit")
		if row := r[1].Snapshot(state.Paths).Paths.Rows[0]; !row.Path.Elements[2].Egress || row.Hops[2].Router != r[1].ID {
			t.Errorf("the service is %+v at %+v", row.Path.Elements[2], row.Hops[2])
		}
	})
}

func TestAnImpossiblePathIsDownEverywhereWithItsReason(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(5)
		n.label(r[:4]...)
		r[2].EditInstances(func(in *config.Instance) { in.SegmentRouting.SRGB[0].Size = 600 })
		n.Start()
		edited := func(p config.Path, edit func(*config.Path)) config.Path { edit(&p); return p }
		simple, native := n.path("p", labelID, "1 2"), n.nativeID()
		for want, p := range map[string]config.Path{
			"element 2 (10.0.0.3): it is a strict hop, and 10.0.0.1 has no link to 10.0.0.3": n.path("p", labelID, "1 3"),
			"element 2 (10.0.0.5): 10.0.0.5 does not forward SR-MPLS":                        n.path("p", labelID, "4 5"),
			"element 2 (10.0.0.3): index 700 is outside the SRGB of 10.0.0.3 (600 labels)":   n.path("p", config.PathID{DataPlane: config.MPLS, Index: 700}, "2 3"),

			"element 2 (10.0.0.5): it is a loose hop, which needs SR-MPLS or SRv6 on both 10.0.0.1 and 10.0.0.5": n.path("p", native, "1 ~5"),

			"element 2 (10.0.0.2): 10.0.0.2 is the tail, and does not advertise 10.0.0.4/32": edited(simple, func(p *config.Path) {
				p.Prefix = r[3].LoopbackPrefix(config.IPv4)
			}),
			"element 2 (10.0.0.2): the tail is 10.0.0.2, and the source router is 10.0.0.3": edited(simple, func(p *config.Path) { p.SourceRouter = r[2].ID }),
			"element 3 (index 1): the path has already been through 10.0.0.1": edited(simple, func(p *config.Path) {
				p.Elements = append(slices.Clip(p.Elements), config.Element{Type: config.PrefixSIDElement, SID: 1})
			}),
			"element 1 (192.0.2.9): no reachable router of area 0.0.0.0 has it": edited(n.path("p", labelID, "1 2"), func(p *config.Path) {
				p.Elements[0].Address = netip.MustParseAddr("192.0.2.9")
			}),
		} {
			setPaths(r[0], p)
			n.Converge()
			for _, router := range r[:4] {
				if rows := router.Snapshot(state.Paths).Paths.Rows; len(rows) != 1 || rows[0].State != state.PathDown || rows[0].Reason != want {
					t.Errorf("%s has %+v, want it down: %s", router.Name, rows, want)
				}
			}
			n.Expect(r[0].Trace(r[3].Loopback(config.IPv4)), "r1>r2 [102004], r2>r3 [103004], r3>r4")
		}
	})
}

func TestAPPRIDNeverDisplacesAPrefixSID(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(3)
		n.label(r...)
		setPaths(r[0], n.path("p", labelID, "1 2"))
		n.Start()
		n.Converge()
		r[2].Ports[0].Edit(func(_ *config.Instance, i *config.Interface) { i.PrefixSIDs[0].Index = 500 })
		n.Converge()
		n.wantPaths(r[1], fmt.Sprint("10.0.0.1 down transit: conflict: index 500 is the Prefix-SID of ", r[2].LoopbackPrefix(n.Family)))
		n.Expect(r[0].Trace(r[2].Loopback(n.Family)), "r1>r2 [102500], r2>r3")
	})
}

func TestOneIDForTwoPrefixesGoesToTheLower(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(3)
		lower, higher := n.path("lower", n.nativeID(), "2 1"), n.path("higher", n.nativeID(), "2 3")
		higher.Metric = new(uint32(1))
		setPaths(r[2], higher)
		setPaths(r[0], lower)
		n.Start()
		n.Converge()
		n.Expect(n.onPath(r[1], lower), "r2>r1")
		n.wantPaths(r[1], "10.0.0.1 up head", fmt.Sprintf("10.0.0.3 down head: conflict: the PPR-ID is in use for %v, advertised by 10.0.0.1", lower.Prefix))

		err := r[1].Try(func(c *config.Config) { c.Paths = []config.Path{higher} })
		if want := fmt.Sprintf("is in use by a path to %v that 10.0.0.1 advertises", lower.Prefix); err == nil || !strings.HasSuffix(err.Error(), want) {
			n.t.Errorf("configuring a third gave %v, want that it %s", err, want)
		}
	})
}

func TestSRv6CarriesLooseHopsOfBothFamilies(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: bothVersions}, func(t *testing.T, s *sim.Network) {
		v4, v6 := &network{s, sim.V2, t}, &network{s, sim.V3, t}
		r := v6.line(4)
		s.Connect(r[0], r[3]).SetCost(25)
		srv6 := config.PathID{DataPlane: config.SRv6, Prefix: netip.MustParsePrefix("fc00:0:4:500::/128")}
		paths := []config.Path{v4.path("4", v4.nativeID(), "1 ~3 4"), v6.path("6", v6.nativeID(), "1 ~3 4"), v6.path("s", srv6, "1 ~3 4")}
		addLocators(r[0], r[3])
		setPaths(r[0], paths...)
		r[0].Edit(func(c *config.Config) { c.Steering = []config.Steering{{Prefix: paths[2].Prefix, Path: srv6}} })
		s.Start()
		s.Converge()
		s.Expect(r[0].Trace(paths[2].Prefix.Addr()), "r1>r4")

		addLocators(r[2])
		s.Converge()
		s.Expect(v4.onPath(r[0], paths[0]), "r1>r2 (fc00:0:3:3::), r2>r3 (fc00:0:3:3::), r3>r4")
		s.Expect(v6.onPath(r[0], paths[1]), "r1>r2 (fc00:0:3:2::), r2>r3 (fc00:0:3:2::), r3>r4")
		s.Expect(r[0].Trace(paths[2].Prefix.Addr()),
			"r1>r2 (fc00:0:3:2::) (fc00:0:4:500::), r2>r3 (fc00:0:3:2::) (fc00:0:4:500::), r3>r4 (fc00:0:4:500::)")
	})
}

// Area 1 is the triangle r1, r2, r3, and the backbone the triangle r3, r4, r5.
func TestABorderRouterJoinsTwoAreasParts(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.line(5)
		n.Connect(r[2], r[4])
		for _, l := range []*sim.Link{n.Links[0], n.Links[1], n.Connect(r[0], r[2])} {
			l.SetArea(1)
		}
		r[0].Ports[0].SetArea(1)
		r[1].Ports[0].SetArea(1)
		n.label(r...)
		far, near := n.path("far", labelID, "3 4 5"), n.path("near", labelID, "1 2 ~3")
		near.Prefix = far.Prefix
		setPaths(r[4], far)
		n.Start()
		n.Converge()
		n.wantPaths(r[0]) // it is not leaked

		setPaths(r[2], near)
		n.Converge()
		n.Expect(n.onPath(r[0], near), "r1>r2 [102500], r2>r3 [103500], r3>r4 [104500], r4>r5 [105500]")
		n.wantPaths(r[2], "10.0.0.3 up transit", "10.0.0.5 up head")
		inner, outer := r[0].Snapshot(state.Paths).Paths.Rows[0], r[3].Snapshot(state.Paths).Paths.Rows[0]
		if !inner.InterArea || inner.Attached || outer.InterArea || !outer.Attached {
			t.Errorf("IA and A are %t and %t in area 1, and %t and %t in the backbone", inner.InterArea, inner.Attached, outer.InterArea, outer.Attached)
		}

		n.Links[3].Cut()
		n.Converge()
		n.wantPaths(r[0])
	})
}

func TestChangingOnePathRefloodsAndRewritesThatPathAlone(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r, _, _ := n.kite()
		n.label(r...)
		n.Start()
		put := func(paths ...config.Path) {
			tx, err := r[0].Engine().Prepare(t.Context(), engine.Change{Put: engine.Objects{Paths: paths}})
			if err = errors.Join(err, tx.Commit()); err != nil {
				t.Fatal(err)
			}
			n.Converge()
		}
		paths := make([]config.Path, 200)
		for i := range paths {
			paths[i] = n.path(strconv.Itoa(i), config.PathID{DataPlane: config.MPLS, Index: uint32(500 + i)}, "1 2 4")
			paths[i].Name.Owner = "test"
		}
		put(paths...)

		watcher, err := r[1].Engine().Watch(t.Context(), state.Paths|state.LSAs)
		if err != nil {
			t.Fatal(err)
		}
		defer watcher.Close()
		before, writes := instanceOf(r[1]).Counters, r[1].Writes()
		paths[7].Elements = n.path("", labelID, "1 3 4").Elements
		put(paths[7])
		_, _ = watcher.Next(t.Context()) // the snapshot
		changes, err := watcher.Next(t.Context())
		if err != nil || len(changes.Paths.Rows) != 1 || len(changes.LSAs.Rows) != 1 || r[1].Writes()-writes != 1 {
			t.Errorf("r2 looked at %d paths and %d LSAs, and wrote %d entries (%v)", len(changes.Paths.Rows), len(changes.LSAs.Rows), r[1].Writes()-writes, err)
		}
		if after := instanceOf(r[1]).Counters; after.SPFRuns != before.SPFRuns {
			t.Errorf("SPF ran %d times", after.SPFRuns-before.SPFRuns)
		}
		n.Expect(n.onPath(r[0], paths[7]), "r1>r3 [103507], r3>r4 [104507]")
	})
}

func TestAPathCanEndAtAnExternalPrefix(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		p := n.path("out", n.nativeID(), "1 2 3")
		p.Prefix = netip.MustParsePrefix("203.0.113.0/24")
		r[2].EditInstances(func(in *config.Instance) {
			in.Redistribute = []config.Redistribution{{Origin: config.Static, Rules: []config.Rule{{Invert: true, Accept: true}}}}
		})
		setPaths(r[2], p)
		n.Start()
		r[2].SetRoutes(host.Route{Prefix: p.Prefix})
		n.Converge()
		n.Expect(n.onPath(r[0], p), "r1>r2, r2>r3")
		r[2].SetRoutes()
		n.Converge()
		if a := r[0].FIB()[fib.Key{Prefix: p.ID.Prefix}]; a != nil {
			n.t.Errorf("without its prefix the path still has %+v", a)
		}
	})
}

func TestGracefulRestartMovesNoPathOrSRv6SID(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: bothVersions}, func(t *testing.T, s *sim.Network) {
		v4, v6 := &network{s, sim.V2, t}, &network{s, sim.V3, t}
		r := v6.line(4)
		v6.label(r...)
		addLocators(r...)
		srv6 := config.PathID{DataPlane: config.SRv6, Prefix: netip.MustParsePrefix("fc00:0:4:500::/128")}
		paths := []config.Path{v4.path("m", labelID, "1 2 ~4"), v4.path("n", v4.nativeID(), "1 ~3 4"), v6.path("s", srv6, "1 2 ~4")}
		setPaths(r[1], paths...)
		r[1].Edit(func(c *config.Config) {
			c.Steering = []config.Steering{{Prefix: paths[0].Prefix, Path: labelID, Drop: true}}
			c.Bindings = []config.Binding{{
				Name: config.Name{Name: "b"}, Prefix: r[2].LoopbackPrefix(config.IPv6), Locator: "main", Function: 0x100,
				Primary: []config.ERO{{Address: r[2].Loopback(config.IPv6)}},
			}}
		})
		allowRestart(r[1])
		s.Start()
		s.Converge()
		writes := v4.writes()
		for _, end := range []func(){r[1].Stop, r[1].Kill} {
			end()
			r[1].Start()
			s.Converge()
			for _, p := range paths {
				if err := v4.onPath(r[0], p).Err(); err != nil {
					t.Errorf("path %v: %v", p.Name, err)
				}
			}
			if got := v4.writes() - writes; got > 0 {
				t.Fatalf("the FIBs had %d changes", got)
			}
		}
	})
}
