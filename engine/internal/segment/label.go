package segment

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The explicit null labels (RFC 3032 §2.1).
const (
	IPv4ExplicitNull = 0
	IPv6ExplicitNull = 2
)

// Terminate pops a label and looks at what it covered.
var Terminate = &fib.Action{Type: fib.Local}

// Forwarding is what a router does with one prefix's packets, for one algorithm.
type Forwarding struct {
	// Swap is for packets that arrive with the SID. It is nil if they have no way on.
	Swap *fib.Action
	// Push is for IP packets. It is nil if the plain route does the same.
	Push *fib.Action
	// Obstacle says why a next hop cannot be sent the SID, if one cannot.
	Obstacle error

	// sid is the advertisement that the router goes by. It has no SID if there is none.
	sid advertisement
}

// Forwarding is RFC 8660 §2.10.1, at any router. Labelled packets use only the
// next hops that can take the SID. IP packets use the others too, without a label.
func (d *Domain) Forwarding(at *route.Router, p netip.Prefix, r route.Route, algorithm uint8) Forwarding {
	sids := d.sids.Get(p)
	f := Forwarding{sid: d.chooseSID(at, p, sids, r, algorithm)}
	if r.Via == nil || f.sid.hasSID() && f.sid.router == at.ID && !f.sid.has(fromRange) {
		f.Swap = Terminate
		return f
	}
	if !f.sid.hasSID() {
		return f
	}
	all, labelled := &fib.Action{NextHops: slices.Clone(r.Via.Action.NextHops)}, false
	usable := make([]fib.NextHop, 0, len(all.NextHops))
	for i, h := range r.Via.Hops {
		labels, err := d.outgoingLabel(at, p, sids, r, f.sid, h)
		if err != nil {
			f.Obstacle = cmp.Or(f.Obstacle, err)
			continue
		}
		all.NextHops[i].Labels, labelled = labels, labelled || labels != nil
		usable = append(usable, all.NextHops[i])
	}
	if labelled {
		f.Push = all
	}
	if f.Obstacle == nil {
		f.Swap = all
	} else if len(usable) > 0 {
		f.Swap = &fib.Action{NextHops: usable}
	}
	return f
}

// LabelFor returns the label, or none, with which a router would send a prefix's packets to another that is to forward them.
func (d *Domain) LabelFor(at *route.Router, p netip.Prefix, r route.Route, algorithm uint8, area, to config.ID) ([]uint32, error) {
	sids := d.sids.Get(p)
	sid := d.chooseSID(at, p, sids, r, algorithm)
	if !sid.hasSID() || len(d.SRGB(at.ID)) == 0 {
		return nil, errNoSID
	}
	return d.outgoingLabel(at, p, sids, r, sid, route.NextHop{Router: to, Area: area})
}

var errNoSID = errors.New("the prefix has no usable Prefix-SID")

// outgoingLabel turns a Prefix-SID into the label for one next hop, or into none for PHP (RFC 8665 §5).
func (d *Domain) outgoingLabel(at *route.Router, p netip.Prefix, sids prefixSIDs, r route.Route, sid advertisement, h route.NextHop) ([]uint32, error) {
	if h.Router == 0 {
		return nil, nil // a forwarding address outside the domain, where the segment ends
	}
	// If the next hop advertises the SID, its flags say what it wants.
	theirs := d.advertisedBy(h.Router, h.Area, sids, sid)
	switch {
	case theirs.hasSID() && !theirs.has(noPHP):
		return nil, nil
	case theirs.has(explicitNull) && p.Addr().Is4():
		return []uint32{IPv4ExplicitNull}, nil
	case theirs.has(explicitNull):
		return []uint32{IPv6ExplicitNull}, nil
	case theirs.has(hasLabel):
		return []uint32{theirs.value}, nil
	case theirs.has(hasIndex):
		return d.labelAt(h, theirs)
	}
	// A mapped SID is popped before the router that has the prefix.
	if theirs.has(attached) || r.Type == wire.IntraArea && d.Routes.Advertises(h.Area, h.Router, p, wire.IntraArea) {
		return nil, nil
	}
	labels, err := d.labelAt(h, sid)
	switch {
	case err != nil && !r.Internal() && slices.ContainsFunc(at.Owners(p), func(o route.Owner) bool { return o.Router == h.Router }):
		return nil, nil // an ASBR without SR, where the route leaves the domain
	case err != nil:
		return nil, err
	}
	if err := d.carries(h.Area, h.Router, p, sid); err != nil {
		return nil, err
	}
	return labels, nil
}

// labelAt returns the label that a next hop has for an index (RFC 8660 §2.4).
func (d *Domain) labelAt(h route.NextHop, sid advertisement) ([]uint32, error) {
	c := d.Routes.CapabilitiesIn(h.Area, h.Router)
	label, fits := c.SRGB.Label(sid.value)
	switch {
	case sid.has(hasLabel):
		return nil, fmt.Errorf("label %d means nothing to next hop %v", sid.value, h.Router)
	case len(c.SRGB) == 0 || len(c.Algorithms) == 0:
		return nil, fmt.Errorf("next hop %v has no SRGB", h.Router)
	case !c.Supports(sid.algorithm):
		return nil, fmt.Errorf("next hop %v does not advertise algorithm %d", h.Router, sid.algorithm)
	case !fits:
		return nil, fmt.Errorf("index %d is outside the SRGB of next hop %v (%d labels)", sid.value, h.Router, c.SRGB.Size())
	default:
		return []uint32{label}, nil
	}
}

// advertisedBy returns one router's own advertisement to an area of the SID in use.
// If it has none, the result has just its A flag.
func (d *Domain) advertisedBy(router, area config.ID, sids prefixSIDs, sid advertisement) (found advertisement) {
	theirs := sids.advertised.from(router)
	for _, m := range sids.mapped {
		if sid.has(fromRange) && m.router == router && !m.has(mappingServer) {
			theirs = append(slices.Clip(theirs), m)
		}
	}
	for _, a := range theirs {
		if !d.Routes.Floods(a.scope(), area) {
			continue
		}
		needsIndex := a.has(noPHP) && !a.has(explicitNull)
		if a.hasSID() && a.algorithm == sid.algorithm && (!a.has(lostIndex) || !needsIndex) {
			return a
		}
		found.flags |= a.flags & attached
	}
	return found
}

// chooseSID returns the SID of the router that gives a prefix its route or, failing
// that, any other's (RFC 8665 §7.2), or else a mapped one. One that has lost its
// index is never used (RFC 8660 §2.6).
func (d *Domain) chooseSID(at *route.Router, p netip.Prefix, sids prefixSIDs, r route.Route, algorithm uint8) (best advertisement) {
	var owners []route.Owner
	rank := func(a advertisement) int {
		switch {
		case a.router == at.ID:
			return 0
		case a.has(hasLabel):
			return 3
		case slices.ContainsFunc(owners, func(o route.Owner) bool { return o.Router == a.router }):
			return 1
		default:
			return 2
		}
	}
	for _, a := range sids.advertised {
		if !d.seenIn(r.Area, a, algorithm) || a.has(lostIndex) || a.copies(at.ID, r) {
			continue
		}
		if best.hasSID() && owners == nil {
			owners = at.Owners(p)
		}
		if !best.hasSID() || cmp.Or(cmp.Compare(rank(a), rank(best)), cmp.Compare(a.value, best.value)) < 0 {
			best = a
		}
	}
	if m, ok := d.mappingIn(r.Area, sids, algorithm); ok && !m.has(lostIndex) {
		return m
	}
	return best
}

// copies reports whether an advertisement may be an ABR's copy of the SID of a router's
// own route. Two ABRs that copied each other would keep a withdrawn SID alive.
func (a advertisement) copies(router config.ID, r route.Route) bool {
	if a.router == router {
		return a.has(passedOn) || !a.has(configured) && a.routeType > wire.IntraArea && r.Via != nil
	}
	return r.Type == wire.IntraArea && a.routeType == wire.InterArea || r.Type.Base() == wire.NSSA1 && a.has(asScope)
}

// seenIn reports whether an advertisement is of a SID for an algorithm, and an area's routers see it.
func (d *Domain) seenIn(area config.ID, a advertisement, algorithm uint8) bool {
	return a.hasSID() && a.algorithm == algorithm && d.Routes.Floods(a.scope(), area)
}

// mappingIn returns the mapping that an area's routers use for a prefix. A
// Prefix-SID is preferred to any (RFC 8661 §3.2.1).
func (d *Domain) mappingIn(area config.ID, sids prefixSIDs, algorithm uint8) (advertisement, bool) {
	seen := func(a advertisement) bool { return d.seenIn(area, a, algorithm) && !a.has(passedOn) }
	i := slices.IndexFunc(sids.mapped, seen)
	if i < 0 || slices.ContainsFunc(sids.advertised, seen) {
		return advertisement{}, false
	}
	return sids.mapped[i], true
}
