package spf_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// graph is a random area, and its edges as the oracle reads them.
type graph struct {
	*topology.Area
	edges []edge
}

type edge struct {
	from, to topology.Vertex
	index    int32
	metric   uint32
}

func drawGraph(t *rapid.T) graph {
	const routers = 7
	g := graph{Area: topology.New(env.Env{}, config.IPv4).AddArea(0)}
	network := advert.Vertex{Network: true, Interface: 1}
	for id := range config.ID(routers) {
		r := advert.Router{NoTransit: rapid.IntRange(0, 9).Draw(t, "no transit") == 9}
		for _, to := range rapid.SliceOfN(rapid.IntRange(0, routers), 2, 9).Draw(t, "links") {
			l := advert.RouterLink{Type: wire.PointToPoint, To: advert.RouterVertex(config.ID(to)), Metric: rapid.Uint16Range(0, 3).Draw(t, "metric")}
			if to == routers {
				l.Type, l.To = wire.Transit, network
			}
			r.Links = append(r.Links, l)
		}
		g.SetRouter(wire.Key{AdvRouter: id}, &r)
	}
	g.SetNetwork(wire.Key{}, network, rapid.SliceOfN(rapid.Map(rapid.IntRange(0, routers-1), func(i int) config.ID { return config.ID(i) }), 1, 5).Draw(t, "attached"))
	for v := range topology.Vertex(g.Len()) {
		for i, e := range g.Node(v).Edges {
			if _, back := g.Node(e.To).EdgeTo(v); back {
				g.edges = append(g.edges, edge{v, e.To, int32(i), uint32(e.Metric)})
			}
		}
	}
	return g
}

// bellmanFord returns each vertex's cost, and the edges on shortest paths.
func (g graph) bellmanFord(o spf.Options) (costs []uint32, tight []spf.Branch) {
	var edges []edge
	for _, e := range g.edges {
		usable := true
		if o.Metric != nil {
			e.metric, usable = o.Metric(e.from, &g.Node(e.from).Edges[e.index])
		}
		if o.Reverse {
			e.from, e.to = e.to, e.from
		}
		if usable && (e.from == o.Root && o.Seeds == nil || e.from != o.Root && !g.Node(e.from).NoTransit) {
			edges = append(edges, e)
		}
	}
	for i, s := range o.Seeds {
		edges = append(edges, edge{o.Root, s.Vertex, int32(-1 - i), s.Cost})
	}
	costs = slices.Repeat([]uint32{spf.Unreachable}, g.Len())
	costs[o.Root] = 0
	for range g.Len() {
		for _, e := range edges {
			costs[e.to] = min(costs[e.to], costs[e.from]+e.metric)
		}
	}
	for _, e := range edges {
		if costs[e.from] != spf.Unreachable && costs[e.from]+e.metric == costs[e.to] && e.to != o.Root {
			tight = append(tight, spf.Branch{Parent: e.from, Child: e.to, Index: e.index})
		}
	}
	return costs, tight
}

func TestEachOptionAgreesWithBellmanFord(t *testing.T) {
	options := map[string]func(*rapid.T, graph, *spf.Options){
		"any root": func(*rapid.T, graph, *spf.Options) {},
		"reverse":  func(_ *rapid.T, _ graph, o *spf.Options) { o.Reverse = true },
		"metric and exclusions": func(t *rapid.T, _ graph, o *spf.Options) {
			salt := rapid.Uint32Range(0, 100).Draw(t, "salt")
			o.Reverse = rapid.Bool().Draw(t, "reverse")
			o.Metric = func(from topology.Vertex, e *topology.Edge) (uint32, bool) {
				metric := (uint32(from)*7 + uint32(e.To)*3 + salt) % 5
				return metric, metric != 4
			}
		},
		"seeds": func(t *rapid.T, g graph, o *spf.Options) {
			o.Seeds = []spf.Seed{}
			for v := range g.Routers() {
				if rapid.Bool().Draw(t, "seeded") {
					o.Seeds = append(o.Seeds, spf.Seed{Vertex: v, Cost: rapid.Uint32Range(0, 3).Draw(t, "cost")})
				}
			}
		},
	}
	for name, set := range options {
		var tree spf.Tree // reused, as callers do
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			g := drawGraph(t)
			o := spf.Options{Root: topology.Vertex(rapid.IntRange(0, g.Len()-1).Draw(t, "root"))}
			set(t, g, &o)
			tree.Run(g.Area, o)
			costs, tight := g.bellmanFord(o)
			branches := 0
			for v := range topology.Vertex(g.Len()) {
				if tree.Cost(v) != costs[v] {
					t.Fatalf("vertex %d costs %d, want %d", v, tree.Cost(v), costs[v])
				}
				for b := range tree.Parents(v) {
					branches++
					if !slices.Contains(tight, spf.Branch{Parent: b.Parent, Child: b.Child, Index: b.Index}) {
						t.Fatalf("%+v is on no shortest path", b)
					}
				}
			}
			if branches != len(tight) {
				t.Fatalf("the tree has %d branches, want %d", branches, len(tight))
			}
			checkPropagation(t, &tree, tight, g.Len())
		}))
	}
}

// checkPropagation has each vertex collect its ancestors, also round links of no cost.
func checkPropagation(t *rapid.T, tree *spf.Tree, tight []spf.Branch, vertices int) {
	got, want := make([]uint64, vertices), make([]uint64, vertices)
	tree.Propagate(func(b spf.Branch) bool {
		before := got[b.Child]
		got[b.Child] |= got[b.Parent] | 1<<b.Parent
		return got[b.Child] != before
	})
	for range vertices {
		for _, b := range tight {
			want[b.Child] |= want[b.Parent] | 1<<b.Parent
		}
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the ancestors are %b, want %b", got, want)
	}
}
