package advert

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A prefixItem holds what is said of one prefix, as one type of route, in one scope.
type prefixItem struct {
	itemBase
	reach    *Prefix
	segments *PrefixSegments
	endSIDs  []wire.EndSID
	metrics  []wire.AlgorithmMetric

	id    config.ID // from networkIDs
	hasID bool
}

// v3Types are the legacy LS types that carry each base type of route.
var v3Types = [...]wire.LSType{
	wire.IntraArea: wire.V3IntraAreaPrefix,
	wire.InterArea: wire.V3InterAreaPrefix,
	wire.External1: wire.V3External,
	wire.NSSA1:     wire.V3NSSA,
}

func (w *Writer) prefix(scope Scope, t RouteType, prefix netip.Prefix) *prefixItem {
	if t == wire.AnyRoute && !w.dialect.v2() { // OSPFv3 has no LSA for that
		t = wire.IntraArea
		if scope.Kind == wire.ASScope {
			t = wire.External1
		}
	}
	p := touch[prefixItem](w, itemKey{kind: prefixKind, scope: scope, routeType: t.Base(), prefix: prefix.Masked()})
	if t == wire.IntraArea {
		w.router(scope).intraArea[p.key.prefix] = p
	}
	return p
}

// SetPrefix advertises a route: into an area or, if it is external, the AS. An
// intra-area prefix is added to those of SetRouter. A prefix has one metric
// type at a time: External2 replaces External1.
func (w *Writer) SetPrefix(scope Scope, reach Prefix) {
	p := w.prefix(scope, reach.Type, reach.Prefix)
	if p.reach == nil && p.needsNetworkID(w.dialect) {
		w.ids.claim(w, p)
	}
	reach.Prefix = p.key.prefix
	p.reach = &reach
}

// DeletePrefix withdraws what SetPrefix set.
func (w *Writer) DeletePrefix(scope Scope, t RouteType, prefix netip.Prefix) {
	p := w.prefix(scope, t, prefix)
	if p.reach != nil && p.needsNetworkID(w.dialect) {
		w.ids.release(w, p)
	}
	p.reach = nil
}

// SetPrefixSegments advertises a prefix's SIDs and flags, with or without a
// route to it. Without SIDs, it is advertised only if it is Attached or has Metrics.
func (w *Writer) SetPrefixSegments(scope Scope, s PrefixSegments) {
	p := w.prefix(scope, s.Type, s.Prefix)
	p.segments = nil
	if len(s.SIDs) > 0 || (s.Attached || len(s.Metrics) > 0) && p.key.routeType != wire.IntraArea {
		s.Type = p.key.routeType
		p.segments = &s
	}
}

// DeletePrefixSegments withdraws what SetPrefixSegments set.
func (w *Writer) DeletePrefixSegments(scope Scope, t RouteType, prefix netip.Prefix) {
	w.prefix(scope, t, prefix).segments = nil
}

// SetEndSIDs sets the SIDs that go with a locator for as long as SetPrefix
// advertises it. nil withdraws them.
func (w *Writer) SetEndSIDs(scope Scope, t RouteType, locator netip.Prefix, sids []wire.EndSID) {
	w.prefix(scope, t, locator).endSIDs = sids
}

func (p *prefixItem) needsNetworkID(d Dialect) bool {
	return d.v2() && p.key.routeType > wire.IntraArea && p.key.prefix.Addr().Is4()
}

// route returns the prefix as routers without segment routing are to see it, or
// nil. They must not reach a flexible algorithm's locator (RFC 9350 §14.2).
func (p *prefixItem) route() *Prefix {
	if p.reach != nil && p.reach.Locator && p.reach.Algorithm >= wire.FirstFlexAlgorithm {
		return nil
	}
	return p.reach
}

func (p *prefixItem) empty() bool {
	return p.reach == nil && p.segments == nil && len(p.endSIDs)+len(p.metrics) == 0
}

func (p *prefixItem) write(w *Writer) {
	if w.dialect.v2() {
		p.writeV2(w)
	} else {
		p.writeV3(w)
	}
}

func (p *prefixItem) writeV2(w *Writer) {
	typ := v2Types[p.key.routeType]
	if r := p.reach; p.hasID {
		options := bit(r.Options&wire.PrefixDN != 0, wire.OptionDN) | bit(r.Options&wire.PrefixP != 0 && typ == wire.V2NSSA, wire.OptionN)
		w.put(&p.itemBase, typ, p.id, options, &wire.PrefixLSA{Prefixes: []wire.Prefix{r.wire()}})
	} else if r != nil && p.key.routeType != wire.IntraArea {
		w.errs = append(w.errs, fmt.Errorf("%v: %v prefix %v is not advertised: no link-state ID is free for it", p.key.scope, r.Type, r.Prefix))
	}
	// One prefix in each LSA: FRR keeps no more.
	if s := p.extended(); s != nil {
		flags := bit(s.Attached, wire.PrefixAttached) | bit(s.Node, wire.PrefixNode) | bit(s.Anycast, wire.PrefixAnycast)
		body := &wire.PrefixLSA{Prefixes: []wire.Prefix{{Prefix: p.key.prefix, LSType: typ, Flags: flags, SIDs: s.SIDs, AlgorithmMetrics: s.Metrics}}}
		opaque := opaqueType(p.key.scope)
		w.put(&p.itemBase, opaque, w.hashedID(&p.itemBase, opaque, wire.OpaqueExtendedPrefix), 0, body)
	}
}

func (p *prefixItem) writeV3(w *Writer) {
	put := func(typ wire.LSType, body wire.Body) {
		w.put(&p.itemBase, typ, w.hashedID(&p.itemBase, typ, 0), 0, body)
	}
	if r := p.reach; r != nil && r.Locator && !w.dialect.ipv4() {
		put(scopedType(wire.V3Locator, p.key.scope), &wire.LocatorLSA{Locators: []Locator{{
			Prefix: r.Prefix, Type: r.Type, Algorithm: r.Algorithm, Options: r.Options, Metric: r.Metric,
			Tag: r.Tag, ForwardingAddress: r.ForwardingAddress, EndSIDs: p.endSIDs,
		}}})
	}

	// An intra-area route is in the router's LSAs, and in full mode its segments are too.
	reach := p.route()
	own := reach != nil
	if p.key.routeType == wire.IntraArea {
		reach, own = w.routerOf(&p.itemBase).reaches(p.key.prefix), false
		if reach != nil && w.dialect.Full {
			return
		}
	}
	prefix := unreachable(p.key.prefix)
	if reach != nil {
		prefix = reach.wire()
	}
	if p.segments != nil {
		p.segments.markAnycast(&prefix)
	}
	legacy := v3Types[p.key.routeType]
	if own && !w.dialect.Full {
		put(legacy, &wire.PrefixLSA{Prefixes: []wire.Prefix{prefix}})
	}
	extended := p.extended()
	if extended != nil {
		extended.addTo(&prefix)
	}
	if extended != nil || own && w.dialect.Full {
		put(legacy.Extend(), &wire.PrefixLSA{Referenced: w.extendedRouter(), Prefixes: []wire.Prefix{prefix}})
	}
}

// extendedRouter is what an E-Intra-Area-Prefix-LSA refers to, in either mode (RFC 8362 §4.8).
func (w *Writer) extendedRouter() wire.Key {
	return wire.Key{Type: wire.V3ERouter, AdvRouter: w.routerID}
}

// unreachable returns a prefix TLV that gives no route (RFC 8666 §8.1).
func unreachable(p netip.Prefix) wire.Prefix { return wire.Prefix{Prefix: p, Options: wire.PrefixNU} }

func (p *Prefix) wire() wire.Prefix {
	return wire.Prefix{
		Prefix: p.Prefix, Options: p.Options, Metric: p.Metric,
		Type2: p.Type.Type2(), Tag: p.Tag, ForwardingAddress: p.ForwardingAddress,
	}
}

func wirePrefixes(prefixes []Prefix) []wire.Prefix {
	out := make([]wire.Prefix, len(prefixes))
	for i := range prefixes {
		out[i] = prefixes[i].wire()
	}
	return out
}

// markAnycast sets the AC bit, which legacy LSAs carry too (RFC 9513 §6).
func (s *PrefixSegments) markAnycast(p *wire.Prefix) {
	p.Options = withValidN(p.Options|bit(s.Anycast, wire.PrefixAC), p.Prefix)
}

// addTo joins s to an OSPFv3 prefix TLV. Its flags replace the route's, so that
// they read back as they were set.
func (s *PrefixSegments) addTo(p *wire.Prefix) {
	p.SIDs, p.AlgorithmMetrics = s.SIDs, s.Metrics
	p.Options = p.Options&^wire.PrefixN | bit(s.Node, wire.PrefixN)
	s.markAnycast(p)
	if s.Type != wire.IntraArea {
		p.Options = p.Options&^wire.PrefixLA | bit(s.Attached, wire.PrefixLA)
	}
}
