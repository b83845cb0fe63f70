// Package segment is SR-MPLS for one instance of either version (RFC 8660, 8665, 8666).
//
// Labels are a function of the configuration, the interfaces, the database and
// the routes, whatever order those arrived in. Each input marks the prefixes
// that it bears on, and a calculation takes those through two steps: they claim
// their indexes in the router's one label [Space], and then the winners are
// installed and advertised.
package segment

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/capability"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/sorted"
)

// Parts are the other parts of the instance that a layer works with.
type Parts struct {
	Space        *Space
	Writer       *advert.Writer
	Routes       *route.Table
	Border       *border.Border
	Capabilities *capability.Table
}

// Layer is an instance's SR-MPLS.
type Layer struct {
	Parts
	env  env.Env
	self config.ID
	// Each kind of entry has its own source, since a label can pass from one kind
	// to another in one calculation: others' Prefix-SIDs, this router's, its Adj-SIDs and its bindings.
	global, local, adjacent, bound *forward.Source
	detach                         []func()
	// wake gets the engine to take a turn, when the work comes from another instance.
	wake *clock.Timer

	config     config.SegmentRouting
	family     config.Family
	configured []config.PrefixSID
	areas      []config.Area
	interfaces []local.Interface
	neighbors  map[config.ID]bool
	announced  map[advert.Scope]advert.Capabilities

	prefixes map[netip.Prefix]*prefix
	// offered has the prefixes that each other router has offers for.
	offered map[config.ID]*prefixSet
	// asWide counts the Prefix-SIDs that this router floods through the AS.
	asWide int

	// overflowed has the limits that have been reported.
	overflowed map[string]bool

	mappings    mappings
	adjacencies adjacencies
	bindings    bindings
	continuity  continuity

	pending
}

// pending is the work that has built up for the next calculation.
type pending struct {
	queue []*prefix
	// capable are the routers whose capabilities changed.
	capable           []config.ID
	stale, everything bool
	changes           Changes
}

// Changes is what a calculation may have changed. It may name more than it must.
type Changes struct {
	// Prefixes have a new SID, or new labelled next hops.
	Prefixes []netip.Prefix
	// Indexes have been taken or left by a Prefix-SID, of any instance.
	Indexes []uint32
	// Routers have new capabilities, Prefix-SIDs or Adj-SIDs.
	Routers []config.ID
}

// New returns a layer with segment routing off.
func New(e env.Env, routerID config.ID, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, self: routerID,
		wake:       e.Clock.NewTimer(func() {}),
		announced:  map[advert.Scope]advert.Capabilities{},
		prefixes:   map[netip.Prefix]*prefix{},
		offered:    map[config.ID]*prefixSet{},
		overflowed: map[string]bool{},
	}
	l.global = e.Forward.NewSource(forward.PrefixSID, e.Instance, l.outcomeChanged)
	l.local = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.adjacent = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.bound = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.adjacencies.byRouter, l.adjacencies.networks = map[config.ID]*sorted.List[adjacencySID]{}, map[lan]*designation{}
	l.adjacencies.leases = parts.Space.labels.NewLeases(e.Memory, func() {
		l.adjacencies.stale = true
		l.interrupt()
	})
	l.bindings = l.newBindings()
	parts.Capabilities.Watch(func(router config.ID) {
		if router != l.self {
			l.capable, l.stale = append(l.capable, router), true
		}
	})
	parts.Space.join(l)
	l.publish()
	return l
}

// Close withdraws the layer's labels and state.
func (l *Layer) Close() {
	for _, detach := range l.detach {
		detach()
	}
	for _, p := range l.prefixes {
		l.setClaims(p, nil)
		for _, o := range p.offers {
			l.Space.count(o, -1)
		}
	}
	l.Space.leave(l)
	l.adjacencies.leases.Close()
	for _, source := range []*forward.Source{l.global, l.local, l.adjacent, l.bound} {
		source.Close()
	}
	l.wake.Stop()
}

// Configure takes the instance's configuration, and the router's mappings of any family.
func (l *Layer) Configure(c *config.Instance, mappings []config.Mapping) {
	sr := c.SegmentRouting
	if !sr.Enabled {
		sr = config.SegmentRouting{}
	}
	if !slices.Equal(sr.SRGB, l.config.SRGB) {
		for _, p := range l.prefixes {
			l.setClaims(p, nil) // while their labels can still be worked out
		}
		l.everything = true
	}
	if !sameSettings(sr, l.config) || c.Family != l.family {
		l.everything = true
	}
	l.config, l.family = sr, c.Family
	l.configurePrefixes(c)
	l.configureMappings(mappings)
	l.adjacencies.stale, l.stale = true, true
	l.Space.assignBindings()
}

func sameSettings(a, b config.SegmentRouting) bool {
	return a.Enabled == b.Enabled && a.StrictSPF == b.StrictSPF && a.MSD == b.MSD && slices.Equal(a.SRLB, b.SRLB)
}

// SetInterfaces gives the router's own interfaces and neighbours.
func (l *Layer) SetInterfaces(interfaces []local.Interface) {
	l.interfaces, l.neighbors = interfaces, map[config.ID]bool{}
	for _, i := range interfaces {
		for _, n := range i.Neighbors {
			l.neighbors[n.RouterID] = true
		}
	}
	l.adjacencies.stale, l.stale = true, true
}

// Observe implements [advert.Observer]. The router's own LSAs are passed over:
// they lag behind what it has decided, and may be from an earlier run.
func (l *Layer) Observe(src advert.Source, old, now *advert.Content) {
	if src.AdvRouter == l.self || src.Scope.Kind == linkScope {
		return
	}
	if old.HasRouter != now.HasRouter {
		l.continuity.stale, l.stale = true, true
	}
	if len(old.PrefixSegments)+len(now.PrefixSegments) > 0 {
		l.observePrefixes(src, old.PrefixSegments, now.PrefixSegments)
	}
	if len(old.PrefixSegments)+len(now.PrefixSegments)+len(old.Ranges)+len(now.Ranges) > 0 {
		l.observeMappings(src, old, now)
	}
	if len(old.AdjacencySegments)+len(now.AdjacencySegments) > 0 && src.Scope.Kind == areaScope {
		l.replaceAdjacencySIDs(src.AdvRouter, readAdjacencySIDs(src, old), readAdjacencySIDs(src, now))
	}
	if len(old.Bindings)+len(now.Bindings) > 0 {
		l.bindings.learnt.Observe(src, old.Bindings, now.Bindings)
	}
}

// overflow logs, once, that other routers advertise more of something than counts.
func (l *Layer) overflow(what string, limit int) {
	if !l.overflowed[what] {
		l.overflowed[what] = true
		l.env.Log.Warn("ignoring advertisements beyond a limit", "of", what, "limit", limit)
	}
}

// Stale reports whether there is work to do even if no route has changed.
func (l *Layer) Stale() bool { return l.stale }

func (l *Layer) interrupt() {
	l.stale = true
	l.wake.Start(0)
}

// Compute brings labels and advertisements up to date. It follows the
// calculations of routes and exports, which must not be stale.
func (l *Layer) Compute(routes *route.Changes) *Changes {
	if !l.stale && !routes.Topology && len(routes.Prefixes)+len(routes.Boundaries) == 0 {
		return new(Changes)
	}
	l.followAreas()
	l.followRouters(routes)
	l.computeMappings()
	for _, p := range routes.Prefixes {
		l.markRoute(p)
	}
	if l.everything {
		for _, p := range l.prefixes {
			l.mark(p)
		}
	}

	for i := 0; i < len(l.queue); i++ { //nolint:intrange // a claim queues its rivals
		l.claim(l.queue[i])
	}
	l.changes.Prefixes = make([]netip.Prefix, len(l.queue))
	for i, p := range l.queue {
		l.changes.Prefixes[i], p.queued = p.prefix, false
		l.install(p)
	}

	l.Space.touchLosers()
	if routes.Topology {
		l.followDesignations()
	}
	if l.adjacencies.stale {
		l.computeAdjacencies()
	}
	l.computeBindings(routes)
	l.announce()

	changes := l.changes
	l.pending = pending{}
	l.wake.Stop()
	return &changes
}

func (l *Layer) followAreas() {
	areas := l.Routes.AttachedAreas()
	if !slices.EqualFunc(areas, l.areas, func(a, b config.Area) bool { return a.ID == b.ID && a.Type == b.Type }) {
		l.everything = true
	}
	l.areas = areas
	l.mappings.stale = l.mappings.stale || l.everything
}

// followRouters marks what hangs on other routers' reachability and capabilities.
func (l *Layer) followRouters(routes *route.Changes) {
	for _, r := range routes.Routers {
		l.markRouter(r.Router)
	}
	for _, router := range routes.Boundaries {
		l.markRouter(router)
	}
	slices.Sort(l.capable)
	l.capable = slices.Compact(l.capable)
	for _, router := range l.capable {
		l.markRouter(router)
		l.changes.Routers = append(l.changes.Routers, router)
		l.everything = l.everything || l.neighbors[router]
	}
	if l.continuity.refresh(l, routes) {
		l.everything = true
	}
}

func (l *Layer) markRouter(router config.ID) {
	for p := range l.offered[router].all {
		l.mark(p)
	}
	if l.mappings.servers[router] {
		l.mappings.stale = true
	}
}

// wanted reports whether the configuration asks for SR-MPLS.
func (l *Layer) wanted() bool { return len(l.config.SRGB)+len(l.config.SRLB) > 0 }

// active reports whether the router forwards, and so advertises, SR-MPLS.
func (l *Layer) active() bool { return l.wanted() && l.env.Kernel.MPLS == nil }

// Problem says why SR-MPLS is configured and yet not advertised.
func (l *Layer) Problem() string {
	if l.wanted() && l.env.Kernel.MPLS != nil {
		return l.env.Kernel.MPLS.Error()
	}
	return ""
}

// Boundary reports whether the router floods SIDs through the AS. It must then
// call itself a boundary router, or other areas could not tell that it is alive (RFC 5250 §5).
func (l *Layer) Boundary() bool {
	_, asWide := l.announced[advert.ASScope()]
	return asWide
}

// reaches reports whether the originator of an LSA is alive.
func (l *Layer) reaches(scope advert.Scope, router config.ID) bool {
	if scope.Kind == areaScope {
		_, ok := l.Routes.Router(scope.Area, router)
		return ok
	}
	if _, ok := l.Routes.Boundary(router); ok {
		return true
	}
	return slices.ContainsFunc(l.areas, func(a config.Area) bool { return l.reaches(advert.AreaScope(a.ID), router) })
}

// floods reports whether an area's routers see what has a scope.
func (l *Layer) floods(scope advert.Scope, area config.ID) bool {
	if scope.Kind == areaScope {
		return scope.Area == area
	}
	return slices.ContainsFunc(l.areas, func(a config.Area) bool { return a.ID == area && a.Type == config.NormalArea })
}
