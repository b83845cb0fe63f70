package route

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// considerExternal is RFC 2328 §16.4, as RFC 3101 §2.5 extends it to NSSAs.
func (r *Router) considerExternal(c *choice, p netip.Prefix, o *topology.Advertisement) {
	if o.Router == r.ID { // (2)
		return
	}
	exit, ok := r.toASBR(o) // (3)
	if ok && o.Details().ForwardingAddress.IsValid() {
		exit, ok = r.toForwardingAddress(o)
	}
	if !ok || p.Bits() == 0 && !o.ASExternal() && r.abr && !r.followsDefault(o, exit) {
		return
	}
	k := rank{class: wire.External1, cost: exit.Cost + o.Metric} // (4), (5)
	if o.Type.Type2() {
		k = rank{class: wire.External2, cost: exit.Cost, type2Cost: o.Metric}
	}
	if !preferredForExternals(exit) {
		k.viaBackbone = 1
	}
	c.consider(o, k, exit.Area, exit.Via) // (6)
}

// preferredForExternals is §16.4.1.
func preferredForExternals(r Route) bool {
	return r.Type == wire.IntraArea && r.Area != config.Backbone
}

func (r *Router) toASBR(o *topology.Advertisement) (Route, bool) {
	if o.ASExternal() {
		b, ok := r.ASBR(o.Router)
		return b.Route, ok
	}
	a := r.area(o.Area)
	if a == nil || a.config.Type != config.NSSA {
		return Route{}, false
	}
	path, ok := r.pathToFlagged(a, o.Vertex, wire.RouterE)
	return Route{Type: wire.IntraArea, Area: a.ID, Cost: path.Cost, Via: path.Via}, ok
}

// followsDefault reports whether an ABR may install a Type-7 default (RFC 3101 §2.5 (3)).
// It gives the NSSA a default itself, so it also refuses one that a next hop would pass over for that.
func (r *Router) followsDefault(o *topology.Advertisement, exit Route) bool {
	a := r.area(o.Area)
	fromABR := a.Node(o.Vertex).Flags&wire.RouterB != 0 // which must not set the P bit (§2.4)
	if o.Options&wire.PrefixP == 0 || fromABR || !a.config.ImportSummaries {
		return false
	}
	if !o.Type.Type2() || o.Metric < a.config.StubDefaultCost {
		return true
	}
	return !slices.ContainsFunc(exit.Via.Hops, func(h NextHop) bool {
		if h.Router == o.Router || h.Gateway == o.Details().ForwardingAddress {
			return false
		}
		// Of equal metrics it takes the nearer. Its way back is taken to cost what the way there does.
		return o.Metric > a.config.StubDefaultCost || h.Router == 0 || r.PathTo(a.ID, h.Router).Cost <= exit.Cost/2
	})
}

// toForwardingAddress needs a path within the NSSA for an NSSA-LSA, and through
// an area that carries externals for any other.
func (r *Router) toForwardingAddress(o *topology.Advertisement) (Route, bool) {
	address := o.Details().ForwardingAddress
	exit, known := r.forwarding[address]
	if !known {
		if r.forwarding == nil {
			r.forwarding = map[netip.Addr]Route{}
		}
		exit = r.resolveForwardingAddress(address)
		r.forwarding[address] = exit
	}
	switch {
	case exit.Via == nil:
		return exit, false
	case o.ASExternal():
		return exit, r.area(exit.Area).config.Type == config.NormalArea
	default:
		return exit, exit.Type == wire.IntraArea && exit.Area == o.Area
	}
}

func (r *Router) resolveForwardingAddress(address netip.Addr) Route {
	subnet, exit, ok := r.match(address, false)
	if ok && exit.Via == nil {
		exit.Via = r.viaAttached(address, subnet, exit.Area)
	}
	return exit
}
