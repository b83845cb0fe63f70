package segment_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

// adjacencies describes one router's Adj-SIDs as another knows them.
func (n network) adjacencies(at, owner int) []string {
	var lines []string
	for _, s := range n.sids(at, state.AdjacencySID, owner) {
		lines = append(lines, fmt.Sprint(s.Label, " to ", s.Neighbor, " ", s.Flags, " ", s.Weight)+strings.TrimSuffix(": "+s.Reason, ": "))
	}
	slices.Sort(lines)
	return lines
}

func (n network) knows(at, owner int, want ...string) {
	n.t.Helper()
	if diff := cmp.Diff(want, n.adjacencies(at, owner)); diff != "" {
		n.t.Errorf("r%d's Adj-SIDs at r%d (-want +got):\n%s", owner, at, diff)
	}
}

func configure(p *sim.Port, sids ...config.AdjacencySID) {
	p.Edit(func(_ *config.Instance, c *config.Interface) { c.AdjacencySIDs = sids })
}

// RFC 8665 §7.4.2: two routers that stay in 2-Way have SIDs for each other too.
func TestLANAdjacencySIDs(t *testing.T) {
	run(t, dialects, 4, func(t *testing.T, n network) {
		configure(n.LAN(n.r[1:]...).Ports[0], config.AdjacencySID{Label: 109, Neighbor: n.r[2].ID})
		n.up()
		rows := n.sids(2, state.AdjacencySID, 1)
		if len(rows) != 3 || !slices.Contains(n.adjacencies(2, 1), "109 to 10.0.0.2 [V L P] 0") {
			t.Fatalf("r2 knows %q", n.adjacencies(2, 1))
		}
		for _, s := range rows {
			to := int(s.Neighbor & 0xff)
			n.labelTakes(1, s.Label, to, fmt.Sprint("r1>r", to))
		}
	})
}

// RFC 8665 §7.4.
func TestEveryNeighborOfAMultiAccessLinkHasAnAdjacencySID(t *testing.T) {
	for name, kind := range map[string]config.NetworkType{"NBMA": config.NBMA, "point-to-multipoint": config.PointToMultipoint} {
		t.Run(name, func(t *testing.T) {
			run(t, versions, 4, func(t *testing.T, n network) {
				lan := n.LAN(n.r[1:]...)
				for _, p := range lan.Ports {
					p.Edit(func(in *config.Instance, c *config.Interface) {
						c.Type = kind
						for _, other := range lan.Ports {
							if other != p {
								c.Neighbors = append(c.Neighbors, config.StaticNeighbor{Address: other.Source(in.Version), Priority: 1, PollInterval: time.Minute})
							}
						}
					})
				}
				n.up()
				var neighbors []int
				for _, s := range n.sids(2, state.AdjacencySID, 1) {
					to := int(s.Neighbor & 0xff)
					n.labelTakes(1, s.Label, to, fmt.Sprint("r1>r", to))
					neighbors = append(neighbors, to)
				}
				slices.Sort(neighbors)
				if !slices.Equal(neighbors, []int{2, 3, 4}) {
					t.Errorf("r2 knows %q", n.adjacencies(2, 1))
				}
			})
		})
	}
}

func TestConfiguredAndGroupAdjacencySIDs(t *testing.T) {
	run(t, dialects, 2, func(t *testing.T, n network) {
		first := n.Connect(n.r[1], n.r[2])
		n.up()
		second := n.Connect(n.r[1], n.r[2])
		n.Converge()
		n.knows(2, 1, "100 to 10.0.0.2 [V L] 0", "101 to 10.0.0.2 [V L] 0")

		configure(first.Ports[0], config.AdjacencySID{Label: 100, Group: true, Weight: 2})
		configure(second.Ports[0], config.AdjacencySID{Label: 100, Group: true, Weight: 1}, config.AdjacencySID{Label: 105})
		n.Converge()
		n.knows(2, 1, "100 to 10.0.0.2 [V L G P] 1", "100 to 10.0.0.2 [V L G P] 2", "102 to 10.0.0.2 [V L] 0", "105 to 10.0.0.2 [V L P] 0")
		n.labelTakes(1, 100, 2, "r1>r2", "r1>r2")

		second.Cut()
		n.Converge()
		n.labelTakes(1, 100, 2, "r1>r2")
		n.hasLabels(1, 100, 102, 1001, 1002)
	})
}

// RFC 8665 §6.1 and §3.2.
func TestLabelsAreTheSameAfterARestart(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.edit(1, func(sr *config.SegmentRouting) {
			sr.SRGB = config.Block{{First: 9000, Size: 3}, {First: 1000, Size: 9}}
		})
		configure(n.Connect(n.r[1], n.r[4]).Ports[0], config.AdjacencySID{Label: 107})
		early := n.Connect(n.r[1], n.r[3])
		n.up()
		n.Connect(n.r[1], n.r[2])
		n.Converge()

		n.r[1].Reboot(false)
		early.Cut() // so that the neighbours return in the other order
		n.up()
		early.Restore()
		n.Converge()
		n.knows(2, 1, "100 to 10.0.0.3 [V L] 0", "101 to 10.0.0.2 [V L] 0", "107 to 10.0.0.4 [V L P] 0")
		n.takes(2, 4, "r2>r1 [1001], r1>r4")
	})
}

func TestGracefulRestartMovesNoLabelElsewhere(t *testing.T) {
	run(t, versions, 4, func(t *testing.T, n network) {
		n.chain(1, 0, 0)
		n.r[2].EditInstances(func(in *config.Instance) { in.GracefulRestart.Restart = true })
		n.up()
		others := func() int { return n.r[1].Writes() + n.r[3].Writes() + n.r[4].Writes() }
		before, entries := others(), n.r[2].FIB()
		n.r[2].Stop()
		n.up()
		if others() != before || !maps.EqualFunc(entries, n.r[2].FIB(), (*fib.Action).Equal) {
			t.Errorf("the others changed %d entries, and r2 went from %v to %v", others()-before, entries, n.r[2].FIB())
		}
	})
}

// RFC 8665 §7.4.1.
func TestAdjacencySIDGoesWithItsNeighbor(t *testing.T) {
	run(t, versions, 3, func(t *testing.T, n network) {
		n.chain(0)
		n.up()
		configure(n.Connect(n.r[2], n.r[3]).Ports[0], config.AdjacencySID{Label: 209})
		n.Converge()
		n.knows(1, 2, "200 to 10.0.0.1 [V L] 0", "209 to 10.0.0.3 [V L P] 0")
		n.Links[1].SetFaults(sim.Faults{Loss: 1}) // the carrier stays up
		n.Converge()
		n.knows(1, 2, "200 to 10.0.0.1 [V L] 0")
		n.hasLabels(2, 200, 2001, 2002)
	})
}

func TestFlapsLeakNoLabel(t *testing.T) {
	timers := config.Timers{Hello: time.Second, Dead: 4 * time.Second, Retransmit: time.Second, TransmitDelay: time.Second}
	sim.Run(t, sim.Options{Timers: timers}, func(t *testing.T, s *sim.Network) {
		n := newNetwork(t, s, config.IPv4, 2)
		n.chain(0)
		n.r[1].EditInstances(func(in *config.Instance) { in.Backoff = config.Backoff{} })
		n.up()
		for i := 0; i < 1000 && !t.Failed(); i++ {
			n.Links[0].Cut()
			time.Sleep(time.Millisecond)
			n.knows(1, 1)
			n.Links[0].Restore()
			time.Sleep(1100 * time.Millisecond)
			n.knows(1, 1, "100 to 10.0.0.2 [V L] 0")
		}
		if rows := n.r[1].Snapshot(state.Allocations).Allocations.Rows; len(rows) != 2 {
			t.Errorf("want one index and one label, got %+v", rows)
		}
	})
}

func TestExhaustedSRLB(t *testing.T) {
	run(t, versions, 3, func(t *testing.T, n network) {
		n.edit(1, func(sr *config.SegmentRouting) { sr.SRLB[0].Size = 1 })
		first := n.Connect(n.r[1], n.r[3])
		n.up()
		n.Connect(n.r[1], n.r[2])
		n.Converge()
		n.knows(2, 1, "100 to 10.0.0.3 [V L] 0")
		n.knows(1, 1, "0 to 10.0.0.2 [V L] 0: adjacency 10.0.0.2 on eth2: the SRLB is exhausted (all 1 labels are in use)", "100 to 10.0.0.3 [V L] 0")

		first.Cut()
		n.Converge()
		n.knows(2, 1, "100 to 10.0.0.2 [V L] 0")
	})
}
