// Package border decides what a router advertises across the edges of its areas
// and of the AS: summaries, external routes and NSSA translations.
//
// What is advertised for a prefix is a function of the routing table and the
// configuration, worked out afresh whenever the prefix's route may have changed.
package border

import (
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
)

// lsInfinity is the metric of an unreachable destination (RFC 2328 appendix B).
const lsInfinity = 0xffffff

// Reason is why a prefix is advertised.
type Reason uint8

// The reasons.
const (
	// Summarised is a route of one area, advertised into another.
	Summarised Reason = iota + 1
	// Translated is an NSSA's route, advertised to the AS.
	Translated
	// Originated is the router's own: a redistributed route, a default or a range.
	Originated
)

// Export is one advertisement of a prefix. Its Type is inter-area, external or NSSA.
type Export struct {
	Scope advert.Scope
	advert.Prefix
	Reason Reason
}

// Border holds an instance's exports.
type Border struct {
	env    env.Env
	writer *advert.Writer
	routes *route.Table
	config *config.Instance

	interfaces []local.Interface
	links      []host.Link
	hostRoutes []host.Route

	role      role
	externals map[netip.Prefix]redistributed
	// changedExternals have yet to be exported.
	changedExternals map[netip.Prefix]bool
	// unaddressed are the externals that lack a forwarding address.
	unaddressed map[netip.Prefix]bool
	problems    *problem.Set
	nssas       map[config.ID]*nssa
	// allStale has every export worked out again.
	allStale bool

	exports       map[netip.Prefix][]Export
	asbrSummaries map[config.ID][]asbrSummary
	discards      *forward.Source
	discarded     map[netip.Prefix]bool
}

// role is the router's place among its areas.
type role struct {
	abr   bool
	areas []config.Area
	// transit are the areas that virtual links cross.
	transit []config.ID
}

// New returns a Border that advertises nothing.
func New(e env.Env, w *advert.Writer, routes *route.Table) *Border {
	return &Border{
		env: e, writer: w, routes: routes, problems: problem.NewSet(e),
		changedExternals: map[netip.Prefix]bool{}, unaddressed: map[netip.Prefix]bool{},
		nssas: map[config.ID]*nssa{}, exports: map[netip.Prefix][]Export{}, asbrSummaries: map[config.ID][]asbrSummary{},
		discards: e.Forward.NewSource(forward.Discard, e.Instance, func(fib.Key) {}), discarded: map[netip.Prefix]bool{},
	}
}

// Close withdraws the discard routes.
func (b *Border) Close() {
	for _, n := range b.nssas {
		n.stability.Stop()
	}
	b.discards.Close()
}

// Configure takes the instance's configuration.
func (b *Border) Configure(c *config.Instance, _ *config.Config) {
	b.config, b.allStale = c, true
	b.redistribute()
}

// SetHost takes the host's links and routes.
func (b *Border) SetHost(links []host.Link, routes []host.Route) {
	b.links, b.hostRoutes = links, routes
	b.redistribute()
}

// SetInterfaces takes the router's interfaces, which give forwarding addresses.
func (b *Border) SetInterfaces(interfaces []local.Interface) {
	sameAddresses := slices.EqualFunc(b.interfaces, interfaces, func(x, y local.Interface) bool {
		return x.Index == y.Index && x.Area == y.Area && x.Transit == y.Transit && slices.Equal(x.Prefixes, y.Prefixes)
	})
	b.interfaces = interfaces
	if !sameAddresses {
		b.allStale = true
		b.redistribute()
	}
}

// Exports returns a prefix's advertisements, which must not be changed.
func (b *Border) Exports(p netip.Prefix) []Export { return b.exports[p] }

// Exported lists the prefixes that have advertisements.
func (b *Border) Exported() iter.Seq[netip.Prefix] { return maps.Keys(b.exports) }

// IsASBR reports whether the router is an AS boundary router. Every border
// router of an NSSA is one (RFC 3101 §3.1).
func (b *Border) IsASBR() bool { return len(b.externals) > 0 || len(b.nssas) > 0 }

// Compute follows a routing calculation, and adds to changes.Routes those
// whose exports changed though their routes did not. It may repeat a prefix.
func (b *Border) Compute(changes *change.Set) {
	if changes.Has(change.Trees) || b.allStale {
		b.updateRole()
		b.electTranslators()
	} else if len(changes.ASBRs) > 0 {
		b.electTranslators()
	}
	if b.allStale {
		b.allStale = false
		b.computeAll(changes)
	} else if b.role.abr {
		b.computeChanged(changes)
	}
	if len(b.changedExternals) > 0 {
		b.exportEach(b.changedExternals, changes)
		b.changedExternals = map[netip.Prefix]bool{}
	}
}

func (b *Border) computeChanged(changes *change.Set) {
	for _, id := range changes.ASBRs {
		b.summariseASBR(id)
	}
	ranges := map[netip.Prefix]bool{}
	for p := range changes.Routes.All() {
		b.collectTranslatable(p)
		b.markRanges(p, ranges)
	}
	for p := range changes.Routes.All() {
		b.export(p)
	}
	b.exportEach(ranges, changes)
}

func (b *Border) updateRole() {
	now := role{abr: b.routes.IsABR(), areas: b.routes.AttachedAreas()}
	for _, a := range now.areas {
		if b.routes.IsTransit(a.ID) {
			now.transit = append(now.transit, a.ID)
		}
	}
	sameAreas := slices.EqualFunc(now.areas, b.role.areas, func(x, y config.Area) bool { return x.ID == y.ID })
	if now.abr != b.role.abr || !sameAreas || !slices.Equal(now.transit, b.role.transit) {
		b.allStale = true
	}
	b.role = now
}

func (b *Border) computeAll(changes *change.Set) {
	all := map[netip.Prefix]bool{b.defaultPrefix(): true}
	for p := range b.exports {
		all[p] = true
	}
	for p := range b.externals {
		all[p] = true
	}
	for _, n := range b.nssas {
		clear(n.translatable)
	}
	routers := slices.Collect(maps.Keys(b.asbrSummaries))
	if b.role.abr {
		routers = slices.AppendSeq(routers, b.routes.ASBRs())
		for p := range b.routes.Routes() {
			all[p] = true
			b.collectTranslatable(p)
			b.markRanges(p, all)
		}
	}
	for _, id := range routers {
		b.summariseASBR(id)
	}
	b.exportEach(all, changes)
}

// markRanges marks the ranges that a prefix could be part of.
func (b *Border) markRanges(p netip.Prefix, marked map[netip.Prefix]bool) {
	for _, a := range b.role.areas {
		for _, r := range a.Ranges {
			if route.Covers(r.Prefix, p) {
				marked[r.Prefix] = true
			}
		}
	}
}

func (b *Border) exportEach(prefixes map[netip.Prefix]bool, changes *change.Set) {
	for _, p := range slices.SortedFunc(maps.Keys(prefixes), netip.Prefix.Compare) {
		if b.export(p) {
			changes.Routes.Add(p)
		}
	}
}

// plan is what is wanted for one prefix.
type plan struct {
	exports []Export
	// discard keeps the unused parts of a range from following a default route (RFC 2328 §11.1),
	// or an external route to the range's prefix. Either would bring the packets back.
	discard bool
	// unaddressed are the NSSAs that lack an export because it would have no forwarding address.
	unaddressed []config.ID
}

// add adds an export, unless its scope already has one of that kind.
func (p *plan) add(e Export) {
	if e.HasFiniteMetric() && !slices.ContainsFunc(p.exports, e.sameLSA) {
		p.exports = append(p.exports, e)
	}
}

func (e Export) sameLSA(f Export) bool { return e.Scope == f.Scope && e.Type.Base() == f.Type.Base() }

var discard = &fib.Action{Type: fib.Drop}

// export brings one prefix's advertisements up to date, and reports whether they changed.
func (b *Border) export(p netip.Prefix) bool {
	var want plan
	b.planExternal(p, &want)
	b.noteUnaddressed(p, want.unaddressed)
	if b.role.abr {
		b.planDefaults(p, &want)
		b.planTranslation(p, &want)
		b.planSummaries(p, &want)
	}
	b.setDiscard(p, want.discard && !b.routes.IsConnected(p))
	have := b.exports[p]
	if slices.Equal(have, want.exports) {
		return false
	}
	for _, e := range have {
		if !slices.ContainsFunc(want.exports, e.sameLSA) {
			b.writer.DeletePrefix(e.Scope, e.Type, p)
		}
	}
	for _, e := range want.exports {
		b.writer.SetPrefix(e.Scope, e.Prefix)
	}
	b.exports[p] = want.exports
	if len(want.exports) == 0 {
		delete(b.exports, p)
	}
	return true
}

func (b *Border) setDiscard(p netip.Prefix, on bool) {
	switch {
	case on == b.discarded[p]:
	case on:
		b.discarded[p] = true
		b.discards.Set(fib.Key{Prefix: p}, discard)
	default:
		delete(b.discarded, p)
		b.discards.Set(fib.Key{Prefix: p}, nil)
	}
}

func (b *Border) defaultPrefix() netip.Prefix {
	if b.config.Family == config.IPv4 {
		return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	}
	return netip.PrefixFrom(netip.IPv6Unspecified(), 0)
}
