package sim_test

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

// sampleAS builds the Autonomous System of RFC 2328's figure 2 or, with areas, figure 6.
// It returns the prefixes by the RFC's names.
func (n *network) sampleAS(areas bool) map[string]netip.Prefix {
	rt := append([]*sim.Router{nil}, n.AddRouters(12)...)
	named := map[string]netip.Prefix{}
	join := func(name string, area config.ID, routersAndCosts ...int) {
		var routers []*sim.Router
		for pair := range slices.Chunk(routersAndCosts, 2) {
			routers = append(routers, rt[pair[0]])
		}
		var l *sim.Link
		if name == "" {
			l = n.Connect(routers[0], routers[1])
		} else {
			l = n.LAN(routers...)
			named[name] = l.Ports[0].Address(n.Family).Masked()
		}
		for i, p := range l.Ports {
			p.Edit(func(_ *config.Instance, c *config.Interface) { c.Cost = uint16(routersAndCosts[2*i+1]) })
		}
		if areas {
			l.SetArea(area)
		}
	}
	// These come first, so that one range covers them and no other link.
	join("N9", 3, 9, 1, 11, 1, 12, 1)
	join("N10", 3, 12, 2)
	join("N11", 3, 9, 3)
	join("N1", 1, 1, 3)
	join("N2", 1, 2, 3)
	join("N3", 1, 1, 1, 2, 1, 3, 1, 4, 1)
	join("N4", 1, 3, 2)
	join("N6", 2, 7, 1, 8, 1, 10, 1)
	join("N7", 2, 8, 4)
	join("N8", 2, 10, 3, 11, 2)
	for _, l := range [][4]int{{3, 8, 6, 6}, {4, 8, 5, 8}, {5, 7, 6, 6}, {5, 6, 7, 6}, {6, 7, 10, 5}} {
		join("", 0, l[:]...)
	}

	for i, name := range []string{"N12", "N13", "N14", "N15"} {
		named[name] = n.outside(i)
	}
	n.advertiseStatics(rt[5], true, map[netip.Prefix]uint32{named["N12"]: 8, named["N13"]: 8, named["N14"]: 8})
	n.advertiseStatics(rt[7], true, map[netip.Prefix]uint32{named["N12"]: 2, named["N15"]: 9})
	if !areas {
		return named
	}

	for router, area := range map[int]config.ID{1: 1, 2: 1, 8: 2, 9: 3, 11: 3, 12: 3} {
		rt[router].Ports[0].SetArea(area)
	}
	for near, far := range map[int]int{10: 11, 11: 10} {
		rt[near].EditArea(2, func(a *config.Area) {
			a.VirtualLinks = []config.VirtualLink{{Neighbor: rt[far].ID, Timers: config.DefaultTimers()}}
		})
	}
	first := named["N9"]
	named["N9-N11"] = netip.PrefixFrom(first.Addr(), first.Bits()-2).Masked()
	rt[11].EditArea(3, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: named["N9-N11"]}} })
	return named
}

// outside returns one of the subnets of [network.outsideRange].
func (n *network) outside(i int) netip.Prefix {
	if n.Family == config.IPv4 {
		return netip.MustParsePrefix(fmt.Sprintf("172.16.%d.0/24", i))
	}
	return netip.MustParsePrefix(fmt.Sprintf("2001:db8:ee:%x::/64", i))
}

func (n *network) outsideRange() netip.Prefix {
	p := n.outside(0)
	return netip.PrefixFrom(p.Addr(), p.Bits()-8)
}

// advertiseStatics gives a router static routes, and advertises each with its metric.
func (n *network) advertiseStatics(r *sim.Router, type1 bool, metrics map[netip.Prefix]uint32) {
	var routes []host.Route
	var rules []config.Rule
	for _, p := range slices.SortedFunc(maps.Keys(metrics), netip.Prefix.Compare) {
		routes = append(routes, host.Route{Prefix: p})
		rules = append(rules, config.Rule{
			Prefixes: []config.PrefixRange{{Prefix: p, MinBits: p.Bits(), MaxBits: p.Bits()}},
			Accept:   true, External: config.External{Type1: type1, Metric: metrics[p]},
		})
	}
	r.SetRoutes(routes...)
	r.EditInstances(func(in *config.Instance) {
		in.Redistribute = []config.Redistribution{{Origin: config.Static, Rules: rules}}
	})
}

// wantTable checks routes, each as "type cost next-hop".
func (n *network) wantTable(r *sim.Router, named map[string]netip.Prefix, want map[string]string) {
	n.t.Helper()
	routes, got := routesOf(r), map[string]string{}
	for name := range want {
		route, next := routes[named[name]], "*"
		if hops := r.Trace(named[name].Addr().Next())[0].Hops; len(route.NextHops) > 0 {
			next = "RT" + hops[0].To.Router.Name[1:]
		}
		got[name] = fmt.Sprint([]string{"none", "intra", "inter", "type1", "type2", "nssa1", "nssa2"}[route.Type], " ", route.Cost, " ", next)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		n.t.Errorf("%s's routes (-RFC +got):\n%s", r.Name, diff)
	}
}

func TestRT6HasTable12OfRFC2328(t *testing.T) {
	each(t, allProtocols, func(_ *testing.T, n *network) {
		named := n.sampleAS(false)
		n.Start()
		n.Converge()
		n.wantTable(n.Routers[5], named, map[string]string{
			"N1": "intra 10 RT3", "N2": "intra 10 RT3", "N3": "intra 7 RT3", "N4": "intra 8 RT3",
			"N6": "intra 8 RT10", "N7": "intra 12 RT10", "N8": "intra 10 RT10", "N9": "intra 11 RT10",
			"N10": "intra 13 RT10", "N11": "intra 14 RT10",
			"N12": "type1 10 RT10", "N13": "type1 14 RT5", "N14": "type1 14 RT5", "N15": "type1 17 RT10",
		})
	})
}

// Without host H1, the range costs 25 to RT11 and 4 to N11, where the table has 25 and 11.
func TestRT4HasTable13OfRFC2328(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		named := n.sampleAS(true)
		n.Start()
		n.Converge()
		n.wantTable(n.Routers[3], named, map[string]string{
			"N1": "intra 4 RT1", "N2": "intra 4 RT2", "N3": "intra 1 *", "N4": "intra 3 RT3",
			"N6": "inter 15 RT5", "N7": "inter 19 RT5", "N8": "inter 18 RT5", "N9-N11": "inter 29 RT5", "N10": "none 0 *",
			"N12": "type1 16 RT5", "N13": "type1 16 RT5", "N14": "type1 16 RT5", "N15": "type1 23 RT5",
		})
		if a := n.Routers[10].FIB()[fib.Key{Prefix: named["N9-N11"]}]; a == nil || a.Type != fib.Drop {
			t.Errorf("RT11 has %+v for its range, want a discard route (§11.1)", a)
		}
	})
}

// The two examples of RFC 3101 §3.2 (3). The NSSA's routers are 10 from its border.
func TestType7RangesHaveTheMetricsOfRFC3101(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.line(3)
		r = append(r, n.AddRouters(1)...)
		n.Links[1].SetArea(1)
		n.Connect(r[1], r[3]).SetArea(1)
		for _, router := range r[1:] {
			if router != r[1] {
				router.Ports[0].SetArea(1)
			}
			router.EditArea(1, func(a *config.Area) { a.Type = config.NSSA })
		}
		r[1].EditArea(1, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: n.outsideRange(), NSSA: true}} })
		n.advertiseStatics(r[2], true, map[netip.Prefix]uint32{n.outside(1): 0, n.outside(2): 1})
		n.Start()
		for _, c := range []struct {
			type1 bool
			want  state.Route
		}{
			{false, state.Route{Type: state.External2, Cost: 10, Type2Cost: 6}},
			{true, state.Route{Type: state.External1, Cost: 10 + 11}},
		} {
			n.advertiseStatics(r[3], c.type1, map[netip.Prefix]uint32{n.outside(3): map[bool]uint32{false: 5}[c.type1]})
			n.Converge()
			routes := routesOf(r[0])
			if got := routes[n.outsideRange()]; got.Type != c.want.Type || got.Cost != c.want.Cost || got.Type2Cost != c.want.Type2Cost {
				t.Errorf("the range is %+v, want %+v", got, c.want)
			}
			if _, leaked := routes[n.outside(1)]; leaked {
				t.Error("a route within the range was translated")
			}
		}
		r[1].EditArea(1, func(a *config.Area) { a.Ranges[0].DoNotAdvertise = true })
		n.Converge()
		for p := range routesOf(r[0]) {
			if p.Overlaps(n.outsideRange()) {
				t.Errorf("%v got out of a hidden range", p)
			}
		}
	})
}

// RFC 3101 §3.1
func TestOneBorderRouterTranslates(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r, upper, lower := n.kite()
		n.Links[2].Cut()
		upper.SetArea(1)
		lower.SetArea(1)
		n.Links[2].Ports[1].SetArea(1)
		r[3].Ports[0].SetArea(1)
		for _, router := range r[1:] {
			router.EditArea(1, func(a *config.Area) { a.Type = config.NSSA })
		}
		n.advertiseStatics(r[3], false, map[netip.Prefix]uint32{n.outside(1): 7})
		n.Start()
		wantTranslator := func(want *sim.Router) {
			t.Helper()
			time.Sleep(time.Minute) // beyond TranslatorStabilityInterval
			n.Converge()
			var got []config.ID
			for _, p := range r[0].Snapshot(state.Prefixes).Prefixes.Rows {
				if p.Prefix == n.outside(1) && p.ForwardingAddress == r[3].Loopback(n.Family) && p.Metric == 7 {
					got = append(got, p.Router)
				}
			}
			if !slices.Equal(got, []config.ID{want.ID}) {
				t.Errorf("translated by %v, want %v", got, want.ID)
			}
		}
		wantTranslator(r[2]) // the higher router ID
		lower.Cut()
		wantTranslator(r[1])
		lower.Restore()
		wantTranslator(r[2])
		r[1].EditArea(1, func(a *config.Area) { a.AlwaysTranslate = true })
		wantTranslator(r[1])
	})
}

// Each would otherwise send the prefix to the other, since OSPF's metric in the kernel can beat a static route's.
func TestTwoRoutersThatRedistributeOnePrefixKeepTheirOwnRoutes(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r, key := n.line(2), fib.Key{Prefix: n.outside(1)}
		for _, router := range r {
			n.advertiseStatics(router, false, map[netip.Prefix]uint32{key.Prefix: 1})
		}
		n.Start()
		n.Converge()
		if a, b := r[0].FIB()[key], r[1].FIB()[key]; a != nil || b != nil {
			t.Errorf("they installed %+v and %+v", a, b)
		}
		r[0].SetRoutes()
		n.Converge()
		if r[0].FIB()[key] == nil {
			t.Error("without its static route, r1 does not use r2's")
		}
	})
}
