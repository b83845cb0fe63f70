package sim_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/test/sim"
)

// flexIndex is router rN's index in an algorithm: 100+N in 128, 200+N in 129.
func flexIndex(r *sim.Router, algorithm uint8) uint32 {
	var number uint32
	_, _ = fmt.Sscanf(r.Name, "r%d", &number)
	return 100*max(uint32(algorithm), 127) - 12700 + number
}

func flexLocator(r *sim.Router, algorithm uint8) netip.Prefix {
	return netip.MustParsePrefix(fmt.Sprintf("fc00:%d:%s::/48", algorithm, r.Name[1:]))
}

// join has routers take part in an algorithm, each with a node SID and, in IPv6, a locator. 0 only gives them those.
func (n *network) join(algorithm uint8, routers ...*sim.Router) {
	for _, r := range routers {
		r.EditInstances(func(in *config.Instance) {
			sr := &in.SegmentRouting
			sr.Enabled, sr.SRGB, sr.SRLB = true, config.Block{{First: 16000, Size: 8000}}, config.Block{{First: 15000, Size: 1000}}
			if algorithm != 0 {
				sr.FlexAlgorithms = append(slices.Clone(sr.FlexAlgorithms), config.FlexAlgorithm{Number: algorithm, Participate: true})
			}
		})
		r.Ports[0].Edit(func(_ *config.Instance, i *config.Interface) {
			i.PrefixSIDs = append(slices.Clone(i.PrefixSIDs), config.PrefixSID{Prefix: r.LoopbackPrefix(n.Family), Index: flexIndex(r, algorithm), Algorithm: algorithm})
		})
		if n.Family == config.IPv6 {
			addLocator(r, config.Locator{Name: fmt.Sprint("algorithm", algorithm), Prefix: flexLocator(r, algorithm), Algorithm: algorithm})
		}
	}
}

// define sets a router's definition of an algorithm, or with nil removes it.
func define(r *sim.Router, algorithm uint8, d *config.FlexDefinition) {
	r.EditInstances(func(in *config.Instance) {
		sr := &in.SegmentRouting
		own := config.FlexAlgorithm{Number: algorithm, Participate: sr.Participates(algorithm), Definition: d}
		sr.FlexAlgorithms = append(slices.DeleteFunc(slices.Clone(sr.FlexAlgorithms), func(a config.FlexAlgorithm) bool { return a.Number == algorithm }), own)
	})
}

func byMetric(m config.MetricType) *config.FlexDefinition {
	return &config.FlexDefinition{LinkConstraints: config.LinkConstraints{Metric: m}, PrefixMetric: true}
}

func withDelay(l *sim.Link, delay uint32) *sim.Link {
	return l.Edit(func(_ *config.Instance, i *config.Interface) {
		i.Attributes = te.Attributes{Has: te.HasMinMaxDelay | te.HasMetric, MinDelay: delay, MaxDelay: delay, Metric: 1}
	})
}

// flexPackets are those that take an algorithm to a router: labelled and, in IPv6, to its End.DT6.
func (n *network) flexPackets(to *sim.Router, algorithm uint8) []sim.Packet {
	packets := []sim.Packet{{Labels: []uint32{16000 + flexIndex(to, algorithm)}, Destination: to.Loopback(n.Family)}}
	if n.Family == config.IPv6 {
		sid := flexLocator(to, algorithm).Addr().As16()
		sid[7] = 2
		packets = append(packets, sim.Packet{Segments: []netip.Addr{netip.AddrFrom16(sid)}, Destination: to.Loopback(n.Family)})
	}
	return packets
}

// routersOn returns the routers of each path, as in "r1 r2 r4" or "r1 lost".
func routersOn(from *sim.Router, paths sim.Paths) string {
	var all []string
	for _, p := range paths {
		text := from.Name
		for _, h := range p.Hops {
			text += " " + h.To.Router.Name
		}
		if p.Err != nil {
			text += " lost"
		}
		all = append(all, text)
	}
	slices.Sort(all)
	return strings.Join(all, ", ")
}

func (n *network) wantFlex(t *testing.T, from, to *sim.Router, want string) {
	t.Helper()
	for _, p := range n.flexPackets(to, 128) {
		if paths := from.TracePacket(p); routersOn(from, paths) != want {
			t.Errorf("%+v goes by %v, want %s", p, paths, want)
		}
	}
}

func algorithmOf(r *sim.Router, algorithm uint8) state.Algorithm {
	rows := r.Snapshot(state.Algorithms).Algorithms.Rows
	return rows[slices.IndexFunc(rows, func(a state.Algorithm) bool { return a.Algorithm == algorithm })]
}

// slowDiagonal joins r1 and r4 directly, and with less delay through r2 and, with a little more, through r3.
func (n *network) slowDiagonal() (r []*sim.Router, first *sim.Link) {
	r = n.AddRouters(4)
	withDelay(n.Connect(r[0], r[3]), 100_000)
	first = withDelay(n.Connect(r[0], r[1]), 100)
	withDelay(n.Connect(r[1], r[3]), 100)
	withDelay(n.Connect(r[0], r[2]), 200)
	withDelay(n.Connect(r[2], r[3]), 200)
	n.join(0, r...)
	n.join(128, r...)
	return r, first
}

func TestARouterTakesPartOnlyWhileThereIsADefinition(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, _ := n.slowDiagonal()
		wantNone := func() {
			t.Helper()
			n.Converge()
			if got := algorithmOf(r[0], 128).Problem; got != "no router advertises a definition" {
				t.Errorf("the reason is %q", got)
			}
			for _, row := range r[0].Snapshot(state.Routers).Routers.Rows {
				if row.ID == r[3].ID && slices.Contains(row.Algorithms, 128) {
					t.Errorf("r4 advertises algorithms %v", row.Algorithms)
				}
			}
			n.wantFlex(t, r[0], r[3], "r1 lost")
		}
		n.up()
		wantNone()

		define(r[2], 128, byMetric(config.MetricMinDelay))
		n.Converge()
		n.wantFlex(t, r[0], r[3], "r1 r2 r4")

		preferred := byMetric(config.MetricTE)
		preferred.Priority = 1
		define(r[1], 128, preferred)
		n.Converge()
		n.wantFlex(t, r[0], r[3], "r1 r4")

		r[1].Kill() // its LSAs stay
		n.Converge()
		n.wantFlex(t, r[0], r[3], "r1 r3 r4")

		define(r[2], 128, nil)
		wantNone()
	})
}

func TestAChangeOfDelayRecalculatesOnlyAlgorithmsThatUseDelay(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, first := n.slowDiagonal()
		n.join(129, r...)
		define(r[0], 128, byMetric(config.MetricMinDelay))
		define(r[0], 129, byMetric(config.MetricTE))
		n.up()
		before, runs := algorithmOf(r[3], 129).Calculations, instanceOf(r[3]).Counters.SPFRuns
		byDelay := algorithmOf(r[3], 128).Calculations
		withDelay(first, 1000)
		n.Converge()
		n.wantFlex(t, r[0], r[3], "r1 r3 r4")
		if algorithmOf(r[3], 128).Calculations == byDelay {
			t.Error("algorithm 128's calculation was not counted")
		}
		if got := algorithmOf(r[3], 129).Calculations; got != before || instanceOf(r[3]).Counters.SPFRuns != runs {
			t.Errorf("algorithm 129 has run %d times more, and algorithm 0 %d", got-before, instanceOf(r[3]).Counters.SPFRuns-runs)
		}
	})
}

// r1 is nearer to ABR r2 in every metric, and only the ABRs' own metrics show that r3 is the better way to r4.
func TestAnAlgorithmCrossesAreasAndReachesExternals(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		withDelay(n.Connect(r[0], r[1]), 100).SetArea(1)
		withDelay(n.Connect(r[0], r[2]), 200).SetArea(1)
		slow := withDelay(n.Connect(r[1], r[3]), 5000)
		withDelay(n.Connect(r[2], r[3]), 300)
		r[0].Ports[0].SetArea(1)
		n.join(128, r...)
		define(r[1], 128, byMetric(config.MetricMinDelay))
		n.redistribute(r[3], 0, 1)
		r[3].EditInstances(func(in *config.Instance) {
			in.SegmentRouting.PrefixSIDs = []config.PrefixSID{{Prefix: n.external(0), Index: 900, Algorithm: 128}}
		})
		n.up()
		want := func(routers string) {
			t.Helper()
			n.Converge()
			n.wantFlex(t, r[0], r[3], routers)
			external := r[0].TracePacket(sim.Packet{Labels: []uint32{16900}, Destination: r[3].Loopback(n.Family)})
			if routersOn(r[0], external) != routers {
				t.Errorf("the external's SID goes by %v, want %s", external, routers)
			}
		}
		want("r1 r3 r4")
		withDelay(slow, 10)
		want("r1 r2 r4")
		withoutAttributes(slow)
		want("r1 r3 r4")
	})
}

func TestASteeredPrefixFollowsItsAlgorithm(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, first := n.slowDiagonal()
		define(r[0], 128, byMetric(config.MetricMinDelay))
		n.up()
		endpoints := []netip.Addr{r[3].Loopback(n.Family)}
		if n.Family == config.IPv6 {
			endpoints = append(endpoints, flexLocator(r[3], 128).Addr())
		}
		want := func(routers string) {
			t.Helper()
			for _, endpoint := range endpoints {
				r[0].Edit(func(c *config.Config) {
					c.Steering = []config.Steering{{Prefix: r[3].LoopbackPrefix(n.Family), Algorithm: 128, Endpoint: endpoint}}
				})
				n.Converge()
				if got := n.trace(r[0], r[3]); routersOn(r[0], got) != routers {
					t.Errorf("steered to %v, it goes by %v, want %s", endpoint, got, routers)
				}
			}
		}
		want("r1 r2 r4")
		withDelay(first, 1000)
		want("r1 r3 r4")
		define(r[0], 128, nil)
		want("r1 r4")
	})
}

func TestABackupKeepsToItsAlgorithm(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, _ := n.slowDiagonal()
		define(r[0], 128, byMetric(config.MetricMinDelay))
		r[0].EditInstances(func(in *config.Instance) { in.FastReroute.Enabled = true })
		n.up()
		keys := []fib.Key{{Label: 16104}}
		if n.Family == config.IPv6 {
			keys = append(keys, fib.Key{Prefix: flexLocator(r[3], 128)})
		}
		for _, key := range keys { // by algorithm 0 it would be the direct link
			if got := r[0].FIB()[key].Backup; len(got) != 1 || got[0].Link != r[0].Ports[3].Index() {
				t.Errorf("%v has the backup %+v, want one through r3", key, got)
			}
		}
	})
}

func TestATraceFollowsAnAlgorithm(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, _ := n.slowDiagonal()
		define(r[0], 128, byMetric(config.MetricMinDelay))
		n.up()
		for algorithm, want := range map[uint8][]config.ID{0: {r[0].ID, r[3].ID}, 128: {r[0].ID, r[1].ID, r[3].ID}} {
			var got []config.ID
			hops := traceFrom(t, r[2], query.Target{From: r[0].ID.String(), Destination: r[3].LoopbackPrefix(n.Family), Algorithm: algorithm})
			for _, h := range hops {
				got = append(got, h.Router)
			}
			if !slices.Equal(got, want) || hops[len(hops)-1].Result != query.Delivered {
				t.Errorf("algorithm %d takes %+v", algorithm, hops)
			}
		}
	})
}
