package spf

import (
	"maps"
	"math"
)

// Reach is what the shortest paths from some vertex to another are like.
type Reach struct {
	Cost uint32
	// Width is that of the widest of them. A path is as wide as the narrowest vertex between its ends.
	Width uint64
}

// Around finds another router's shortest paths, as that router would. It stops
// at the cost where it has reached limit routers, and leaves the tree alone.
func (g *Graph) Around(source Vertex, limit int, width func(Vertex) uint64) map[Vertex]Reach {
	reached := map[Vertex]Reach{source: {Width: math.MaxUint64}}
	var candidates candidateList
	candidates.push(source, 0, false)
	for radius := uint32(0); len(candidates) > 0; {
		v, cost := candidates.pop()
		if limit <= 0 && cost > radius {
			maps.DeleteFunc(reached, func(_ Vertex, r Reach) bool { return r.Cost > radius })
			break
		}
		onward := reached[v]
		if cost != onward.Cost {
			continue
		}
		if radius = cost; !g.ID(v).Network {
			limit--
		}
		if v != source {
			if g.first(v).noTransit {
				continue
			}
			onward.Width = min(onward.Width, width(v))
		}
		for _, e := range g.Edges(v) {
			onward.Cost = cost + uint32(e.Metric)
			switch known, seen := reached[e.To]; {
			case !e.TwoWay || g.first(e.To).excluded:
			case !seen || onward.Cost < known.Cost:
				reached[e.To] = onward
				candidates.push(e.To, onward.Cost, g.ID(e.To).Network)
			case onward.Cost == known.Cost && onward.Width > known.Width:
				reached[e.To] = onward
			}
		}
	}
	return reached
}
