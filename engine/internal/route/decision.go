package route

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Decision is what a router does with a prefix's packets, as far as the database shows.
type Decision struct {
	// Route has no next hops where the packets arrive or leave the AS.
	Route
	Owners []Owner
	// Hidden is true if an ABR may go by an area that is not in view, or by an address range.
	Hidden bool
}

// ErrHidden says that a decision is [Decision.Hidden].
var ErrHidden = errors.New("its route may be through an area that is not in view")

// Decide is Lookup for a router that may be another, of which the database shows only a part.
func (r *Router) Decide(p netip.Prefix) Decision {
	var c choice
	all := r.net.Advertisements(p)
	d := Decision{Route: r.choose(&c, p, all, true), Owners: c.owners}
	for i := range all {
		switch o := &all[i]; {
		case o.Router != r.ID || o.Type == wire.IntraArea || !o.ASExternal() && r.area(o.Area) == nil:
		case o.Type == wire.InterArea:
			d.Hidden = d.Hidden || r.contradicts(o, d.Route)
		case d.Internal():
		case r.abr && (o.Details().ForwardingAddress.IsValid() && o.ASExternal() || p.Bits() == 0 && !o.ASExternal()):
			d.Hidden = d.Hidden || r.own == nil && d.Type.Base() != wire.NSSA1 // a translation, or an NSSA's default
		default:
			return Decision{Route: Route{Type: o.Type, Area: o.Area}}
		}
	}
	if len(all) > 0 && r.abr && r.own == nil {
		d.Hidden = d.Hidden || r.mayUseHiddenArea(d, all)
	}
	return d
}

// contradicts reports whether the router's own summary shows that it has some other route than the one found.
func (r *Router) contradicts(summary *topology.Advertisement, found Route) bool {
	if r.own != nil {
		return found.Type == 0
	}
	return !found.Internal() || found.Area == summary.Area || found.Cost != summary.Metric
}

func (r *Router) mayUseHiddenArea(d Decision, all []topology.Advertisement) bool {
	switch {
	case d.Type == wire.IntraArea && d.Via == nil:
		return false
	case d.Type == wire.IntraArea && d.Area != config.Backbone:
		// Another ABR has its locator in each of its areas.
		return d.Locator && !r.inBackbone && r.area(d.Area).Node(d.Owners[0].Vertex).Flags&wire.RouterB != 0
	case !r.inBackbone || r.hasHiddenTransitArea():
		return true
	case d.Internal():
		return false
	}
	return slices.ContainsFunc(all, func(o topology.Advertisement) bool {
		if address := o.Details().ForwardingAddress; address.IsValid() {
			for p := range Covering(hostprefix.Of(address)) {
				if r.summarisesHidden(p) {
					return true
				}
			}
		}
		asbr, _ := r.ASBR(o.Router)
		return o.ASExternal() && slices.ContainsFunc(r.net.ASBRSummaries(o.Router), func(s topology.Advertisement) bool {
			return s.Router == r.ID && r.contradicts(&s, asbr.Route)
		})
	})
}

func (r *Router) summarisesHidden(p netip.Prefix) bool {
	all := r.net.Advertisements(p)
	return slices.ContainsFunc(all, func(o topology.Advertisement) bool {
		return o.Router == r.ID && o.Type == wire.InterArea && r.contradicts(&o, r.choose(new(choice), p, all, false))
	})
}

// hasHiddenTransitArea reports whether a virtual link crosses an area that is not in view. Any ABR may take a short cut through that (§16.3).
func (r *Router) hasHiddenTransitArea() bool {
	backbone := r.area(config.Backbone)
	for _, end := range backbone.VirtualLinkEnds() {
		inView := slices.ContainsFunc(r.net.Self.areas, func(a *area) bool {
			return a.ID != config.Backbone && r.net.Self.PathTo(a.ID, end).Flags&wire.RouterV != 0
		})
		if r.net.Reachable(config.Backbone, end) && (!inView || r.oneArea) {
			return true
		}
	}
	return false
}

// Connected reports whether a prefix is on one of the router's links. The kernel's own route then wins, whatever OSPF's costs.
func (r *Router) Connected(p netip.Prefix) bool {
	return slices.ContainsFunc(r.net.Advertisements(p), func(o topology.Advertisement) bool {
		a := r.area(o.Area)
		if o.Type != wire.IntraArea || a == nil {
			return false
		}
		_, attached := a.Node(a.root).EdgeTo(o.Vertex)
		return o.Vertex == a.root || attached && a.Node(o.Vertex).ID.Network
	})
}

// Exits returns where the packets of a decision arrive or leave the area: at its owners or,
// for an external route, at those of the way to its forwarding address or ASBR.
func (r *Router) Exits(d Decision) (exits []Owner) {
	var c choice
	for _, o := range d.Owners {
		switch {
		case o.ForwardingAddress.IsValid():
			subnet, _, _ := r.match(o.ForwardingAddress, false)
			r.choose(&c, subnet, r.net.Advertisements(subnet), false)
		case o.Type.Base() == wire.External1:
			r.asbrIn(&c, r.area(o.Area), o.Router)
		default:
			c.owners = append(c.owners[:0], o)
		}
		exits = append(exits, c.owners...)
	}
	return exits
}
