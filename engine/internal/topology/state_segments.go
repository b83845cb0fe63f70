package topology

import (
	"cmp"
	"iter"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// scopedPrefix names a row of the table of prefix segments.
type scopedPrefix struct {
	router config.ID
	scope  advert.Scope
	prefix netip.Prefix
}

// prefixTLV is one TLV about a prefix: its segments, a range, or with neither a locator.
type prefixTLV struct {
	scopedPrefix
	lsaID    config.ID
	lsaType  wire.LSType
	segments *advert.PrefixSegments
	mapping  *advert.Range
}

// Compare puts the lowest LSA first, which is the one that counts (RFC 7684 §2.1).
func (a prefixTLV) Compare(b prefixTLV) int {
	return cmp.Or(cmp.Compare(a.router, b.router), a.scope.Compare(b.scope), a.prefix.Compare(b.prefix),
		cmp.Compare(a.lsaID, b.lsaID), cmp.Compare(a.lsaType, b.lsaType))
}

func readPrefixTLVs(src advert.Source, c *advert.Content) iter.Seq[prefixTLV] {
	return func(yield func(prefixTLV) bool) {
		more := true
		add := func(p netip.Prefix, segments *advert.PrefixSegments, mapping *advert.Range) {
			more = more && yield(prefixTLV{scopedPrefix{src.AdvRouter, src.Scope, p}, src.ID, src.Type, segments, mapping})
		}
		for _, s := range c.PrefixSegments {
			add(s.Prefix, &s, nil)
		}
		for _, r := range c.Ranges {
			add(r.Prefix, nil, &r)
		}
		for _, l := range c.Locators {
			add(l.Prefix, nil, nil)
		}
	}
}

// prefixTLVs returns the index of those TLVs. No calculation needs it, so it is
// made from the database when the table is first read, and followed from then on.
func (t *Topology) prefixTLVs() *sorted.List[prefixTLV] {
	if t.details.tlvs != nil {
		return t.details.tlvs
	}
	t.details.tlvs = new(sorted.List[prefixTLV])
	reader := advert.NewReader(advert.Dialect{Version: t.Version, Family: t.Family})
	var content advert.Content
	for _, row := range t.env.Feed.Snapshot(state.LSAs).LSAs.Rows {
		if row.Instance != t.env.Instance || row.Scope == state.LinkScope || row.Age >= wire.MaxAge {
			continue
		}
		lsa := wire.LSA(row.Raw)
		reader.Read(lsa, &content)
		for tlv := range readPrefixTLVs(advert.Source{Scope: scopeOf(row.Area, row.Scope == state.ASScope), Key: lsa.Key(t.Version)}, &content) {
			t.details.tlvs.Insert(tlv)
		}
	}
	return t.details.tlvs
}

func scopeOf(area config.ID, wholeAS bool) advert.Scope {
	if wholeAS {
		return advert.ASScope()
	}
	return advert.AreaScope(area)
}

func (t *Topology) observePrefixTLVs(src advert.Source, old, now *advert.Content) {
	if t.details.tlvs != nil {
		t.details.tlvs.Replace(readPrefixTLVs(src, old), readPrefixTLVs(src, now))
	}
	if !t.env.Feed.AdvertisedSegments.Watched() {
		return
	}
	for _, c := range [...]*advert.Content{old, now} {
		for tlv := range readPrefixTLVs(src, c) {
			t.touchSegments(tlv.scopedPrefix)
		}
		for _, l := range c.Locators { // one in an area hides one in the AS
			t.touchSegments(scopedPrefix{src.AdvRouter, advert.ASScope(), l.Prefix})
		}
	}
}

// touchSegments notes that a row may have changed.
func (t *Topology) touchSegments(p scopedPrefix) {
	if t.env.Feed.AdvertisedSegments.Watched() {
		t.env.Feed.AdvertisedSegments.Touch(t.segmentsKey(p))
	}
}

func (t *Topology) tlvsOf(p scopedPrefix) iter.Seq[prefixTLV] {
	return func(yield func(prefixTLV) bool) {
		read := 0
		for tlv := range t.prefixTLVs().From(prefixTLV{scopedPrefix: p}) {
			read++
			if tlv.scopedPrefix != p || read > maxShown || !yield(tlv) {
				return
			}
		}
	}
}

func (t *Topology) segmentsKey(p scopedPrefix) state.PrefixSegmentsKey {
	return state.PrefixSegmentsKey{Instance: t.env.Instance, Area: p.scope.Area, ASScope: p.scope.Kind == wire.ASScope, Router: p.router, Prefix: p.prefix}
}

func (t *Topology) segmentsKeys(yield func(state.PrefixSegmentsKey) bool) {
	var last scopedPrefix
	for tlv := range t.prefixTLVs().All() {
		if tlv.scopedPrefix != last && !yield(t.segmentsKey(tlv.scopedPrefix)) {
			return
		}
		last = tlv.scopedPrefix
	}
}

func (t *Topology) segmentsRow(k state.PrefixSegmentsKey) (state.PrefixSegments, bool) {
	row, p := state.PrefixSegments{PrefixSegmentsKey: k}, scopedPrefix{k.Router, scopeOf(k.Area, k.ASScope), k.Prefix}
	if k.Instance != t.env.Instance {
		return row, false
	}
	var segments *advert.PrefixSegments
	for tlv := range t.tlvsOf(p) {
		segments = cmp.Or(segments, tlv.segments)
		if tlv.mapping != nil {
			row.Ranges = append(row.Ranges, *tlv.mapping)
		}
	}
	for _, l := range t.LocatorTLVs(k.Router, k.Prefix) {
		if l.Source.Scope == p.scope && !l.Ignored {
			row.Locator = &l.Locator
		}
	}
	signalled := wire.AnyRoute
	if s := segments; s != nil {
		signalled, row.Node, row.Attached, row.Anycast, row.SIDs, row.Metrics = s.Type, s.Node, s.Attached, s.Anycast, s.SIDs, s.Metrics
	}
	row.Type = state.RouteType(t.routeType(p, signalled))
	return row, segments != nil || row.Ranges != nil || row.Locator != nil
}

// routeType completes the type in an Extended Prefix TLV, which has no metric type and may be unspecified.
func (t *Topology) routeType(p scopedPrefix, signalled wire.RouteType) wire.RouteType {
	for typ := wire.IntraArea; typ <= wire.NSSA2; typ++ {
		inScope := (typ.Base() == wire.External1) == (p.scope.Kind == wire.ASScope)
		if inScope && (signalled == wire.AnyRoute || signalled == typ.Base()) && t.Advertises(p.scope.Area, p.router, p.prefix, typ) {
			return typ
		}
	}
	return signalled
}
