package ppr

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// validation is what the database says of an advertisement.
type validation struct {
	// checked is false until a calculation has seen it.
	checked bool
	area    config.ID
	// Route is made afresh each time: rows share it.
	explicit.Route
	// continues is true if it ends at an ABR, and its prefix lies beyond.
	continues bool
	// multiHomed is true if another router of the area has the prefix too.
	multiHomed bool
	// problem is empty if it is valid.
	problem string
}

func (v *validation) valid() bool { return v.checked && v.problem == "" }

func (v *validation) position(router config.ID) int {
	return slices.IndexFunc(v.Stops, func(s explicit.Stop) bool { return s.Router == router })
}

// unresolved is the validation of an advertisement whose elements were not read.
func unresolved(a *advertisement, problem string) validation {
	v := validation{checked: true, Route: explicit.Route{Hops: make([]state.PathHop, len(a.path.Elements))}, problem: problem}
	if a.path.Area != nil {
		v.area = *a.path.Area
	}
	return v
}

// validate tries each area that an advertisement may be in. If it is valid in none,
// the result is from the one where it got furthest.
func (l *Layer) validate(a *advertisement) validation {
	best := unresolved(a, "the router is in no area")
	if a.path.Area != nil {
		best.problem = fmt.Sprintf("the router has no interface up in area %v", best.area)
	}
	tried := false
	for _, area := range l.areas {
		if a.path.Area != nil && *a.path.Area != area {
			continue
		}
		v := l.validateIn(area, a)
		if v.valid() {
			return v
		}
		if !tried || len(v.Stops) > len(best.Stops) {
			best, tried = v, true
		}
	}
	return best
}

func (l *Layer) validateIn(area config.ID, a *advertisement) validation {
	p, v := a.path, validation{checked: true, area: area}
	r := l.view().resolver(area)
	r.Arrive = func(from *explicit.Stop, to explicit.Stop) error { return checkHop(r, p, from, to) }
	r.End = func(stops []explicit.Stop) error { return l.checkTail(&v, p, stops) }
	v.Route = r.Elements(a.key.Advertiser, p.Elements)
	l.placeServices(p, v.Hops)
	if v.Err != nil {
		v.problem = fmt.Sprintf("element %d (%s): %v", v.Fault+1, describe(&p.Elements[v.Fault]), v.Err)
	} else if err := cmp.Or(l.checkTail(&v, p, v.Stops), l.checkID(area, a)); err != nil {
		v.problem = err.Error()
	}
	return v
}

func describe(e *config.Element) string {
	switch {
	case e.Address.IsValid():
		return e.Address.String()
	case e.IsLabel:
		return fmt.Sprint("label ", e.SID)
	default:
		return fmt.Sprint("index ", e.SID)
	}
}

// placeServices puts each service at the element before it, and one that leads the path at the head end.
// Only that router knows whether it is provided.
func (l *Layer) placeServices(p *config.Path, hops []state.PathHop) {
	at := slices.IndexFunc(p.Elements, isTopological)
	for i, e := range p.Elements {
		if e.Type != config.ServiceElement {
			at = i
			continue
		}
		hops[i].Router = hops[at].Router
		if hops[i].Router == l.self && !slices.ContainsFunc(l.services, func(s []byte) bool { return bytes.Equal(s, e.Service) }) {
			hops[i].Problem = fmt.Sprintf("nothing provides service %q on this router", e.Service)
		}
	}
}

// checkHop checks that the router before a stop can send it the path's packets.
func checkHop(r *explicit.Resolver, p *config.Path, from *explicit.Stop, to explicit.Stop) error {
	labelled := p.ID.DataPlane == config.MPLS
	if labelled && p.ID.Index == noIndex {
		return nil
	}
	if labelled {
		if _, err := r.MPLS.Label(to.Router, p.ID.Index); err != nil {
			return err
		}
	}
	if from == nil {
		return nil
	}
	if to.Loose {
		segments, err := tunnel(r, p.ID, from.Router, to)
		if err != nil || segments != nil {
			return err
		}
	}
	// No hop needs more than two labels, so only a router with a lower MSD needs its next hops worked out.
	if area := r.Areas[0]; (labelled || to.Loose) && r.Routes.LeastMSD(area, from.Router, wire.MSDBaseMPLS) < 2 {
		if _, err := nextHops(r, r.Routes.RouterIn(area, from.Router), p.ID, to); !errors.Is(err, route.ErrHidden) {
			return err
		}
	}
	return nil
}

// checkTail checks that the last router has the prefix, or is an ABR with the prefix beyond it.
func (l *Layer) checkTail(v *validation, p *config.Path, stops []explicit.Stop) error {
	n, tail := l.Network(), stops[len(stops)-1].Router
	graph := n.Routes.Area(v.area)
	vertex, _ := graph.Router(tail)
	l.dependencies.AddPrefix(p.Prefix)
	v.multiHomed = false
	has, inArea, abr := false, false, graph.Node(vertex).Flags&wire.RouterB != 0
	for o := range n.Routes.AdvertisementsIn(v.area, p.Prefix) {
		switch {
		case o.Type == wire.IntraArea && n.Routes.Reachable(v.area, o.Router):
			_, onItsNetwork := graph.Node(vertex).EdgeTo(o.Vertex)
			has, inArea = has || o.Vertex == vertex || onItsNetwork && graph.Node(o.Vertex).ID.Network, true
			v.multiHomed = v.multiHomed || o.Vertex != vertex
		case o.Type == wire.InterArea:
			// This is an ABR's own address in another area.
			has = has || o.Router == tail && o.Metric == 0 && p.Prefix.IsSingleIP()
		case o.Type > wire.InterArea:
			// An ABR may only be translating it, and alone knows which.
			has, v.multiHomed = has || o.Router == tail && !abr, v.multiHomed || o.Router != tail
		}
	}
	v.continues = !has && !inArea && abr
	switch {
	case v.continues && (tail != l.self || !l.view().hasPrefix(p)):
		// The onward part has the tail.
	case !has && !v.continues:
		return fmt.Errorf("%v is the tail, and does not advertise %v", tail, p.Prefix)
	case p.SourceRouter != 0 && p.SourceRouter != tail:
		return fmt.Errorf("the tail is %v, and the source router is %v", tail, p.SourceRouter)
	case p.ID.DataPlane == config.SRv6 && (n.SRv6 == nil || !n.SRv6.Capable(tail)):
		return fmt.Errorf("%v is the tail, and has no SRv6 locator", tail)
	}
	return nil
}

// checkID finds the faults that are no one element's. A PPR-ID never displaces anything.
func (l *Layer) checkID(area config.ID, a *advertisement) error {
	id := a.path.ID
	switch {
	case !l.advertiserAlive(area, a):
		return fmt.Errorf("its advertiser %v cannot be reached", a.key.Advertiser)
	case a.algorithm > wire.AlgorithmStrictSPF:
		return fmt.Errorf("algorithm %d is not supported", a.algorithm)
	case id.DataPlane == config.MPLS && id.Index == noIndex:
		return fmt.Errorf("the PPR-ID is outside the SRGB of its advertiser %v", a.key.Advertiser)
	case id.DataPlane == config.MPLS:
		if prefix, taken := l.Segments.IndexHolder(id.Index); taken {
			return fmt.Errorf("conflict: index %d is the Prefix-SID of %v", id.Index, prefix)
		}
		return nil
	case !routableUnicast(id.Prefix):
		return fmt.Errorf("the PPR-ID %v is not routable unicast", id.Prefix)
	}
	l.dependencies.AddPrefix(id.Prefix)
	if _, routed := l.Routes.Lookup(id.Prefix); routed {
		return fmt.Errorf("conflict: %v is an ordinary route", id.Prefix)
	}
	if user := l.addressUser(area, id); user != "" {
		return fmt.Errorf("conflict: %v is in use by %s", id.Prefix, user)
	}
	native := l.groups[config.PathID{DataPlane: config.NativeIPv6, Prefix: id.Prefix}]
	if id.DataPlane == config.SRv6 && native != nil && slices.ContainsFunc(native.advertisements, l.advertiserAliveAnywhere) {
		return fmt.Errorf("conflict: %v is the PPR-ID of a native IPv6 path", id.Prefix)
	}
	if domain := l.Network().SRv6; domain != nil {
		if sid, owner, found := domain.Displaced(area, id.Prefix); found {
			return fmt.Errorf("conflict: %v is a SID of %v", sid, owner)
		}
	}
	return nil
}

// unroutable are the addresses that no router forwards as unicast (RFC 6890).
var unroutable = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"), netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("169.254.0.0/16"), netip.MustParsePrefix("224.0.0.0/3"),
	netip.MustParsePrefix("::/127"), netip.MustParsePrefix("::ffff:0:0/96"), netip.MustParsePrefix("fe80::/10"), netip.MustParsePrefix("ff00::/8"),
}

func routableUnicast(p netip.Prefix) bool { return !slices.ContainsFunc(unroutable, p.Overlaps) }

// addressUser names the router or link of an area whose address a PPR-ID would take, if there is one.
func (l *Layer) addressUser(area config.ID, id config.PathID) string {
	routes := l.Routes.Network()
	for p := range route.Covering(id.Prefix) {
		l.dependencies.AddPrefix(p)
		if routes.IsLocator(p) {
			break
		}
		for o := range routes.AdvertisementsIn(area, p) {
			if o.Type == wire.IntraArea && p.Bits() > 0 && routes.Reachable(area, o.Router) {
				return fmt.Sprintf("%v, which has %v", o.Router, p)
			}
		}
	}
	if routes.Version == config.V2 {
		if address, router, found := routes.Area(area).InterfaceWithin(id.Prefix); found && routes.Reachable(area, router) {
			return fmt.Sprintf("%v, which has %v", router, address)
		}
	}
	return ""
}

func (l *Layer) advertiserAliveAnywhere(a *advertisement) bool {
	return slices.ContainsFunc(l.areas, func(area config.ID) bool {
		return (a.path.Area == nil || *a.path.Area == area) && l.advertiserAlive(area, a)
	})
}

// advertiserAlive reports whether an advertisement's router is still there. One that floods through the AS may be in another area.
func (l *Layer) advertiserAlive(area config.ID, a *advertisement) bool {
	if l.Routes.PathTo(area, a.key.Advertiser).Reachable() {
		return true
	}
	_, isASBR := l.Routes.ASBR(a.key.Advertiser)
	return a.path.Area == nil && isASBR
}
