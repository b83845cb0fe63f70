package sim_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/test/sim"
)

// disjointOracle knows the cost and the one SRLG of each link.
type disjointOracle struct {
	costs linkCosts
	srlgs map[*sim.Link]uint32
}

// without returns the links that are left to a path to tail, which is to be disjoint from some others.
func (o disjointOracle) without(others sim.Paths, kind config.DisjointnessType, tail *sim.Router) (left linkCosts, blocked map[*sim.Router]bool) {
	left, blocked = maps.Clone(o.costs), map[*sim.Router]bool{}
	for _, p := range others {
		for _, h := range p.Hops {
			maps.DeleteFunc(left, func(l *sim.Link, _ uint64) bool {
				return l == h.From.Link || kind == config.SRLGDisjoint && o.srlgs[l] == o.srlgs[h.From.Link]
			})
			blocked[h.To.Router] = kind == config.NodeDisjoint && h.To.Router != tail
		}
	}
	return left, blocked
}

func TestDisjointPathsCostWhatAnOracleSaysOnEveryBranch(t *testing.T) {
	found, impossible := map[config.DisjointnessType]int{}, 0
	eachSeed(t, 6, func(t *testing.T, n *sim.Network, random *rand.Rand, family config.Family) {
		o := disjointOracle{randomSRNetwork(n, random, 0), map[*sim.Link]uint32{}}
		for _, l := range n.Links {
			o.srlgs[l] = 1 + random.Uint32N(8)
			l.Edit(func(_ *config.Instance, i *config.Interface) {
				i.Attributes = te.Attributes{Has: te.HasSRLGs, SRLGs: []uint32{o.srlgs[l]}}
			})
		}
		head, far := n.Routers[0], n.Routers[6]
		first := config.PolicyID{Color: 9, Endpoint: far.Loopback(family)}
		head.Edit(func(c *config.Config) {
			add := func(id config.PolicyID, d *config.DynamicPath) {
				c.Policies = append(c.Policies, config.SRPolicy{Name: config.Name{Name: id.String()}, ID: id, Candidates: []config.CandidatePath{{Dynamic: d}}})
			}
			for _, tail := range n.Routers[1:] {
				for kind := config.LinkDisjoint; kind <= config.SRLGDisjoint; kind++ {
					add(config.PolicyID{Color: uint32(kind), Endpoint: tail.Loopback(family)}, &config.DynamicPath{Disjoint: config.Disjointness{Type: kind, From: first}})
				}
			}
			add(first, &config.DynamicPath{})
		})
		for range 3 {
			n.Converge()
			taken := map[config.PolicyID]sim.Paths{}
			for _, p := range head.Snapshot(state.Policies).Policies.Rows {
				if p.Status == state.Installed {
					taken[p.PolicyKey] = head.TracePacket(sim.Packet{Labels: []uint32{p.Policy.Label}, Destination: p.Endpoint})
				}
			}
			for _, tail := range n.Routers[1:] {
				for kind := config.LinkDisjoint; kind <= config.SRLGDisjoint; kind++ {
					left, blocked := o.without(taken[first], kind, tail)
					want, possible := left.costsTo(tail, obstacles{routers: blocked})[head]
					got, valid := taken[config.PolicyID{Color: uint32(kind), Endpoint: tail.Loopback(family)}]
					if valid != possible || valid && (!left.allCost(got, obstacles{routers: blocked}, want) || !left.has(got)) {
						t.Fatalf("disjoint %d from %v, packets to %s take %v; want a cost of %d (%t)", kind, taken[first], tail.Name, got, want, possible)
					}
					if valid {
						found[kind]++
					} else {
						impossible++
					}
				}
			}
			cut := n.Links[random.IntN(len(n.Links))]
			if paths := taken[first]; paths != nil {
				cut = paths[0].Hops[0].From.Link
			}
			cut.Cut()
			delete(o.costs, cut)
		}
	})
	if len(found) != 3 || impossible == 0 {
		t.Errorf("the seeds gave only %v valid policies, and %d invalid", found, impossible)
	}
}

// has reports whether some paths take no other links.
func (c linkCosts) has(paths sim.Paths) bool {
	return !slices.ContainsFunc(paths, func(p sim.Path) bool {
		return slices.ContainsFunc(p.Hops, func(h sim.Hop) bool { return c[h.From.Link] == 0 })
	})
}

func TestADisjointPolicyGivesWayToAnyKindOfPath(t *testing.T) {
	onEachDataPlane(t, func(t *testing.T, n policyNetwork) {
		r, path := n.r, n.preferred("1 3 4")
		setPaths(r[0], path)
		other := n.policy()
		other.Name.Name, other.ID.Color = "other", 11
		away := func(from config.PolicyID) config.CandidatePath {
			d := config.Disjointness{Type: config.NodeDisjoint, From: from}
			return config.CandidatePath{Dynamic: &config.DynamicPath{AvoidLinks: []config.LinkSelector{{From: "r1", To: "r4"}}, Disjoint: d}}
		}
		p := n.policy(away(other.ID))
		expect := func(way, reason string) {
			t.Helper()
			n.takes(t, way)
			rows := r[0].Snapshot(state.Policies).Policies.Rows
			if got := rows[slices.IndexFunc(rows, func(row state.Policy) bool { return row.PolicyKey == p.ID })].Reason; !strings.Contains(got, reason) {
				t.Errorf("the reason is %q, want %q", got, reason)
			}
		}
		setOther := func(c config.CandidatePath) {
			other.Candidates = []config.CandidatePath{c}
			r[0].Edit(func(c *config.Config) { c.Policies = []config.SRPolicy{p, other} })
		}
		n.steer(p, true)
		expect("lost", "no such policy")
		setOther(explicitPath(1, n.list(1, config.AdjacencySegment, r[1], r[3])))
		expect("r1>r3>r4", "")
		setOther(config.CandidatePath{Path: path.ID})
		expect("r1>r2>r4", "")
		setPaths(r[0], n.preferred("1 2 4"))
		expect("r1>r3>r4", "")
		setOther(explicitPath(1, n.list(1, config.NodeSegment, r[1], r[3]), n.list(1, config.NodeSegment, r[2], r[3])))
		expect("lost", "disjoint from color 11")
		setOther(away(p.ID))
		expect("lost", "itself disjoint")
	})
}
