package trace

import (
	"container/heap"
	"math"
)

const unreachable = math.MaxUint64

// seed is where a search starts: a router, and its cost to the destination.
type seed struct {
	router *router
	cost   uint64
}

// costsTo returns each router's cost to the nearest seed over the usable links, by router number.
func (n *network) costsTo(seeds []seed, usable func(*link) bool) []uint64 {
	costs := make([]uint64, len(n.routers))
	for i := range costs {
		costs[i] = unreachable
	}
	var q queue
	reach := func(s seed) {
		if s.cost < costs[s.router.number] {
			costs[s.router.number] = s.cost
			heap.Push(&q, s)
		}
	}
	for _, s := range seeds {
		reach(s)
	}
	for len(q) > 0 {
		s := heap.Pop(&q).(seed)
		if s.cost > costs[s.router.number] {
			continue
		}
		for _, l := range s.router.in {
			if usable(l) {
				reach(seed{l.from, s.cost + l.cost()})
			}
		}
	}
	return costs
}

// cost takes a metric of zero, which RFC 2328 §C.3 forbids, as one, so that shortest paths have no cycles.
func (l *link) cost() uint64 { return uint64(max(l.Metric, 1)) }

// descends reports whether l is on a shortest path, given the costs to its end.
func (l *link) descends(costs []uint64) bool {
	rest := costs[l.to.number]
	return rest != unreachable && rest+l.cost() == costs[l.from.number]
}

type queue []seed

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].cost < q[j].cost }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(x any)        { *q = append(*q, x.(seed)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
