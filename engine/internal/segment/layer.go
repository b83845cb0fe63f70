// Package segment is SR-MPLS for one instance of either version (RFC 8660, 8665, 8666).
//
// The [Layer] takes each prefix that a change bears on through two steps. It claims
// its indexes in the router's one label [Space], and then the winners go into the
// [Domain], are installed and are advertised. The domain turns a Prefix-SID into
// labels for any router: see label.go.
package segment

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Parts are the other parts of the instance that a layer works with.
type Parts struct {
	Space  *Space
	Writer *advert.Writer
	Routes *route.Table
	Border *border.Border
}

// Layer is an instance's SR-MPLS.
type Layer struct {
	Parts
	// Domain has the results of the last Compute.
	Domain *Domain

	env     env.Env
	self    config.ID
	network *route.Network
	// space is the router's, unless the instance has no SRGB. It then settles conflicts by itself, to see what its neighbours do.
	space *Space
	// Each kind of entry has its own source, since a label can pass from one kind
	// to another in one calculation: others' Prefix-SIDs, this router's, and its Adj-SIDs.
	global, local, adjacent, protectedAdjacent *forward.Source
	detach                                     func()

	config     config.SegmentRouting
	protects   bool
	configured []config.PrefixSID
	areas      []config.Area
	interfaces []local.Interface
	announced  map[advert.Scope]advert.Capabilities

	prefixes prefixTable
	queue    *change.Queue[*prefix]
	// flexAlgorithms are those that have routes.
	flexAlgorithms []uint8
	// byRouter has the prefix of each of another router's advertisements.
	byRouter sorted.List[routerPrefix]
	// asScopeSIDs counts the Prefix-SIDs that this router floods through the AS.
	asScopeSIDs int
	problems    *problem.Set

	mappings    mappings
	adjacencies adjacencies
}

// New returns a layer with segment routing off.
func New(e env.Env, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, self: parts.Routes.ID, network: parts.Routes.Network(), space: NewSpace(nil),
		announced: map[advert.Scope]advert.Capabilities{}, problems: problem.NewSet(e),
		queue: change.NewQueue[*prefix](e.Changes),
	}
	l.Domain = &Domain{Routes: l.network, sidTables: new(sidTables)}
	l.global = e.Forward.NewSource(forward.PrefixSID, e.Instance, l.outcomeChanged)
	l.local = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.adjacent = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.protectedAdjacent = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.protectedAdjacent.Protected = true
	l.adjacencies.leases = parts.Space.labels.NewLeases(e.Memory, func() { e.Changes.Add(change.Labels) })
	l.space.join(l)
	parts.Space.join(l)
	l.detach = e.Feed.SIDs.Attach(feed.Source[state.SIDKey, state.SID]{Keys: l.sidKeys, Row: l.sidRow})
	return l
}

// Close withdraws the layer's labels and state.
func (l *Layer) Close() {
	l.detach()
	l.problems.Close()
	for p := range l.prefixes.All() {
		l.setClaims(p, nil)
		for _, a := range p.advertised {
			l.Space.count(a, -1)
		}
	}
	l.Space.leave(l)
	l.adjacencies.leases.Close()
	for _, source := range []*forward.Source{l.global, l.local, l.adjacent, l.protectedAdjacent} {
		source.Close()
	}
}

// Configure takes the instance's configuration, and the router's mappings.
func (l *Layer) Configure(c *config.Instance, all *config.Config) {
	sr := c.SegmentRouting
	if !sr.Enabled {
		sr = config.SegmentRouting{}
	}
	if !slices.Equal(sr.SRGB, l.config.SRGB) {
		for p := range l.prefixes.All() {
			l.setClaims(p, nil) // while their labels can still be worked out
		}
		l.space = l.Space
		if len(sr.SRGB) == 0 {
			l.space = NewSpace(nil)
			l.space.join(l)
		}
		l.queueAll()
	}
	if sr.Enabled != l.config.Enabled || sr.StrictSPF != l.config.StrictSPF || !slices.Equal(sr.SRLB, l.config.SRLB) {
		l.queueAll()
	}
	l.config, l.Domain.srgb = sr, nil
	if l.active() {
		l.Domain.srgb = sr.SRGB
	}
	l.protects = c.FastReroute.Enabled && len(sr.SRLB) > 0
	l.configurePrefixes(c)
	l.configureMappings(all.Mappings)
}

// SetInterfaces gives the router's own interfaces and neighbours.
func (l *Layer) SetInterfaces(interfaces []local.Interface) { l.interfaces = interfaces }

// Observe implements [advert.Observer]. The router's own LSAs are passed over:
// they lag behind what it has decided, and may be from an earlier run.
func (l *Layer) Observe(src advert.Source, old, now *advert.Content) {
	if src.Scope.Kind == wire.AreaScope {
		l.touchLearntAdjSIDs(src, old, now)
	}
	if src.AdvRouter == l.self || src.Scope.Kind == wire.LinkScope {
		return
	}
	if len(old.PrefixSegments)+len(now.PrefixSegments)+len(old.Ranges)+len(now.Ranges) > 0 {
		l.observePrefixes(src, old.PrefixSegments, now.PrefixSegments)
		l.observeMappings(src, old, now)
	}
}

// Problems lists the advertisements that are ignored for a limit, and the mappings that cannot be advertised.
func (l *Layer) Problems() []string { return l.problems.List() }

// overflowRemedy goes with each limit on what other routers advertise.
const overflowRemedy = "find the routers that advertise so many with `segue show database`"

var tooManyMappings = problem.Key{Kind: "too many mappings"}

func tooManySIDs(p netip.Prefix) problem.Key {
	return problem.Key{Kind: "too many Prefix-SIDs", Subject: p.String()}
}

// Compute brings labels and advertisements up to date.
func (l *Layer) Compute(c *change.Set) {
	if c.Has(change.Areas) {
		l.areas = l.Routes.AttachedAreas()
	}
	flexRoutes := l.followAlgorithms(c)
	l.queueAffected(c)
	limitsChanged := c.Has(change.Config|change.Trees|change.Capabilities|change.ASBRSummaries) && l.Domain.forgetLimits()
	if c.Has(change.Config | change.Areas | change.Mappings) {
		l.computeMappings()
	}
	rerouted, flexRerouted := l.sortRerouted(c.Routes.All()), l.sortRerouted(slices.Values(flexRoutes))
	if limitsChanged {
		rerouted = append(rerouted, l.sortRerouted(l.prefixes.keys)...)
	}

	for i := 0; i < l.queue.Len(); i++ { //nolint:intrange // a claim queues its rivals
		l.claimIndexes(l.queue.At(i))
	}
	for _, p := range l.queue.Drain() {
		c.SIDs = append(c.SIDs, p.prefix)
		l.install(p)
	}
	l.installRerouted(c, rerouted, l.algorithms()...)
	l.installRerouted(c, flexRerouted, c.Algorithm)
	l.space.touchLosers()

	if c.Has(change.Config | change.Interfaces | change.Labels) {
		l.Domain.msd = l.ownMSD()
		l.computeAdjacencies()
	}
	if c.Has(change.Config|change.Interfaces|change.Areas) || len(c.SIDs) > 0 {
		l.announce()
	}
}

// queueAffected queues the prefixes that hang on other routers' reachability and capabilities.
func (l *Layer) queueAffected(c *change.Set) {
	routers := slices.Concat(c.ASBRs, c.Capable)
	for i := 0; i < len(c.Reachability) && l.byRouter.Len()+len(l.mappings.servers) > 0; i++ {
		routers = append(routers, c.Reachability[i])
	}
	slices.Sort(routers)
	least := new(prefix)
	for _, router := range slices.Compact(routers) {
		for p := range l.byRouter.From(routerPrefix{router, least}) {
			if p.router != router {
				break
			}
			l.queue.Add(p.prefix)
		}
		if l.mappings.servers[router] {
			c.Add(change.Mappings)
		}
	}
	if slices.ContainsFunc(c.Routers, func(r change.AreaRouter) bool { return l.mappings.servers[r.Router] }) {
		c.Add(change.Mappings)
	}
	if c.Has(change.Areas) || c.Has(change.Capabilities) && l.anyIsNeighbor(c.Capable) {
		l.queueAll()
	}
}

func (l *Layer) anyIsNeighbor(routers []config.ID) bool {
	neighbors := map[config.ID]bool{}
	for _, i := range l.interfaces {
		for _, n := range i.Neighbors {
			neighbors[n.RouterID] = true
		}
	}
	return slices.ContainsFunc(routers, func(id config.ID) bool { return neighbors[id] })
}

func (l *Layer) queueAll() {
	for p := range l.prefixes.All() {
		l.queue.Add(p)
	}
}

// Wanted reports whether an instance's configuration asks for SR-MPLS.
func Wanted(sr config.SegmentRouting) bool { return sr.Enabled && len(sr.SRGB)+len(sr.SRLB) > 0 }

// active reports whether the router forwards, and so advertises, SR-MPLS.
func (l *Layer) active() bool { return l.Inactive() == "" }

// Inactive says why the router does not forward SR-MPLS, if it does not.
func (l *Layer) Inactive() string {
	switch {
	case !Wanted(l.config):
		return "SR-MPLS is not enabled on this router"
	case l.env.Kernel.MPLS != nil:
		return l.env.Kernel.MPLS.Error()
	}
	return ""
}

// Describe says why SR-MPLS is configured and yet not advertised.
func (l *Layer) Describe(row *state.Instance) {
	if Wanted(l.config) {
		row.MPLSProblem = l.Inactive()
	}
}

// IsASBR reports whether the router floods SIDs through the AS. It must then
// call itself an ASBR, or other areas could not tell that it is alive (RFC 5250 §5).
func (l *Layer) IsASBR() bool {
	_, floodsAS := l.announced[advert.ASScope()]
	return floodsAS
}

// IndexHolder returns the prefix, of any instance, that has an index.
func (l *Layer) IndexHolder(index uint32) (netip.Prefix, bool) {
	if f, claimed := l.space.winners[index]; claimed {
		return f.prefix.prefix, true
	}
	return netip.Prefix{}, false
}
