package trace

import (
	"context"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// Footprint is what a path may not use if it is to be disjoint from others.
type Footprint struct {
	// links are point-to-point, in both directions. A LAN counts as one link.
	links   map[explicit.LinkID]bool
	lans    map[advert.Vertex]bool
	routers map[config.ID]bool
	srlgs   []uint32
}

// Footprint follows this router's packets along every branch of some segment lists, as far as they stay in view.
func (p *Planner) Footprint(ctx context.Context, lists []state.SegmentList, kind config.DisjointnessType) (*Footprint, error) {
	w := walk{Instance: &p.Instance, ctx: ctx, seen: map[string]int{}, open: map[int]bool{}}
	for _, l := range lists {
		w.visit(p.Routes.Self.ID, packet{labels: l.Labels, segments: l.Segments})
	}
	if w.err != nil {
		return nil, w.err
	}
	f := &Footprint{links: map[explicit.LinkID]bool{}, lans: map[advert.Vertex]bool{}, routers: map[config.ID]bool{}}
	for _, h := range w.hops {
		for _, b := range h.Branches {
			to := w.hops[b.Next].Router
			if kind == config.NodeDisjoint {
				f.routers[to] = true
			}
			for _, l := range p.LinksBetween(h.Router, to, uint32(b.Interface)) {
				f.links[explicit.IDOf(l)] = true
				if far := p.Routes.Area(l.Area).Node(l.Far).ID; far.Network {
					f.lans[far] = true
				}
				if kind == config.SRLGDisjoint {
					f.srlgs = append(f.srlgs, p.Routes.Attributes(l, te.SRPolicy).SRLGs...)
				}
			}
		}
	}
	slices.Sort(f.srlgs)
	f.srlgs = slices.Compact(f.srlgs)
	return f, nil
}

// has reports whether an edge, which leads to a vertex, is part of the footprint. A nil one has none.
func (f *Footprint) has(l explicit.LinkID, far advert.Vertex) bool {
	if f == nil {
		return false
	}
	if far.Network {
		return f.lans[far]
	}
	return f.links[l]
}
