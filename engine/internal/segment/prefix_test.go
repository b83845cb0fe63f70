package segment_test

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

func TestLiveChangesLeaveNothingStale(t *testing.T) {
	run(t, dialects, 3, func(t *testing.T, n network) {
		n.chain(0, 0)
		n.up()
		n.takes(1, 3, "r1>r2 [2003], r2>r3")

		n.editSID(3, func(s *config.PrefixSID) { s.LastHop = config.ExplicitNull })
		n.Converge()
		n.takes(1, 3, fmt.Sprintf("r1>r2 [2003], r2>r3 [%d]", map[config.Family]int{config.IPv4: 0, config.IPv6: 2}[n.family]))

		// The SRGB of RFC 8665 §3.2.
		n.edit(2, func(sr *config.SegmentRouting) {
			sr.SRGB = config.Block{{First: 100, Size: 100}, {First: 1000, Size: 100}, {First: 500, Size: 100}}
			sr.SRLB = config.Block{{First: 9000, Size: 10}}
		})
		n.editSID(3, func(s *config.PrefixSID) { s.Index, s.LastHop = 200, config.NoPHP })
		n.Converge()
		n.takes(1, 3, "r1>r2 [500], r2>r3 [3200]")
		n.hasLabels(2, 101, 102, 500, 9000, 9001)

		n.disable(2)
		n.Converge()
		n.takes(1, 3, "r1>r2, r2>r3")
		n.hasLabels(2)
		n.hasLabels(1, 100, 1001)
	})
}

func TestBlocksCanTradePlaces(t *testing.T) {
	run(t, versions, 2, func(t *testing.T, n network) {
		n.chain(0)
		n.up()
		n.edit(1, func(sr *config.SegmentRouting) {
			sr.SRGB, sr.SRLB = config.Block{{First: 99, Size: 10}}, config.Block{{First: 1001, Size: 10}}
		})
		n.Converge()
		n.hasLabels(1, 100, 101, 1001)
		n.labelTakes(1, 100, 1, "")
		n.labelTakes(1, 1001, 2, "r1>r2")
	})
}

func (n network) hasLabels(router int, want ...uint32) {
	n.t.Helper()
	var got []uint32
	for key := range n.r[router].FIB() {
		if !key.Prefix.IsValid() {
			got = append(got, key.Label)
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		n.t.Errorf("r%d has labels %v, want %v", router, got, want)
	}
}

// RFC 8665 §5 and §7.2, RFC 8666 §6 and §8.2.
func TestPrefixSIDsCrossAreas(t *testing.T) {
	run(t, dialects, 6, func(t *testing.T, n network) {
		n.chain(1, 1, 0, 2, 2)
		n.editSID(6, func(s *config.PrefixSID) { s.LastHop = config.NoPHP })
		n.up()
		n.takes(1, 6, "r1>r2 [2006], r2>r3 [3006], r3>r4 [4006], r4>r5 [5006], r5>r6 [6006]")
		n.takes(6, 1, "r6>r5 [5001], r5>r4 [4001], r4>r3 [3001], r3>r2 [2001], r2>r1")
		n.shows(1, 3, n.prefix(6), "N NP", installed)
		// A border router's own prefix is directly attached.
		n.takes(6, 4, "r6>r5 [5004], r5>r4")
		n.shows(6, 4, n.prefix(4), "N A", installed)

		n.r[6].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.PrefixSIDs = nil })
		n.Converge()
		n.takes(1, 6, "r1>r2, r2>r3, r3>r4, r4>r5, r5>r6")
	})
}

func (n network) redistribute(router int, origin config.Origin, p netip.Prefix, index uint32) {
	n.r[router].EditInstances(func(in *config.Instance) {
		rule := config.Rule{Accept: true, Prefixes: []config.PrefixRange{{Prefix: p, MinBits: p.Bits(), MaxBits: p.Bits()}}}
		in.Redistribute = append(in.Redistribute, config.Redistribution{Origin: origin, Rules: []config.Rule{rule}})
		in.SegmentRouting.PrefixSIDs = append(in.SegmentRouting.PrefixSIDs, config.PrefixSID{Prefix: p, Index: index})
	})
}

// addOutside gives a router an address on a link that OSPF does not run on.
func (n network) addOutside(router int, address netip.Prefix) {
	port := n.LAN(n.r[router]).Ports[0]
	port.EditDevice(func(l *host.Link) { l.Name, l.Addresses = "outside-"+l.Name, []host.Address{{Prefix: address}} })
}

// RFC 8665 §5 and §7.3, RFC 8666 §6 and §8.3.
func TestExternalPrefixSIDs(t *testing.T) {
	for name, areaType := range map[string]config.AreaType{"AS-external": config.NormalArea, "translated": config.NSSA} {
		t.Run(name, func(t *testing.T) {
			run(t, dialects, 5, func(t *testing.T, n network) {
				n.chain(1, 0, 2, 2)
				for _, r := range n.r[3:] {
					r.EditArea(2, func(a *config.Area) { a.Type = areaType })
				}
				connected, static := n.either("198.51.100.1/24", "2001:db8:a::1/64"), n.either("203.0.113.0/24", "2001:db8:b::/48")
				n.addOutside(5, connected)
				n.addOutside(5, netip.PrefixFrom(static.Addr(), static.Bits()+1)) // where the static route leads
				n.r[5].SetRoutes(host.Route{Prefix: static})
				n.redistribute(5, config.Connected, connected.Masked(), 70)
				n.redistribute(5, config.Static, static, 71)
				n.up()

				n.Expect(n.r[1].Trace(connected.Addr()), "r1>r2 [2070], r2>r3 [3070], r3>r4 [4070], r4>r5")
				n.Expect(n.r[1].Trace(static.Addr()), "r1>r2 [2071], r2>r3 [3071], r3>r4 [4071], r4>r5 [5071]")
				n.shows(4, 5, connected.Masked(), "A", installed)
				n.shows(4, 5, static, "NP", installed)
				if areaType == config.NSSA {
					n.shows(1, 3, connected.Masked(), "NP", installed)
				}

				n.r[5].SetRoutes()
				n.Converge()
				n.labelTakes(1, 1071, 5, "lost at r1: no entry for label 1071")
			})
		})
	}
}

func TestAddressRangeHasItsOwnSID(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.chain(0, 0, 1)
		summary := n.either("10.0.0.4/30", "2001:db8::4/126")
		n.r[3].EditArea(1, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: summary}} })
		n.edit(3, func(sr *config.SegmentRouting) { sr.PrefixSIDs = []config.PrefixSID{{Prefix: summary, Index: 40}} })
		n.up()
		n.takes(1, 4, "r1>r2 [2040], r2>r3 [3040], r3>r4")
	})
}

func TestPrefixSIDsCrossAVirtualLink(t *testing.T) {
	run(t, versions, 5, func(t *testing.T, n network) {
		n.chain(0, 1, 1, 2)
		n.r[2].Ports[0].SetArea(1)
		for a, b := range map[int]int{2: 4, 4: 2} {
			n.r[a].EditArea(0, func(*config.Area) {})
			n.r[a].EditArea(1, func(area *config.Area) {
				area.VirtualLinks = []config.VirtualLink{{Neighbor: n.r[b].ID, Timers: config.DefaultTimers()}}
			})
		}
		n.up()
		n.takes(1, 5, "r1>r2 [2005], r2>r3 [3005], r3>r4 [4005], r4>r5")
		n.takes(5, 1, "r5>r4 [4001], r4>r3 [3001], r3>r2 [2001], r2>r1")
	})
}

func TestAnycast(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.chain(0, 0)
		n.Connect(n.r[2], n.r[4])
		shared := n.either("192.0.2.9/32", "2001:db8:9::9/128")
		for _, r := range n.r[3:] {
			r.Ports[0].EditDevice(func(l *host.Link) { l.Addresses = append(l.Addresses, host.Address{Prefix: shared}) })
			r.Ports[0].Edit(func(_ *config.Instance, c *config.Interface) {
				c.PrefixSIDs = append(c.PrefixSIDs, config.PrefixSID{Prefix: shared, Index: 9, Anycast: true, LastHop: config.NoPHP})
			})
		}
		n.up()
		n.Expect(n.r[1].Trace(shared.Addr()), "r1>r2 [2009], r2>r3 [3009]", "r1>r2 [2009], r2>r4 [4009]")
		n.shows(3, 4, shared, "AC NP", installed)
	})
}

func TestStrictSPFNeedsEveryRouter(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.chain(0, 0, 0)
		n.r[4].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) {
			c.PrefixSIDs = append(c.PrefixSIDs, config.PrefixSID{Prefix: n.prefix(4), Index: 44, Algorithm: 1})
		})
		for _, i := range []int{1, 2, 4} {
			n.edit(i, func(sr *config.SegmentRouting) { sr.StrictSPF = true })
		}
		n.up()
		n.labelTakes(1, 1044, 4, "lost at r1: no entry for label 1044")
		n.edit(3, func(sr *config.SegmentRouting) { sr.StrictSPF = true })
		n.Converge()
		n.labelTakes(1, 1044, 4, "r1>r2 [2044], r2>r3 [3044], r3>r4")
		n.takes(1, 4, "r1>r2 [2004], r2>r3 [3004], r3>r4")
	})
}

// RFC 8660 §2.10.1.
func TestRouterWithoutSRLosesNoTraffic(t *testing.T) {
	run(t, versions, 5, func(t *testing.T, n network) {
		n.chain(0, 0, 0)
		n.disable(3)
		n.up()
		n.takes(1, 4, "r1>r2, r2>r3, r3>r4")
		n.shows(2, 4, n.prefix(4), "N", refused("next hop 10.0.0.3 has no SRGB"))
		n.shows(1, 4, n.prefix(4), "N", refused("every shortest path from 10.0.0.2 has a router that cannot forward index 4, such as 10.0.0.3"))

		n.Connect(n.r[2], n.r[5])
		n.Connect(n.r[5], n.r[4])
		n.Converge()
		n.takes(1, 4, "r1>r2 [2004], r2>r5 [5004], r5>r4")
	})
}

func TestKernelWithoutMPLS(t *testing.T) {
	run(t, versions, 3, func(t *testing.T, n network) {
		n.chain(0, 0)
		n.r[2].Capabilities.MPLS = errors.New("load mpls_router")
		n.r[3].Refuse(func(e fib.Entry) error { return map[uint32]error{3003: errors.New("no room")}[e.Key.Label] })
		n.up()
		n.takes(1, 3, "r1>r2, r2>r3")
		n.hasLabels(2)
		n.shows(2, 3, n.prefix(3), "N", refused("load mpls_router"))
		n.shows(3, 3, n.prefix(3), "N", refused("no room"))
		if got := append(n.sids(1, state.PrefixSID, 2), n.sids(1, state.AdjacencySID, 2)...); len(got) > 0 {
			t.Errorf("r2 advertises %+v", got)
		}
		if got := n.r[2].Snapshot(state.Instances).Instances.Rows[0].MPLSProblem; got != "load mpls_router" {
			t.Errorf("the instance's problem is %q", got)
		}
	})
}

func TestMappingServerNeedsNoDataPlane(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.chain(0, 0, 0)
		n.disable(4)
		n.r[1].Capabilities.MPLS = errors.New("load mpls_router")
		n.r[1].Edit(func(c *config.Config) { c.Mappings = []config.Mapping{{Prefix: n.prefix(4), Size: 1, Index: 40}} })
		n.up()
		n.takes(1, 4, "r1>r2, r2>r3 [3040], r3>r4")
	})
}

func TestDuplicateIndexHasTheSameWinnerEverywhere(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.chain(0, 0, 0)
		n.editSID(4, func(s *config.PrefixSID) { s.Index = 1 })
		n.up()
		for at := 1; at <= 4; at++ {
			n.shows(at, 1, n.prefix(1), "N", installed)
			n.shows(at, 4, n.prefix(4), "N", refused("conflict: index 1 goes to "+n.prefix(1).String()))
		}
		n.takes(1, 4, "r1>r2, r2>r3, r3>r4")
		n.takes(4, 1, "r4>r3 [3001], r3>r2 [2001], r2>r1")

		n.r[1].Kill()
		n.Converge()
		n.takes(2, 4, "r2>r3 [3001], r3>r4")
	})
}

func TestVersionsShareOneLabelSpace(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: versions}, func(t *testing.T, s *sim.Network) {
		n := newNetwork(t, s, config.IPv6, 3)
		n.chain(0, 0)
		setIPv4Index := func(index uint32) {
			n.r[1].Ports[0].Edit(func(in *config.Instance, c *config.Interface) {
				if in.Family == config.IPv4 {
					c.PrefixSIDs[0].Index = index
				}
			})
			n.up()
		}
		setIPv4Index(101)
		n.takes(1, 3, "r1>r2 [2003], r2>r3")
		n.hasLabels(2, 200, 201, 202, 203, 2001, 2002, 2003, 2101, 2102, 2103)

		setIPv4Index(3) // RFC 8660 §2.5.1: IPv4 wins
		n.takes(1, 3, "r1>r2, r2>r3")
		n.Expect(n.r[3].Trace(n.r[1].Loopback(config.IPv4)), "r3>r2 [2003], r2>r1")
		n.shows(2, 3, n.prefix(3), "N", refused("conflict: index 3 goes to 10.0.0.1/32"))

		n.r[2].Edit(func(c *config.Config) { c.Instances = c.Instances[1:] })
		n.Converge()
		n.labelTakes(2, 2003, 3, "r2>r3")
	})
}

// The two examples of RFC 8665 §5 and RFC 8666 §6, which are the drafts' too.
func TestMappingExamples(t *testing.T) {
	for name, asScope := range map[string]bool{"area scope": false, "AS scope": true} {
		t.Run(name, func(t *testing.T) {
			run(t, dialects, 5, func(t *testing.T, n network) {
				n.chain(1, 0, 2, 2)
				for _, r := range n.r[3:] {
					r.EditArea(2, func(a *config.Area) { a.Type = config.StubArea })
				}
				n.disable(5)
				for i := 1; i < 5; i++ {
					// The examples need the loopbacks' addresses and indexes.
					n.r[i].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.PrefixSIDs = nil })
					n.r[i].Ports[0].EditDevice(func(l *host.Link) { l.Addresses = nil })
				}
				indexes := map[netip.Prefix]int{}
				for i := range 4 {
					indexes[n.either(fmt.Sprintf("192.0.2.%d/32", 1+i), fmt.Sprintf("2001:db8::%d/128", 1+i))] = 1 + i
				}
				for i := range 7 {
					indexes[n.either(fmt.Sprintf("192.0.2.%d/30", 4*i), fmt.Sprintf("2001:db8:1::%d00/120", i))] = 51 + i
				}
				beyond := n.either("192.0.2.28/30", "2001:db8:1::700/120")
				for _, p := range append(slices.SortedFunc(maps.Keys(indexes), netip.Prefix.Compare), beyond) {
					port := n.r[5].Ports[0]
					if !p.IsSingleIP() {
						port = n.LAN(n.r[5]).SetArea(2).Ports[0]
					}
					port.EditDevice(func(l *host.Link) {
						l.Addresses = append([]host.Address{{Prefix: p}}, l.Addresses...)
					})
				}
				n.r[1].Edit(func(c *config.Config) {
					c.Mappings = []config.Mapping{
						{Prefix: n.either("192.0.2.1/32", "2001:db8::1/128"), Size: 4, Index: 1, ASScope: asScope},
						{Prefix: n.either("192.0.2.0/30", "2001:db8:1::/120"), Size: 7, Index: 51, ASScope: asScope},
					}
				})
				n.up()
				for p, index := range indexes {
					if action := n.r[2].FIB()[fib.Key{Prefix: p}]; action == nil || !slices.Equal(action.NextHops[0].Labels, []uint32{uint32(3000 + index)}) {
						t.Errorf("r2 has %+v for %v, want index %d", action, p, index)
					}
					n.labelTakes(1, uint32(1000+index), 5, fmt.Sprintf("r1>r2 [%d], r2>r3 [%d], r3>r4 [%d], r4>r5", 2000+index, 3000+index, 4000+index))
				}
				n.Expect(n.r[1].Trace(beyond.Addr()), "r1>r2, r2>r3, r3>r4, r4>r5")
			})
		})
	}
}

// RFC 8665 §4: two border routers do not keep each other's copies alive.
func TestWithdrawnSIDsDoNotLoopBetweenBorderRouters(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.chain(1, 0, 2)
		n.Connect(n.r[1], n.r[3]).SetArea(1)
		n.Connect(n.r[2], n.r[4]).SetArea(2)
		n.r[4].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.PrefixSIDs = nil })
		n.r[1].Edit(func(c *config.Config) { c.Mappings = []config.Mapping{{Prefix: n.prefix(4), Size: 1, Index: 4}} })
		n.up()
		n.shows(4, 2, n.prefix(4), "M IA", installed)

		n.r[1].Edit(func(c *config.Config) { c.Mappings = nil })
		n.r[1].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.PrefixSIDs = nil })
		n.Converge()
		n.hasLabels(4, 400, 401, 4002, 4003)
	})
}
