package sim_test

import (
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/test/sim"
)

func withSRLG(p *sim.Port, group uint32) {
	p.Edit(func(_ *config.Instance, i *config.Interface) {
		i.Attributes.SRLGs, i.Attributes.Has = []uint32{group}, i.Attributes.Has|te.HasSRLGs
	})
}

// The endpoint is the next router, so with PHP the entry has no label that would name its algorithm.
func TestTheBackupOfASteeredPrefixKeepsToItsAlgorithm(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, first := n.slowDiagonal()
		define(r[0], 128, byMetric(config.MetricMinDelay))
		protect(config.FastReroute{}, r[0])
		loopback := r[1].LoopbackPrefix(n.Family)
		r[0].Edit(func(c *config.Config) {
			c.Steering = []config.Steering{{Prefix: loopback, Algorithm: 128, Endpoint: loopback.Addr()}}
		})
		n.up()
		n.Freeze([]*sim.Link{first}, func() {
			if got := n.trace(r[0], r[1]); routersOn(r[0], got) != "r1 r3 r4 r2" { // by algorithm 0 it would be r1 r4 r2
				t.Errorf("it goes by %v", got)
			}
		})
	})
}

// The Adj-SID that the repair needs is advertised after the algorithm has been calculated.
func TestARepairInAnAlgorithmFollowsTheAdjacencySIDs(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.ring(5)
		for i, l := range n.Links {
			withDelay(l, []uint32{100, 100, 1000, 100, 100}[i])
		}
		n.join(0, r...)
		n.join(128, r...)
		define(r[0], 128, byMetric(config.MetricMinDelay))
		protect(config.FastReroute{}, r[0])
		n.up()
		// Another link takes the label, so r4 gives its link to r3 a new one.
		taken := []config.AdjacencySID{{Label: r[0].FIB()[fib.Key{Label: 16102}].Backup[0].Labels[1]}}
		n.Links[3].Ports[0].Edit(func(_ *config.Instance, i *config.Interface) { i.AdjacencySIDs = taken })
		n.Converge()
		n.Freeze(n.Links[:1], func() { n.wantFlex(t, r[0], r[1], "r1 r5 r4 r3 r2") })
	})
}

// r1-r2 shares a risk with r3's link towards r2, which only one of its ends says. r4 is the longer way round.
func TestARemoteRiskIsAvoidedFromEitherEndAndOnALAN(t *testing.T) {
	for name, connect := range map[string]func(n *network, r []*sim.Router) *sim.Port{
		"near end": func(n *network, r []*sim.Router) *sim.Port { return n.Connect(r[2], r[1]).Ports[0] },
		"far end":  func(n *network, r []*sim.Router) *sim.Port { return n.Connect(r[2], r[1]).Ports[1] },
		"LAN":      func(n *network, r []*sim.Router) *sim.Port { return n.LAN(r[2], r[1]).Ports[1] },
	} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.AddRouters(4)
				own, remote := n.Connect(r[0], r[1]), connect(n, r)
				n.Connect(r[0], r[2])
				n.Connect(r[2], r[3])
				n.Connect(r[3], r[1])
				n.join(0, r...)
				n.join(128, r...)
				define(r[0], 128, byMetric(config.MetricIGP))
				withSRLG(own.Ports[0], 7)
				protect(config.FastReroute{SRLG: true}, r[0])
				n.up()
				withSRLG(remote, 7)
				n.Converge()
				n.Freeze([]*sim.Link{own, remote.Link}, func() {
					n.wantFlex(t, r[0], r[1], "r1 r3 r4 r2")
					if got := n.trace(r[0], r[1]); routersOn(r[0], got) != "r1 r3 r4 r2" {
						t.Errorf("it goes by %v", got)
					}
				})
			})
		})
	}
}

// Both of the paths from r1 to r4 cross r2, and those to r6 have no router in common (RFC 5286 §3.4).
func TestAnEqualCostPathProtectsANodeOnlyIfItAvoidsIt(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.AddRouters(6)
		n.Connect(r[0], r[1]).SetCost(20)
		n.Connect(r[0], r[2])
		n.Connect(r[2], r[1])
		n.Connect(r[1], r[3])
		n.Connect(r[2], r[3]).SetCost(100)
		n.Connect(r[0], r[4])
		n.Connect(r[4], r[5])
		n.Connect(r[2], r[5])
		protect(config.FastReroute{Node: true}, r[0])
		n.up()
		for to, node := range map[*sim.Router]bool{r[3]: false, r[5]: true} {
			if got := repairOf(r[0], to.LoopbackPrefix(n.Family)); got.Kind != state.RepairECMP || got.Node != node {
				t.Errorf("%s has the repair %+v", to.Name, got)
			}
		}
	})
}

// A prefix that comes later takes the repair that the router's other prefixes have.
func TestANewPrefixGetsItsBackup(t *testing.T) {
	for _, p := range dataPlanes {
		run(t, p.Protocol, sim.Options{}, func(t *testing.T, n *network) {
			r := n.ring(5)
			p.enable(n)
			n.redistribute(r[1], 0, 1)
			protect(config.FastReroute{}, r[0])
			n.up()
			n.redistribute(r[1], 0, 2)
			n.Converge()
			first, second := r[0].FIB()[fib.Key{Prefix: n.external(0)}], r[0].FIB()[fib.Key{Prefix: n.external(1)}]
			if len(first.Backup) == 0 || !first.Equal(second) {
				t.Errorf("%v: the first prefix has %+v, and the second %+v", p, first, second)
			}
		})
	}
}

// loopsInAlgorithm is loopsAfter for the packets of an algorithm that goes by delay. Its last change is one that algorithm 0 does not see.
func loopsInAlgorithm(t *testing.T, seed uint64, delay time.Duration) (loops []string) {
	run(t, allProtocols[seed%uint64(len(allProtocols))], sim.Options{Seed: seed}, func(t *testing.T, n *network) {
		d := newMesh(n, seed, 6)
		for _, l := range d.links {
			withDelay(l.Link, 100+d.random.Uint32N(900))
		}
		n.join(0, n.Routers...)
		n.join(128, n.Routers...)
		define(n.Routers[0], 128, byMetric(config.MetricMinDelay))
		l := d.links[d.random.IntN(len(n.Routers))]
		loops = d.loopsDuring(delay, func(to *sim.Router) []sim.Packet { return n.flexPackets(to, 128) },
			l.Cut, l.Restore, func() { withDelay(l.Link, 5000) })
	})
	return loops
}

func TestNoPacketOfAnAlgorithmLoopsWhileAvoidanceIsOn(t *testing.T) {
	checkAvoidance(t, 12, loopsInAlgorithm)
}

// An SPF would have every backup calculated again.
func TestAChangeOutsideTheInstanceRunsNoSPF(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.ring(3)
		n.up()
		before := instanceOf(r[0]).Counters.SPFRuns
		r[0].Edit(func(c *config.Config) { c.TrustedInterfaces = []string{"eth9"} })
		n.Converge()
		if runs := instanceOf(r[0]).Counters.SPFRuns - before; runs != 0 {
			t.Errorf("SPF has run %d times", runs)
		}
	})
}
