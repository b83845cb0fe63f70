package route

import (
	"cmp"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// ASBR is the preferred path to an AS boundary router, through areas that
// carry externals (RFC 2328 §16.4 (3)).
type ASBR struct {
	Route
	// RouterOptions are those of its router-LSA.
	RouterOptions wire.Options
}

// ASBR returns the path to an AS boundary router.
func (r *Router) ASBR(id config.ID) (ASBR, bool) {
	best, known := r.asbrs[id]
	if known || id == r.ID {
		return best, best.Type != 0
	}
	var c choice
	for _, a := range r.areas {
		if b := r.asbrIn(&c, a, id); b.Type != 0 && a.config.Type == config.NormalArea && (best.Type == 0 || b.preferredTo(best)) {
			best = b
		}
	}
	if r.asbrs == nil {
		r.asbrs = map[config.ID]ASBR{}
	}
	r.asbrs[id] = best
	return best, best.Type != 0
}

// preferredTo goes by §16.4.1, then the least cost, then the highest area ID.
func (b ASBR) preferredTo(other ASBR) bool {
	if preferred := preferredForExternals(b.Route); preferred != preferredForExternals(other.Route) {
		return preferred
	}
	return cmp.Or(cmp.Compare(b.Cost, other.Cost), cmp.Compare(other.Area, b.Area)) < 0
}

// asbrIn returns the routing table entry for an ASBR in one area. It leaves in c
// the routers that it is reached by: itself, or ABRs.
func (r *Router) asbrIn(c *choice, a *area, id config.ID) (b ASBR) {
	*c = choice{owners: c.owners[:0]}
	summaries, inArea := r.net.ASBRSummaries(id), false
	if v, found := a.Router(id); found {
		var path Path
		path, inArea = r.pathToFlagged(a, v, wire.RouterE)
		if inArea {
			b.RouterOptions = a.Node(v).Options
			c.consider(&topology.Advertisement{Type: wire.IntraArea, Router: id, Vertex: v}, rank{class: wire.IntraArea, cost: path.Cost, area: a.ID}, a.ID, path.Via)
		}
	}
	for i := range summaries {
		if o := &summaries[i]; o.Area == a.ID && !inArea {
			r.considerSummary(c, a, o)
			b.RouterOptions |= o.Details().RouterOptions
		}
	}
	b.Route = r.merge(c, summaries)
	return b
}
