package sim_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/test/sim"
)

// ring adds routers in a circle. The i'th link leaves the i'th router.
func (n *network) ring(count int) []*sim.Router {
	r := n.line(count)
	n.Connect(r[count-1], r[0])
	return r
}

func repairOf(r *sim.Router, p netip.Prefix) state.Repair {
	rows := r.Snapshot(state.Repairs).Repairs.Rows
	if i := slices.IndexFunc(rows, func(row state.Repair) bool { return row.Prefix == p }); i >= 0 {
		return rows[i]
	}
	return state.Repair{Reason: "no row"}
}

func TestWithoutSegmentsAnAlternateServesAndTheRestHasAReason(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := append(n.ring(5), n.AddRouters(1)...)
		n.Connect(r[0], r[5])
		protect(config.FastReroute{}, r[0])
		n.up()
		for to, want := range map[int]string{
			1: "no neighbour is loop-free, and the routers on the way lack the SIDs for a repair", 2: "", 5: "there is no other path",
		} {
			if got := repairOf(r[0], r[to].LoopbackPrefix(n.Family)); got.Reason != want || (got.Kind == state.RepairLFA) != (want == "") {
				t.Errorf("%s has the repair %+v, want the reason %q", r[to].Name, got, want)
			}
		}
		n.Freeze(n.Links[:1], func() { n.Expect(n.trace(r[0], r[2]), "r1>r5, r5>r4, r4>r3") })

		r[0].EditInstances(func(in *config.Instance) { in.FastReroute.Enabled = false })
		n.Converge()
		for key, action := range r[0].FIB() {
			if len(action.Backup) > 0 {
				t.Errorf("%v keeps its backup", key)
			}
		}
	})
}

// r3 is a loop-free alternate for r2, but the post-convergence path through r4 needs segments.
func TestAStubRouterIsNoAlternate(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := append(n.ring(3), n.AddRouters(2)...)
		n.Links[2].SetCost(1)
		n.Connect(r[0], r[3])
		n.Connect(r[3], r[4])
		n.Connect(r[4], r[1]).SetCost(50)
		r[2].EditInstances(func(in *config.Instance) { in.StubRouter.Always = true })
		protect(config.FastReroute{}, r[0])
		n.up()
		if got := repairOf(r[0], r[1].LoopbackPrefix(n.Family)); got.Kind != state.Unprotected {
			t.Errorf("the repair is %+v", got)
		}
	})
}

// The way round crosses a link that no shortest path takes.
func TestARepairTakesAnAdjacencyWithinTheMSD(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.ring(5)
		n.Links[2].SetCost(100)
		n.label(r...)
		protect(config.FastReroute{}, r[0])
		n.up()
		n.Freeze(n.Links[:1], func() {
			n.Expect(n.trace(r[0], r[1]), "r1>r5 [105004 15000 103002], r5>r4 [15000 103002], r4>r3 [103002], r3>r2")
		})

		r[0].EditInstances(func(in *config.Instance) { in.SegmentRouting.MSD = 2 })
		n.Converge()
		if got := repairOf(r[0], r[1].LoopbackPrefix(n.Family)).Reason; got != "the repair needs 3 labels, and the MSD is 2" {
			t.Errorf("the reason is %q", got)
		}
	})
}

func TestARepairAvoidsLinksThatShareARisk(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.ring(3)
		parallel := n.Connect(r[0], r[1]).SetCost(11)
		for _, l := range []*sim.Link{n.Links[0], parallel} {
			l.Ports[0].Edit(func(_ *config.Instance, i *config.Interface) { i.Attributes.SRLGs = []uint32{7} })
		}
		protect(config.FastReroute{SRLG: true}, r[0])
		n.up()
		n.Freeze([]*sim.Link{n.Links[0], parallel}, func() { n.Expect(n.trace(r[0], r[1]), "r1>r3, r3>r2") })
	})
}

func TestAnycastAndExternalPrefixesAreRepaired(t *testing.T) {
	for _, p := range dataPlanes {
		run(t, p.Protocol, sim.Options{}, func(t *testing.T, n *network) {
			r := n.ring(8)
			p.enable(n)
			n.redistribute(r[1], 0, 2)
			n.redistribute(r[4], 1, 1) // the second prefix has two boundary routers
			protect(config.FastReroute{}, r[0])
			n.up()
			n.Freeze(n.Links[:1], func() {
				for i, want := range []*sim.Router{r[1], r[4]} {
					// The simulation has no static routes, so the packet ends at the first router that does not send it on.
					paths := r[0].Trace(n.external(i).Addr())
					if len(paths) != 1 || paths[0].End != want || len(paths[0].Hops) != []int{7, 4}[i] {
						t.Errorf("%v: prefix %d is reached by %v, want it at %s", p, i, paths, want.Name)
					}
				}
			})
		})
	}
}

func TestOnlyTheAdjacencySIDWithTheBFlagIsRepaired(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.ring(4)
		n.label(r...)
		protect(config.FastReroute{}, r[0])
		n.up()
		arrives := map[bool]bool{}
		for _, s := range r[2].Snapshot(state.SIDs).SIDs.Rows {
			if s.Owner == r[0].ID && s.Neighbor == r[1].ID {
				packet := sim.Packet{Labels: []uint32{s.Label}, Destination: r[1].Loopback(n.Family)}
				n.Freeze(n.Links[:1], func() { arrives[strings.Contains(fmt.Sprint(s.Flags), "B")] = r[0].TracePacket(packet).Err() == nil })
			}
		}
		if len(arrives) != 2 || !arrives[true] || arrives[false] {
			t.Errorf("by the B flag, packets arrive: %v", arrives)
		}
	})
}

// The cut comes a second after another change, so the news of it is delayed. The standby doubles back on the path.
func TestAPreferredPathLosesNothingOnItsWayToTheStandby(t *testing.T) {
	for _, p := range dataPlanes[:3] {
		for _, slow := range []int{0, 1, 2, 5} {
			run(t, p.Protocol, sim.Options{}, func(t *testing.T, n *network) {
				r := n.ring(6)
				n.Connect(r[1], r[5])
				p.enable(n)
				protect(config.FastReroute{}, r...)
				id := labelID
				if p.srv6 {
					id = n.nativeID()
				}
				primary, standby := n.path("primary", id, "1 2 3 4"), n.path("standby", id, "1 2 6 5 4")
				if slow%2 == 1 {
					standby = n.path("standby", id, "1 6 5 4")
				}
				primary.Metric, standby.Metric = new(uint32(1)), new(uint32(2))
				setPaths(r[0], primary)
				setPaths(r[3], standby)
				r[slow].EditInstances(func(in *config.Instance) {
					in.Backoff.Initial, in.Backoff.Short = 200*time.Millisecond, 200*time.Millisecond
				})
				n.up()
				n.Links[2].Ports[0].Edit(func(_ *config.Instance, i *config.Interface) { i.Cost++ })
				time.Sleep(time.Second)
				n.Links[2].Cut()
				for elapsed := time.Duration(0); elapsed < 15*time.Second; elapsed += max(time.Millisecond, elapsed/50) {
					if err := n.onPath(r[0], primary).Err(); err != nil {
						t.Fatalf("%v, with r%d slow, %v after the cut: %v", p, slow+1, elapsed, err)
					}
					time.Sleep(max(time.Millisecond, elapsed/50))
				}
				if got := n.onPath(r[0], primary)[0]; len(got.Hops) != len(standby.Elements)-1 || slices.ContainsFunc(got.Hops, func(h sim.Hop) bool { return h.To.Router == r[2] }) {
					t.Errorf("%v: the packet takes %v, not the standby", p, got)
				}
			})
		}
	}
}

func TestATraceOfAFailureTakesTheRoutersOwnRepairs(t *testing.T) {
	for _, p := range dataPlanes {
		run(t, p.Protocol, sim.Options{}, func(t *testing.T, n *network) {
			r := n.ring(7)
			p.enable(n)
			protect(config.FastReroute{Node: true}, r...)
			n.up()
			for fail, links := range map[query.Failure][]*sim.Link{
				{Router: "10.0.0.1", Neighbor: "10.0.0.2"}: n.Links[:1],
				{Router: "10.0.0.3", Neighbor: "10.0.0.2"}: n.Links[1:2],
				{Router: "10.0.0.3"}:                       n.Links[1:3],
			} {
				hops, repairs := traceFrom(t, r[0], query.Target{Destination: r[3].LoopbackPrefix(n.Family), Fail: fail}), 0
				var traced, forwarded []string
				for h := hops[0]; len(h.Branches) > 0; h = hops[h.Branches[0].Next] {
					next := hops[h.Branches[0].Next]
					traced = append(traced, fmt.Sprint(next.Router, next.Labels))
					if h.Branches[0].Backup {
						repairs++
					}
				}
				n.Freeze(links, func() {
					for _, h := range n.trace(r[0], r[3])[0].Hops {
						forwarded = append(forwarded, fmt.Sprint(h.To.Router.ID, h.Labels))
					}
				})
				if !slices.Equal(traced, forwarded) || repairs != 1 {
					t.Errorf("%v, without %v: the trace has %d repairs and takes %q, and the packet %q", p, fail, repairs, traced, forwarded)
				}
			}
			_, err := r[0].Engine().Trace(t.Context(), query.Target{Destination: r[3].LoopbackPrefix(n.Family), Fail: query.Failure{Router: "10.0.0.1", Neighbor: "10.0.0.4"}})
			if !errors.Is(err, query.ErrNotFound) {
				t.Errorf("the failure of a link that is not there gives %v", err)
			}
		})
	}
}
