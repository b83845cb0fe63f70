package sim_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/test/sim"
)

// policyNetwork has three ways from r1 to r4. The link between them is the shortest.
//
//	r1 ─ r2 ─ r4
//	 └── r3 ──┘
type policyNetwork struct {
	*network
	r                        []*sim.Router
	r1r2, r2r4, r3r4, direct *sim.Link
	// locator is empty on MPLS.
	locator string
}

func onEachDataPlane(t *testing.T, test func(*testing.T, policyNetwork)) {
	for _, plane := range []struct {
		name, locator string
		protocol      sim.Protocol
	}{{"MPLS in OSPFv2", "", sim.V2}, {"MPLS in OSPFv3", "", sim.V3}, {"SRv6", "main", sim.V3}} {
		t.Run(plane.name, func(t *testing.T) {
			run(t, plane.protocol, sim.Options{}, func(t *testing.T, base *network) {
				r := addNamedRouters(base.Network, 4)
				n := policyNetwork{base, r, base.Connect(r[0], r[1]), base.Connect(r[1], r[3]), base.Connect(r[2], r[3]), base.Connect(r[0], r[3]), plane.locator}
				n.Connect(r[0], r[2])
				for i, router := range r {
					giveNodeSID(router, 21000+1000*uint32(i), config.PHP)
				}
				if plane.locator != "" {
					addLocators(r...)
				}
				n.up()
				test(t, n)
			})
		})
	}
}

// policy returns a policy from r1 to r4.
func (n policyNetwork) policy(candidates ...config.CandidatePath) config.SRPolicy {
	id := config.PolicyID{Color: 10, Endpoint: n.r[3].Loopback(n.Family)}
	return config.SRPolicy{Name: config.Name{Name: "p"}, ID: id, Locator: n.locator, Candidates: candidates}
}

// steer configures a policy, and steers its endpoint's traffic onto it.
func (n policyNetwork) steer(p config.SRPolicy, drop bool) {
	n.r[0].Edit(func(c *config.Config) {
		c.Policies = []config.SRPolicy{p}
		c.Steering = []config.Steering{{Prefix: n.r[3].LoopbackPrefix(n.Family), Policy: p.ID, Drop: drop}}
	})
	n.Converge()
}

func (n policyNetwork) list(weight uint32, kind config.SegmentType, routers ...*sim.Router) config.SegmentList {
	l := config.SegmentList{ID: number(routers[0]), Weight: weight}
	for _, r := range routers {
		l.Segments = append(l.Segments, config.Segment{Type: kind, Address: r.Loopback(n.Family)})
	}
	return l
}

func explicitPath(preference uint32, lists ...config.SegmentList) config.CandidatePath {
	return config.CandidatePath{Preference: preference, Lists: lists}
}

func policyOf(r *sim.Router) state.Policy { return r.Snapshot(state.Policies).Policies.Rows[0] }

// shares gives each sequence of routers its part of the flows.
func shares(paths sim.Paths) map[string]float64 {
	all := map[string]float64{}
	for _, p := range paths {
		way := "lost"
		if p.Err == nil {
			way = p.Hops[0].From.Router.Name
			for _, h := range p.Hops {
				way += ">" + h.To.Router.Name
			}
		}
		all[way] += p.Share
	}
	return all
}

func (n policyNetwork) takes(t *testing.T, want string) {
	t.Helper()
	n.Converge()
	if got := n.trace(n.r[0], n.r[3]); math.Abs(shares(got)[want]-1) > 1e-9 {
		t.Fatalf("packets take %v, want %s; the policy is %+v", got, want, policyOf(n.r[0]))
	}
}

func TestAPolicyTakesItsBestValidCandidatePath(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		r := n.r
		p := n.policy(explicitPath(100, n.list(1, config.AdjacencySegment, r[2], r[3])), explicitPath(200, n.list(1, config.AdjacencySegment, r[1], r[3])))
		n.steer(p, false)
		n.takes(t, "r1>r2>r4")
		first := policyOf(r[0])

		n.r2r4.Cut()
		n.takes(t, "r1>r3>r4")
		row := policyOf(r[0])
		if c := row.Candidates; c[0].Active || !strings.Contains(c[0].Problem, "segment 2") || !c[1].Active || row.Transitions != 1 {
			t.Errorf("after the cut: %+v", row)
		}

		n.r3r4.Cut()
		n.takes(t, "r1>r4")
		if row := policyOf(r[0]); row.Status != state.NotInstalled || !row.ActiveSince.IsZero() || row.NextHops != nil {
			t.Errorf("with no valid path: %+v", row)
		}
		n.steer(p, true)
		n.takes(t, "lost")

		n.r2r4.Restore()
		n.takes(t, "r1>r2>r4")
		if row := policyOf(r[0]); row.Transitions != 2 || row.Status != state.Installed {
			t.Errorf("once it is valid again: %+v", row)
		}
		r[0].Kill()
		r[0].Start()
		n.takes(t, "r1>r2>r4")
		if row := policyOf(r[0]); row.Policy.Label != first.Policy.Label || row.Address != first.Address {
			t.Errorf("the Binding SID has moved from %+v to %+v", first, row)
		}

		r[0].Edit(func(c *config.Config) { c.Policies = nil })
		n.Converge()
		if got := n.trace(r[0], r[3]); shares(got)["lost"] != 1 || len(r[0].Snapshot(state.Policies).Policies.Rows) > 0 {
			t.Errorf("without the policy, packets take %v", got)
		}
	})
}

func TestSegmentListsShareByWeightAndABindingSIDStandsForThem(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		r := n.r
		n.steer(n.policy(explicitPath(100, n.list(1000, config.NodeSegment, r[1], r[3]), n.list(3000, config.NodeSegment, r[2], r[3]))), false)
		if got := shares(n.trace(r[0], r[3])); got["r1>r2>r4"] != 0.25 || got["r1>r3>r4"] != 0.75 {
			t.Errorf("steered packets take %v", got)
		}

		row, packet, want := policyOf(r[0]), sim.Packet{Destination: r[3].Loopback(n.Family)}, 0.75
		if n.locator == "" {
			packet.Labels = []uint32{row.Policy.Label}
			if got := row.Candidates[0].Lists[0].Labels; !slices.Equal(got, []uint32{21002, 22004}) {
				t.Errorf("the first list is %v", got)
			}
		} else {
			list := row.Candidates[0].Lists[0].Segments
			packet.Segments, want = []netip.Addr{row.Address, list[len(list)-1]}, 1
			if !strings.Contains(row.Reason, "only segment list 3") {
				t.Errorf("state does not say that End.B6.Encaps has one list: %q", row.Reason)
			}
		}
		if got := r[0].TracePacket(packet); shares(got)["r1>r3>r4"] != want {
			t.Errorf("the Binding SID takes %v", got)
		}
	})
}

func TestAListOfSIDsIsValidWhileItsFirstIs(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		n.steer(n.policy(explicitPath(100, n.list(1, config.AdjacencySegment, n.r[1], n.r[3]))), false)
		resolved, l := policyOf(n.r[0]).Candidates[0].Lists[0], config.SegmentList{ID: 1, Weight: 1}
		for _, label := range resolved.Labels {
			l.Segments = append(l.Segments, config.Segment{Type: config.LabelSegment, Label: label})
		}
		for _, sid := range resolved.Segments {
			l.Segments = append(l.Segments, config.Segment{Type: config.SRv6Segment, Address: sid})
		}
		n.steer(n.policy(explicitPath(100, l)), false)
		n.takes(t, "r1>r2>r4")
		n.r1r2.Cut()
		n.takes(t, "r1>r4")
		if got := policyOf(n.r[0]).Candidates[0].Lists[0]; !got.FirstSID {
			t.Errorf("the list is %+v", got)
		}
	})
}

func TestAListThatEndsElsewhereIsInvalid(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		n.steer(n.policy(explicitPath(100, n.list(1, config.NodeSegment, n.r[1]))), false)
		n.takes(t, "r1>r4")
		if got := policyOf(n.r[0]).Reason; !strings.Contains(got, "the endpoint is on "+n.r[3].ID.String()) {
			t.Errorf("the reason is %q", got)
		}
	})
}

func TestADynamicPathFollowsLinksAndTheirAttributes(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		colour := func(l *sim.Link, groups ...uint32) {
			l.Edit(func(_ *config.Instance, i *config.Interface) {
				i.Attributes = te.Attributes{Has: te.HasGroups, Groups: te.GroupsOf(groups...)}
			})
		}
		dynamic := &config.DynamicPath{AvoidLinks: []config.LinkSelector{{From: "r1", To: "r4"}}}
		dynamic.Constraints.Exclude = te.GroupsOf(7)
		colour(n.r3r4, 7)
		n.steer(n.policy(config.CandidatePath{Dynamic: dynamic}), true)
		n.takes(t, "r1>r2>r4")
		colour(n.r2r4, 7)
		n.takes(t, "lost")
		if got := policyOf(n.r[0]).Reason; !strings.Contains(got, "no path from r1 to r4 meets the constraints") {
			t.Errorf("the reason is %q", got)
		}
		colour(n.r3r4, 1)
		n.takes(t, "r1>r3>r4")
		colour(n.r2r4, 1)
		n.r3r4.Cut()
		n.takes(t, "r1>r2>r4")

		// A new definition of the same path must not take it out of the FIB while that is computed.
		writes := n.r[0].Writes()
		n.steer(n.policy(config.CandidatePath{Preference: 5, Dynamic: dynamic}), true)
		if more := n.r[0].Writes() - writes; more > 0 || policyOf(n.r[0]).Candidates[0].Preference != 5 {
			t.Errorf("the FIB had %d writes, and the policy is %+v", more, policyOf(n.r[0]))
		}
	})
}

func TestDynamicPathsCostWhatAnOracleSaysOnEveryBranch(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, n *sim.Network, random *rand.Rand, family config.Family) {
		costs := randomSRNetwork(n, random, 0)
		head, avoided := n.Routers[0], n.Routers[1]
		head.Edit(func(c *config.Config) {
			for color := range uint32(100) { // so many that they take several jobs, and wait for the routes
				id := config.PolicyID{Color: 2 + color, Endpoint: n.Routers[2+color%5].Loopback(family)}
				c.Policies = append(c.Policies, config.SRPolicy{Name: config.Name{Name: id.String()}, ID: id, Candidates: []config.CandidatePath{{Dynamic: new(config.DynamicPath)}}})
			}
			for _, tail := range n.Routers[2:] {
				id := config.PolicyID{Color: 1, Endpoint: tail.Loopback(family)}
				path := config.CandidatePath{Dynamic: &config.DynamicPath{AvoidRouters: []string{avoided.Name}}}
				c.Policies = append(c.Policies, config.SRPolicy{Name: config.Name{Name: tail.Name}, ID: id, Candidates: []config.CandidatePath{path}})
				c.Steering = append(c.Steering, config.Steering{Prefix: tail.LoopbackPrefix(family), Policy: id, Drop: true})
			}
		})
		for range 3 {
			n.Converge()
			for _, tail := range n.Routers[2:] {
				o := obstacles{router: avoided}
				want, possible := costs.costsTo(tail, o)[head]
				got := head.Trace(tail.Loopback(family))
				if possible && !costs.allCost(got, o, want) || !possible && got.Err() == nil {
					t.Fatalf("to %s packets take %v, want a cost of %d (%t)", tail.Name, got, want, possible)
				}
			}
			for _, p := range head.Snapshot(state.Policies).Policies.Rows {
				tail := n.Routers[slices.IndexFunc(n.Routers, func(r *sim.Router) bool { return r.Loopback(family) == p.Endpoint })]
				if want := costs.costsTo(tail, obstacles{})[head]; p.Color > 1 && p.Candidates[0].Cost != want {
					t.Fatalf("want a cost of %d for %+v", want, p)
				}
			}
			cut := n.Links[random.IntN(len(n.Links))]
			cut.Cut()
			delete(costs, cut)
		}
	})
}

func TestPoliciesShareNeitherAColorNorABindingSID(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		n.steer(n.policy(explicitPath(100, n.list(1, config.NodeSegment, n.r[1], n.r[3]))), false)
		sameSID, sameColor := policyOf(n.r[0]).Policy, n.policy()
		sameSID.ID.Color++
		for _, p := range []config.SRPolicy{sameSID, sameColor} {
			p.Name.Owner = "te"
			_, err := n.r[0].Engine().Prepare(t.Context(), engine.Change{Put: engine.Objects{Policies: []config.SRPolicy{p}}})
			if refusal, ok := errors.AsType[*config.Error](err); !ok || refusal.Kind != config.InUse || !strings.HasSuffix(refusal.Cause, "sr-policy p") {
				t.Fatalf("got %v", err)
			}
		}
		n.takes(t, "r1>r2>r4")
	})
}
