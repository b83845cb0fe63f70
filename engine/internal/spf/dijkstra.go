package spf

import "github.com/segue-routing/segue/internal/protocol/wire"

// unreachable is the cost of a vertex that is not on the tree. Costs that high
// count as unreachable, which leaves room to add any metric without overflow.
const unreachable = 1<<31 - 1

// Path is the shortest way to a vertex.
type Path struct {
	Cost uint32
	Via  *Via
}

// Seed is a vertex that the root reaches directly. The caller works these out
// from its interfaces (§16.1.1); every other vertex inherits its next hops.
// An attached network has no Via, and the routers on it are seeds too.
type Seed struct {
	Vertex Vertex
	Path
}

// node is what Run leaves at a vertex. The flags are here so that a change to
// them counts as a change to the vertex.
type node struct {
	via   *Via
	cost  uint32
	flags wire.RouterFlags
	// onTree is false while it is a candidate.
	onTree bool
}

type tree struct {
	nodes, previous []node
	changed         []Vertex
	candidates      candidateList
	transit         bool
}

func (t *tree) grow() {
	t.nodes = append(t.nodes, node{cost: unreachable})
	t.previous = append(t.previous, node{cost: unreachable})
}

// Path returns the shortest way to a vertex as of the last Run.
func (g *Graph) Path(v Vertex) (Path, bool) {
	n := g.tree.nodes[v]
	return Path{n.cost, n.via}, n.cost != unreachable
}

// Changed reports whether the last Run changed a vertex's path or flags.
func (g *Graph) Changed(v Vertex) bool { return g.tree.nodes[v] != g.tree.previous[v] }

// TransitCapability reports whether a virtual link crosses the area (§16.1 (2)).
func (g *Graph) TransitCapability() bool { return g.tree.transit }

// Run builds the shortest-path tree. It returns the vertices that changed, which
// stay valid until the graph is next changed.
func (g *Graph) Run(seeds []Seed, vias *Vias) []Vertex {
	t := &g.tree
	t.nodes, t.previous = t.previous, t.nodes
	for v := range t.nodes {
		t.nodes[v] = node{cost: unreachable}
	}
	t.nodes[Root] = node{flags: g.Flags(Root)}
	t.transit = g.Flags(Root)&wire.RouterV != 0
	for _, s := range seeds {
		g.reach(s.Vertex, s.Cost, s.Via, vias)
	}

	for len(t.candidates) > 0 {
		v, cost := t.candidates.pop() // (3)
		n := &t.nodes[v]
		if cost != n.cost {
			continue // a shorter path was found after this entry was listed
		}
		f := g.first(v)
		n.flags, n.onTree = f.flags, true
		t.transit = t.transit || f.flags&wire.RouterV != 0
		if f.noTransit || n.via == nil {
			continue
		}
		for _, e := range g.vertices[v].edges { // (2)
			if d := cost + uint32(e.Metric); e.TwoWay && d <= t.nodes[e.To].cost {
				g.reach(e.To, d, n.via, vias)
			}
		}
	}

	t.changed = t.changed[:0]
	for v := range Vertex(len(t.nodes)) {
		if g.Changed(v) {
			t.changed = append(t.changed, v)
		}
	}
	g.free, g.dead, g.stale = append(g.free, g.dead...), g.dead[:0], false
	return t.changed
}

// reach records a path to w, unless it has a shorter one (§16.1 (2d)).
func (g *Graph) reach(w Vertex, cost uint32, via *Via, vias *Vias) {
	n := &g.tree.nodes[w]
	switch {
	case w == Root || cost > n.cost || cost >= unreachable || g.first(w).excluded:
	case cost == n.cost:
		via = vias.Union(n.via, via)
		if n.onTree && via != n.via { // a link of no cost brings next hops that its children must inherit
			n.onTree = false
			g.tree.candidates.push(w, cost, g.vertices[w].id.Network)
		}
		n.via = via
	default:
		n.cost, n.via = cost, via
		g.tree.candidates.push(w, cost, g.vertices[w].id.Network)
	}
}

// candidateList is a binary heap of cost, kind and vertex packed into one
// integer. At equal cost networks come before routers, or some equal-cost
// paths would be missed (§16.1 (3)).
type candidateList []uint64

func (h *candidateList) push(v Vertex, cost uint32, network bool) {
	entry := uint64(cost)<<33 | uint64(v)
	if !network {
		entry |= 1 << 32
	}
	s := append(*h, entry)
	i := len(s) - 1
	for ; i > 0 && s[(i-1)/2] > entry; i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i], *h = entry, s
}

func (h *candidateList) pop() (Vertex, uint32) {
	s := *h
	top, last := s[0], s[len(s)-1]
	n, i := len(s)-1, 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && s[child+1] < s[child] {
			child++
		}
		if s[child] >= last {
			break
		}
		s[i], i = s[child], child
	}
	s[i], *h = last, s[:n]
	return Vertex(uint32(top)), uint32(top >> 33)
}
