package topology

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Publish makes the topology visible as state, until detach is called.
// Whoever changes what reachable says calls TouchRouter.
func (t *Topology) Publish(self config.ID, reachable func(area, router config.ID) bool) (detach func()) {
	f := t.env.Feed
	routerRow := func(k state.RouterKey) (state.Router, bool) {
		row, ok := t.routerRow(k)
		row.Self, row.Reachable = k.ID == self, ok && reachable(k.Area, k.ID)
		return row, ok
	}
	return feed.Join(
		f.Routers.Attach(feed.Source[state.RouterKey, state.Router]{Keys: t.routerKeys, Row: routerRow}),
		f.Links.Attach(feed.Source[state.LinkKey, state.Link]{Keys: t.linkKeys, Row: t.linkRow}),
		f.Prefixes.Attach(feed.Source[state.PrefixKey, state.Prefix]{Keys: t.prefixKeys, Row: t.prefixRow}),
		f.AdvertisedSegments.Attach(feed.Source[state.PrefixSegmentsKey, state.PrefixSegments]{Keys: t.segmentsKeys, Row: t.segmentsRow}),
	)
}

func (t *Topology) routerKeys(yield func(state.RouterKey) bool) {
	for _, a := range t.areas {
		for _, id := range a.Routers() {
			if !yield(state.RouterKey{Instance: t.env.Instance, Area: a.ID, ID: id}) {
				return
			}
		}
	}
}

func (t *Topology) routerRow(k state.RouterKey) (state.Router, bool) {
	a := t.Area(k.Area)
	if a == nil || k.Instance != t.env.Instance {
		return state.Router{}, false
	}
	v, found := a.Router(k.ID)
	if !found || !a.Node(v).Described() {
		return state.Router{}, false
	}
	flags, c := a.Node(v).Flags, t.CapabilitiesIn(k.Area, k.ID)
	msd, _ := c.MSD(wire.MSDBaseMPLS)
	row := state.Router{
		RouterKey: k, Hostname: c.Hostname, BorderRouter: flags&wire.RouterB != 0, BoundaryRouter: flags&wire.RouterE != 0,
		Capabilities:  state.Capabilities{Algorithms: c.Algorithms, SRGB: c.SRGB, SRLB: c.SRLB, MSD: msd, SRv6: c.SRv6 != nil},
		RouterDetails: t.routerDetails(k.Area, a.Node(v), c),
	}
	if row.BorderRouter {
		row.Boundaries = map[config.ID]uint32{}
		for asbr, summaries := range t.asbrs.All() {
			if s := summaries.cheapest(k.ID, func(s *Advertisement) bool { return s.Area == k.Area }); s != nil {
				row.Boundaries[asbr] = s.Metric
			}
		}
	}
	return row, true
}

func (t *Topology) linkKey(l Link) state.LinkKey {
	return state.LinkKey{Instance: t.env.Instance, Area: l.Area, From: l.From, To: l.To, Interface: config.ID(l.Interface)}
}

func (t *Topology) linkKeys(yield func(state.LinkKey) bool) {
	seen := map[state.LinkKey]bool{} // an LSA may repeat a link
	for r := range t.routerKeys {
		clear(seen)
		for l := range t.Area(r.Area).Links(r.ID) {
			k := t.linkKey(l)
			if !seen[k] && !yield(k) {
				return
			}
			seen[k] = true
		}
	}
}

var networkTypes = map[wire.LinkType]config.NetworkType{wire.PointToPoint: config.PointToPoint, wire.Transit: config.Broadcast, wire.Virtual: config.Virtual}

func (t *Topology) linkRow(k state.LinkKey) (state.Link, bool) {
	if a := t.Area(k.Area); a != nil {
		for l := range a.Links(k.From) {
			if t.linkKey(l) == k {
				row := state.Link{LinkKey: k, Type: networkTypes[l.Type], Metric: uint16(l.Metric), TE: t.linkTE(l), Details: t.linkDetails(l)}
				if t.DescribeLink != nil {
					t.DescribeLink(&row)
				}
				return row, true
			}
		}
	}
	return state.Link{}, false
}

func (t *Topology) prefixKey(p *Prefix, a *Advertisement) state.PrefixKey {
	return state.PrefixKey{Instance: t.env.Instance, Area: a.Area, Router: a.Router, Prefix: p.Prefix, Type: state.RouteType(a.Type)}
}

// shown returns the advertisement that a row shows, or nil.
func (t *Topology) shown(p *Prefix, k state.PrefixKey) *Advertisement {
	return p.list.cheapest(k.Router, func(a *Advertisement) bool { return t.prefixKey(p, a) == k })
}

func (t *Topology) prefixKeys(yield func(state.PrefixKey) bool) {
	for id := range t.PrefixCount() {
		p := t.Prefix(id)
		all := p.Advertisements()
		for i := range all {
			a := &all[i]
			if k := t.prefixKey(p, a); (len(all) == 1 || t.shown(p, k) == a) && !yield(k) {
				return
			}
		}
	}
}

func (t *Topology) prefixRow(k state.PrefixKey) (state.Prefix, bool) {
	var a *Advertisement
	id, ok := t.PrefixID(k.Prefix)
	if ok {
		a = t.shown(t.Prefix(id), k)
	}
	if a == nil {
		return state.Prefix{}, false
	}
	row := state.Prefix{PrefixKey: k, Metric: a.Metric, ForwardingAddress: a.Details().ForwardingAddress, Tag: a.Details().Tag, Options: uint8(a.Options)}
	if p := t.Prefix(id); a.Locator {
		row.LocatorOnly = p.list.cheapest(k.Router, func(b *Advertisement) bool { return !b.Locator && t.prefixKey(p, b) == k }) == nil
	}
	if a.Type == wire.IntraArea {
		row.Network = config.ID(t.Area(a.Area).Node(a.Vertex).ID.Interface)
	}
	return row, true
}

// TouchRouter notes that a router's row may have changed.
func (t *Topology) TouchRouter(area, id config.ID) {
	t.env.Feed.Routers.Touch(state.RouterKey{Instance: t.env.Instance, Area: area, ID: id})
}

// touchVertex touches the rows that a vertex's LSA has a part in, as they stand.
func (t *Topology) touchVertex(a *Area, id advert.Vertex) {
	if !id.Network {
		t.TouchRouter(a.ID, id.Router)
	}
	links := &t.env.Feed.Links
	if !links.Watched() {
		return
	}
	v, found := a.Find(id)
	if !found {
		return
	}
	neighbors := map[config.ID]bool{}
	if id.Network {
		for _, e := range a.Node(v).Edges {
			neighbors[a.Node(e.To).ID.Router] = true
		}
	} else {
		for l := range a.Links(id.Router) {
			links.Touch(t.linkKey(l))
			neighbors[l.To] = true
		}
	}
	for neighbor := range neighbors {
		for l := range a.Links(neighbor) {
			if l.To == id.Router || l.Far == v {
				links.Touch(t.linkKey(l))
			}
		}
	}
}
