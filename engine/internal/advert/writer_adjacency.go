package advert

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// An adjacencyItem holds the segments and attributes of one link.
type adjacencyItem struct {
	itemBase
	planes     [planes]*AdjacencySegments
	attributes *LinkAttributes
}

func (w *Writer) adjacency(area config.ID, link RouterLink) *adjacencyItem {
	if link.Type == wire.Transit {
		link.To = w.dialect.NetworkVertex(link.To.Router, link.To.Interface)
	}
	a := touch[adjacencyItem](w, itemKey{kind: adjacencyKind, scope: AreaScope(area), link: link.key()})
	w.router(AreaScope(area)).adjacencies[link.key()] = a
	return a
}

// SetAdjacencySegments sets one plane's segments on a link. In OSPFv3's full
// mode they are advertised only while SetRouter has that link.
func (w *Writer) SetAdjacencySegments(area config.ID, plane Plane, s AdjacencySegments) {
	w.adjacency(area, s.Link).planes[plane] = &s
}

// DeleteAdjacencySegments withdraws one plane's segments from a link.
func (w *Writer) DeleteAdjacencySegments(area config.ID, plane Plane, link RouterLink) {
	w.adjacency(area, link).planes[plane] = nil
}

func (a *adjacencyItem) empty() bool {
	return a.planes == [planes]*AdjacencySegments{} && a.attributes == nil
}

func (a *adjacencyItem) addTo(link *wire.RouterLink) {
	for _, s := range a.planes {
		if s != nil {
			link.AdjSIDs = append(link.AdjSIDs, s.AdjSIDs...)
			link.EndXSIDs = append(link.EndXSIDs, s.EndXSIDs...)
			link.MSDs = mergeMSDs(link.MSDs, s.MSDs)
		}
	}
	if a.attributes != nil {
		a.attributes.addTo(link)
	}
}

func (a *adjacencyItem) write(w *Writer) {
	if a.attributes != nil && a.attributes.Applications&te.Legacy != 0 {
		typ := w.dialect.teType()
		w.put(&a.itemBase, typ, w.hashedID(&a.itemBase, typ, wire.OpaqueTE), 0, a.attributes.teLSA(w.dialect))
	}
	if a.empty() || w.dialect.full() {
		return
	}
	r := w.routerOf(&a.itemBase)
	l, known := r.links[a.key.link]
	for _, s := range a.planes {
		if s != nil && !known {
			l, known = s.Link, true
		}
	}
	if !known {
		l = a.attributes.Link
	}
	link := w.dialect.wireLink(l)
	a.addTo(&link)
	if len(link.AdjSIDs)+len(link.EndXSIDs)+len(link.MSDs)+len(link.ASLAs) == 0 && link.Common.Has == 0 {
		return
	}
	if w.dialect.v2() {
		id := w.hashedID(&a.itemBase, wire.V2OpaqueArea, wire.OpaqueExtendedLink)
		w.put(&a.itemBase, wire.V2OpaqueArea, id, 0, &wire.ExtendedLinkLSA{Links: []wire.RouterLink{link}})
		return
	}
	body := r.header(w)
	body.Links = []wire.RouterLink{link}
	w.put(&a.itemBase, wire.V3ERouter, w.hashedID(&a.itemBase, wire.V3ERouter, 0), 0, body)
}
