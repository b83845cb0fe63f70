package segment

import (
	"slices"

	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// export advertises the router's own SIDs, and takes those that it uses across its
// borders with their routes (RFC 8665 §7.2, §7.3). It passes on only a SID that it
// can forward, so the other side falls back to IP and loses nothing. It reports any change.
func (l *Layer) export(p *prefix, r route.Route, used []advertisement) bool {
	var want advertisements
	add := func(a advertisement) {
		want = slices.DeleteFunc(want, func(b advertisement) bool { return b.sameTLV(a) && b.algorithm == a.algorithm })
		want.insert(a)
	}
	for _, a := range p.advertised.from(l.self) {
		if l.active() && l.runs(a.algorithm) {
			add(a)
		}
	}
	for _, sid := range used {
		if sid.has(fromRange) || !sid.has(hasIndex) || sid.value >= l.config.SRGB.Size() {
			continue
		}
		f := sid.flags&^(asScope|configured) | passedOn
		if r.Via == nil { // directly attached
			f |= attached
		} else {
			f = f&^(explicitNull|attached) | noPHP
		}
		for _, e := range l.Border.Exports(p.prefix) {
			if e.Reason != border.Originated {
				a := newAdvertisement(e.Scope, l.self, e.Type.Base())
				a.value, a.algorithm, a.validity, a.flags = sid.value, sid.algorithm, valid, a.flags|f
				add(a)
			}
		}
	}

	have := p.extras().exports
	if slices.Equal(have, want) {
		return false
	}
	for _, a := range have {
		if a.has(asScope) {
			l.asScopeSIDs--
		}
		if !slices.ContainsFunc(want, a.sameTLV) {
			l.Writer.DeletePrefixSegments(a.scope(), a.routeType, p.prefix)
		}
	}
	var tlv advert.PrefixSegments
	for i, a := range want {
		if a.has(asScope) {
			l.asScopeSIDs++
		}
		if i == 0 || !a.sameTLV(want[i-1]) {
			tlv = advert.PrefixSegments{Prefix: p.prefix, Type: a.routeType}
		}
		tlv.Node, tlv.Attached, tlv.Anycast = tlv.Node || a.has(node), tlv.Attached || a.has(attached), tlv.Anycast || a.has(anycast)
		tlv.SIDs = append(tlv.SIDs, wire.PrefixSID{
			SID: wire.SID{Value: a.value}, Algorithm: a.algorithm, NoPHP: a.has(noPHP), ExplicitNull: a.has(explicitNull),
		})
		l.Writer.SetPrefixSegments(a.scope(), tlv)
	}
	p.edit().exports = want
	return true
}
