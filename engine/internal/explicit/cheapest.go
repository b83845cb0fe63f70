package explicit

import (
	"context"
	"errors"
	"fmt"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// NoPathError names the leg for which no path meets the constraints.
type NoPathError struct{ From, To config.ID }

func (e NoPathError) Error() string {
	return fmt.Sprintf("no path from %v to %v meets the constraints", e.From, e.To)
}

// The other errors of [PathFinder.Cheapest].
var (
	ErrTooSlow      = errors.New("no path is within the bound on delay")
	ErrTooManyPaths = fmt.Errorf("the equal-cost paths have more than %d hops in all", MaxPositions)
)

// maxBlends bounds the searches that are spent on a bound on delay.
const maxBlends = 16

// PathFinder finds constrained paths in a network that does not change.
type PathFinder struct {
	Network
	// attributes has those of the edges that have been looked at.
	attributes map[*topology.Edge]*te.Attributes
	// searches has nil for one that has been asked for only once. scratch serves those.
	searches map[searchKey]*Search
	shared   int
	scratch  Search
}

type searchKey struct {
	from      config.ID
	want, leg string
}

// maxSharedSearches bounds the trees that a finder keeps.
const maxSharedSearches = 64

// search returns the paths from one router to at least another. They are valid until the next call.
func (f *PathFinder) search(key searchKey, to config.ID, c Constraints) *Search {
	s, again := f.searches[key]
	switch {
	case s != nil:
		return s
	case again && f.shared < maxSharedSearches:
		f.shared++
		f.searches[key] = f.Search(key.from, c)
		return f.searches[key]
	case key.want != "" && key.leg != "":
		f.searches[key] = nil
	}
	f.scratch.find(f.Network, key.from, to, c)
	return &f.scratch
}

// NewPathFinder returns a finder for a snapshot.
func (n Network) NewPathFinder() *PathFinder {
	return &PathFinder{Network: n, attributes: map[*topology.Edge]*te.Attributes{}, searches: map[searchKey]*Search{}}
}

func (f *PathFinder) attributesOf(a *topology.Area, from topology.Vertex, e *topology.Edge) *te.Attributes {
	found := f.attributes[e]
	if found == nil {
		found = new(f.Routes.EdgeAttributes(a, from, e, te.SRPolicy))
		f.attributes[e] = found
	}
	return found
}

// Cheapest returns the cheapest paths through some routers. leg gives the areas of
// each leg and what it must avoid. Links are judged by their attributes for SR Policy.
//
// Meeting a bound on delay at least cost is NP-hard. Where the cheapest paths are too slow, this searches
// by blends of cost and delay (LARAC). It finds a path whenever there is one, but perhaps not the cheapest.
func (f *PathFinder) Cheapest(ctx context.Context, stops []config.ID, want config.PathConstraints, leg func(from, to config.ID) Constraints) (*Paths, error) {
	q := constrainedSearch{f, stops, want, leg}
	slow, err := q.run(ctx, fmt.Sprint(want), func(l totals) uint32 { return uint32(l.cost) })
	if err != nil || want.MaxDelay == 0 || slow.delay <= uint64(want.MaxDelay) {
		return slow.paths, err
	}
	fast, err := q.run(ctx, "", func(l totals) uint32 { return uint32(l.delay) })
	if err != nil {
		return nil, err
	}
	if fast.delay > uint64(want.MaxDelay) {
		return nil, fmt.Errorf("%w: the least is %d microseconds", ErrTooSlow, fast.delay)
	}
	for i := 0; i < maxBlends && slow.cost < fast.cost; i++ {
		found, err := q.run(ctx, "", blend(slow.totals, fast.totals))
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err == nil && found.delay <= uint64(want.MaxDelay) && found.cost < fast.cost:
			fast = found
		case err == nil && found.delay > uint64(want.MaxDelay) && found.delay < slow.delay:
			slow = found
		default:
			return fast.paths, nil
		}
	}
	return fast.paths, nil
}

// blend returns the metric in which two paths are equal. Any that is shorter in it is a better trade of cost for delay.
func blend(slow, fast totals) func(totals) uint32 {
	const length = 1 << 28 // of either path
	delayWeight := float64(fast.cost-slow.cost) / float64(slow.delay-fast.delay)
	sum := func(t totals) float64 { return float64(t.cost) + delayWeight*float64(t.delay) }
	return func(link totals) uint32 { return uint32(min(sum(link)/sum(fast)*length, config.MaxLinkCost)) }
}

// totals are the cost and delay of a link or a path.
type totals struct{ cost, delay uint64 }

type constrainedSearch struct {
	*PathFinder
	stops []config.ID
	want  config.PathConstraints
	leg   func(from, to config.ID) Constraints
}

// measuredPaths have the totals of their worst branch.
type measuredPaths struct {
	paths *Paths
	totals
}

// run finds the paths that weigh least. key names the weights, if other requests may have the same.
func (q *constrainedSearch) run(ctx context.Context, key string, weigh func(totals) uint32) (measuredPaths, error) {
	paths := NewPaths(q.stops[0])
	for i, to := range q.stops[1:] {
		c := q.leg(q.stops[i], to)
		c.Metric = q.metric(c.Metric, weigh)
		found := paths.Extend(q.search(searchKey{q.stops[i], key, c.Key}, to, c), to)
		switch {
		case ctx.Err() != nil:
			return measuredPaths{}, ctx.Err()
		case !found:
			return measuredPaths{}, NoPathError{q.stops[i], to}
		case paths.Len() > MaxPositions:
			return measuredPaths{}, ErrTooManyPaths
		}
	}
	if q.want.MaxDelay == 0 {
		return measuredPaths{paths: paths}, nil
	}
	worst := q.worst(paths, paths.Head, map[Position]totals{})
	paths.Cost = worst.cost
	return measuredPaths{paths, worst}, nil
}

// metric applies the constraints on links over a leg's own metric.
func (q *constrainedSearch) metric(inner func(*topology.Area) spf.Metric, weigh func(totals) uint32) func(*topology.Area) spf.Metric {
	needsAttributes := q.want.Uses() != 0 || q.want.MaxDelay > 0
	return func(a *topology.Area) spf.Metric {
		igp := inner(a)
		return func(from topology.Vertex, e *topology.Edge) (uint32, bool) {
			cost, usable := igp(from, e)
			if !usable || !needsAttributes || a.Node(from).ID.Network {
				return cost, usable
			}
			link, usable := q.measure(cost, q.attributesOf(a, from, e))
			return weigh(link), usable
		}
	}
}

func (q *constrainedSearch) measure(igp uint32, a *te.Attributes) (link totals, usable bool) {
	cost, usable := q.want.Cost(igp, a)
	return totals{uint64(cost), uint64(a.MinDelay)}, usable && (q.want.MaxDelay == 0 || a.Has&te.HasMinMaxDelay != 0)
}

// worst returns the highest cost and the highest delay from a position to the tail.
func (q *constrainedSearch) worst(p *Paths, from Position, known map[Position]totals) totals {
	worst, seen := known[from]
	if seen {
		return worst
	}
	known[from] = worst // links of no cost can lead back here
	for _, s := range p.next[from] {
		link, _ := q.measure(uint32(s.Link.Metric), new(q.Routes.Attributes(s.Link, te.SRPolicy)))
		rest := q.worst(p, s.To, known)
		worst = totals{max(worst.cost, link.cost+rest.cost), max(worst.delay, link.delay+rest.delay)}
	}
	known[from] = worst
	return worst
}
