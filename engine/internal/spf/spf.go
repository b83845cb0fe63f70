// Package spf finds shortest paths in an area's graph (RFC 2328 §16.1), from any
// root, with any metric, and in either direction. It is the engine's only SPF.
package spf

import (
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/internal/topology"
)

// Unreachable is the cost of a vertex that is not on the tree. Costs that high
// count as unreachable, which leaves room to add any metric without overflow.
const Unreachable = 1<<31 - 1

// Metric returns the cost of an edge, or false to leave it out.
type Metric func(from topology.Vertex, e *topology.Edge) (cost uint32, usable bool)

// Options say which tree to find.
type Options struct {
	Root topology.Vertex
	// Reverse finds the paths to the root instead of those from it.
	Reverse bool
	// Metric is nil for the IGP metric of every edge.
	Metric Metric
	// Seeds, if not nil, stand in for the root's edges. A network among them is
	// crossed only if it is reached in some other way: its routers are seeds too.
	Seeds []Seed
}

// NoRoot is the root of a search that has only seeds.
const NoRoot topology.Vertex = -1

// Seed is a vertex that the root reaches directly.
type Seed struct {
	Vertex topology.Vertex
	Cost   uint32
}

// Branch joins a vertex to a parent, which is nearer to the root.
type Branch struct {
	Parent, Child topology.Vertex
	// Index is that of the edge among those of its own vertex: the parent's or, in reverse, the child's.
	// It is negative for a seed.
	Index int32
	// next is the child's next branch, or none.
	next int32
}

const none = -1

// Seed returns which of the seeds the branch is, if it is one.
func (b Branch) Seed() (int, bool) { return int(-1 - b.Index), b.Index < 0 }

// Edge names the branch's edge, in a tree that is not reversed.
func (b Branch) Edge() topology.EdgeID { return topology.EdgeID{From: b.Parent, Index: b.Index} }

// Tree is the shortest paths, with every equal-cost parent. Its zero value is
// empty, and running it again reuses its memory.
type Tree struct {
	nodes    []node
	branches []Branch
	order    []topology.Vertex
	// unordered is true if links of no cost gave some vertex a parent that comes after it.
	unordered  bool
	candidates candidateList
}

type node struct {
	cost uint32
	// first is the first of its branches, or none.
	first  int32
	onTree bool
}

// Run finds a tree.
func Run(a *topology.Area, o Options) *Tree {
	t := new(Tree)
	t.Run(a, o)
	return t
}

// Run replaces the tree.
func (t *Tree) Run(a *topology.Area, o Options) {
	t.nodes = slices.Grow(t.nodes[:0], a.Len())[:a.Len()]
	for v := range t.nodes {
		t.nodes[v] = node{cost: Unreachable, first: none}
	}
	t.branches, t.order, t.unordered = slices.Grow(t.branches[:0], a.Len()), slices.Grow(t.order[:0], a.Len()), false
	if o.Root != NoRoot {
		t.nodes[o.Root].cost = 0
		t.candidates.push(o.Root, 0, true)
	}
	for i, s := range o.Seeds {
		t.reach(a, o.Root, Branch{Parent: o.Root, Child: s.Vertex, Index: int32(-1 - i)}, s.Cost)
	}
	var incoming [][]topology.EdgeID
	if o.Reverse {
		incoming = a.Incoming()
	}

	for len(t.candidates) > 0 {
		v, cost := t.candidates.pop() // (3)
		if cost != t.nodes[v].cost {
			continue // a shorter path was found after this entry was listed
		}
		t.nodes[v].onTree, t.order = true, append(t.order, v)
		n := a.Node(v)
		switch {
		case v == o.Root && o.Seeds != nil:
		case v != o.Root && (n.NoTransit || n.ID.Network && t.branches[t.nodes[v].first].Index < 0):
		case o.Reverse:
			for _, id := range incoming[v] {
				t.follow(a, &o, Branch{Parent: v, Child: id.From, Index: id.Index}, id.From, a.Edge(id))
			}
		default:
			for i := range n.Edges { // (2)
				if e := &n.Edges[i]; e.TwoWay && cost <= t.nodes[e.To].cost {
					t.follow(a, &o, Branch{Parent: v, Child: e.To, Index: int32(i)}, v, e)
				}
			}
		}
	}
}

func (t *Tree) follow(a *topology.Area, o *Options, b Branch, from topology.Vertex, e *topology.Edge) {
	metric, usable := uint32(e.Metric), true
	if o.Metric != nil {
		metric, usable = o.Metric(from, e)
	}
	if usable && metric < Unreachable {
		t.reach(a, o.Root, b, t.nodes[b.Parent].cost+metric)
	}
}

// reach records a path to a vertex, unless it has a shorter one (§16.1 (2d)).
func (t *Tree) reach(a *topology.Area, root topology.Vertex, b Branch, cost uint32) {
	n := &t.nodes[b.Child]
	if b.Child == root || cost > n.cost || cost >= Unreachable || a.Node(b.Child).Excluded {
		return
	}
	if cost < n.cost {
		n.cost, n.first = cost, none
		t.candidates.push(b.Child, cost, a.Node(b.Child).ID.Network)
	}
	t.unordered = t.unordered || n.onTree
	b.next, n.first = n.first, int32(len(t.branches))
	t.branches = append(t.branches, b)
}

// Cost returns the cost of a vertex, or Unreachable.
func (t *Tree) Cost(v topology.Vertex) uint32 {
	if int(v) >= len(t.nodes) {
		return Unreachable
	}
	return t.nodes[v].cost
}

// Vertices returns those on the tree, the nearest first.
func (t *Tree) Vertices() []topology.Vertex { return t.order }

// Parents lists the branches that lead to a vertex on the tree.
func (t *Tree) Parents(v topology.Vertex) iter.Seq[Branch] {
	return func(yield func(Branch) bool) {
		for i := t.nodes[v].first; i != none && yield(t.branches[i]); i = t.branches[i].next {
		}
	}
}

// maxPasses bounds the work that links of no cost can cause.
const maxPasses = 64

// Propagate passes values from parents to children. It calls inherit with each
// branch after those of its parent. Links of no cost can allow no such order,
// and then it repeats until inherit reports no change.
func (t *Tree) Propagate(inherit func(Branch) (changed bool)) { t.PropagateTo(nil, inherit) }

// PropagateTo is Propagate for the children that are marked, or with nil for all.
func (t *Tree) PropagateTo(marked []bool, inherit func(Branch) (changed bool)) {
	for pass := range maxPasses {
		changed := false
		for i := range t.order {
			if pass%2 == 1 {
				i = len(t.order) - 1 - i
			}
			if marked != nil && !marked[t.order[i]] {
				continue
			}
			for b := range t.Parents(t.order[i]) {
				changed = inherit(b) || changed
			}
		}
		if !changed || !t.unordered {
			return
		}
	}
}
