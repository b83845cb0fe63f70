package border

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// redistributed is a route of the host that is advertised as external.
type redistributed struct {
	config.External
	gateway netip.Addr
}

// redistribute works out which of the host's routes to advertise, and which to
// keep OSPF's routes from overriding.
func (b *Border) redistribute() {
	externals := map[netip.Prefix]redistributed{}
	withheld := map[netip.Prefix]route.Withholding{}
	for _, r := range b.statics {
		b.offer(externals, config.Static, r)
	}
	for _, l := range b.links {
		for _, a := range l.Addresses {
			if !l.Up || !a.Prefix.Addr().IsGlobalUnicast() {
				continue
			}
			subnet := a.Prefix.Masked()
			withheld[subnet] = route.Connected
			withheld[hostprefix.Of(a.Prefix.Addr())] = route.Connected
			if !b.runsOn(l.Index) {
				b.offer(externals, config.Connected, host.Route{Prefix: subnet})
			}
		}
	}
	if d := b.config.DefaultRoute; d != nil {
		all := b.defaultPrefix()
		if d.Always || slices.ContainsFunc(b.statics, func(r host.Route) bool { return r.Prefix == all }) {
			externals[all] = redistributed{External: d.External}
		}
	}
	for p := range externals {
		if withheld[p] == 0 {
			withheld[p] = route.Originated
		}
	}
	for _, a := range b.config.Areas {
		for _, r := range a.Ranges { // one that is a host's network has no discard route
			b.reconsider = b.reconsider || b.routes.IsConnected(r.Prefix) != (withheld[r.Prefix] == route.Connected)
		}
	}
	b.routes.Withhold(withheld)
	if !maps.Equal(externals, b.externals) {
		b.externals, b.reconsider = externals, true
	}
}

func (b *Border) runsOn(link int) bool {
	return slices.ContainsFunc(b.interfaces, func(i local.Interface) bool { return i.Index == link })
}

// offer applies the rules for an origin to a route. The default route is left
// to its own setting, so that a host's way out is never advertised by accident.
func (b *Border) offer(externals map[netip.Prefix]redistributed, origin config.Origin, r host.Route) {
	if r.Prefix.Bits() == 0 || config.FamilyOf(r.Prefix.Addr()) != b.config.Family || !advert.Routable(r.Prefix.Addr()) {
		return
	}
	for _, c := range b.config.Redistribute {
		if c.Origin != origin {
			continue
		}
		i := slices.IndexFunc(c.Rules, func(rule config.Rule) bool { return matches(rule, r.Prefix) })
		if i >= 0 && c.Rules[i].Accept {
			externals[r.Prefix] = redistributed{c.Rules[i].External, r.Gateway}
		}
	}
}

func matches(rule config.Rule, p netip.Prefix) bool {
	return rule.Invert != slices.ContainsFunc(rule.Prefixes, func(r config.PrefixRange) bool {
		return route.Covers(r.Prefix, p) && p.Bits() >= r.MinBits && p.Bits() <= r.MaxBits
	})
}

// planExternal is RFC 2328 §12.4.4 and RFC 3101 §2.4.
func (b *Border) planExternal(p netip.Prefix, want *plan) {
	x, ok := b.externals[p]
	if !ok {
		return
	}
	export := func(scope advert.Scope, type1, type2 wire.RouteType, address netip.Addr) Export {
		e := Export{Scope: scope, Reason: Originated, Prefix: advert.Prefix{
			Prefix: p, Type: type2, Metric: x.Metric, Tag: x.Tag, ForwardingAddress: address,
		}}
		if x.Type1 {
			e.Type = type1
		}
		return e
	}
	gatewayArea, onOSPFLink := b.areaOf(x.gateway)

	asWide := slices.ContainsFunc(b.situation.areas, func(a config.Area) bool { return a.Type == config.NormalArea })
	if asWide {
		var address netip.Addr
		if onOSPFLink && gatewayArea.Type == config.NormalArea {
			address = x.gateway // §12.4.4.1
		}
		want.add(export(advert.ASScope(), wire.External1, wire.External2, address))
	}
	for _, a := range b.situation.areas {
		if a.Type != config.NSSA {
			continue
		}
		e := export(advert.AreaScope(a.ID), wire.NSSA1, wire.NSSA2, netip.Addr{})
		if onOSPFLink && gatewayArea.ID == a.ID {
			e.ForwardingAddress = x.gateway
		}
		if propagate := !asWide && (p.Bits() != 0 || !b.situation.border); propagate {
			if !e.ForwardingAddress.IsValid() {
				e.ForwardingAddress = b.addressIn(a.ID)
			}
			if !e.ForwardingAddress.IsValid() {
				continue // RFC 3101 §2.3
			}
			e.Options |= wire.PrefixP
		}
		want.add(e)
	}
}

// areaOf returns the area of the multi-access OSPF link that a gateway is on.
// Other routers there can then skip the hop through this one.
func (b *Border) areaOf(gateway netip.Addr) (config.Area, bool) {
	if !gateway.IsGlobalUnicast() {
		return config.Area{}, false
	}
	for _, i := range b.interfaces {
		if (i.Type == config.Broadcast || i.Type == config.NBMA) && !i.OnLink(gateway) {
			for _, a := range b.situation.areas {
				if a.ID == i.Area {
					return a, true
				}
			}
		}
	}
	return config.Area{}, false
}

// addressIn returns the router's best address in an NSSA: a host address, then
// one on a stub network, then any (RFC 3101 §2.3).
func (b *Border) addressIn(areaID config.ID) (best netip.Addr) {
	bestScore := 0
	for _, i := range b.interfaces {
		for _, p := range i.Prefixes {
			score := 1
			if p.IsSingleIP() {
				score = 3
			} else if !i.Transit {
				score = 2
			}
			if i.Area == areaID && p.Addr().IsGlobalUnicast() && (score > bestScore || score == bestScore && p.Addr().Less(best)) {
				best, bestScore = p.Addr(), score
			}
		}
	}
	return best
}
