package border

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// protocolKernel is the kernel's number for the protocol of connected routes.
const protocolKernel = 2

// redistributed is a route of the host that is advertised as external.
type redistributed struct {
	config.External
	gateway netip.Addr
}

// redistribute works out which of the host's routes to advertise, and which to
// keep OSPF's routes from overriding.
func (b *Border) redistribute() {
	externals := make(map[netip.Prefix]redistributed, len(b.externals))
	withheld := make(map[netip.Prefix]route.Withholding, len(b.externals))
	selection := host.SelectionOf(b.config)
	offer := func(r host.Route) {
		if rule := selection.Accepts(r); rule != nil && advert.Routable(r.Prefix.Addr()) {
			externals[r.Prefix] = redistributed{rule.External, r.Gateway}
		}
	}
	for _, r := range slices.Backward(b.hostRoutes) { // of two to one prefix, the first counts
		offer(r)
	}
	runsOn := map[int]bool{}
	for _, i := range b.interfaces {
		runsOn[i.Index] = true
	}
	for _, l := range b.links {
		for _, a := range l.Addresses {
			// Where an address has a peer, that is what the link leads to.
			subnet := cmp.Or(a.Peer, a.Prefix).Masked()
			if !l.Up || !cmp.Or(a.Peer, a.Prefix).Addr().IsGlobalUnicast() && !a.Prefix.Addr().IsGlobalUnicast() {
				continue
			}
			withheld[a.Prefix.Masked()] = route.Connected
			withheld[hostprefix.Of(a.Prefix.Addr())] = route.Connected
			if runsOn[l.Index] { // its peer may be a neighbour's loopback address, which needs its labels
				continue
			}
			withheld[subnet] = route.Connected
			if !a.Scoped {
				offer(host.Route{Prefix: subnet, Origin: config.Connected, Protocol: protocolKernel})
			}
		}
	}
	if d := b.config.DefaultRoute; d != nil {
		all := b.defaultPrefix()
		if d.Always || slices.ContainsFunc(b.hostRoutes, func(r host.Route) bool { return r.Prefix == all }) {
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
			b.allStale = b.allStale || b.routes.IsConnected(r.Prefix) != (withheld[r.Prefix] == route.Connected)
		}
	}
	b.routes.Withhold(withheld)
	b.setExternals(externals)
}

// setExternals notes which differ from before, so that one route's change costs one export.
func (b *Border) setExternals(externals map[netip.Prefix]redistributed) {
	for p, now := range externals {
		if before, ok := b.externals[p]; !ok || before != now {
			b.changedExternals[p] = true
		}
	}
	for p := range b.externals {
		if _, ok := externals[p]; !ok {
			b.changedExternals[p] = true
		}
	}
	b.externals = externals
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

	asWide := slices.ContainsFunc(b.role.areas, func(a config.Area) bool { return a.Type == config.NormalArea })
	if asWide {
		var address netip.Addr
		if onOSPFLink && gatewayArea.Type == config.NormalArea {
			address = x.gateway // §12.4.4.1
		}
		want.add(export(advert.ASScope(), wire.External1, wire.External2, address))
	}
	for _, a := range b.role.areas {
		if a.Type != config.NSSA {
			continue
		}
		e := export(advert.AreaScope(a.ID), wire.NSSA1, wire.NSSA2, netip.Addr{})
		if onOSPFLink && gatewayArea.ID == a.ID {
			e.ForwardingAddress = x.gateway
		}
		if propagate := !asWide && (p.Bits() != 0 || !b.role.abr); propagate {
			if !e.ForwardingAddress.IsValid() {
				e.ForwardingAddress = b.addressIn(a.ID)
			}
			if !e.ForwardingAddress.IsValid() {
				want.unaddressed = append(want.unaddressed, a.ID)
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
			for _, a := range b.role.areas {
				if a.ID == i.Area {
					return a, true
				}
			}
		}
	}
	return config.Area{}, false
}

// addressIn returns the router's best address in an NSSA: a host address, then one on a
// stub network, then any (RFC 3101 §2.3). Only an interface's first address counts, since
// a later one may float between routers.
func (b *Border) addressIn(areaID config.ID) (best netip.Addr) {
	bestScore := 0
	for _, i := range b.interfaces {
		if i.Area != areaID || len(i.Prefixes) == 0 || !i.Prefixes[0].Addr().IsGlobalUnicast() {
			continue
		}
		p, score := i.Prefixes[0], 1
		if p.IsSingleIP() {
			score = 3
		} else if !i.Transit {
			score = 2
		}
		if score > bestScore || score == bestScore && p.Addr().Less(best) {
			best, bestScore = p.Addr(), score
		}
	}
	return best
}

// noteUnaddressed records the NSSAs that a prefix is kept out of for want of a forwarding address.
func (b *Border) noteUnaddressed(p netip.Prefix, areas []config.ID) {
	if len(areas) > 0 {
		b.unaddressed[p] = true
		b.problems.Raise(noForwardingAddress,
			fmt.Sprintf("redistributed routes are not advertised in NSSA %v, where this router has no address to give as their forwarding address", areas[0]),
			fmt.Sprintf("put an interface with a global IPv%d address in that area, such as the loopback", b.config.Family))
	} else if b.unaddressed[p] {
		delete(b.unaddressed, p)
		if len(b.unaddressed) == 0 {
			b.problems.Clear(noForwardingAddress)
		}
	}
}

var noForwardingAddress = problem.Key{Kind: "forwarding address"}

// Problems returns the lasting faults that keep routes from being advertised.
func (b *Border) Problems() []string { return b.problems.List() }
