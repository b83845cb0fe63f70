package drawing

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

// Sizes, in pixels. Text is measured as if its font had a fixed width.
const (
	margin     = 32
	nameWidth  = 10.0
	lineWidth  = 6.7
	lineHeight = 17
	header     = 30
	legendLine = 24
	// gap is the room between two routers that a link joins.
	gap = 110 + 70i
	// A path runs beside its links, the first at firstLane from them.
	firstLane, laneWidth = 19, 9
)

const style = `<style>
text { font-family: system-ui, "Segoe UI", Helvetica, Arial, sans-serif; font-size: 12px; fill: #334155; text-anchor: middle }
.name { font-size: 15px; font-weight: bold; fill: #fff }
.line { font-family: ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; font-size: 11px }
.legend { font-size: 13px; text-anchor: start }
</style>`

type canvas struct {
	*Graph
	body strings.Builder
	// at is each node's centre, and box the size of every node.
	at  []point
	box point
	// costs are where those of the links are written.
	costs []point
}

// SVG returns a drawing that refers to nothing outside itself. The graph has 1 to MaxNodes nodes.
func (g *Graph) SVG() string {
	c := &canvas{Graph: g, at: layout(len(g.Nodes), g.Edges)}
	width, height := 96.0, 0.0
	for _, n := range g.Nodes {
		text := n.text()
		width, height = max(width, nameWidth*float64(terminal.Width(text[0]))+24), max(height, float64(len(text)-1)*lineHeight+14)
		for _, l := range text[1:] {
			width = max(width, lineWidth*float64(terminal.Width(l))+24)
		}
	}
	c.box = complex(width, header+height)
	spread(c.at, c.box, gap)
	size := c.moveToCorner()

	areas := g.areas()
	for _, e := range g.Edges {
		color := cmp.Or(when(e.Failed, failedColor), areaColors[slices.Index(areas, e.Area)%len(areaColors)])
		c.line(c.at[e.A], c.at[e.B], color, when(e.Dashed, ` stroke-dasharray="7 5"`))
	}
	for i, p := range g.shown() {
		c.path(p, i)
	}
	for _, e := range g.Edges {
		c.cost(e)
	}
	for i := range g.Nodes {
		c.node(i)
	}
	size = c.legend(size, areas)
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" role="img">
<title>A network of %[3]s</title>
%[4]s
<rect width="100%%" height="100%%" rx="12" fill="#f8fafc"/>
%[5]s</svg>
`, math.Ceil(real(size)), math.Ceil(imag(size)), terminal.Count(len(g.Nodes), "router"), style, c.body.String())
}

// moveToCorner puts the nodes inside the margins, and returns the size of the whole.
func (c *canvas) moveToCorner() point {
	low, high := c.at[0], c.at[0]
	for _, p := range c.at {
		low, high = complex(min(real(low), real(p)), min(imag(low), imag(p))), complex(max(real(high), real(p)), max(imag(high), imag(p)))
	}
	edge := c.box/2 + complex(margin, margin)
	for i := range c.at {
		c.at[i] += edge - low
	}
	return high - low + 2*edge
}

func (c *canvas) draw(format string, args ...any) { fmt.Fprintf(&c.body, format+"\n", args...) }

func xy(p point) string { return fmt.Sprintf("%.1f %.1f", real(p), imag(p)) }

func (c *canvas) line(from, to point, color, attributes string) {
	c.draw(`<path d="M%s L%s" stroke="%s" stroke-width="3"%s/>`, xy(from), xy(to), color, attributes)
}

func (c *canvas) text(at point, class, text string) {
	c.draw(`<text x="%.1f" y="%.1f" class="%s">%s</text>`, real(at), imag(at), class, html.EscapeString(terminal.Safe(text)))
}

func (c *canvas) rectangle(corner, size point, radius int, attributes string) {
	c.draw(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" rx="%d" %s/>`, real(corner), imag(corner), real(size), imag(size), radius, attributes)
}

func (c *canvas) cost(e Edge) {
	size := complex(7*float64(len(e.label()))+12, 20)
	var middle point
	// It slides along its link until it is clear of the nodes and the other costs.
	for _, share := range []float64{0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.5} {
		middle = c.at[e.A] + scale(c.at[e.B]-c.at[e.A], share)
		within := func(room point) func(point) bool {
			return func(p point) bool {
				return math.Abs(real(p-middle)) < real(room) && math.Abs(imag(p-middle)) < imag(room)
			}
		}
		if !slices.ContainsFunc(c.at, within((c.box+size)/2)) && !slices.ContainsFunc(c.costs, within(size*1.5)) {
			break
		}
	}
	c.costs = append(c.costs, middle)
	c.rectangle(middle-size/2, size, 10, `fill="#fff" stroke="#cbd5e1"`)
	c.text(middle+4i, "cost", e.label())
}

func (c *canvas) node(i int) {
	color, corner := "#475569", c.at[i]-c.box/2
	if c.Nodes[i].Self {
		color = "#1d4ed8"
	}
	top := complex(real(c.at[i]), imag(corner))
	c.rectangle(corner, c.box, 9, `fill="#fff"`)
	c.rectangle(corner, complex(real(c.box), header), 9, `fill="`+color+`"`)
	c.rectangle(corner+header/2*1i, complex(real(c.box), header/2), 0, `fill="`+color+`"`)
	c.rectangle(corner, c.box, 9, `fill="none" stroke="`+color+`" stroke-width="1.5"`)
	text := c.Nodes[i].text()
	c.text(top+20i, "name", text[0])
	for n, l := range text[1:] {
		c.text(top+complex(0, float64(header+2+(n+1)*lineHeight)), "line", l)
	}
}

func (c *canvas) path(p Path, lane int) {
	for h := 1; h < len(p.Hops); h++ {
		if p.Hops[h].Start {
			continue
		}
		a, b := p.Hops[h-1].Node, p.Hops[h].Node
		along := cmplx.Rect(1, cmplx.Phase(c.at[b]-c.at[a]))
		// A lane is on one side of a link whichever way a path takes it, so that lanes never meet.
		aside := scale(along*-1i, float64(firstLane+lane/2*laneWidth))
		if a > b != (lane%2 == 1) {
			aside = -aside
		}
		c.arrow(c.at[a]+c.leave(aside, along), c.at[b]+c.leave(aside, -along), lane, p.Idle, p.Hops[h].Loose)
	}
}

// leave returns where a line from a point near a node's centre is clear of the node.
func (c *canvas) leave(from, direction point) point {
	const clearance = 5
	distance := func(from, direction, half float64) float64 {
		return (half + clearance - from*math.Copysign(1, direction)) / max(math.Abs(direction), 1e-9)
	}
	return from + scale(direction, min(distance(real(from), real(direction), real(c.box)/2), distance(imag(from), imag(direction), imag(c.box)/2)))
}

func (c *canvas) arrow(from, to point, lane int, idle, loose bool) {
	back := cmplx.Rect(1, cmplx.Phase(from-to))
	c.draw(`<g%s>`, when(idle, ` opacity="0.35"`))
	c.line(from, to+back*10, pathColors[lane], ` stroke-linecap="round"`+when(loose, ` stroke-dasharray="1 7"`))
	c.draw(`<path d="M%s L%s L%sz" fill="%s"/></g>`, xy(to), xy(to+back*(12+5.5i)), xy(to+back*(12-5.5i)), pathColors[lane])
}

// legend explains the colours below a drawing of some size, and returns the size with it.
func (c *canvas) legend(size point, areas []string) point {
	entry := func(text string, sample func(from, to point)) {
		at := complex(margin, imag(size)-8)
		sample(at, at+40)
		c.text(at+52+4.5i, "legend", text)
		size = complex(max(real(size), 2*margin+52+7.5*float64(terminal.Width(text))), imag(size)+legendLine)
	}
	for i, area := range areas {
		if len(areas) > 1 {
			entry("area "+area, func(from, to point) { c.line(from, to, areaColors[i%len(areaColors)], "") })
		}
	}
	if slices.ContainsFunc(c.Edges, func(e Edge) bool { return e.Dashed }) {
		entry("LAN or virtual link", func(from, to point) { c.line(from, to, areaColors[0], ` stroke-dasharray="7 5"`) })
	}
	shown := c.shown()
	for i, p := range shown {
		entry(cmp.Or(p.Kind, "preferred path")+": "+p.Title, func(from, to point) { c.arrow(from, to, i, p.Idle, false) })
	}
	if more := len(c.Paths) - len(shown); more > 0 {
		entry("not drawn: "+terminal.Count(more, "more path"), func(point, point) {})
	}
	return size
}
