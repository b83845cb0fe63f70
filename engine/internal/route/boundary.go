package route

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"unique"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Boundary is the preferred path to an AS boundary router, through areas that
// carry externals (RFC 2328 §16.4 (3)).
type Boundary struct {
	Route
	// RouterOptions are those of its router-LSA.
	RouterOptions wire.Options
}

// Boundary returns the path to an AS boundary router.
func (t *Table) Boundary(id config.ID) (Boundary, bool) {
	b, ok := t.boundaries[id]
	return b, ok
}

// BoundaryOwners returns the routers by which an area reaches an AS boundary
// router: itself, or border routers. It overwrites the result of [Table.Owners].
func (t *Table) BoundaryOwners(areaID, id config.ID) []Owner {
	t.boundaryIn(t.area(areaID), id)
	return t.choice.owners
}

// Boundaries lists the AS boundary routers that can be reached.
func (t *Table) Boundaries() iter.Seq[config.ID] { return maps.Keys(t.boundaries) }

func (t *Table) observeBoundaries(a *area, router config.ID, old, now []advert.BoundaryRouter) {
	summary := func(b advert.BoundaryRouter) offer {
		t.boundariesChanged = true
		t.touchRouter(a, router)
		return offer{
			area: a, vertex: a.graph.Retain(advert.RouterVertex(router)), router: router, metric: b.Metric,
			typ: wire.InterArea, external: unique.Make(external{routerOptions: b.Options}),
		}
	}
	for _, b := range now {
		o, offers := summary(b), t.boundaryOffers[b.Router]
		if !offers.add(o) {
			o.release()
		}
		t.boundaryOffers[b.Router] = offers
	}
	for _, b := range old {
		o, offers := summary(b), t.boundaryOffers[b.Router]
		if offers.remove(o) {
			o.release() // for its twin in the list
		}
		o.release()
		if t.boundaryOffers[b.Router] = offers; len(offers.all) == 0 {
			delete(t.boundaryOffers, b.Router)
		}
	}
}

// computeBoundaries returns, in order, the boundary routers whose path changed.
func (t *Table) computeBoundaries() []config.ID {
	old := t.boundaries
	t.boundaries = map[config.ID]Boundary{}
	for _, a := range t.areas {
		if a.config.Type != config.NormalArea {
			continue
		}
		for v := range a.graph.Vertices() {
			if _, ok := a.pathTo(v, wire.RouterE); ok {
				t.offerBoundary(a, a.graph.ID(v).Router)
			}
		}
		for id := range t.boundaryOffers {
			t.offerBoundary(a, id)
		}
	}

	var changed []config.ID
	for id, b := range t.boundaries {
		if old[id] != b {
			changed = append(changed, id)
		}
		delete(old, id)
	}
	changed = slices.AppendSeq(changed, maps.Keys(old))
	slices.Sort(changed)
	return changed
}

// offerBoundary keeps an area's path to a boundary router if it is the best so
// far: by §16.4.1, then the least cost, then the highest area ID.
func (t *Table) offerBoundary(a *area, id config.ID) {
	b, ok := t.boundaryIn(a, id)
	if !ok || id == t.routerID {
		return
	}
	if best, found := t.boundaries[id]; found {
		if p, q := preferredForExternals(b.Route), preferredForExternals(best.Route); p != q {
			ok = p
		} else {
			ok = cmp.Or(cmp.Compare(b.Cost, best.Cost), cmp.Compare(best.Area, b.Area)) < 0
		}
	}
	if ok {
		t.boundaries[id] = b
	}
}

// boundaryIn returns the routing table entry for a boundary router in one area.
func (t *Table) boundaryIn(a *area, id config.ID) (b Boundary, ok bool) {
	t.choice = choice{owners: t.choice.owners[:0]}
	offers := t.boundaryOffers[id].all
	if v, found := a.graph.Find(advert.RouterVertex(id)); found {
		var path spf.Path
		if path, ok = a.pathTo(v, wire.RouterE); ok {
			b.RouterOptions = a.graph.Options(v)
			t.choice.consider(&offer{typ: wire.IntraArea, router: id}, rank{class: wire.IntraArea, cost: path.Cost, area: a.id}, a.id, path.Via)
		}
	}
	for i := range offers {
		if o := &offers[i]; o.area == a && !ok {
			t.considerSummary(o)
			b.RouterOptions |= o.details().routerOptions
		}
	}
	if len(t.choice.owners) == 0 {
		return b, false
	}
	t.considerTransitAreas(offers)
	b.Route = t.merge()
	return b, true
}
