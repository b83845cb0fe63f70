package route

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// considerExternal is RFC 2328 §16.4, as RFC 3101 §2.5 extends it to NSSAs.
func (t *Table) considerExternal(d *destination, o *offer) {
	if o.router == t.routerID { // (2)
		return
	}
	exit, ok := t.toBoundaryRouter(o) // (3)
	if !ok {
		return
	}
	if address := o.details().forwardingAddress; address.IsValid() {
		if exit, ok = t.toForwardingAddress(address, o.area); !ok {
			return
		}
	}
	if d.prefix.Bits() == 0 && o.area != nil && t.computed.border && !t.followsDefault(o, exit) {
		return
	}
	r := rank{class: wire.External1, cost: exit.Cost + o.metric} // (4), (5)
	if o.typ.Type2() {
		r = rank{class: wire.External2, cost: exit.Cost, type2Cost: o.metric}
	}
	if !preferredForExternals(exit) {
		r.viaBackbone = 1
	}
	t.choice.consider(o, r, exit.Area, exit.Via) // (6)
}

// preferredForExternals is §16.4.1.
func preferredForExternals(r Route) bool {
	return r.Type == wire.IntraArea && r.Area != config.Backbone
}

func (t *Table) toBoundaryRouter(o *offer) (Route, bool) {
	if o.area == nil {
		b, ok := t.boundaries[o.router]
		return b.Route, ok
	}
	path, ok := o.area.pathTo(o.vertex, wire.RouterE)
	return Route{Type: wire.IntraArea, Area: o.area.id, Cost: path.Cost, Via: path.Via}, ok && o.area.config.Type == config.NSSA
}

// followsDefault reports whether a border router may install a Type-7 default (RFC 3101 §2.5 (3)).
// It gives the NSSA a default itself, so it also refuses one that a next hop would pass over for that.
func (t *Table) followsDefault(o *offer, exit Route) bool {
	a := o.area
	fromBorder := a.graph.Flags(o.vertex)&wire.RouterB != 0 // which must not set the P bit (§2.4)
	if o.options&wire.PrefixP == 0 || fromBorder || !a.config.ImportSummaries {
		return false
	}
	if !o.typ.Type2() || o.metric < a.config.StubDefaultCost {
		return true
	}
	return !slices.ContainsFunc(exit.Via.Hops, func(h spf.NextHop) bool {
		if h.Router == o.router || h.Gateway == o.details().forwardingAddress {
			return false
		}
		// Of equal metrics it takes the nearer. Its way back is taken to cost what the way there does.
		path, _ := t.Router(a.id, h.Router)
		return o.metric > a.config.StubDefaultCost || path.Cost <= exit.Cost/2
	})
}

// toForwardingAddress needs a path within the NSSA for an NSSA-LSA, and through
// an area that carries externals for any other.
func (t *Table) toForwardingAddress(address netip.Addr, nssa *area) (Route, bool) {
	r := t.forwarding[address].route
	if r.Via == nil {
		return r, false
	}
	if nssa != nil {
		return r, r.Type == wire.IntraArea && r.Area == nssa.id
	}
	return r, t.area(r.Area).config.Type == config.NormalArea
}

// forwardingAddress is an address that external routes lead to, with the route to it.
type forwardingAddress struct {
	route Route
	users map[*destination]int
}

func (t *Table) useForwardingAddress(address netip.Addr, d *destination, delta int) {
	if !address.IsValid() {
		return
	}
	f := t.forwarding[address]
	if f == nil {
		f = &forwardingAddress{users: map[*destination]int{}}
		t.forwarding[address] = f
	}
	if f.users[d] += delta; f.users[d] == 0 {
		delete(f.users, d)
	}
	if len(f.users) == 0 {
		delete(t.forwarding, address)
	}
}

// resolveForwardingAddresses queues the prefixes whose forwarding address has a new route.
func (t *Table) resolveForwardingAddresses() {
	for address, f := range t.forwarding {
		_, r, ok := t.match(address, Route.Internal)
		if ok && r.Via == nil {
			r.Via = t.viaAttached(address)
		}
		if r != f.route {
			f.route = r
			for d := range f.users {
				t.enqueue(d)
			}
		}
	}
}
