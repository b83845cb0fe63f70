package flexalgo

import (
	"context"
	"net/netip"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
)

// result is one calculation of an algorithm. It is never changed.
type result struct {
	network *route.Network
	// routes is by [topology.PrefixID].
	routes []route.Route
	// routers counts those that can be reached in each area.
	routers map[config.ID]uint32

	// changed are the prefixes whose route differs from the result before. redefined says that any
	// label may differ, because the definitions or a neighbour's SRGB do.
	changed   []netip.Prefix
	redefined bool
}

// startDue starts the calculations that are due, from one snapshot.
func (l *Layer) startDue() {
	if l.due.Len() == 0 {
		return
	}
	snapshot := l.network.Snapshot()
	for _, a := range l.due.Drain() {
		if !a.outdated || a.job.Running() {
			continue
		}
		a.outdated = false
		definitions, before := a.Algorithm, a.result
		a.job.Start(func(ctx context.Context) func() {
			l.processors <- struct{}{}
			r := calculate(ctx, snapshot, definitions, before)
			<-l.processors
			return func() {
				a.next = r
				l.finished.Add(a)
			}
		})
	}
}

// calculate is RFC 9350 §13. It returns nil if the context has ended.
func calculate(ctx context.Context, snapshot *route.Network, algorithm route.Algorithm, before *result) *result {
	if ctx.Err() != nil {
		return nil
	}
	n := snapshot.Derive(algorithm)
	if ctx.Err() != nil {
		return nil
	}
	r := &result{network: n, routes: make([]route.Route, n.PrefixCount()), routers: map[config.ID]uint32{}}
	for id := range n.PrefixCount() {
		if p := n.Prefix(id); len(p.Advertisements()) > 0 {
			r.routes[id], _ = n.Self.Lookup(p.Prefix)
		}
	}
	for area := range algorithm.Definitions {
		for _, router := range n.Area(area).Routers() {
			if n.Reachable(area, router) {
				r.routers[area]++
			}
		}
	}
	r.redefined = before == nil || !reflect.DeepEqual(before.network.Algorithm, algorithm) || !sameNeighborSRGBs(n, before.network)
	if !r.redefined {
		r.changed = r.differences(before)
	}
	return r
}

func sameNeighborSRGBs(now, before *route.Network) bool {
	return !slices.ContainsFunc(now.Self.Adjacencies(), func(a route.Adjacency) bool {
		return !slices.Equal(now.CapabilitiesIn(a.Area, a.To).SRGB, before.CapabilitiesIn(a.Area, a.To).SRGB)
	})
}

// differences returns the prefixes whose route has come, gone or changed. It may repeat one.
func (r *result) differences(before *result) (changed []netip.Prefix) {
	for id := range topology.PrefixID(max(len(r.routes), len(before.routes))) {
		p, now := r.at(id)
		q, old := before.at(id)
		if p == q && sameRoute(now, old) {
			continue
		}
		if now.Type != 0 {
			changed = append(changed, p)
		}
		if old.Type != 0 && (p != q || now.Type == 0) {
			changed = append(changed, q)
		}
	}
	return changed
}

func (r *result) at(id topology.PrefixID) (netip.Prefix, route.Route) {
	if int(id) >= len(r.routes) {
		return netip.Prefix{}, route.Route{}
	}
	return r.network.Prefix(id).Prefix, r.routes[id]
}

func sameRoute(a, b route.Route) bool {
	if a.Via != nil && b.Via != nil && slices.Equal(a.Via.Hops, b.Via.Hops) {
		a.Via = b.Via
	}
	return a == b
}

// prefixes lists those that have a route. A nil result has none.
func (r *result) prefixes(yield func(netip.Prefix) bool) {
	for id := 0; r != nil && id < len(r.routes); id++ {
		if p, found := r.at(topology.PrefixID(id)); found.Type != 0 && !yield(p) {
			return
		}
	}
}
