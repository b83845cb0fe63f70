package explicit

import (
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Constraints say which links a path may take, and what they cost.
type Constraints struct {
	// Areas are those whose links may be used.
	Areas []config.ID
	// Metric gives an area's metric.
	Metric func(*topology.Area) spf.Metric
	// Avoided are links to leave out. On a LAN, that is only the way between two of its routers.
	Avoided map[LinkID]bool
	// Key, unless it is empty, is the same only for constraints that are. It lets a [PathFinder] reuse a search.
	Key string
}

// LinkID names one direction of a link.
type LinkID struct {
	Area, From, To config.ID
	Interface      uint32
}

// IDOf returns a link's ID.
func IDOf(l topology.Link) LinkID { return LinkID{l.Area, l.From, l.To, l.Interface} }

// Search is the cheapest paths from one router that meet some constraints, to every other.
type Search struct {
	routes      *route.Network
	constraints Constraints
	head        config.ID
	// only, unless it is zero, is the one router whose paths are wanted.
	only  config.ID
	areas []searchArea
}

type searchArea struct {
	*topology.Area
	metric spf.Metric
	tree   spf.Tree
}

// Search finds the cheapest paths from a router. They take no virtual link.
func (n Network) Search(head config.ID, c Constraints) *Search {
	s := new(Search)
	s.find(n, head, 0, c)
	return s
}

// find replaces the search, and reuses its memory.
func (s *Search) find(n Network, head, only config.ID, c Constraints) {
	*s = Search{routes: n.Routes, constraints: c, head: head, only: only, areas: slices.Grow(s.areas[:0], len(c.Areas))[:len(c.Areas)]}
	for i, id := range c.Areas {
		a := n.Routes.Area(id)
		metric := c.Metric(a)
		s.areas[i] = searchArea{Area: a, tree: s.areas[i].tree, metric: func(from topology.Vertex, e *topology.Edge) (uint32, bool) {
			if e.Type == wire.Virtual {
				return uint32(e.Metric), false
			}
			return metric(from, e)
		}}
	}
	// SPF crosses neither an area's border nor a LAN that is avoided in part.
	// It is run again from those routers until none of them gets cheaper.
	starts, again := s.restarts(), true
	for again {
		again = false
		for i := range s.areas {
			s.run(&s.areas[i], starts)
		}
		for router, before := range starts {
			if cost := s.Cost(router); cost < before {
				starts[router], again = cost, true
			}
		}
	}
}

func (s *Search) restarts() map[config.ID]uint32 {
	starts := map[config.ID]uint32{}
	for l := range s.constraints.Avoided {
		starts[l.From] = spf.Unreachable
	}
	for i := 0; i < len(s.areas) && len(s.areas) > 1; i++ {
		for v, router := range s.areas[i].Routers() {
			if s.areas[i].Node(v).Flags&wire.RouterB != 0 {
				starts[router] = spf.Unreachable
			}
		}
	}
	starts[s.head] = 0
	return starts
}

func (s *Search) run(a *searchArea, starts map[config.ID]uint32) {
	seeds, restarted := []spf.Seed{}, map[topology.Vertex]bool{}
	for router, cost := range starts {
		v, found := a.Router(router)
		if !found || !s.routes.Reachable(a.ID, router) {
			continue
		}
		restarted[v] = true
		if cost == spf.Unreachable {
			continue
		}
		seeds = append(seeds, spf.Seed{Vertex: v, Cost: cost})
		for i := range a.Node(v).Edges {
			for l := range a.LinksOver(topology.EdgeID{From: v, Index: int32(i)}) {
				if metric, ok := s.metric(a, topology.EdgeID{From: v, Index: int32(i)}, l); ok {
					to, _ := a.Router(l.To)
					seeds = append(seeds, spf.Seed{Vertex: to, Cost: cost + metric})
				}
			}
		}
	}
	metric := a.metric
	only, bounded := a.Router(s.only)
	if skipsStarts := len(s.constraints.Avoided) > 0; skipsStarts || bounded {
		metric = func(from topology.Vertex, e *topology.Edge) (uint32, bool) {
			if skipsStarts && restarted[from] || bounded && a.tree.Cost(from) > a.tree.Cost(only) {
				return 0, false
			}
			return a.metric(from, e)
		}
	}
	a.tree.Run(a.Area, spf.Options{Root: spf.NoRoot, Seeds: seeds, Metric: metric})
}

// metric returns the cost of a link, which leaves its router by an edge.
func (s *Search) metric(a *searchArea, edge topology.EdgeID, l topology.Link) (uint32, bool) {
	cost, ok := a.metric(edge.From, a.Edge(edge))
	if l.Type == wire.Transit {
		to, _ := a.Router(l.To)
		out, _ := a.Node(l.Far).EdgeTo(to)
		_, leaves := a.metric(l.Far, &out)
		ok = ok && leaves
	}
	return cost, ok && !s.constraints.Avoided[IDOf(l)] && (l.From == s.head || !a.Node(edge.From).NoTransit)
}

// Cost returns that of the cheapest path to a router, or [spf.Unreachable].
func (s *Search) Cost(router config.ID) uint32 {
	cost := uint32(spf.Unreachable)
	for i := range s.areas {
		if v, found := s.areas[i].Router(router); found {
			cost = min(cost, s.areas[i].tree.Cost(v))
		}
	}
	return cost
}

// linksTo lists the last links of the cheapest paths to a router.
func (s *Search) linksTo(router config.ID) iter.Seq[topology.Link] {
	return func(yield func(topology.Link) bool) {
		cost := s.Cost(router)
		for i := 0; i < len(s.areas) && router != s.head; i++ {
			a := &s.areas[i]
			for edge, l := range a.LinksTo(router) {
				if metric, ok := s.metric(a, edge, l); ok && a.tree.Cost(edge.From)+metric == cost && !yield(l) {
					return
				}
			}
		}
	}
}

// Paths are all the cheapest paths from one router to some others. A packet that keeps to their
// links has the right cost and avoids what it must, whichever branches it takes.
//
// A path through given routers has a leg to each, and a router may be on several legs.
type Paths struct {
	Head Position
	// Tail is the end of the last leg, if that has only one.
	Tail Position
	Cost uint64
	// areas are those of the links, and next has the links that lead on from each position.
	areas []config.ID
	next  map[Position][]Step
	costs map[Position]uint64
}

// Position is a router on one leg. The end of a leg is the start of the next.
type Position struct {
	Leg    int32
	Router config.ID
}

// Step is a link of the paths, and where it leads.
type Step struct {
	Link topology.Link
	To   Position
}

// MaxPositions bounds the routers of a path's legs, all counted together.
const MaxPositions = 200_000

// NewPaths returns the empty path at a router.
func NewPaths(head config.ID) *Paths {
	at := Position{Router: head}
	return &Paths{Head: at, Tail: at, next: map[Position][]Step{}, costs: map[Position]uint64{at: 0}}
}

// Len returns the number of positions.
func (p *Paths) Len() int { return len(p.costs) }

// Extend adds a leg from the tail, where a search must start, to one router. It reports whether there is a path.
func (p *Paths) Extend(s *Search, to config.ID) bool {
	cost := s.Cost(to)
	if cost == spf.Unreachable {
		return false
	}
	end := Position{p.Tail.Leg + 1, to}
	p.add(s, []Position{end})
	p.Tail, p.Cost = end, p.Cost+uint64(cost)
	return true
}

// Spread adds a last leg from the tail, where a search must start, to each of several routers.
func (p *Paths) Spread(s *Search, to []config.ID) {
	var ends []Position
	for _, router := range to {
		if s.Cost(router) != spf.Unreachable {
			ends = append(ends, Position{p.Tail.Leg, router})
		}
	}
	p.add(s, ends)
}

// add walks back from some positions to the tail.
func (p *Paths) add(s *Search, queue []Position) {
	p.areas = s.constraints.Areas
	for i := 0; i < len(queue); i++ { // the queue grows
		at := queue[i]
		if _, seen := p.costs[at]; seen {
			continue
		}
		p.costs[at] = p.Cost + uint64(s.Cost(at.Router))
		for l := range s.linksTo(at.Router) {
			from := Position{p.Tail.Leg, l.From}
			if l.From != queue[0].Router || queue[0].Leg == p.Tail.Leg { // links of no cost could lead through the leg's end
				p.next[from], queue = append(p.next[from], Step{l, at}), append(queue, from)
			}
		}
	}
}

// FirstSteps returns those by which the paths leave the head.
func (p *Paths) FirstSteps() []Step { return p.next[p.Head] }

// Links returns the links of every branch, in no order, up to a limit.
func (p *Paths) Links(limit int) (links []LinkID) {
	for _, steps := range p.next {
		for _, s := range steps[:min(len(steps), limit-len(links))] {
			links = append(links, IDOf(s.Link))
		}
	}
	return links
}

// HasLink reports whether a link is up. The router's own are as its interfaces have them, which its LSA may lag behind.
func (n Network) HasLink(id LinkID) bool {
	if self := n.Routes.Self; id.From == self.ID {
		return slices.ContainsFunc(self.Adjacencies(), func(a route.Adjacency) bool { return IDOf(a.Link) == id })
	}
	if area := n.Routes.Area(id.Area); area != nil {
		for l := range area.Links(id.From) {
			if IDOf(l) == id {
				return true
			}
		}
	}
	return false
}

// over returns where a link leads from a position, unless it leaves the paths.
func (p *Paths) over(from Position, l LinkID) (Position, bool) {
	for _, s := range p.next[from] {
		if IDOf(s.Link) == l {
			return s.To, true
		}
	}
	return Position{}, false
}

// Any returns the links of one of the paths from the head to the tail.
func (p *Paths) Any() (links []topology.Link) {
	back := map[Position]Step{p.Head: {}} // the link that reached each position, and where from
	for queue := []Position{p.Head}; len(queue) > 0; queue = queue[1:] {
		for _, s := range p.next[queue[0]] {
			if _, seen := back[s.To]; !seen {
				back[s.To], queue = Step{s.Link, queue[0]}, append(queue, s.To)
			}
		}
	}
	for at := p.Tail; at != p.Head; at = back[at].To {
		links = append(links, back[at].Link)
	}
	slices.Reverse(links)
	return links
}
