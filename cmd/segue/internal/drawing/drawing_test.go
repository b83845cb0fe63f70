package drawing

import (
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func graph(nodes int, edges ...[2]int) *Graph {
	g := new(Graph)
	for i := range nodes {
		g.Nodes = append(g.Nodes, Node{ID: fmt.Sprint("10.0.0.", i), Name: fmt.Sprint("r", i)})
	}
	for _, e := range edges {
		g.Edges = append(g.Edges, Edge{A: e[0], B: e[1], Label: "10"})
	}
	return g
}

type picture struct {
	Width  float64  `xml:"width,attr"`
	Height float64  `xml:"height,attr"`
	Texts  []string `xml:"text"`
	Boxes  []struct {
		X      float64 `xml:"x,attr"`
		Y      float64 `xml:"y,attr"`
		Width  string  `xml:"width,attr"`
		Height string  `xml:"height,attr"`
		Fill   string  `xml:"fill,attr"`
	} `xml:"rect"`
}

func parse(t *testing.T, g *Graph) (p picture) {
	t.Helper()
	if err := xml.Unmarshal([]byte(g.SVG()), &p); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestRoutersAreInsideThePictureAndApart(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	var star, mesh, tree [][2]int
	for i := 1; i < 40; i++ {
		star, tree = append(star, [2]int{0, i}), append(tree, [2]int{random.IntN(i), i})
	}
	for i := range 10 {
		for j := range i {
			mesh = append(mesh, [2]int{j, i})
		}
	}
	for name, g := range map[string]*Graph{"one": graph(1), "no links": graph(5), "star": graph(40, star...), "mesh": graph(10, mesh...), "tree": graph(40, tree...)} {
		p := parse(t, g)
		var corners []point
		for _, b := range p.Boxes {
			var w, h float64
			if _, err := fmt.Sscan(b.Width+" "+b.Height, &w, &h); b.Fill != "none" || err != nil {
				continue
			}
			overlaps := func(c point) bool { return math.Abs(real(c)-b.X) < w && math.Abs(imag(c)-b.Y) < h }
			if inside := b.X >= 0 && b.Y >= 0 && b.X+w <= p.Width && b.Y+h <= p.Height; !inside || slices.ContainsFunc(corners, overlaps) {
				t.Errorf("%s: the router at %v,%v is outside the picture or on another", name, b.X, b.Y)
			}
			corners = append(corners, complex(b.X, b.Y))
		}
		if len(corners) != len(g.Nodes) {
			t.Errorf("%s: %d routers are drawn, want %d", name, len(corners), len(g.Nodes))
		}
	}
}

func TestALadderIsDrawnAsOne(t *testing.T) {
	at := layout(6, graph(6, [2]int{0, 1}, [2]int{1, 2}, [2]int{3, 4}, [2]int{4, 5}, [2]int{0, 3}, [2]int{1, 4}, [2]int{2, 5}).Edges)
	for i := range 3 {
		if real(at[i]) != real(at[i+3]) || imag(at[i]) != imag(at[0]) || imag(at[i]) >= imag(at[i+3]) || i > 0 && real(at[i]) <= real(at[i-1]) {
			t.Fatalf("the nodes are at %.2f", at)
		}
	}
}

func TestAHostnameStaysText(t *testing.T) {
	g := graph(2, [2]int{0, 1})
	g.Nodes[0].Name = `</text><a x="&">\` + "\x1b"
	g.Paths = []Path{{Title: `<b>"`, Hops: []Hop{{Node: 0}, {Node: 1, Loose: true}}}}
	if texts := parse(t, g).Texts; !slices.Contains(texts, `</text><a x="&">\\u001b`) || !slices.Contains(texts, `preferred path: <b>"`) {
		t.Errorf("the SVG's texts are %q", texts)
	}
	for _, want := range []string{`[label="</text><a x=\"&amp;\">\\\\u001b\n10.0.0.0"]`, `style=dotted, label="<b>\""]`} {
		if !strings.Contains(g.DOT(), want) {
			t.Errorf("the DOT lacks %s:\n%s", want, g.DOT())
		}
	}
}
