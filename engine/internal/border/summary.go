package border

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// propagated are the prefix options that cross a border (RFC 8362 §3.1.1, RFC 9513 §6).
const propagated = wire.PrefixN | wire.PrefixAC

// planSummaries is RFC 2328 §12.4.3.
func (b *Border) planSummaries(p netip.Prefix, want *plan) {
	r, _ := b.routes.Lookup(p)
	for _, into := range b.role.areas {
		if into.Type != config.NormalArea && !into.ImportSummaries {
			continue
		}
		for _, from := range b.role.areas {
			if summary, ok := b.rangeSummary(from.ID, into.ID, p); ok && b.passes(from.ID, into.ID, p) {
				before := len(want.exports)
				want.add(summaryExport(into.ID, p, summary, Originated))
				want.discard = want.discard || len(want.exports) > before && r.Type != wire.IntraArea
			}
		}
		inRange := r.Type == wire.IntraArea && b.applicableRange(r.Area, into.ID, p) != nil
		if Crosses(r, into.ID) && !inRange && !b.hasItselfIn(into.ID, p) && b.passes(r.Area, into.ID, p) {
			want.add(summaryExport(into.ID, p, r, Summarised))
		}
	}
}

// passes reports whether the filter between two areas, if there is one, accepts a prefix.
func (b *Border) passes(from, into config.ID, p netip.Prefix) bool {
	for _, f := range b.config.SummaryFilters {
		if f.From == from && f.Into == into {
			rule := config.Decide(f.Rules, config.Candidate{Prefix: p})
			return rule != nil && rule.Accept
		}
	}
	return true
}

// hasItselfIn reports whether the router advertises a prefix as its own in an area, as it does a locator in all.
func (b *Border) hasItselfIn(area config.ID, p netip.Prefix) bool {
	return b.routes.Network().Advertises(area, b.config.RouterID, p, wire.IntraArea)
}

func summaryExport(into config.ID, p netip.Prefix, r route.Route, why Reason) Export {
	return Export{Scope: advert.AreaScope(into), Reason: why, Prefix: advert.Prefix{
		Prefix: p, Type: wire.InterArea, Metric: r.Cost, Options: r.Options & propagated,
		Locator: r.Locator, Algorithm: r.Algorithm,
	}}
}

// Crosses reports whether a route is to be summarised into an area. Inter-area
// routes go on only from the backbone, which is what keeps them from looping.
func Crosses(r route.Route, into config.ID) bool {
	if !r.Internal() || r.Area == into || r.Type == wire.InterArea && r.Area != config.Backbone {
		return false
	}
	return r.Via == nil || !slices.ContainsFunc(r.Via.Hops, func(h route.NextHop) bool { return h.Area == into })
}

// applicableRange ignores the backbone's ranges in a transit area.
func (b *Border) applicableRange(from, into config.ID, p netip.Prefix) *route.Range {
	if from == into || from == config.Backbone && slices.Contains(b.role.transit, into) {
		return nil
	}
	return b.routes.Range(from, p)
}

// rangeSummary returns the route to advertise if p is an active range of an area.
func (b *Border) rangeSummary(from, into config.ID, p netip.Prefix) (route.Route, bool) {
	r := b.applicableRange(from, into, p)
	if r == nil || r.Prefix != p || r.DoNotAdvertise {
		return route.Route{}, false
	}
	return r.Summary()
}

// planDefaults gives each stub area and NSSA its way out (§12.4.3.1, RFC 3101 §2.7).
func (b *Border) planDefaults(p netip.Prefix, want *plan) {
	if p.Bits() != 0 {
		return
	}
	for _, a := range b.role.areas {
		e := summaryExport(a.ID, p, route.Route{Cost: a.StubDefaultCost}, Originated)
		if a.Type == config.NSSA && a.ImportSummaries {
			e.Type = wire.NSSA2
		}
		if a.Type != config.NormalArea {
			want.add(e)
		}
	}
}

type asbrSummary struct {
	area config.ID
	advert.BoundaryRouter
}

// summariseASBR brings the summaries of one AS boundary router up to date.
func (b *Border) summariseASBR(id config.ID) {
	var want []asbrSummary
	if path, ok := b.routes.ASBR(id); ok && b.role.abr && path.Cost < lsInfinity {
		for _, a := range b.role.areas {
			if a.Type == config.NormalArea && Crosses(path.Route, a.ID) {
				want = append(want, asbrSummary{a.ID, advert.BoundaryRouter{Router: id, Metric: path.Cost, Options: path.RouterOptions}})
			}
		}
	}
	for _, e := range b.asbrSummaries[id] {
		if !slices.ContainsFunc(want, func(w asbrSummary) bool { return w.area == e.area }) {
			b.writer.DeleteBoundaryRouter(e.area, id)
		}
	}
	for _, e := range want {
		b.writer.SetBoundaryRouter(e.area, e.BoundaryRouter)
	}
	b.asbrSummaries[id] = want
	if len(want) == 0 {
		delete(b.asbrSummaries, id)
	}
}
