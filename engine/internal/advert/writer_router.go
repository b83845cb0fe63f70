package advert

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The most that one legacy OSPFv3 LSA is given, so that it fits in a packet of
// IPv6's minimum MTU.
const (
	linksPerLSA    = 64
	prefixesPerLSA = 52
)

// A routerItem is this router in one area.
type routerItem struct {
	itemBase
	router   *Router
	links    map[linkKey]RouterLink
	prefixes map[netip.Prefix]Prefix

	// What other packages have set, and may have to go in the same LSAs:
	intraArea   map[netip.Prefix]*prefixItem
	adjacencies map[linkKey]*adjacencyItem

	linkFragments   fragments[linkKey]
	prefixFragments fragments[netip.Prefix]
}

type linkKey struct {
	typ   wire.LinkType
	to    Vertex
	iface uint32
}

func (l RouterLink) key() linkKey { return linkKey{l.Type, l.To, l.Interface} }

func routerKey(scope Scope) itemKey { return itemKey{kind: routerKind, scope: scope} }

func (w *Writer) router(scope Scope) *routerItem {
	r := touch[routerItem](w, routerKey(scope))
	if r.intraArea == nil {
		r.intraArea, r.adjacencies = map[netip.Prefix]*prefixItem{}, map[linkKey]*adjacencyItem{}
	}
	return r
}

// routerOf returns the item that an intra-area prefix or adjacency is listed in.
func (w *Writer) routerOf(b *itemBase) *routerItem {
	if r, ok := w.items[routerKey(b.key.scope)].(*routerItem); ok {
		return r
	}
	return &routerItem{}
}

// SetRouter describes this router in an area, with the prefixes that are
// attached to it. Of a repeated prefix, the lowest metric is advertised. In
// OSPFv3, Options of zero stand for the area's.
func (w *Writer) SetRouter(area config.ID, router Router, prefixes []Prefix) {
	r := w.router(AreaScope(area))
	r.router, r.links, r.prefixes = &router, make(map[linkKey]RouterLink, len(router.Links)), make(map[netip.Prefix]Prefix, len(prefixes))
	for _, l := range router.Links {
		r.links[l.key()] = l
	}
	for _, p := range prefixes {
		p.Prefix = p.Prefix.Masked()
		if old, ok := r.prefixes[p.Prefix]; !ok || p.Metric < old.Metric {
			r.prefixes[p.Prefix] = p
		}
	}
	r.markDependents(w)
}

// DeleteRouter withdraws what SetRouter set.
func (w *Writer) DeleteRouter(area config.ID) {
	r := w.router(AreaScope(area))
	r.router, r.links, r.prefixes = nil, nil, nil
	r.markDependents(w)
}

// markDependents marks the OSPFv3 LSAs that repeat a link or prefix.
func (r *routerItem) markDependents(w *Writer) {
	if w.dialect.v2() {
		return
	}
	for _, p := range r.intraArea {
		w.mark(p)
	}
	for _, a := range r.adjacencies {
		w.mark(a)
	}
}

// empty also forgets the prefixes and adjacencies that have become empty.
func (r *routerItem) empty() bool {
	maps.DeleteFunc(r.intraArea, func(_ netip.Prefix, p *prefixItem) bool { return p.empty() })
	maps.DeleteFunc(r.adjacencies, func(_ linkKey, a *adjacencyItem) bool { return a.empty() })
	return r.router == nil && len(r.intraArea)+len(r.adjacencies) == 0
}

// reaches returns the prefix as it is advertised with the router, or nil.
func (r *routerItem) reaches(prefix netip.Prefix) *Prefix {
	if r.router == nil {
		return nil
	}
	var extra *Prefix
	if it := r.intraArea[prefix]; it != nil {
		extra = it.route()
	}
	if own, ok := r.prefixes[prefix]; ok && (extra == nil || own.Metric < extra.Metric) {
		return &own
	}
	return extra
}

// header returns a router-LSA without links.
func (r *routerItem) header(w *Writer) *wire.RouterLSA {
	body := &wire.RouterLSA{Options: w.areas[r.key.scope.Area]}
	if r.router != nil {
		body.Flags = r.router.Flags
		if r.router.Options != 0 {
			body.Options = r.router.Options
		}
	}
	return body
}

func (r *routerItem) write(w *Writer) {
	if r.router == nil {
		return
	}
	linkKeys, links := r.wireLinks(w.dialect)
	prefixKeys, prefixes := r.wirePrefixes(w.dialect)
	body, typ := r.header(w), w.dialect.lsType(wire.V2Router, wire.V3Router)

	if w.dialect.v2() {
		for _, p := range prefixes {
			if p.Prefix.Addr().Is4() {
				links = append(links, wire.RouterLink{
					Type: wire.Stub, ID: config.IDFromAddr(p.Prefix.Addr()), Data: wire.Mask(p.Prefix), Metric: uint16(min(p.Metric, 0xffff)),
				})
			}
		}
		body.Links = links
		w.put(&r.itemBase, typ, w.routerID, 0, body)
		return
	}

	for i, part := range split(&r.linkFragments, linkKeys, links, linksPerLSA) {
		body.Links = part
		if i == 0 || len(part) > 0 {
			w.put(&r.itemBase, typ, config.ID(i), 0, body)
		}
	}
	for i, part := range split(&r.prefixFragments, prefixKeys, prefixes, prefixesPerLSA) {
		if len(part) > 0 {
			w.put(&r.itemBase, w.dialect.lsType(0, wire.V3IntraAreaPrefix), bit(i > 0, fragmentIDs)|config.ID(i), 0,
				&wire.PrefixLSA{Referenced: wire.Key{Type: typ, AdvRouter: w.routerID}, Prefixes: part})
		}
	}
}

func (r *routerItem) wireLinks(d Dialect) (keys []linkKey, links []wire.RouterLink) {
	for _, l := range r.router.Links {
		link := d.wireLink(l)
		if a := r.adjacencies[l.key()]; a != nil && d.full() {
			a.addTo(&link)
		}
		keys, links = append(keys, l.key()), append(links, link)
	}
	return keys, links
}

func (r *routerItem) wirePrefixes(d Dialect) (keys []netip.Prefix, prefixes []wire.Prefix) {
	all := slices.AppendSeq(slices.Collect(maps.Keys(r.prefixes)), maps.Keys(r.intraArea))
	slices.SortFunc(all, netip.Prefix.Compare)
	for _, key := range slices.Compact(all) {
		reach := r.reaches(key)
		if reach == nil {
			continue
		}
		p := reach.wire()
		if it := r.intraArea[key]; it != nil && it.segments != nil {
			it.segments.markAnycast(&p)
			if d.full() {
				it.segments.addTo(&p)
			}
		}
		keys, prefixes = append(keys, key), append(prefixes, p)
	}
	return keys, prefixes
}

// wireLink is the opposite of readLink.
func (d Dialect) wireLink(l RouterLink) wire.RouterLink {
	link := wire.RouterLink{Type: l.Type, Metric: l.Metric, ID: l.To.Router, Data: l.Interface, NeighborInterface: l.NeighborInterface}
	if l.Type == wire.Transit && d.v2() {
		link.ID = config.ID(l.To.Interface)
	} else if l.Type == wire.Transit {
		link.NeighborInterface = l.To.Interface
	}
	return link
}
