// Package srv6 is SRv6 for the OSPFv3 instance that routes IPv6 (RFC 9513).
//
// Locators are routed and carried across areas like any prefix, by packages
// route and border. This package installs and advertises the router's own SIDs,
// and keeps those of the others, which need no entries here.
package srv6

import (
	"net/netip"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Parts are the other parts of the instance that a layer works with.
type Parts struct {
	Writer *advert.Writer
	Routes *route.Table
	Border *border.Border
}

// Layer is an instance's SRv6.
type Layer struct {
	Parts
	env    env.Env
	self   config.ID
	claims *forward.Source
	detach []func()

	// ipv6 is false in an instance of another family, where the layer does nothing.
	ipv6       bool
	strictSPF  bool
	locators   []config.Locator
	interfaces []local.Interface
	areas      []config.ID

	domain    domain
	functions functions
	bindings  bindings

	// sids are the router's own, and installed the keys that they and their locators have claimed.
	sids       []*localSID
	installed  map[fib.Key]bool
	exhausted  string
	advertised advertisement
	// flooded counts the SIDs in the router's own LSAs, which may be from before a restart.
	flooded map[netip.Addr]int
	// exported is where the SIDs of others' locators have been passed on to.
	exported map[netip.Prefix][]border.Export

	// reallocate has the router's own SIDs worked out again, and readvertise their advertisement.
	reallocate, readvertise bool
}

// New returns a layer with no locators.
func New(e env.Env, routerID config.ID, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, self: routerID,
		domain: newDomain(), functions: recallFunctions(e.Memory),
		flooded: map[netip.Addr]int{}, exported: map[netip.Prefix][]border.Export{},
	}
	l.bindings = l.newBindings()
	l.claims = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.publish()
	return l
}

// Close withdraws the layer's entries and state.
func (l *Layer) Close() {
	for _, detach := range l.detach {
		detach()
	}
	l.claims.Close()
}

// Configure takes the instance's configuration, and the router's locators.
func (l *Layer) Configure(c *config.Instance, locators []config.Locator) {
	l.ipv6 = c.Family == config.IPv6
	if !l.ipv6 || !c.SegmentRouting.Enabled {
		locators = nil
	}
	if c.SegmentRouting.StrictSPF == l.strictSPF && reflect.DeepEqual(locators, l.locators) {
		return
	}
	l.touchOwn()
	l.strictSPF, l.locators = c.SegmentRouting.StrictSPF, locators
	l.touchOwn()
	l.reallocate, l.bindings.stale = true, true
	l.env.Feed.Instances.Touch(l.env.Instance)
}

// Intend takes changes to the router's bindings, and to its paths, whose IDs may lie in its locators.
func (l *Layer) Intend(d intent.Delta) {
	if l.ipv6 {
		l.setBindings(d.Bindings, d.GoneBindings)
		l.reserve(d)
	}
}

// SetInterfaces gives the router's own interfaces and neighbours.
func (l *Layer) SetInterfaces(interfaces []local.Interface) {
	l.interfaces, l.reallocate = interfaces, true
}

// Stale reports whether there is work to do even if no route has changed.
func (l *Layer) Stale() bool { return l.reallocate || l.readvertise || l.bindings.pending() }

// Compute follows the calculations of routes and exports, which must not be stale.
// It reports whether the SIDs in the database, or the routes to them, have changed.
func (l *Layer) Compute(routes *route.Changes) bool {
	if routes.Topology || l.reallocate {
		l.followAreas()
	}
	changed := l.followDomain(routes)
	if l.reallocate {
		l.allocate()
	}
	if l.reallocate || l.readvertise {
		l.advertise()
	}
	l.reallocate, l.readvertise = false, false
	l.computeBindings(routes.Topology || changed || len(routes.Prefixes) > 0)
	return changed
}

func (l *Layer) followAreas() {
	var areas []config.ID
	for _, a := range l.Routes.AttachedAreas() {
		areas = append(areas, a.ID)
	}
	if !slices.Equal(areas, l.areas) {
		l.areas, l.reallocate, l.bindings.stale = areas, true, true
	}
}

// active reports whether the router forwards, and so advertises, SRv6.
func (l *Layer) active() bool { return len(l.locators) > 0 && l.env.Kernel.SRv6 == nil }

// Problem says why SRv6 is configured and yet not advertised, or not in full.
func (l *Layer) Problem() string {
	if len(l.locators) > 0 && l.env.Kernel.SRv6 != nil {
		return l.env.Kernel.SRv6.Error()
	}
	return l.exhausted
}

func (l *Layer) outcomeChanged(key fib.Key) { l.reconsider(key.Prefix.Addr()) }

// reconsider has the advertisement of one of the router's own SIDs worked out again.
func (l *Layer) reconsider(address netip.Addr) {
	if l.bindings.own.On(address) != nil {
		l.bindings.own.Queue(address)
	} else {
		l.readvertise = true
	}
}

// Observe implements [advert.Observer]. It offers the routing table those
// Locator TLVs that count, so the table must not be shown Locator LSAs itself.
func (l *Layer) Observe(src advert.Source, old, now *advert.Content) {
	if !l.ipv6 || src.Scope.Kind == wire.LinkScope {
		return
	}
	if len(old.Locators)+len(now.Locators) > 0 {
		l.observeLocators(src, old, now)
	}
	if len(old.AdjacencySegments)+len(now.AdjacencySegments) > 0 {
		l.observeAdjacencies(src, old.AdjacencySegments, now.AdjacencySegments)
	}
	if src.AdvRouter == l.self {
		l.countFlooded(old, -1)
		l.countFlooded(now, +1)
	} else if len(old.Bindings)+len(now.Bindings) > 0 {
		l.bindings.learnt.Observe(src, old.Bindings, now.Bindings)
	}
}
