// Package srv6 is SRv6 for the OSPFv3 instance that routes IPv6 (RFC 9513).
//
// Locators are routed and carried across areas like any prefix, by packages route
// and border. The [Layer] installs and advertises the router's own SIDs. Those of
// other routers need no entries here, and the [Domain] finds them in the topology.
package srv6

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Parts are the other parts of the instance that a layer works with.
type Parts struct {
	Writer *advert.Writer
	Routes *route.Table
	Border *border.Border
}

// Layer is an instance's SRv6. In an instance of IPv4 it does nothing.
type Layer struct {
	Parts
	Domain *Domain

	env                     env.Env
	self                    config.ID
	network                 *route.Network
	claims, protectedClaims *forward.Source
	// flexRoutes claims the routes to flexible algorithms' locators.
	flexRoutes *forward.Source
	detach     func()

	strictSPF, protects bool
	locators            []config.Locator
	interfaces          []local.Interface
	areas               []config.ID
	functions           functions

	// sids are the router's own, and installed the keys that they and their locators have claimed.
	sids       []*localSID
	installed  map[fib.Key]*forward.Source
	exhausted  string
	advertised advertisement
	// flooded counts the SIDs in the router's own LSAs, which may be from before a restart.
	flooded map[netip.Addr]int
	// queue has the locators whose TLVs have changed.
	queue *change.Queue[netip.Prefix]
	// exported is where the SIDs of others' locators have been passed on to.
	exported map[netip.Prefix][]border.Export
}

// New returns a layer with no locators.
func New(e env.Env, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, self: parts.Routes.ID, network: parts.Routes.Network(), functions: recallFunctions(e.Memory),
		flooded: map[netip.Addr]int{}, exported: map[netip.Prefix][]border.Export{}, queue: change.NewQueue[netip.Prefix](e.Changes),
	}
	l.Domain = &Domain{Routes: l.network, maxSegments: l.maxSegments()}
	l.claims = e.Forward.NewSource(forward.LocalSID, e.Instance, func(fib.Key) { e.Changes.Add(change.FIB) })
	l.protectedClaims = e.Forward.NewSource(forward.LocalSID, e.Instance, func(fib.Key) { e.Changes.Add(change.FIB) })
	l.protectedClaims.Protected = true
	l.flexRoutes = e.Forward.NewSource(forward.Route, e.Instance, func(fib.Key) {})
	l.detach = feed.Join(
		e.Feed.SIDs.Attach(feed.Source[state.SIDKey, state.SID]{Keys: l.sidKeys, Row: l.sidRow}),
		e.Feed.Locators.Attach(feed.Source[state.LocatorKey, state.Locator]{Keys: l.locatorKeys, Row: l.locatorRow}))
	return l
}

// Close withdraws the layer's entries and state.
func (l *Layer) Close() {
	l.detach()
	l.claims.Close()
	l.flexRoutes.Close()
	l.protectedClaims.Close()
}

// Configure takes the instance's configuration, and the router's locators.
func (l *Layer) Configure(c *config.Instance, all *config.Config) {
	l.touchOwn()
	l.strictSPF, l.protects, l.locators = c.SegmentRouting.StrictSPF, c.FastReroute.Enabled, nil
	if c.Family == config.IPv6 && c.SegmentRouting.Enabled {
		l.locators = all.Locators
	}
	l.touchOwn()
}

// SetInterfaces gives the router's own interfaces and neighbours.
func (l *Layer) SetInterfaces(interfaces []local.Interface) { l.interfaces = interfaces }

// Observe implements [advert.Observer].
func (l *Layer) Observe(src advert.Source, old, now *advert.Content) {
	if l.network.Family != config.IPv6 || src.Scope.Kind == wire.LinkScope {
		return
	}
	for _, content := range []*advert.Content{old, now} {
		for _, tlv := range content.Locators {
			l.queue.Add(tlv.Prefix)
		}
		l.touchLSA(src, content)
	}
	if src.AdvRouter == l.self {
		l.countFlooded(old, -1)
		l.countFlooded(now, +1)
	}
}

// Compute brings the router's own SIDs up to date, and passes those of others across its borders.
func (l *Layer) Compute(c *change.Set) {
	if l.network.Family != config.IPv6 {
		return
	}
	l.followLocators(c)
	const allocationInputs = change.Config | change.Interfaces | change.Areas | change.Labels | change.Algorithms
	if c.Has(allocationInputs) {
		l.areas = l.Routes.AreaIDs()
		l.allocate()
	}
	if c.Has(allocationInputs | change.FIB) {
		l.advertise()
	}
}

// followLocators follows the locators that have new TLVs or a new route.
func (l *Layer) followLocators(c *change.Set) {
	for _, changed := range []iter.Seq[netip.Prefix]{c.Routes.All(), slices.Values(c.AlgorithmRoutes)} {
		for p := range changed {
			if l.network.IsLocator(p) || l.exported[p] != nil {
				l.queue.Add(p)
			}
		}
	}
	if c.Has(change.Algorithms) || c.Has(change.Config|change.Areas) && len(l.network.FlexAlgorithms()) > 0 {
		for p := range l.network.AllLocators() {
			l.queue.Add(p)
		}
	}
	if l.queue.Len() > 0 || c.Has(change.AdjacencySIDs) {
		c.Add(change.SRv6)
	}
	for _, p := range l.queue.Drain() {
		delete(l.Domain.anycast, p)
		l.export(p)
		for router := range l.network.LocatorRouters(p) {
			l.touchLocator(router, p)
		}
	}
	for _, r := range c.Routers {
		l.touchEndXSIDs(r.Router)
	}
}

// Forwards reports whether the router forwards, and so advertises, SRv6.
func (l *Layer) Forwards() bool { return len(l.locators) > 0 && l.env.Kernel.SRv6 == nil }

// Describe says why SRv6 is configured and yet not advertised, or not in full.
func (l *Layer) Describe(row *state.Instance) {
	row.SRv6Problem = l.exhausted
	if len(l.locators) > 0 && l.env.Kernel.SRv6 != nil {
		row.SRv6Problem = l.env.Kernel.SRv6.Error()
	}
}

// BindingSID returns the address of a binding in one of the router's locators, or the zero Addr.
func (l *Layer) BindingSID(b *config.Binding) (netip.Addr, wire.SIDStructure) {
	for i := range l.locators {
		if c := &l.locators[i]; c.Name == b.Locator {
			return intent.Address(c, b.Function), structureOf(c)
		}
	}
	return netip.Addr{}, wire.SIDStructure{}
}
