// Package route is the routing table of one instance (RFC 2328 §11 and §16).
//
// Each prefix keeps the offers that LSAs make for it, and its route is a
// function of those and of the areas' trees. So a calculation looks only at the
// prefixes whose offers or vertices changed, and a change to leaves runs no SPF.
package route

import (
	"iter"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Route is the best path to a prefix.
type Route struct {
	// Via is nil for a prefix of this router or of one of its links.
	Via  *spf.Via
	Area config.ID
	// Cost leaves out Type2Cost.
	Cost, Type2Cost, Tag uint32
	// Type is zero if there is no route.
	Type    wire.RouteType
	Options wire.PrefixOptions
	// Locator is true if the prefix is an SRv6 locator, of the given Algorithm.
	Locator   bool
	Algorithm uint8
}

// Owner is an advertisement that gives a prefix its route. There are several
// for an anycast prefix, or where border routers tie.
type Owner struct {
	// Router advertises it. For a transit network in OSPFv2 it is the DR.
	Router config.ID
	Route
	// Metric and ForwardingAddress are as advertised.
	Metric            uint32
	ForwardingAddress netip.Addr
}

// Table is an instance's routes. Its queries give the results of the last
// Compute, and agree with one another whenever it is not Stale.
type Table struct {
	env      env.Env
	routerID config.ID
	claims   *forward.Source
	detach   []func()

	// areas is ordered by ID.
	areas      []*area
	interfaces []local.Interface
	// linkAddresses are the next hops given by OSPFv3 link-LSAs.
	linkAddresses map[linkEnd]netip.Addr
	vias          spf.Vias

	index        map[netip.Prefix]*destination
	destinations []*destination
	// withheld are the prefixes that the kernel must route as the host says.
	withheld map[netip.Prefix]Withholding

	boundaryOffers map[config.ID]offerList
	boundaries     map[config.ID]Boundary
	forwarding     map[netip.Addr]*forwardingAddress

	pending
	choice choice
}

// destination is a prefix with everything offered for it.
type destination struct {
	prefix netip.Prefix
	offers offerList
	route  Route
	entry  forward.Handle
	// position is its place in Table.destinations.
	position int32
	// queued is true while it waits to be evaluated, and listed once it is in Changes.
	queued, listed bool
}

// New returns an empty table.
func New(e env.Env, routerID config.ID) *Table {
	t := &Table{
		env: e, routerID: routerID,
		linkAddresses:  map[linkEnd]netip.Addr{},
		index:          map[netip.Prefix]*destination{},
		boundaryOffers: map[config.ID]offerList{},
		forwarding:     map[netip.Addr]*forwardingAddress{},
	}
	t.claims = e.Forward.NewSource(forward.Route, e.Instance, t.outcomeChanged)
	t.publishRoutes()
	return t
}

// Close withdraws the table's routes and state.
func (t *Table) Close() {
	for _, detach := range t.detach {
		detach()
	}
	t.claims.Close()
}

// Lookup returns the route to exactly this prefix.
func (t *Table) Lookup(p netip.Prefix) (Route, bool) {
	if d := t.index[p]; d != nil {
		return d.route, d.route.Type != 0
	}
	return Route{}, false
}

// Match returns the longest prefix with a route that holds an address.
func (t *Table) Match(a netip.Addr) (netip.Prefix, Route, bool) {
	return t.match(a, func(Route) bool { return true })
}

func (t *Table) match(a netip.Addr, accept func(Route) bool) (netip.Prefix, Route, bool) {
	for bits := a.BitLen(); bits >= 0; bits-- {
		p := netip.PrefixFrom(a, bits).Masked()
		if r, ok := t.Lookup(p); ok && accept(r) {
			return p, r, true
		}
	}
	return netip.Prefix{}, Route{}, false
}

// Routes lists every route.
func (t *Table) Routes() iter.Seq2[netip.Prefix, Route] {
	return func(yield func(netip.Prefix, Route) bool) {
		for _, d := range t.destinations {
			if d.route.Type != 0 && !yield(d.prefix, d.route) {
				return
			}
		}
	}
}

// Owners returns the advertisements behind a prefix's route, the preferred one
// first. The slice is overwritten by the next call.
func (t *Table) Owners(p netip.Prefix) []Owner {
	d := t.index[p]
	if d == nil {
		return nil
	}
	t.choose(d)
	return t.choice.owners
}

// Advertisers lists the routers that advertise a prefix as intra-area in an area.
func (t *Table) Advertisers(areaID config.ID, p netip.Prefix) iter.Seq[config.ID] {
	return t.advertisers(areaID, p, wire.IntraArea)
}

// Summarisers is Advertisers for inter-area advertisements.
func (t *Table) Summarisers(areaID config.ID, p netip.Prefix) iter.Seq[config.ID] {
	return t.advertisers(areaID, p, wire.InterArea)
}

func (t *Table) advertisers(areaID config.ID, p netip.Prefix, typ wire.RouteType) iter.Seq[config.ID] {
	return func(yield func(config.ID) bool) {
		for o := range t.Offers(areaID, p) {
			if o.Type == typ && !yield(o.Router) {
				return
			}
		}
	}
}

// Offer is one router's advertisement of a prefix.
type Offer struct {
	Router config.ID
	Type   wire.RouteType
	Metric uint32
	// Vertex is where an intra-area prefix is attached, in the area's graph.
	Vertex spf.Vertex
}

// Offers lists the advertisements of a prefix that an area's routers see,
// reachable or not, whatever the best route is.
func (t *Table) Offers(areaID config.ID, p netip.Prefix) iter.Seq[Offer] {
	return func(yield func(Offer) bool) {
		d := t.index[p]
		if d == nil {
			return
		}
		for _, o := range d.offers.all {
			seen := o.area != nil && o.area.id == areaID || o.area == nil && t.area(areaID).config.Type == config.NormalArea
			if seen && !yield(Offer{o.router, o.typ, o.metric, o.vertex}) {
				return
			}
		}
	}
}
