package sim_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/test/sim"
)

// A linkEnd has the attributes of one direction of a link. Groups and SRLGs are bit sets.
type linkEnd struct {
	to            *sim.Port
	metrics       [3]uint32 // by metric type
	groups, srlgs uint32
}

type pathRequest struct {
	metric                                           config.MetricType
	exclude, includeAny, includeAll, srlgs, maxDelay uint32
}

// judge returns the cost of a path, and whether it meets the request.
func (r pathRequest) judge(path []linkEnd) (cost uint64, ok bool) {
	var delay uint32
	for _, e := range path {
		if e.groups&r.exclude != 0 || e.srlgs&r.srlgs != 0 || r.includeAny != 0 && e.groups&r.includeAny == 0 || e.groups&r.includeAll != r.includeAll {
			return 0, false
		}
		cost, delay = cost+uint64(e.metrics[r.metric]), delay+e.metrics[config.MetricMinDelay]
	}
	return cost, r.maxDelay == 0 || delay <= r.maxDelay
}

// allPaths lists every path that visits no router twice.
func allPaths(ends map[*sim.Port]linkEnd, tail *sim.Router, visited ...*sim.Router) (paths [][]linkEnd) {
	at := visited[len(visited)-1]
	if at == tail {
		return [][]linkEnd{nil}
	}
	for _, p := range at.Ports[1:] {
		if e := ends[p]; !slices.Contains(visited, e.to.Router) {
			for _, rest := range allPaths(ends, tail, append(slices.Clip(visited), e.to.Router)...) {
				paths = append(paths, append(rest, e))
			}
		}
	}
	return paths
}

// Every path is tried. An answer must exist exactly if one of them will do, and its SID list must keep packets to the constraints.
func TestComputedPathsMeetTheirConstraintsOnEveryBranch(t *testing.T) {
	var found, bounded, refused int
	for seed := range sim.Seeds(4) {
		run(t, bothVersions[seed%2], sim.Options{}, func(t *testing.T, n *network) {
			random, r, ends := rand.New(rand.NewPCG(seed, 0)), n.AddRouters(6), map[*sim.Port]linkEnd{}
			for i := range 11 {
				cost := 1 + random.Uint32N(4)
				l := n.Connect(r[i%6], r[(i+1+i/6*random.IntN(5))%6]).SetCost(uint16(cost))
				for side, p := range l.Ports {
					e := linkEnd{l.Ports[1-side], [3]uint32{cost, 1 + random.Uint32N(50), 1 + random.Uint32N(9)}, random.Uint32N(8), random.Uint32N(8)}
					ends[p] = e
					p.Edit(func(_ *config.Instance, i *config.Interface) {
						i.Attributes = te.Attributes{
							Has:      te.HasMetric | te.HasMinMaxDelay | te.HasGroups | te.HasSRLGs,
							MinDelay: e.metrics[1], MaxDelay: 99, Metric: e.metrics[2], Groups: te.GroupsOf(spread(e.groups)...), SRLGs: spread(e.srlgs),
						}
					})
				}
			}
			n.join(0, r...)
			n.up()
			paths := allPaths(ends, r[3], r[0])
			sometimes := func(limit uint32) uint32 { return random.Uint32N(limit) * (random.Uint32N(4) / 3) }
			for range 100 {
				q := pathRequest{config.MetricType(random.IntN(3)), sometimes(8), sometimes(8), sometimes(8), sometimes(8), random.Uint32N(2) * (20 + random.Uint32N(80))}
				q.includeAll &^= q.exclude
				var costs []uint64
				for _, p := range paths {
					if cost, ok := q.judge(p); ok {
						costs = append(costs, cost)
					}
				}
				groups := func(bits uint32) te.Groups { return te.GroupsOf(spread(bits)...) }
				answer, err := r[0].Engine().ComputePath(t.Context(), query.Request{
					DataPlane: config.MPLS, To: r[3].ID.String(), Constraints: config.PathConstraints{MaxDelay: q.maxDelay, LinkConstraints: config.LinkConstraints{
						Metric: q.metric, Exclude: groups(q.exclude), IncludeAny: groups(q.includeAny), IncludeAll: groups(q.includeAll), ExcludeSRLGs: spread(q.srlgs),
					}},
				})
				if costs == nil && errors.Is(err, query.ErrNotFound) {
					refused++
					continue
				}
				if err != nil || costs == nil || q.maxDelay == 0 && answer.Cost != slices.Min(costs) {
					t.Fatalf("seed %d, %+v: got %+v and %v, and the paths that will do cost %v", seed, q, answer, err, costs)
				}
				found, bounded = found+1, bounded+int(min(q.maxDelay, 1))
				packet := sim.Packet{Destination: r[3].Loopback(n.Family)}
				for _, s := range answer.Segments {
					packet.Labels = append(packet.Labels, s.Label)
				}
				for _, branch := range r[0].TracePacket(packet) {
					var taken []linkEnd
					for _, h := range branch.Hops {
						taken = append(taken, ends[h.From])
					}
					if cost, ok := q.judge(taken); !ok || cost > answer.Cost || branch.Err != nil {
						t.Fatalf("seed %d, %+v: %+v goes by %v", seed, q, answer, branch)
					}
				}
			}
		})
	}
	if min(found-bounded, bounded, refused) < 10 {
		t.Errorf("too few of some kind: %d answers, %d of them with a bound, and %d refusals", found, bounded, refused)
	}
}
