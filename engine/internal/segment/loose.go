package segment

import (
	"fmt"
	"math"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// maxAround is how many of the routers nearest to the start of a loose hop are searched for its end.
	maxAround = 1024
	// maxSearches is how many of those searches are kept.
	maxSearches = 1024
)

// Carries says why a SID would be dropped between a router and where its prefix
// is, or leaves the area. Every router of the area gets the same answer, which is
// nil where the database cannot tell.
//
// It is what continuity finds out for this router's own next hops, for a segment that starts elsewhere.
func (l *Layer) Carries(area, from config.ID, sid PrefixSID) error {
	p := l.prefixes[sid.Prefix]
	if _, reachable := l.Routes.Router(area, from); !reachable || p == nil {
		return nil
	}
	exits := l.exits(p, area, from)
	everyoneCan := sid.Index < min(l.continuity.narrowest[wire.AlgorithmSPF], l.SRGB(l.self).Size())
	if len(exits) == 0 || everyoneCan && exits[0].Type == wire.IntraArea {
		return nil
	}
	around := l.around(area, from)
	least := uint32(math.MaxUint32)
	for _, e := range exits {
		reach, seen := around[e.Vertex]
		if !seen {
			return nil
		}
		least = min(least, reach.Cost+e.Metric)
	}
	var widest gauge
	for _, e := range exits {
		if reach := around[e.Vertex]; reach.Cost+e.Metric == least {
			widest = max(widest, min(gauge(reach.Width), l.exitGauge(p, area, e)))
		}
	}
	if sid.Index < widest.indexes() {
		return nil
	}
	return fmt.Errorf("every shortest path from %v has a router that cannot forward index %d, such as %v", from, sid.Index, widest.router())
}

// gauge is how many indexes a router forwards and then its ID, so that the narrowest on a path can be named.
type gauge uint64

const wideOpen gauge = math.MaxUint64

func newGauge(indexes uint32, router config.ID) gauge { return gauge(indexes)<<32 | gauge(router) }

func (g gauge) indexes() uint32   { return uint32(g >> 32) }
func (g gauge) router() config.ID { return config.ID(uint32(g)) }

func (l *Layer) gauge(area config.ID, v spf.Vertex) gauge {
	g := l.Routes.Graph(area)
	if v == spf.Root {
		return newGauge(l.SRGB(l.self).Size(), l.self)
	}
	return newGauge(l.width(g, place{area: area, vertex: v}), g.ID(v).Router)
}

func (l *Layer) around(area, from config.ID) map[spf.Vertex]spf.Reach {
	c, key := &l.continuity, route.AreaRouter{Area: area, Router: from}
	if c.searches[key] == nil {
		if c.searches == nil || len(c.searches) == maxSearches {
			c.searches = map[route.AreaRouter]map[spf.Vertex]spf.Reach{}
		}
		g := l.Routes.Graph(area)
		source, _ := g.Find(advert.RouterVertex(from))
		c.searches[key] = g.Around(source, maxAround, func(v spf.Vertex) uint64 { return uint64(l.gauge(area, v)) })
	}
	return c.searches[key]
}

// exits returns the advertisements that a router chooses its route to a prefix
// from. It returns none if the route is external, or may be through another area.
func (l *Layer) exits(p *prefix, area, from config.ID) []route.Offer {
	g := l.Routes.Graph(area)
	byType := map[wire.RouteType][]route.Offer{}
	for o := range l.Routes.Offers(area, p.prefix) {
		if o.Type > wire.InterArea {
			continue
		}
		if _, reachable := g.Path(o.Vertex); reachable {
			byType[o.Type] = append(byType[o.Type], o)
		}
	}
	if own := byType[wire.IntraArea]; own != nil {
		return own
	}
	source, _ := g.Find(advert.RouterVertex(from))
	summaries := byType[wire.InterArea]
	if area != config.Backbone && g.Flags(source)&wire.RouterB != 0 ||
		slices.ContainsFunc(summaries, func(o route.Offer) bool { return o.Router == from }) {
		return nil
	}
	return summaries
}

// exitGauge is that of the router at the end of a path, which matters only if the label is not popped before it.
func (l *Layer) exitGauge(p *prefix, area config.ID, exit route.Offer) gauge {
	o := l.offerOf(p, area, exit.Router)
	_, mapped := l.mappingIn(p, area, wire.AlgorithmSPF)
	switch {
	case o.hasSID() && (!o.has(noPHP) || o.has(explicitNull)), !o.hasSID() && (o.has(attached) || exit.Type == wire.IntraArea):
		return wideOpen
	case o.hasSID() || mapped:
		return l.gauge(area, exit.Vertex)
	default:
		return newGauge(0, exit.Router) // a border router that has not passed the SID on
	}
}

// offerOf returns what a router tells an area of a prefix, for algorithm 0.
func (l *Layer) offerOf(p *prefix, area, router config.ID) (found offer) {
	for _, e := range p.extras().exports {
		if router == l.self && e.scope == advert.AreaScope(area) {
			found.flags = e.sids[wire.AlgorithmSPF].flags
		}
	}
	for _, o := range p.from(router) {
		if !o.has(own) && o.verdict == valid && o.algorithm == wire.AlgorithmSPF && o.scope() == advert.AreaScope(area) {
			found = o
		}
	}
	return found
}
