package ppr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// verdict is what the database says of an advertisement.
type verdict struct {
	judged bool
	area   config.ID
	// hops has an entry for each element, and stops one for each router. Both are made afresh: rows share them.
	hops  []state.PathHop
	stops []stop
	// continues is true if it ends at a border router, and its prefix lies beyond.
	continues bool
	// multiHomed is true if another router of the area has the prefix too.
	multiHomed bool
	// problem is empty if it is sound.
	problem string
}

func (v *verdict) sound() bool { return v.judged && v.problem == "" }

// unresolved is the verdict on an advertisement whose elements were not read.
func unresolved(a *advertisement, problem string) verdict {
	v := verdict{judged: true, hops: make([]state.PathHop, len(a.path.Elements)), problem: problem}
	if a.path.Area != nil {
		v.area = *a.path.Area
	}
	return v
}

// stop is a router on a path, with the links to leave by if an element names them.
type stop struct {
	place
	// loose says that it need not be adjacent to the stop before it.
	loose bool
	// named is true once a node element has named it.
	named bool
}

// judge tries each area that an advertisement may be in. If it is sound in none,
// the verdict is from the one where it got furthest.
func (l *Layer) judge(a *advertisement) (best verdict) {
	if best = unresolved(a, "the router is in no area"); a.path.Area != nil {
		best.problem = fmt.Sprintf("the router has no interface up in area %v", best.area)
	}
	tried := false
	for _, area := range l.areas {
		if a.path.Area != nil && *a.path.Area != area {
			continue
		}
		v := resolver{l, area, l.Routes.Graph(area)}.judge(a)
		if v.sound() {
			return v
		}
		if !tried || len(v.stops) > len(best.stops) {
			best, tried = v, true
		}
	}
	return best
}

func (r resolver) judge(a *advertisement) verdict {
	p := a.path
	v := verdict{judged: true, area: r.area, hops: make([]state.PathHop, len(p.Elements)), stops: make([]stop, 0, len(p.Elements))}
	var last int
	for i := range p.Elements {
		e := &p.Elements[i]
		if e.Type == config.ServiceElement {
			v.hops[i] = r.service(e, v.hops[last].Router)
			continue
		}
		last = i
		if err := r.advance(&v, a, i); err != nil {
			return v.blame(p, i, err)
		}
	}
	if err := r.judgeTail(&v, p); err != nil {
		return v.blame(p, last, err)
	}
	if err := r.judgeWhole(a); err != nil {
		v.problem = err.Error()
	}
	return v
}

func (v verdict) blame(p *config.Path, element int, err error) verdict {
	v.hops[element].Problem = err.Error()
	v.problem = fmt.Sprintf("element %d (%s): %v", element+1, describe(&p.Elements[element]), err)
	return v
}

// service places a service at the element before it. Only that router knows whether it is provided.
func (l *Layer) service(e *config.Element, router config.ID) state.PathHop {
	hop := state.PathHop{Router: router}
	if router == l.self && !slices.ContainsFunc(l.services, func(s []byte) bool { return string(s) == string(e.Service) }) {
		hop.Problem = fmt.Sprintf("nothing provides service %q on this router", e.Service)
	}
	return hop
}

// advance takes a path through one more topological element.
func (r resolver) advance(v *verdict, a *advertisement, i int) error {
	e, at := &a.path.Elements[i], a.key.Advertiser
	if len(v.stops) > 0 {
		at = v.last()
	}
	p, err := r.resolve(e, at)
	if v.hops[i] = (state.PathHop{Router: p.router, Neighbor: p.neighbor}); err != nil {
		return err
	}
	isNode := p.neighbor == 0
	// A link may leave from the router just reached, and a node may be the far end of the link before it.
	if len(v.stops) == 0 || p.router != at || isNode && v.stops[len(v.stops)-1].named {
		if err := r.arrive(v, a.path, stop{place: place{router: p.router, host: p.host}, loose: e.Loose}); err != nil {
			return err
		}
	}
	here := &v.stops[len(v.stops)-1]
	if isNode {
		here.named = true
		return nil
	}
	here.exit = p.exit
	return r.arrive(v, a.path, stop{place: place{router: p.neighbor}})
}

// arrive adds a stop, if packets can get there from the one before.
func (r resolver) arrive(v *verdict, p *config.Path, next stop) error {
	if slices.ContainsFunc(v.stops, func(s stop) bool { return s.router == next.router }) {
		return fmt.Errorf("the path has already been through %v", next.router)
	}
	if !r.reachable(next.router) {
		return fmt.Errorf("%v cannot be reached", next.router)
	}
	if p.ID.DataPlane == config.MPLS && p.ID.Index != noIndex {
		if srgb := r.Segments.SRGB(next.router); len(srgb) == 0 {
			return fmt.Errorf("%v does not forward SR-MPLS", next.router)
		} else if p.ID.Index >= srgb.Size() {
			return fmt.Errorf("index %d is outside the SRGB of %v (%d labels)", p.ID.Index, next.router, srgb.Size())
		}
	}
	if len(v.stops) > 0 {
		from := v.stops[len(v.stops)-1]
		if next.loose {
			if _, err := r.tunnel(p, r.area, from.router, next); err != nil {
				return err
			}
		} else if !r.linked(from, next.router) {
			return fmt.Errorf("it is a strict hop, and %v has no link to %v", from.router, next.router)
		}
	}
	v.stops = append(v.stops, next)
	return nil
}

func (r resolver) linked(from stop, to config.ID) bool {
	for l := range r.Routes.Links(r.area, from.router) {
		if l.To == to && l.Type != config.Virtual && (from.interfaces == nil || slices.Contains(from.interfaces, uint32(l.Interface))) {
			return true
		}
	}
	return false
}

// judgeTail checks that the last router has the prefix, or is a border router with the prefix beyond it.
func (r resolver) judgeTail(v *verdict, p *config.Path) error {
	if len(v.stops) < 2 {
		return errors.New("the path has no tail")
	}
	tail := v.last()
	vertex, _ := r.graph.Find(advert.RouterVertex(tail))
	r.inputs.prefixes[p.Prefix] = true
	has, inArea, border := false, false, r.graph.Flags(vertex)&wire.RouterB != 0
	for o := range r.Routes.Offers(r.area, p.Prefix) {
		switch {
		case o.Type == wire.IntraArea && r.reachable(o.Router):
			_, onItsNetwork := r.graph.EdgeTo(vertex, o.Vertex)
			has, inArea = has || o.Vertex == vertex || onItsNetwork && r.graph.ID(o.Vertex).Network, true
			v.multiHomed = v.multiHomed || o.Vertex != vertex
		case o.Type == wire.InterArea:
			// This is a border router's own address in another area.
			has = has || o.Router == tail && o.Metric == 0 && p.Prefix.IsSingleIP()
		case o.Type > wire.InterArea:
			// A border router may only be translating it, and alone knows which.
			has, v.multiHomed = has || o.Router == tail && !border, v.multiHomed || o.Router != tail
		}
	}
	v.continues = !has && !inArea && border
	switch {
	case v.continues && (tail != r.self || !r.hasPrefix(p)):
		// The onward part has the tail.
	case !has && !v.continues:
		return fmt.Errorf("%v is the tail, and does not advertise %v", tail, p.Prefix)
	case p.SourceRouter != 0 && p.SourceRouter != tail:
		return fmt.Errorf("the tail is %v, and the source router is %v", tail, p.SourceRouter)
	case p.ID.DataPlane == config.SRv6 && !r.decapsulation(tail, config.IPv6).IsValid():
		return fmt.Errorf("%v is the tail, and has no SRv6 locator", tail)
	}
	return nil
}

// judgeWhole finds the faults that are no one element's. A PPR-ID never displaces anything.
func (r resolver) judgeWhole(a *advertisement) error {
	id := a.path.ID
	switch {
	case !r.alive(a):
		return fmt.Errorf("its advertiser %v cannot be reached", a.key.Advertiser)
	case a.algorithm > wire.AlgorithmStrictSPF:
		return fmt.Errorf("algorithm %d is not supported", a.algorithm)
	case id.DataPlane == config.MPLS && id.Index == noIndex:
		return fmt.Errorf("the PPR-ID is outside the SRGB of its advertiser %v", a.key.Advertiser)
	case id.DataPlane == config.MPLS:
		if prefix, taken := r.Segments.PrefixAt(id.Index); taken {
			return fmt.Errorf("conflict: index %d is the Prefix-SID of %v", id.Index, prefix)
		}
		return nil
	}
	r.inputs.prefixes[id.Prefix] = true
	if _, routed := r.Routes.Lookup(id.Prefix); routed {
		return fmt.Errorf("conflict: %v is an ordinary route", id.Prefix)
	}
	native := r.groups[config.PathID{DataPlane: config.NativeIPv6, Prefix: id.Prefix}]
	if id.DataPlane == config.SRv6 && native != nil && slices.ContainsFunc(native.advertisements, r.advertiserIsThere) {
		return fmt.Errorf("conflict: %v is the PPR-ID of a native IPv6 path", id.Prefix)
	}
	if layer := r.SRv6(); layer != nil {
		if sid, owner, found := layer.Displaced(r.area, id.Prefix); found {
			return fmt.Errorf("conflict: %v is a SID of %v", sid, owner)
		}
	}
	return nil
}

// advertiserIsThere is alive, in any area that an advertisement may be in.
func (l *Layer) advertiserIsThere(a *advertisement) bool {
	return slices.ContainsFunc(l.areas, func(area config.ID) bool {
		return (a.path.Area == nil || *a.path.Area == area) && resolver{Layer: l, area: area}.alive(a)
	})
}

// alive reports whether an advertisement's router is still there. One that floods through the AS may be in another area.
func (r resolver) alive(a *advertisement) bool {
	_, boundary := r.Routes.Boundary(a.key.Advertiser)
	return r.reachable(a.key.Advertiser) || a.path.Area == nil && boundary
}
