package route

import (
	"iter"
	"maps"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/cow"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/topology"
)

// Table is this router's own routes. Its queries give the results of the last Compute.
type Table struct {
	*Router
	env    env.Env
	claims *forward.Source
	detach func()

	configured []config.Area
	// linkAddresses are the next hops given by OSPFv3 link-LSAs.
	linkAddresses map[linkEnd]netip.Addr
	// withheld are the prefixes that the kernel must route as the host says.
	withheld map[netip.Prefix]Withholding

	// trees and ranges are by area.
	trees  map[config.ID]*tree
	ranges map[config.ID][]*Range
	// reachableASBRs is as of the last calculation.
	reachableASBRs map[config.ID]ASBR
	// routes and progress are by [topology.PrefixID].
	routes   cow.Vector[Route]
	progress []progress
	queue    []topology.PrefixID
	scratch  choice
}

// progress is how far a calculation has come with a prefix.
type progress uint8

const (
	installed progress = iota
	queued
	evaluated
)

// New returns an empty table, which publishes the topology too.
func New(e env.Env, routerID config.ID, topo *topology.Topology) *Table {
	n := &Network{Topology: topo}
	n.Self = &Router{ID: routerID, net: n, own: &own{activeRanges: map[netip.Prefix]bool{}}}
	t := &Table{
		Router: n.Self, env: e, linkAddresses: map[linkEnd]netip.Addr{},
		trees: map[config.ID]*tree{}, ranges: map[config.ID][]*Range{},
	}
	t.claims = e.Forward.NewSource(forward.Route, e.Instance, t.outcomeChanged)
	t.detach = feed.Join(t.publish(), topo.Publish(routerID, n.Reachable))
	return t
}

// Close withdraws the table's routes and state.
func (t *Table) Close() {
	t.detach()
	t.claims.Close()
}

// Configure sets the areas' types, ranges and virtual links.
func (t *Table) Configure(c *config.Instance, _ *config.Config) {
	t.configured = c.Areas
	for _, a := range c.Areas {
		t.net.AddArea(a.ID)
	}
}

// SetInterfaces gives the router's own interfaces and neighbours.
func (t *Table) SetInterfaces(interfaces []local.Interface) {
	t.own.interfaces = interfaces
	for _, i := range interfaces {
		t.net.AddArea(i.Area)
	}
}

// Observe implements [advert.Observer], for link-LSAs. The rest is in the topology.
func (t *Table) Observe(src advert.Source, old, now *advert.Content) {
	if old.Link != nil {
		delete(t.linkAddresses, linkEnd{link: src.Scope.Link, iface: old.Link.Interface, router: src.AdvRouter})
		t.env.Changes.Add(change.Interfaces)
	}
	if now.Link != nil {
		t.linkAddresses[linkEnd{link: src.Scope.Link, iface: now.Link.Interface, router: src.AdvRouter}] = now.Link.Address
		t.env.Changes.Add(change.Interfaces)
	}
}

// Lookup returns the route to exactly this prefix.
func (t *Table) Lookup(p netip.Prefix) (Route, bool) {
	if id, ok := t.net.PrefixID(p); ok && int(id) < t.routes.Len() {
		r := *t.routes.At(int(id))
		return r, r.Type != 0
	}
	return Route{}, false
}

// Routes lists every route.
func (t *Table) Routes() iter.Seq2[netip.Prefix, Route] {
	return func(yield func(netip.Prefix, Route) bool) {
		for id := range t.routes.Len() {
			if r := *t.routes.At(id); r.Type != 0 && !yield(t.net.Prefix(topology.PrefixID(id)).Prefix, r) {
				return
			}
		}
	}
}

// ASBRs lists the AS boundary routers that can be reached.
func (t *Table) ASBRs() iter.Seq[config.ID] { return maps.Keys(t.reachableASBRs) }

// Withholding says which routes to a prefix must stay out of the kernel, where
// their metric would put them ahead of the host's own.
type Withholding uint8

// The kinds of withholding.
const (
	// Connected is a prefix of one of the host's links. No route to it is installed.
	Connected Withholding = iota + 1
	// Originated is advertised as external by this router. Following another
	// ASBR's route to it could make a loop between the two.
	Originated
)

// Withhold replaces the set of withheld prefixes.
func (t *Table) Withhold(prefixes map[netip.Prefix]Withholding) {
	for _, set := range []map[netip.Prefix]Withholding{t.withheld, prefixes} {
		for p := range set {
			if t.withheld[p] != prefixes[p] {
				t.enqueuePrefix(p)
				t.env.Changes.Add(change.Prefixes)
			}
		}
	}
	t.withheld = prefixes
}

// Installable returns the next hops of the plain route to a prefix, or nil if it has none or is withheld.
func (t *Table) Installable(p netip.Prefix) *Via {
	r, _ := t.Lookup(p)
	return t.installable(p, r)
}

func (t *Table) installable(p netip.Prefix, r Route) *Via {
	if w := t.withheld[p]; w == Connected || w == Originated && !r.Internal() {
		return nil
	}
	return r.Via
}

// IsConnected reports whether a prefix is of one of the host's links.
func (t *Table) IsConnected(p netip.Prefix) bool { return t.withheld[p] == Connected }
