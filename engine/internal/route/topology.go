package route

import (
	"iter"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// PublishTopology makes the graphs visible as state. describe fills in what a
// router's Router Information LSAs say, and whoever knows that touches its row.
func (t *Table) PublishTopology(describe func(*state.Router), describeLink func(*state.Link)) {
	f := t.env.Feed
	t.detach = append(t.detach,
		f.Routers.Attach(feed.Source[state.RouterKey, state.Router]{
			Keys: t.routerKeys,
			Row:  func(k state.RouterKey) (state.Router, bool) { return t.routerRow(k, describe) },
		}),
		f.Links.Attach(feed.Source[state.LinkKey, state.Link]{Keys: t.linkKeys, Row: func(k state.LinkKey) (state.Link, bool) {
			row, ok := t.linkRow(k)
			if ok {
				describeLink(&row)
			}
			return row, ok
		}}),
		f.Prefixes.Attach(feed.Source[state.PrefixKey, state.Prefix]{Keys: t.prefixKeys, Row: t.prefixRow}),
	)
}

// Routers lists the routers that have a router-LSA.
func (t *Table) Routers() iter.Seq[AreaRouter] {
	return func(yield func(AreaRouter) bool) {
		for _, a := range t.areas {
			for v := range a.graph.Vertices() {
				if id := a.graph.ID(v); !id.Network && !yield(AreaRouter{a.id, id.Router}) {
					return
				}
			}
		}
	}
}

func (t *Table) routerKeys(yield func(state.RouterKey) bool) {
	for r := range t.Routers() {
		if !yield(state.RouterKey{Instance: t.env.Instance, Area: r.Area, ID: r.Router}) {
			return
		}
	}
}

func (t *Table) routerRow(k state.RouterKey, describe func(*state.Router)) (state.Router, bool) {
	g := t.Graph(k.Area)
	if g == nil || k.Instance != t.env.Instance {
		return state.Router{}, false
	}
	v, found := g.Find(advert.RouterVertex(k.ID))
	if !found || !g.Described(v) {
		return state.Router{}, false
	}
	row := state.Router{
		RouterKey: k, Self: v == spf.Root,
		BorderRouter: g.Flags(v)&wire.RouterB != 0, BoundaryRouter: g.Flags(v)&wire.RouterE != 0,
	}
	_, row.Reachable = g.Path(v)
	if row.BorderRouter {
		row.Boundaries = t.boundarySummaries(k.Area, k.ID)
	}
	describe(&row)
	return row, true
}

func (t *Table) boundarySummaries(areaID, from config.ID) map[config.ID]uint32 {
	metrics := map[config.ID]uint32{}
	for boundary, offers := range t.boundaryOffers {
		if o := offers.cheapest(from, func(o *offer) bool { return o.area.id == areaID }); o != nil {
			metrics[boundary] = o.metric
		}
	}
	return metrics
}

// Links lists the bidirectional links from a router, as the database has them.
// A transit network gives a link to each other router on it.
func (t *Table) Links(areaID, router config.ID) iter.Seq[state.Link] {
	return func(yield func(state.Link) bool) {
		g := t.Graph(areaID)
		if g == nil {
			return
		}
		v, found := g.Find(advert.RouterVertex(router))
		if !found {
			return
		}
		for _, e := range g.Edges(v) {
			if !e.TwoWay {
				continue
			}
			link := state.Link{Type: config.PointToPoint, Metric: e.Metric}
			ends := []spf.Edge{e}
			switch e.Type { //nolint:exhaustive // the rest are point-to-point
			case wire.Transit:
				link.Type, ends = config.Broadcast, g.Edges(e.To)
			case wire.Virtual:
				link.Type = config.Virtual
			}
			for _, end := range ends {
				link.LinkKey = state.LinkKey{
					Instance: t.env.Instance, Area: areaID,
					From: router, To: g.ID(end.To).Router, Interface: config.ID(e.Interface),
				}
				if end.TwoWay && end.To != v && !yield(link) {
					return
				}
			}
		}
	}
}

func (t *Table) linkKeys(yield func(state.LinkKey) bool) {
	seen := map[state.LinkKey]bool{} // an LSA may repeat a link
	for r := range t.Routers() {
		clear(seen)
		for l := range t.Links(r.Area, r.Router) {
			if !seen[l.LinkKey] && !yield(l.LinkKey) {
				return
			}
			seen[l.LinkKey] = true
		}
	}
}

func (t *Table) linkRow(k state.LinkKey) (state.Link, bool) {
	for l := range t.Links(k.Area, k.From) {
		if l.LinkKey == k {
			return l, true
		}
	}
	return state.Link{}, false
}

func (t *Table) prefixKey(d *destination, o *offer) state.PrefixKey {
	k := state.PrefixKey{Instance: t.env.Instance, Router: o.router, Prefix: d.prefix, Type: state.RouteType(o.typ)}
	if o.area != nil {
		k.Area = o.area.id
	}
	return k
}

// shown returns the offer that a row shows, or nil.
func (t *Table) shown(d *destination, k state.PrefixKey) *offer {
	return d.offers.cheapest(k.Router, func(o *offer) bool { return t.prefixKey(d, o) == k })
}

func (t *Table) prefixKeys(yield func(state.PrefixKey) bool) {
	for _, d := range t.destinations {
		for i := range d.offers.all {
			o := &d.offers.all[i]
			if k := t.prefixKey(d, o); (len(d.offers.all) == 1 || t.shown(d, k) == o) && !yield(k) {
				return
			}
		}
	}
}

func (t *Table) prefixRow(k state.PrefixKey) (state.Prefix, bool) {
	var o *offer
	if d := t.index[k.Prefix]; d != nil {
		o = t.shown(d, k)
	}
	if o == nil {
		return state.Prefix{}, false
	}
	row := state.Prefix{PrefixKey: k, Metric: o.metric, ForwardingAddress: o.details().forwardingAddress}
	if o.typ == wire.IntraArea {
		row.Network = config.ID(o.area.graph.ID(o.vertex).Interface)
	}
	return row, true
}

func (t *Table) touchRouter(a *area, id config.ID) {
	t.env.Feed.Routers.Touch(state.RouterKey{Instance: t.env.Instance, Area: a.id, ID: id})
}

// touchVertex touches the rows that a vertex's LSA has a part in, as they stand.
func (t *Table) touchVertex(a *area, id advert.Vertex) {
	if !id.Network {
		t.touchRouter(a, id.Router)
	}
	links := &t.env.Feed.Links
	if !links.Watched() {
		return
	}
	v, found := a.graph.Find(id)
	if !found {
		return
	}
	neighbors := map[config.ID]bool{}
	if id.Network {
		for _, e := range a.graph.Edges(v) {
			neighbors[a.graph.ID(e.To).Router] = true
		}
	} else {
		for l := range t.Links(a.id, id.Router) {
			links.Touch(l.LinkKey)
			neighbors[l.To] = true
		}
	}
	for neighbor := range neighbors {
		for l := range t.Links(a.id, neighbor) {
			if l.To == id.Router || id.Network && l.Type == config.Broadcast {
				links.Touch(l.LinkKey)
			}
		}
	}
}
