package sim_test

import (
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/test/sim"
)

// preferred returns a path through some routers, with an ID of the network's data plane.
func (n policyNetwork) preferred(via string) config.Path {
	id := config.PathID{DataPlane: config.MPLS, Index: 500}
	if n.locator != "" {
		id = config.PathID{DataPlane: config.SRv6, Prefix: netip.MustParsePrefix("fc00:0:4:9000::/127")}
	}
	return n.path("given", id, via)
}

func TestACandidateCanBeAPreferredPath(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		r, path := n.r, n.preferred("1 2 4")
		n.steer(n.policy(config.CandidatePath{Preference: 200, Path: path.ID}, explicitPath(100, n.list(1, config.NodeSegment, r[2], r[3]))), false)
		expect := func(way, reason string) {
			t.Helper()
			n.takes(t, way)
			if c := policyOf(r[0]).Candidates[0]; !strings.Contains(c.Problem, reason) || c.Active != (reason == "") || c.Path != path.ID {
				t.Errorf("the candidate is %+v, want the problem %q", c, reason)
			}
		}
		expect("r1>r3>r4", "no router advertises the path")
		setPaths(r[3], path)
		expect("r1>r2>r4", "")
		if got := policyOf(r[0]).Candidates[1].Reason(); !strings.Contains(got, "higher preference") {
			t.Errorf("the other candidate's reason is %q", got)
		}
		if got := r[0].TracePacket(n.toBindingSID()); shares(got)["r1>r2>r4"] != 1 {
			t.Errorf("the Binding SID takes %v", got)
		}
		n.r2r4.Cut()
		expect("r1>r3>r4", "the path is down")
		setPaths(r[3], n.preferred("1 2"))
		expect("r1>r3>r4", "the endpoint is on")
	})
}

// toBindingSID returns a packet for r4 that comes to r1 with its policy's Binding SID.
func (n policyNetwork) toBindingSID() sim.Packet {
	row, packet := policyOf(n.r[0]), sim.Packet{Destination: n.r[3].Loopback(n.Family)}
	if n.locator == "" {
		packet.Labels = []uint32{row.Policy.Label}
	} else {
		packet.Segments = []netip.Addr{row.Address, decapsulatingSID(n.r[3])}
	}
	return packet
}

// addDetours gives r1 two ways to r4 that are longer than any shortest path, and a head end that cannot impose either.
// The dynamic path that it returns takes r1>r5>r6>r4, or failing that r1>r5>r7>r4.
func (n policyNetwork) addDetours() (d *config.DynamicPath, r6r4 *sim.Link) {
	first := len(n.Routers)
	addNamedRouters(n.Network, 3)
	r := n.Routers
	n.Connect(r[0], r[4])
	n.Connect(r[4], r[5]).SetCost(100)
	n.Connect(r[4], r[6]).SetCost(110)
	n.Connect(r[6], r[3]).SetCost(100)
	r6r4 = n.Connect(r[5], r[3]).SetCost(100)
	for i, router := range r[first:] {
		giveNodeSID(router, 25000+1000*uint32(i), config.PHP)
		if n.locator != "" {
			addLocators(router)
		}
		router.Start()
	}
	setMSD(r[0], 1)
	return &config.DynamicPath{AvoidRouters: []string{"r2", "r3"}, AvoidLinks: []config.LinkSelector{{From: "r1", To: "r4"}}}, r6r4
}

// setMSD restarts a router, since on SRv6 the MSD is its kernel's.
func setMSD(r *sim.Router, depth uint8) {
	r.Kill()
	r.Capabilities.MaxSegments = int(depth)
	r.EditInstances(func(in *config.Instance) { in.SegmentRouting.MSD = depth })
	r.Start()
}

func pathsOf(r *sim.Router) []state.Path { return r.Snapshot(state.Paths).Paths.Rows }

func TestAListBeyondTheMSDIsSignalledAsAPreferredPath(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		r := n.r
		dynamic, r6r4 := n.addDetours()
		n.steer(n.policy(config.CandidatePath{Dynamic: new(*dynamic)}), true)
		if row := policyOf(r[0]); !strings.Contains(row.Reason, "the MSD of") || pathsOf(r[1]) != nil {
			t.Fatalf("without the switch: %+v", row)
		}

		// signalled returns the ID of the one path that the network has, which must be the policy's one SID.
		signalled := func(way string) config.PathID {
			t.Helper()
			n.takes(t, way)
			c, paths := policyOf(r[0]).Candidates[0], pathsOf(r[1])
			if len(paths) != 1 || paths[0].Path.ID != c.Path || len(c.Lists[0].Labels)+len(c.Lists[0].Segments) != 1 {
				t.Fatalf("the candidate is %+v, and r2 has the paths %+v", c, paths)
			}
			return c.Path
		}
		dynamic.Signal = true
		n.steer(n.policy(config.CandidatePath{Dynamic: dynamic}), true)
		first := signalled("r1>r5>r6>r4")
		if got := r[0].TracePacket(n.toBindingSID()); shares(got)["r1>r5>r6>r4"] != 1 {
			t.Errorf("the Binding SID takes %v", got)
		}

		r6r4.Cut()
		n.Eventually(900*time.Millisecond, func() error { return n.trace(r[0], r[3]).Err() }) // it has no old path to wait on
		signalled("r1>r5>r7>r4")
		r6r4.Restore()
		r[0].Kill()
		r[0].Start()
		if again := signalled("r1>r5>r6>r4"); again != first {
			t.Errorf("after a restart the same path has %v, and had %v", again, first)
		}

		// Whoever asks for the ID has it, on this router or another.
		taken := first
		for _, owner := range r[:2] {
			setPaths(owner, n.path("mine", taken, "2 4"))
			n.takes(t, "r1>r5>r6>r4")
			setPaths(owner)
			moved := signalled("r1>r5>r6>r4")
			if moved == taken {
				t.Errorf("%s has not been left the ID %v", owner.Name, taken)
			}
			taken = moved
		}

		setMSD(r[0], 8)
		n.takes(t, "r1>r5>r6>r4")
		if c := policyOf(r[0]).Candidates[0]; c.Path.DataPlane != 0 || pathsOf(r[1]) != nil {
			t.Errorf("once the list fits, the candidate is %+v, and r2 has the paths %+v", c, pathsOf(r[1]))
		}
	})
}

// News takes 100 ms to cross each link of the new path, so a head end that did not wait would lose packets.
func TestASignalledPathIsMadeBeforeTheOldOneIsBroken(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		dynamic, r6r4 := n.addDetours()
		dynamic.Signal = true
		n.steer(n.policy(config.CandidatePath{Dynamic: dynamic}), true)
		for _, l := range n.Links {
			l.SetFaults(sim.Faults{Delay: 100 * time.Millisecond})
		}
		movesWithoutLoss := func(to string) {
			t.Helper()
			var movedAt time.Time
			for start := time.Now(); time.Since(start) < 10*time.Second; time.Sleep(20 * time.Millisecond) {
				synctest.Wait()
				got := n.trace(n.r[0], n.r[3])
				if got.Err() != nil {
					t.Fatalf("after %v packets take %v", time.Since(start), got)
				}
				if shares(got)[to] == 1 && movedAt.IsZero() {
					movedAt = time.Now()
				}
				if !movedAt.IsZero() && time.Since(movedAt) < 500*time.Millisecond && len(pathsOf(n.r[0])) != 2 {
					t.Fatal("the old path has gone while packets may be on it")
				}
			}
			if got := pathsOf(n.r[3]); movedAt.IsZero() || len(got) != 1 {
				t.Fatalf("packets take %v, and the paths are %+v", n.trace(n.r[0], n.r[3]), got)
			}
		}
		r6r4.SetCost(200)
		movesWithoutLoss("r1>r5>r7>r4")

		redefined := *dynamic
		redefined.AvoidRouters = []string{"r2", "r3", "r7"}
		n.r[0].Edit(func(c *config.Config) { c.Policies[0].Candidates[0].Dynamic = &redefined })
		movesWithoutLoss("r1>r5>r6>r4")

		n.r[0].Edit(func(c *config.Config) { c.Policies = nil })
		n.Converge()
		if got := pathsOf(n.r[3]); got != nil {
			t.Errorf("without the policy, the paths are %+v", got)
		}
	})
}

func TestATraceFollowsAPolicy(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		r, path := n.r, n.preferred("1 2 4")
		setPaths(r[0], path)
		for _, c := range []config.CandidatePath{
			explicitPath(1, n.list(1, config.NodeSegment, r[1], r[3]), n.list(2, config.AdjacencySegment, r[2], r[3])),
			{Dynamic: &config.DynamicPath{Via: []string{"r3"}}},
			{Path: path.ID},
		} {
			n.steer(n.policy(c), true)
			expectTrace(t, "the steered prefix", traceFrom(t, r[0], query.Target{Destination: r[3].LoopbackPrefix(n.Family)}), waysOf(n.trace(r[0], r[3]))...)
			hops := traceFrom(t, r[0], n.bindingSIDTarget())
			if got, want := routersOf(hops), slices.Sorted(maps.Keys(shares(r[0].TracePacket(n.toBindingSID())))); !slices.Equal(got, want) {
				t.Errorf("the trace of the Binding SID takes %v, and its packets %v: %+v", got, want, hops)
			}
		}
		n.r2r4.Cut()
		n.Converge()
		if hops := traceFrom(t, r[0], n.bindingSIDTarget()); hops[0].Result != query.Broken || !strings.Contains(hops[0].Reason, "is invalid") {
			t.Errorf("the trace of an invalid policy is %+v", hops)
		}
	})
}

func (n policyNetwork) bindingSIDTarget() query.Target {
	row := policyOf(n.r[0])
	if n.locator == "" {
		return query.Target{Label: &row.Policy.Label}
	}
	return query.Target{Destination: hostprefix.Of(row.Address)}
}

// routersOf lists the ways through a trace as shares names them.
func routersOf(hops []query.Hop) (all []string) {
	var walk func(h query.Hop, way string)
	walk = func(h query.Hop, way string) {
		if h.Result == query.Delivered {
			all = append(all, way)
		}
		for _, b := range h.Branches {
			walk(hops[b.Next], way+">"+hops[b.Next].Hostname)
		}
	}
	walk(hops[0], hops[0].Hostname)
	return slices.Compact(slices.Sorted(slices.Values(all)))
}

func TestTILFAProtectsAPolicysFirstHop(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		r, path := n.r, n.preferred("1 2 4")
		setPaths(r[0], path)
		arrives := func() (steered, bound error) {
			packet := n.toBindingSID()
			n.Freeze([]*sim.Link{n.r1r2}, func() { steered, bound = n.trace(r[0], r[3]).Err(), r[0].TracePacket(packet).Err() })
			return steered, bound
		}
		for name, c := range map[string]config.CandidatePath{
			"a node":           explicitPath(1, n.list(1, config.NodeSegment, r[1], r[3])),
			"an adjacency":     explicitPath(1, n.list(1, config.AdjacencySegment, r[1], r[3])),
			"a dynamic path":   {Dynamic: &config.DynamicPath{Via: []string{"r2"}}},
			"a preferred path": {Path: path.ID},
		} {
			r[0].EditInstances(func(in *config.Instance) { in.FastReroute.Enabled = false })
			n.steer(n.policy(c), true)
			n.takes(t, "r1>r2>r4")
			if steered, bound := arrives(); steered == nil || bound == nil {
				t.Errorf("%s: packets arrive without fast reroute", name)
			}
			protect(config.FastReroute{}, r[0])
			n.Converge()
			if steered, bound := arrives(); steered != nil || bound != nil {
				t.Errorf("%s: steered packets: %v; those of the Binding SID: %v", name, steered, bound)
			}
		}
	})
}
