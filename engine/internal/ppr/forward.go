package ppr

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
)

var (
	deliver         = &fib.Action{Type: fib.Local}
	decapsulate     = &fib.Action{Type: fib.EndDT6}
	decapsulateIPv4 = &fib.Action{Type: fib.EndDT4}
)

// view works out what one router does with PPR-IDs.
type view struct {
	explicit.Network
	at           *route.Router
	dependencies *explicit.Dependencies
}

func (l *Layer) view() view { return view{l.Network(), l.Routes.Router, l.dependencies} }

func (v view) resolver(area config.ID) *explicit.Resolver {
	return &explicit.Resolver{Network: v.Network, Areas: []config.ID{area}, Dependencies: v.dependencies}
}

// follow returns the advertisement that the router follows, or nil. An ABR can be on one in each
// area. It joins them by following the one in the area of its route to the prefix, which
// cannot loop because routes between areas do not.
func (v view) follow(g *group) (chosen *advertisement) {
	for _, area := range v.at.AreaIDs() {
		a := g.inUse(area)
		if a == nil || a.position(v.at.ID) < 0 {
			continue
		}
		if v.isTail(a) {
			return a
		}
		if onward := v.onward(g, a.path); onward != nil {
			return onward
		}
		if chosen == nil || a.Last() == v.at.ID {
			chosen = a
		}
	}
	return chosen
}

// onward returns the advertisement in use that leads on from here, in the area of the route to a path's prefix.
func (v view) onward(g *group, p *config.Path) *advertisement {
	r, routed := v.at.Lookup(p.Prefix)
	a := g.inUse(r.Area)
	if !routed || a == nil || a.path.Prefix != p.Prefix {
		return nil
	}
	if source := a.source(); source != 0 && p.SourceRouter != 0 && source != p.SourceRouter {
		return nil
	}
	if a.position(v.at.ID) < 0 || a.Last() == v.at.ID {
		return nil
	}
	return a
}

// isTail reports whether the whole path ends at the router.
func (v view) isTail(a *advertisement) bool {
	return a.Last() == v.at.ID && (!a.continues || v.hasPrefix(a.path))
}

// hasPrefix reports whether a path's prefix is the router's own, in any area or as an external route.
func (v view) hasPrefix(p *config.Path) bool {
	v.dependencies.AddPrefix(p.Prefix)
	d := v.at.Decide(p.Prefix)
	return d.Type != 0 && d.Via == nil
}

// action returns the forwarding entry of a router that is on a valid path.
func (v view) action(a *advertisement) (*fib.Action, error) {
	switch {
	case v.isTail(a) && a.path.ID.DataPlane == config.SRv6:
		return decapsulate, nil
	case v.isTail(a):
		return deliver, nil
	case a.Last() == v.at.ID:
		return nil, errors.New(noOnwardPart(a.path))
	}
	hops, err := nextHops(v.resolver(a.area), v.at, a.path.ID, a.Stops[a.position(v.at.ID)+1])
	if err != nil {
		return nil, err
	}
	return &fib.Action{NextHops: hops}, nil
}

// nextHops lead to the next router on the path, not to its prefix. On MPLS the
// ID goes as that router's label, and is never popped before the tail.
func nextHops(r *explicit.Resolver, at *route.Router, id config.PathID, next explicit.Stop) ([]fib.NextHop, error) {
	if id.DataPlane == config.MPLS {
		label, _ := r.MPLS.Label(next.Router, id.Index) // checkHop has seen that it fits
		return r.Labels(at, []explicit.Stop{next}, label)
	}
	if !next.Loose {
		return r.StrictHops(at, next)
	}
	switch segments, err := tunnel(r, id, at.ID, next); {
	case err != nil:
		return nil, err
	case segments != nil:
		return []fib.NextHop{{Segments: segments}}, nil
	default:
		return r.Labels(at, []explicit.Stop{next})
	}
}

// tunnel says how packets cross a loose hop: under a node SID, or else in the SRv6 segments that it returns.
func tunnel(r *explicit.Resolver, id config.PathID, from config.ID, to explicit.Stop) ([]netip.Addr, error) {
	problem := fmt.Errorf("which needs SR-MPLS or SRv6 on both %v and %v", from, to.Router)
	if id.DataPlane == config.SRv6 {
		problem = fmt.Errorf("which needs an SRv6 locator on both %v and %v", from, to.Router)
	} else if len(r.MPLS.SRGB(from)) > 0 && len(r.MPLS.SRGB(to.Router)) > 0 {
		sid, err := r.LooseSID(from, to)
		switch {
		case err == nil:
			return nil, nil
		case sid.Prefix.IsValid():
			problem = fmt.Errorf("and %w", err)
		case id.DataPlane == config.MPLS:
			problem = fmt.Errorf("and %v has no node SID", to.Router)
		}
	}
	if id.DataPlane != config.MPLS && r.SRv6 != nil && r.SRv6.Capable(from) {
		if sid, ok := r.SRv6.Decapsulation(to.Router, config.FamilyOf(id.Prefix.Addr())); ok {
			return []netip.Addr{sid}, nil
		}
		// A router that only has End passes the outer header on along the path, and the tail takes it off.
		if sid, ok := r.SRv6.End(to.Router); ok && id.DataPlane == config.SRv6 {
			return r.Addresses(from, []explicit.Segment{{Owner: to.Router, Address: sid}, {Address: id.Prefix.Addr()}})
		}
	}
	return nil, fmt.Errorf("it is a loose hop, %w", problem)
}

func noOnwardPart(p *config.Path) string {
	problem := fmt.Sprintf("it ends at this border router, and no part in the next area leads on to %v", p.Prefix)
	if p.SourceRouter != 0 {
		problem += fmt.Sprint(" at ", p.SourceRouter)
	}
	return problem
}
