package segment

import (
	"slices"

	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// export is this router's advertisement of a prefix's SIDs into one scope.
type export struct {
	scope     advert.Scope
	routeType wire.RouteType
	// sids is by algorithm.
	sids [len(algorithms)]struct {
		index uint32
		flags flags
	}
}

func (e export) sameTLV(f export) bool { return e.scope == f.scope && e.routeType == f.routeType }

// export advertises the router's own SIDs, and takes those of others across its
// borders with their routes (RFC 8665 §7.2, §7.3). It passes on only a SID that it
// can forward, so the other side falls back to IP and loses nothing.
func (l *Layer) export(p *prefix, r route.Route, plans []plan) {
	var want []export
	add := func(scope advert.Scope, t wire.RouteType, o offer) {
		e := export{scope: scope, routeType: t}
		i := slices.IndexFunc(want, e.sameTLV)
		if i < 0 {
			i, want = len(want), append(want, e)
		}
		want[i].sids[o.algorithm].index, want[i].sids[o.algorithm].flags = o.value, o.flags
	}
	for _, o := range p.offers {
		if o.has(own) && l.active() && l.runs(o.algorithm) {
			add(o.scope(), o.routeType, o)
		}
	}
	for _, pl := range plans {
		if !pl.chosen || pl.mapped || pl.swap == nil || !pl.has(hasIndex) || pl.value >= l.config.SRGB.Size() {
			continue
		}
		o := pl.offer
		if r.Via == nil { // directly attached
			o.flags |= attached
		} else {
			o.flags = o.flags&^(explicitNull|attached) | noPHP
		}
		for _, e := range l.Border.Exports(p.prefix) {
			if e.Reason != border.Originated {
				add(e.Scope, e.Type.Base(), o)
			}
		}
	}

	have := p.extras().exports
	if slices.Equal(have, want) {
		return
	}
	for _, e := range have {
		if e.scope.Kind != areaScope {
			l.asWide--
		}
		if !slices.ContainsFunc(want, e.sameTLV) {
			l.Writer.DeletePrefixSegments(e.scope, e.routeType, p.prefix)
		}
	}
	for _, e := range want {
		if e.scope.Kind != areaScope {
			l.asWide++
		}
		l.Writer.SetPrefixSegments(e.scope, e.segments(p))
	}
	p.more().exports = want
}

func (e export) segments(p *prefix) advert.PrefixSegments {
	s := advert.PrefixSegments{Prefix: p.prefix, Type: e.routeType}
	for algorithm, sid := range e.sids {
		o := offer{flags: sid.flags}
		if !o.has(hasIndex) {
			continue
		}
		s.Node, s.Attached, s.Anycast = s.Node || o.has(node), s.Attached || o.has(attached), s.Anycast || o.has(anycast)
		s.SIDs = append(s.SIDs, wire.PrefixSID{
			SID: wire.SID{Value: sid.index}, Algorithm: algorithms[algorithm], NoPHP: o.has(noPHP), ExplicitNull: o.has(explicitNull),
		})
	}
	return s
}
