package srv6

import (
	"cmp"
	"iter"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// adjacencySID is an End.X or LAN End.X SID in the database. Its Neighbor is always set.
type adjacencySID struct {
	wire.EndXSID
	source advert.Source
	// iface is the router's Interface ID.
	iface uint32
}

// Compare orders SIDs by address, and then by LSA.
func (s adjacencySID) Compare(t adjacencySID) int {
	return cmp.Or(s.SID.Compare(t.SID), compareSources(s.source, t.source))
}

func (l *Layer) observeAdjacencies(src advert.Source, old, now []advert.AdjacencySegments) {
	each := func(links []advert.AdjacencySegments, edit func(*router, adjacencySID)) {
		for _, link := range links {
			for _, s := range link.EndXSIDs {
				s.Neighbor = cmp.Or(s.Neighbor, link.Link.To.Router)
				l.editRouter(src.AdvRouter, func(r *router) { edit(r, adjacencySID{s, src, link.Link.Interface}) })
				if sids := &l.env.Feed.SIDs; sids.Watched() && src.AdvRouter != l.self {
					sids.Touch(l.sidKey(src.AdvRouter, s.SID, s.Neighbor))
				}
			}
		}
	}
	each(old, func(r *router, s adjacencySID) { r.adjacencies.Delete(s) })
	each(now, func(r *router, s adjacencySID) { r.adjacencies.Insert(s) })
}

// adjacenciesIn lists a router's End.X SIDs that are within a prefix.
func (d *domain) adjacenciesIn(id config.ID, p netip.Prefix) iter.Seq[adjacencySID] {
	return func(yield func(adjacencySID) bool) {
		if r := d.routers[id]; r != nil {
			for s := range r.adjacencies.From(adjacencySID{EndXSID: wire.EndXSID{SID: p.Addr()}}) {
				if !p.Contains(s.SID) || !yield(s) {
					return
				}
			}
		}
	}
}

// ignored says why an End.X SID must be ignored (RFC 9513 §9), if it must.
func (d *domain) ignored(s *adjacencySID) string {
	if !belongsOnLink(s.Behavior) {
		return "ignored: its behaviour is not one of a link"
	}
	for p := range d.holding(s.SID) {
		for a := range d.counting(p, s.source.AdvRouter) {
			if a.Algorithm == s.Algorithm {
				return ""
			}
		}
	}
	return "ignored: it is in none of its router's locators of that algorithm"
}
