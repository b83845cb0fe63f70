package segment

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// continuity finds out whether a label will get to the end of its segment.
//
// A router with no labelled next hop drops labelled packets (RFC 8660 §2.10.1).
// So in a network where some routers lack segment routing, pushing a label just
// because the next hop knows it would lose traffic that plain IP delivers.
type continuity struct {
	// narrowest is, by algorithm, the size of the smallest SRGB that can be reached,
	// and whose the router that has it. A lower index needs no search.
	narrowest [len(algorithms)]uint32
	whose     [len(algorithms)]config.ID
	stale     bool
	lanes     map[place][]lane
	// searches are other routers' shortest paths, for [Layer.Carries].
	searches map[route.AreaRouter]map[spf.Vertex]spf.Reach
}

type place struct {
	area      config.ID
	vertex    spf.Vertex
	algorithm uint8
	barred    routerSet
}

// routerSet is router IDs of four octets each, in a form that can be part of a key.
type routerSet string

func setOf(routers []config.ID) routerSet {
	var b []byte
	for _, id := range slices.Sorted(slices.Values(routers)) {
		b = binary.BigEndian.AppendUint32(b, uint32(id))
	}
	return routerSet(b)
}

func (s routerSet) has(router config.ID) bool {
	for ; len(s) > 0; s = s[4:] {
		if binary.BigEndian.Uint32([]byte(s[:4])) == uint32(router) {
			return true
		}
	}
	return false
}

// lane is the shortest paths to a vertex through one neighbour. On the best of
// them, every router before the vertex forwards the indexes below width.
type lane struct {
	neighbor config.ID
	width    uint32
}

// refresh forgets what may have changed, and reports whether any SID could be affected.
func (c *continuity) refresh(l *Layer, routes *route.Changes) (affected bool) {
	if c.stale || len(l.capable) > 0 || l.everything || routes.Topology || len(routes.Boundaries) > 0 {
		affected, c.lanes, c.searches, c.stale = c.lanes != nil, nil, nil, false
	}
	if len(l.config.SRGB) == 0 {
		return affected
	}
	changed := slices.Clip(routes.Routers)
	for _, router := range l.capable {
		for _, a := range l.areas {
			changed = append(changed, route.AreaRouter{Area: a.ID, Router: router})
		}
	}
	for _, algorithm := range l.ownAlgorithms() {
		before, candidates := c.narrowest[algorithm], slices.Values(changed)
		if l.everything || slices.ContainsFunc(changed, func(r route.AreaRouter) bool { return r.Router == c.whose[algorithm] }) {
			c.narrowest[algorithm], c.whose[algorithm], candidates = math.MaxUint32, 0, l.Routes.Routers()
		}
		for r := range candidates {
			g := l.Routes.Graph(r.Area)
			v, found := g.Find(advert.RouterVertex(r.Router))
			if _, reachable := g.Path(v); !found || !reachable {
				continue
			}
			if width := l.width(g, place{area: r.Area, vertex: v, algorithm: algorithm}); width < c.narrowest[algorithm] {
				c.narrowest[algorithm], c.whose[algorithm] = width, r.Router
			}
		}
		affected = affected || c.narrowest[algorithm] < before
	}
	return affected
}

// width returns how many indexes a vertex forwards.
func (l *Layer) width(g *spf.Graph, at place) uint32 {
	id := g.ID(at.vertex)
	if id.Network || at.vertex == spf.Root {
		return math.MaxUint32
	}
	if c := l.Capabilities.In(at.area, id.Router); c.Supports(at.algorithm) && !at.barred.has(id.Router) {
		return c.SRGB.Size()
	}
	return 0
}

// continuous reports whether a shortest path through a next hop carries a SID
// to where it leaves the area. What lies beyond cannot be seen from here.
func (l *Layer) continuous(p *prefix, r route.Route, c choice, h spf.NextHop) bool {
	var silent []config.ID
	if r.Type == wire.InterArea && !c.mapped {
		silent = l.silent(p, h.Area, c.algorithm)
	}
	if silent == nil && c.value < l.continuity.narrowest[c.algorithm] {
		return true
	}
	if l.continuity.lanes == nil {
		l.continuity.lanes = map[place][]lane{}
	}
	g, known := l.Routes.Graph(h.Area), false
	for _, end := range l.ends(p, h.Area) {
		v, found := g.Find(advert.RouterVertex(end))
		if !found {
			continue
		}
		path, _ := g.Path(v)
		if path.Via == nil || !slices.Contains(path.Via.Hops, h) {
			continue
		}
		known = true
		if l.carries(g, place{h.Area, v, c.algorithm, setOf(silent)}, h.Router, c.value, r.Type == wire.InterArea) {
			return true
		}
	}
	return !known // as over a virtual link
}

// silent returns the border routers that summarise a prefix into an area without
// its SID. They have no label for it, even as a router on the way to another.
func (l *Layer) silent(p *prefix, area config.ID, algorithm uint8) (routers []config.ID) {
	for router := range l.Routes.Summarisers(area, p.prefix) {
		if router != l.self && !slices.ContainsFunc(p.from(router), func(o offer) bool { return l.offers(o, area, algorithm) }) {
			routers = append(routers, router)
		}
	}
	return routers
}

// carries reports whether an index gets through a neighbour to a vertex and, if it must go on from there, through it.
func (l *Layer) carries(g *spf.Graph, to place, neighbor config.ID, index uint32, onward bool) bool {
	return (!onward || index < l.width(g, to)) &&
		slices.ContainsFunc(l.lanes(g, to), func(n lane) bool { return n.neighbor == neighbor && index < n.width })
}

// ends returns the routers at which a prefix's packets arrive or leave an area.
func (l *Layer) ends(p *prefix, area config.ID) []config.ID {
	var ends []config.ID
	for _, o := range slices.Clone(l.Routes.Owners(p.prefix)) {
		switch {
		case o.ForwardingAddress.IsValid():
			subnet, _, _ := l.Routes.Match(o.ForwardingAddress)
			for _, w := range l.Routes.Owners(subnet) {
				ends = append(ends, w.Router)
			}
		case o.Type.Base() == wire.External1:
			for _, w := range l.Routes.BoundaryOwners(area, o.Router) {
				ends = append(ends, w.Router)
			}
		default:
			ends = append(ends, o.Router)
		}
	}
	return ends
}

// lanes walks the shortest paths back from a vertex.
func (l *Layer) lanes(g *spf.Graph, at place) []lane {
	if lanes, done := l.continuity.lanes[at]; done {
		return lanes
	}
	l.continuity.lanes[at] = nil // links of cost zero could lead back here
	var lanes []lane
	widen := func(n lane) {
		if i := slices.IndexFunc(lanes, func(m lane) bool { return m.neighbor == n.neighbor }); i >= 0 {
			lanes[i].width = max(lanes[i].width, n.width)
		} else {
			lanes = append(lanes, n)
		}
	}
	path, _ := g.Path(at.vertex)
	if path.Via == nil {
		return nil
	}
	for _, h := range path.Via.Hops {
		if advert.RouterVertex(h.Router) == g.ID(at.vertex) {
			widen(lane{h.Router, math.MaxUint32})
		}
	}
	for _, back := range g.Edges(at.vertex) {
		parent := place{at.area, back.To, at.algorithm, at.barred}
		before, reached := g.Path(back.To)
		onTree := func(e spf.Edge) bool { return e.To == at.vertex && before.Cost+uint32(e.Metric) == path.Cost }
		if !reached || before.Cost > path.Cost || !slices.ContainsFunc(g.Edges(back.To), onTree) {
			continue
		}
		width := l.width(g, parent)
		for _, n := range l.lanes(g, parent) {
			widen(lane{n.neighbor, min(n.width, width)})
		}
	}
	l.continuity.lanes[at] = lanes
	return lanes
}
