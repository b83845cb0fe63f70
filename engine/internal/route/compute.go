package route

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Changes is what a calculation may have changed. It may name more than it must.
type Changes struct {
	// Prefixes have a new route, new owners, or none any more.
	Prefixes []netip.Prefix
	// Routers have a new cost, next hops or flags, or have come or gone.
	Routers []AreaRouter
	// Boundaries are the AS boundary routers with a new path.
	Boundaries []config.ID
	// Topology is true if a tree was rebuilt: links or the router's own interfaces changed.
	Topology bool
}

// AreaRouter is a router in one area.
type AreaRouter struct{ Area, Router config.ID }

// pending is the work that has built up for the next calculation.
type pending struct {
	queue []*destination
	// reseed calls for SPF in every area, not only where the graph is stale.
	reseed            bool
	boundariesChanged bool
	// everything has every prefix evaluated again.
	everything bool
	// computed is the standing that the routes were last computed with.
	computed standing
}

func (t *Table) enqueue(d *destination) {
	if d != nil && !d.queued {
		d.queued, t.queue = true, append(t.queue, d)
	}
}

// Stale reports whether there is anything to compute.
func (t *Table) Stale() bool {
	return len(t.queue) > 0 || t.reseed || t.boundariesChanged || t.everything ||
		slices.ContainsFunc(t.areas, func(a *area) bool { return a.graph.Stale() })
}

// Compute brings the routes up to date and hands them to the FIB.
func (t *Table) Compute() *Changes {
	changes := new(Changes)
	t.computed = t.standing()
	t.buildTrees(changes)
	if t.anyRebuilt() || changes.Topology && len(t.boundaries) > 0 || t.boundariesChanged || t.everything {
		changes.Boundaries = t.computeBoundaries()
		t.enqueueAffected(changes)
	}

	// A range that comes or goes, or a forwarding address that moves, queues more.
	// It ends because neither depends on the routes that it changes.
	evaluated := make([]*destination, 0, len(t.queue))
	for {
		for i := 0; i < len(t.queue); i++ { //nolint:intrange // the queue grows
			evaluated = t.evaluate(t.queue[i], evaluated)
		}
		t.queue = nil
		if t.resolveForwardingAddresses(); len(t.queue) == 0 {
			break
		}
	}

	routed := 0
	for _, d := range evaluated {
		if d.route.Via != nil {
			routed++
		}
	}
	t.claims.Expect(routed)
	changes.Prefixes = make([]netip.Prefix, len(evaluated))
	for i, d := range evaluated {
		changes.Prefixes[i], d.listed = d.prefix, false
		t.install(d)
		if len(d.offers.all) == 0 {
			t.forget(d)
		}
	}
	t.pending = pending{computed: t.computed}
	return changes
}

// buildTrees runs SPF where it is needed. The backbone goes last, since its
// virtual links take their next hops from the other areas.
func (t *Table) buildTrees(changes *Changes) {
	virtualLinksMoved := false
	for _, a := range slices.Backward(t.areas) {
		a.rebuilt = false
		due := t.reseed || a.graph.Stale() || a.id == config.Backbone && virtualLinksMoved
		if !due {
			continue
		}
		transit := a.graph.TransitCapability()
		changed := a.graph.Run(t.seeds(a), &t.vias)
		a.rebuilt, changes.Topology = len(changed) > 0, true
		virtualLinksMoved = virtualLinksMoved || a.rebuilt && len(a.config.VirtualLinks) > 0
		t.everything = t.everything || transit != a.graph.TransitCapability()
		for _, v := range changed {
			if id := a.graph.ID(v); !id.Network {
				changes.Routers = append(changes.Routers, AreaRouter{a.id, id.Router})
				t.touchRouter(a, id.Router)
			}
		}
	}
}

func (t *Table) anyRebuilt() bool {
	return slices.ContainsFunc(t.areas, func(a *area) bool { return a.rebuilt })
}

// enqueueAffected queues the prefixes that hang on a vertex or boundary router
// that changed. A scan costs less than SPF did, and needs no index.
func (t *Table) enqueueAffected(changes *Changes) {
	if !t.everything && len(changes.Boundaries) == 0 && !t.anyRebuilt() {
		return
	}
	for _, d := range t.destinations {
		for i := range d.offers.all {
			if t.everything || d.offers.all[i].affected(d, changes) {
				t.enqueue(d)
				break
			}
		}
	}
}

func (o *offer) affected(d *destination, changes *Changes) bool {
	if o.area == nil {
		_, moved := slices.BinarySearch(changes.Boundaries, o.router)
		return moved
	}
	// A Type-7 default hangs on the costs of its next hops too: see followsDefault.
	return o.area.rebuilt && (o.area.graph.Changed(o.vertex) || o.typ == wire.NSSA2 && d.prefix.Bits() == 0)
}

func (t *Table) evaluate(d *destination, evaluated []*destination) []*destination {
	d.queued = false
	d.route = t.choose(d)
	t.updateRanges(d)
	if !d.listed {
		d.listed, evaluated = true, append(evaluated, d)
	}
	return evaluated
}

func (t *Table) install(d *destination) {
	var action *fib.Action
	if via := d.route.Via; via != nil && !t.withholds(d) {
		action = via.Action
	}
	t.claims.SetWith(&d.entry, fib.Key{Prefix: d.prefix}, action)
	t.touchRoute(d.prefix)
}

// Withholding says which routes to a prefix must stay out of the kernel, where
// their metric would put them ahead of the host's own.
type Withholding uint8

// The kinds of withholding.
const (
	// Connected is a prefix of one of the host's links. No route to it is installed.
	Connected Withholding = iota + 1
	// Originated is advertised as external by this router. Following another
	// boundary router's route to it could make a loop between the two.
	Originated
)

// Withhold replaces the set of withheld prefixes.
func (t *Table) Withhold(prefixes map[netip.Prefix]Withholding) {
	for _, set := range []map[netip.Prefix]Withholding{t.withheld, prefixes} {
		for p := range set {
			if t.withheld[p] != prefixes[p] {
				t.enqueue(t.index[p])
			}
		}
	}
	t.withheld = prefixes
}

// Installable returns the next hops of the plain route to a prefix, or nil if it has none or is withheld.
func (t *Table) Installable(p netip.Prefix) *spf.Via {
	if d := t.index[p]; d != nil && !t.withholds(d) {
		return d.route.Via
	}
	return nil
}

// IsConnected reports whether a prefix is of one of the host's links.
func (t *Table) IsConnected(p netip.Prefix) bool { return t.withheld[p] == Connected }

func (t *Table) withholds(d *destination) bool {
	w := t.withheld[d.prefix]
	return w == Connected || w == Originated && !d.route.Internal()
}
