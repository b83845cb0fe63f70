package border

import (
	"net/netip"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// translatorStabilityInterval is how long a deposed translator carries on (RFC 3101 appendix D).
const translatorStabilityInterval = 40 * time.Second

// nssa is an NSSA on whose border the router is.
type nssa struct {
	translating bool
	stability   *clock.Timer
	// translatable are its installed routes with the P bit and a forwarding address (§3.2 (1)).
	translatable map[netip.Prefix]route.Owner
}

// electTranslators is RFC 3101 §3.1.
func (b *Border) electTranslators() {
	for id, n := range b.nssas {
		stillOnBorder := func(a config.Area) bool { return a.ID == id && a.Type == config.NSSA }
		if !b.role.abr || !slices.ContainsFunc(b.role.areas, stillOnBorder) {
			n.stability.Stop()
			delete(b.nssas, id)
		}
	}
	for _, a := range b.role.areas {
		if !b.role.abr || a.Type != config.NSSA {
			continue
		}
		n := b.nssas[a.ID]
		if n == nil {
			n = &nssa{translatable: map[netip.Prefix]route.Owner{}}
			n.stability = b.env.Clock.NewTimer(func() { n.translating, b.allStale = false, true })
			b.nssas[a.ID], b.allStale = n, true
		}
		switch {
		case a.AlwaysTranslate || b.elected(a.ID):
			n.stability.Stop()
			b.allStale = b.allStale || !n.translating
			n.translating = true
		case n.translating:
			n.stability.Start(translatorStabilityInterval)
		}
	}
}

func (b *Border) elected(areaID config.ID) bool {
	for _, id := range b.routes.Network().Area(areaID).Routers() {
		flags := b.routes.PathTo(areaID, id).Flags
		if flags&wire.RouterB == 0 {
			continue
		}
		if _, rival := b.routes.ASBR(id); rival && (flags&wire.RouterNt != 0 || id > b.config.RouterID) {
			return false
		}
	}
	return true
}

// collectTranslatable notes whether a prefix's route is one to translate.
func (b *Border) collectTranslatable(p netip.Prefix) {
	for _, n := range b.nssas {
		delete(n.translatable, p)
	}
	r, _ := b.routes.Lookup(p)
	n := b.nssas[r.Area]
	if n == nil || r.Type.Base() != wire.NSSA1 {
		return
	}
	if o := b.routes.Owners(p)[0]; o.Options&wire.PrefixP != 0 && o.ForwardingAddress.IsValid() {
		o.Locator, o.Algorithm = r.Locator, r.Algorithm
		n.translatable[p] = o
	}
}

// planTranslation is §3.2.
func (b *Border) planTranslation(p netip.Prefix, want *plan) {
	for _, a := range b.role.areas {
		n := b.nssas[a.ID]
		if n == nil || !n.translating {
			continue
		}
		r, inRange := nssaRange(a, p)
		if inRange && (r.Prefix != p || r.DoNotAdvertise) {
			continue
		}
		if inRange {
			if e, ok := n.aggregate(a, p); ok { // (3)
				want.add(e)
				exact, _ := b.routes.Lookup(p)
				want.discard = want.discard || !exact.Internal() && exact.Type.Base() != wire.NSSA1
				continue
			}
		}
		if o, ok := n.translatable[p]; ok { // (2)
			e := Export{Scope: advert.ASScope(), Reason: Translated, Prefix: advert.Prefix{
				Prefix: p, Type: wire.External1, Metric: o.Metric, Tag: o.Tag, ForwardingAddress: o.ForwardingAddress,
				Options: o.Options & propagated, Locator: o.Locator, Algorithm: o.Algorithm,
			}}
			if o.Type.Type2() {
				e.Type = wire.External2
			}
			want.add(e)
		}
	}
}

// nssaRange returns an area's most specific Type-7 range that covers a prefix.
func nssaRange(a config.Area, p netip.Prefix) (best config.AddressRange, found bool) {
	for _, r := range a.Ranges {
		if r.NSSA && route.Covers(r.Prefix, p) && (!found || r.Prefix.Bits() > best.Prefix.Bits()) {
			best, found = r, true
		}
	}
	return best, found
}

// aggregate returns the advertisement of a range that holds more than its own prefix.
func (n *nssa) aggregate(a config.Area, rangePrefix netip.Prefix) (e Export, active bool) {
	var type1Cost, type2Cost uint32
	e = Export{Scope: advert.ASScope(), Reason: Originated, Prefix: advert.Prefix{Prefix: rangePrefix, Type: wire.External1}}
	for p, o := range n.translatable {
		if r, _ := nssaRange(a, p); r.Prefix != rangePrefix {
			continue
		}
		active = active || p != rangePrefix
		e.Locator = e.Locator || o.Locator && o.Algorithm == 0
		if o.Type.Type2() {
			e.Type, type2Cost = wire.External2, max(type2Cost, o.Type2Cost+1)
		} else {
			type1Cost = max(type1Cost, o.Cost)
		}
	}
	e.Metric = type1Cost
	if e.Type == wire.External2 {
		e.Metric = type2Cost
	}
	return e, active
}
