package topology

import (
	"cmp"
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// linkAttributes are one LSA's attributes of one link, for some applications.
type linkAttributes struct {
	area, lsa config.ID
	advert.LinkAttributes
}

func (a linkAttributes) compareEnds(b linkAttributes) int {
	return cmp.Or(cmp.Compare(a.area, b.area), cmp.Compare(a.Link.To.Router, b.Link.To.Router), cmp.Compare(a.Link.To.Interface, b.Link.To.Interface))
}

// Compare orders attributes by the ends of their link, and then by LSA.
func (a linkAttributes) Compare(b linkAttributes) int {
	return cmp.Or(a.compareEnds(b), cmp.Compare(a.lsa, b.lsa), cmp.Compare(a.Link.Interface, b.Link.Interface), cmp.Compare(a.Applications, b.Applications))
}

func (t *Topology) observeAttributes(src advert.Source, old, now []advert.LinkAttributes) {
	if len(old)+len(now) == 0 {
		return
	}
	t.editRouter(src.AdvRouter, func(r *router) {
		for _, a := range old {
			r.attributes.Delete(linkAttributes{src.Scope.Area, src.ID, a})
		}
		for _, a := range now {
			r.attributes.Insert(linkAttributes{src.Scope.Area, src.ID, a})
		}
	})
	t.env.Changes.Add(change.LinkAttributes)
	t.touchLinksFrom(src.Scope.Area, src.AdvRouter)
}

// maxParallelAttributes bounds the advertisements that are read between two routers.
const maxParallelAttributes = 1024

// attributesOf lists a link's attributes. Of several LSAs of one kind, the lowest counts (RFC 7684 §3.1).
func (t *Topology) attributesOf(l Link) iter.Seq[linkAttributes] {
	link := advert.RouterLink{Type: l.Type, To: t.Area(l.Area).Node(l.Far).ID, Interface: l.Interface, NeighborInterface: l.NeighborInterface}
	if link.To.Network && t.Version == config.V3 {
		link.NeighborInterface = link.To.Interface
	}
	return func(yield func(linkAttributes) bool) {
		from := linkAttributes{area: l.Area, LinkAttributes: advert.LinkAttributes{Link: advert.RouterLink{To: link.To}}}
		var seen te.Applications
		var specificLSA config.ID
		read := 0
		for a := range t.router(l.From).attributes.From(from) {
			read++
			if a.compareEnds(from) != 0 || read > maxParallelAttributes {
				return
			}
			specific := a.Applications != te.Legacy
			if !a.Describes(link) || a.Applications&seen != 0 || specific && seen&te.Standard != 0 && a.lsa != specificLSA {
				continue
			}
			if specific {
				specificLSA = a.lsa
			}
			seen |= a.Applications
			if !yield(a) {
				return
			}
		}
	}
}

// linkTE returns what is known of a link, or nil.
func (t *Topology) linkTE(l Link) *state.LinkTE {
	var s state.LinkTE
	for a := range t.attributesOf(l) {
		if a.Applications == te.Legacy {
			s.Local, s.Remote = a.Local, a.Remote
		}
		same := slices.IndexFunc(s.Attributes, func(o state.ApplicationAttributes) bool { return o.Values.Differences(a.Attributes) == 0 })
		if same >= 0 {
			s.Attributes[same].Applications |= a.Applications
		} else {
			s.Attributes = append(s.Attributes, state.ApplicationAttributes{Applications: a.Applications, Values: a.Attributes})
		}
	}
	if s.Attributes == nil {
		return nil
	}
	slices.SortFunc(s.Attributes, func(a, b state.ApplicationAttributes) int { return cmp.Compare(b.Applications, a.Applications) })
	return &s
}
