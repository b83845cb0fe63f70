package netmon

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	// maxPrefixes bounds the selected prefixes of one table. It is listed in docs/limits.md.
	maxPrefixes = 250_000
	// maxDoubt is how many dumps in a row must lack a path, if each of them may have skipped it.
	maxDoubt = 8
)

// A scope is the part of a table that one dump reads.
type scope struct {
	family   config.Family
	protocol uint8
}

// table is a copy of the selected routes of one of the kernel's tables.
type table struct {
	// id is zero while the table's VRF does not exist.
	id       uint32
	selected []host.Selection
	paths    map[netip.Prefix][]path
	// stale holds the scopes that must be read again.
	stale map[scope]bool
	// changed is set when the routes may differ from those last reported.
	changed bool
	// full is set when a prefix was left out for want of room.
	full  bool
	dumps uint32
}

func newTable() *table { return &table{paths: map[netip.Prefix][]path{}, stale: map[scope]bool{}} }

func (t *table) selects(r host.Route) bool {
	for i := range t.selected {
		if t.selected[i].Has(r) {
			return true
		}
	}
	return false
}

// scopesOf returns the scopes that can hold a selection's routes.
func scopesOf(s host.Selection) (scopes []scope) {
	if s.Default {
		scopes = append(scopes, scope{s.Family, anyProtocol})
	}
	for _, r := range s.Redistribute {
		for _, protocol := range protocolsOf[r.Origin] {
			scopes = append(scopes, scope{s.Family, protocol})
		}
	}
	return scopes
}

func (t *table) markStale(selected []host.Selection) {
	for _, s := range selected {
		for _, scope := range scopesOf(s) {
			t.stale[scope] = true
		}
	}
}

// edit shows each path to keep, which may change it, and deletes it by returning false.
func (t *table) edit(keep func(netip.Prefix, *path) bool) {
	for prefix, paths := range t.paths {
		kept := paths[:0]
		for i := range paths {
			if keep(prefix, &paths[i]) {
				kept = append(kept, paths[i])
			}
		}
		if len(kept) < len(paths) {
			t.set(prefix, kept)
		}
	}
}

func (t *table) set(prefix netip.Prefix, paths []path) {
	t.changed = true
	if len(paths) > 0 {
		t.paths[prefix] = paths
		return
	}
	delete(t.paths, prefix)
	if t.full && len(t.paths) < maxPrefixes*9/10 {
		t.full = false
		t.markStale(t.selected)
	}
}

// add takes a route from a notification or a dump.
func (t *table) add(r nl.Route) {
	prefix := r.Prefix()
	if !t.selects(host.Route{Prefix: prefix, Origin: originOf(r.Protocol), Protocol: r.Protocol, Tag: tagOf(r)}) {
		return
	}
	paths := t.paths[prefix]
	if paths == nil && len(t.paths) >= maxPrefixes && prefix.Bits() > 0 {
		t.full = true
		return
	}
	for _, p := range appendPaths(nil, r) {
		p.dump = t.dumps
		at := slices.IndexFunc(paths, func(q path) bool { return q.pathID == p.pathID })
		if at < 0 {
			paths = append(paths, p)
			t.set(prefix, paths)
			continue
		}
		t.changed = t.changed || paths[at].dead != p.dead || paths[at].tag != p.tag
		paths[at] = p
	}
}

// apply takes a notification.
func (t *table) apply(m nl.Message, r nl.Route) {
	prefix := r.Prefix()
	if paths := t.paths[prefix]; paths != nil && (m.Type == unix.RTM_DELROUTE || m.Flags&unix.NLM_F_REPLACE != 0) {
		gone := appendPaths(nil, r)
		t.set(prefix, slices.DeleteFunc(paths, func(p path) bool {
			if p.metric != metricOf(r) {
				return false
			}
			if slices.ContainsFunc(gone, func(q path) bool { return q.pathID == p.pathID }) {
				return true
			}
			// Nothing announces the end of a route that another replaces. Of several with one metric
			// it is only the first, and a route is deleted with the next hops that it has now.
			if m.Type == unix.RTM_NEWROUTE || p.nexthop != 0 {
				t.stale[scope{config.FamilyOf(prefix.Addr()), p.protocol}] = true
				return true
			}
			return false
		}))
	}
	if m.Type == unix.RTM_NEWROUTE {
		t.add(r)
	}
}

// events are changes by which routes go, die or revive with no notification of their own.
type events struct {
	// links and nexthops hold true for those that are down or gone.
	links    map[int]bool
	nexthops map[uint32]bool
	// addresses are IPv4 addresses that are gone.
	addresses map[netip.Addr]bool
	// lost says that notifications were.
	lost bool
}

func (e *events) any() bool { return e.lost || len(e.links)+len(e.nexthops)+len(e.addresses) > 0 }

// follow marks the paths that events may have changed.
func (t *table) follow(e *events) {
	if e.lost {
		t.markStale(t.selected)
	}
	t.edit(func(prefix netip.Prefix, p *path) bool {
		linkDown, onLink := e.links[p.link]
		nexthopGone, onNexthop := e.nexthops[p.nexthop]
		// Without nexthop_compat_mode, a route does not say which links its nexthop object uses.
		hidden := p.nexthop != 0 && p.link == 0 && len(e.links) > 0
		if onLink || onNexthop || hidden || e.addresses[p.source] {
			t.stale[scope{config.FamilyOf(prefix.Addr()), p.protocol}] = true
		}
		if linkDown || nexthopGone {
			p.dead, t.changed = true, true
		}
		if linkDown || onNexthop || hidden || e.lost {
			p.doubt = max(p.doubt, 1)
		}
		return true
	})
}

// sweep deletes the paths of a scope that its dump lacked. A dump that is not whole
// may have skipped any path, so it counts only against those in doubt.
func (t *table) sweep(s scope, whole bool) {
	t.edit(func(prefix netip.Prefix, p *path) bool {
		if p.dump == t.dumps || config.FamilyOf(prefix.Addr()) != s.family || s.protocol != anyProtocol && s.protocol != p.protocol {
			return true
		}
		if p.doubt > 0 {
			p.doubt++
		}
		return !whole && p.doubt <= maxDoubt
	})
}

// routes returns the usable routes in order of prefix, and then of metric.
func (t *table) routes() []host.Route {
	routes := make([]host.Route, 0, len(t.paths))
	for _, prefix := range slices.SortedFunc(maps.Keys(t.paths), netip.Prefix.Compare) {
		paths, first := t.paths[prefix], len(routes)
		slices.SortFunc(paths, func(p, q path) int {
			return cmp.Or(cmp.Compare(p.metric, q.metric), cmp.Compare(p.protocol, q.protocol), p.gateway.Compare(q.gateway))
		})
		for _, p := range paths {
			alike := func(r host.Route) bool { return r.Protocol == p.protocol && r.Tag == p.tag }
			if !p.dead && !slices.ContainsFunc(routes[first:], alike) {
				routes = append(routes, p.route(prefix))
			}
		}
	}
	return routes
}
