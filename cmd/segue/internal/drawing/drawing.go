// Package drawing draws a network, as DOT or as an SVG that it lays out itself.
package drawing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

const (
	// MaxNodes bounds an SVG, whose layout takes time with the square of their number.
	MaxNodes = 1000
	// maxLines and maxText bound what is written on one node.
	maxLines, maxText = 4, 56
)

// A Graph is what is drawn. Its text may be anything.
type Graph struct {
	Nodes []Node
	Edges []Edge
	Paths []Path
}

// A Node is a router.
type Node struct {
	ID, Name string
	Lines    []string
	Self     bool
}

// An Edge joins the nodes at two positions.
type Edge struct {
	A, B        int
	Label, Area string
	Dashed      bool
	Failed      bool
}

func (e Edge) label() string { return e.Label + when(e.Failed, " failed") }

// A Path is drawn over the edges. One that is idle is drawn faintly.
type Path struct {
	Title string
	// Kind is what the legend calls it, if it is not a preferred path.
	Kind string
	Hops []Hop
	Idle bool
}

// A Hop is the position of a node on a path. A loose one is reached by a dotted line, and the start of a branch by none.
type Hop struct {
	Node         int
	Loose, Start bool
}

const failedColor = "#b91c1c"

// pathColors can be told apart with the common kinds of colour blindness. No more paths are drawn than there are colours.
var (
	pathColors = []string{"#d55e00", "#009e73", "#cc79a7", "#0072b2", "#e69f00", "#56b4e9"}
	areaColors = []string{"#9aa7b8", "#8fb8de", "#a3c9a8", "#d9b48f", "#c3a6d1", "#d9a0a0"}
)

// shown returns the paths to draw, those in use first.
func (g *Graph) shown() []Path {
	paths := slices.Clone(g.Paths)
	slices.SortStableFunc(paths, func(a, b Path) int { return cmp.Compare(fmt.Sprint(a.Idle), fmt.Sprint(b.Idle)) })
	return paths[:min(len(paths), len(pathColors))]
}

func (g *Graph) areas() []string {
	var areas []string
	for _, e := range g.Edges {
		areas = append(areas, e.Area)
	}
	slices.Sort(areas)
	return slices.Compact(areas)
}

// text returns a node's name and then its lines, cut to size. It always has the node's ID.
func (n Node) text() []string {
	lines := n.Lines
	if n.Name != n.ID && !slices.ContainsFunc(lines, func(l string) bool { return strings.HasPrefix(l, n.ID+"/") }) {
		lines = append([]string{n.ID}, lines...)
	}
	if len(lines) > maxLines {
		lines = append(slices.Clone(lines[:maxLines-1]), fmt.Sprintf("and %d more", len(lines)-maxLines+1))
	}
	lines = append([]string{n.Name}, lines...)
	for i, l := range lines {
		lines[i] = terminal.Safe(l)
		if runes := []rune(lines[i]); len(runes) > maxText {
			lines[i] = string(runes[:maxText-1]) + "…"
		}
	}
	return lines
}

// DOT returns the graph in Graphviz's language.
func (g *Graph) DOT() string {
	quote := func(lines ...string) string {
		for i, l := range lines {
			lines[i] = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;").Replace(terminal.Safe(l))
		}
		return `"` + strings.Join(lines, `\n`) + `"`
	}
	var b strings.Builder
	b.WriteString("graph segue {\n  rankdir=LR\n  node [shape=box, style=rounded, fontname=Helvetica]\n  edge [fontname=Helvetica]\n")
	for _, n := range g.Nodes {
		fmt.Fprintf(&b, "  %s [label=%s%s]\n", quote(n.ID), quote(n.text()...), when(n.Self, ", penwidth=2"))
	}
	several := len(g.areas()) > 1
	for _, e := range g.Edges {
		label := e.label() + when(several, " (area "+e.Area+")")
		fmt.Fprintf(&b, "  %s -- %s [label=%s%s%s]\n", quote(g.Nodes[e.A].ID), quote(g.Nodes[e.B].ID), quote(label),
			when(e.Dashed, ", style=dashed"), when(e.Failed, fmt.Sprintf(", color=%q, fontcolor=%[1]q", failedColor)))
	}
	for i, p := range g.Paths {
		for h := 1; h < len(p.Hops); h++ {
			if p.Hops[h].Start {
				continue
			}
			color := pathColors[i%len(pathColors)]
			fmt.Fprintf(&b, "  %s -- %s [dir=forward, constraint=false, color=%q, fontcolor=%[3]q%s%s%s]\n",
				quote(g.Nodes[p.Hops[h-1].Node].ID), quote(g.Nodes[p.Hops[h].Node].ID), color,
				when(!p.Idle, ", penwidth=2"), when(p.Hops[h].Loose, ", style=dotted"), when(h == 1, ", label="+quote(p.Title)))
		}
	}
	return b.String() + "}\n"
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
