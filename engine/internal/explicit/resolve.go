package explicit

import (
	"fmt"
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxAlternatives bounds the readings that are tried of hops that have several.
const maxAlternatives = 64

// Resolver reads the hops of explicit routes.
type Resolver struct {
	Network
	// Areas are those whose links may be used.
	Areas        []config.ID
	Dependencies *Dependencies

	// Arrive, if set, checks each stop as it is added. The first has no stop before it.
	Arrive func(from *Stop, to Stop) error
	// End, if set, checks the whole route.
	End func([]Stop) error

	alternatives int
}

// Stop is a router on an explicit route.
type Stop struct {
	// Router is zero only in a last, loose hop to an address that is anycast or in another area.
	Router config.ID
	// Host is the prefix that named the router, if one did.
	Host netip.Prefix
	// Loose says that it need not be adjacent to the stop before it.
	Loose bool
	// Over has the links from the stop before, if a hop names them.
	Over Links

	// named is true once a hop has named the router itself. byHost prefers the SID of Host to the router's node SID.
	named, byHost bool
}

// Links picks some of a router's links to a neighbour. Its zero value picks the cheapest.
type Links struct {
	// Interfaces are the router's ends, as in its router-LSA.
	Interfaces []uint32
	// Subnet stands in for them on an OSPFv3 point-to-point link, whose prefix the database does not pair with an interface.
	Subnet netip.Prefix
}

func (l Links) pinned() bool { return l.Interfaces != nil || l.Subnet.IsValid() }

func (l Links) has(link topology.Link) bool {
	return l.Interfaces == nil || slices.Contains(l.Interfaces, link.Interface)
}

// Route is what the hops of an explicit route resolve to, as far as they do.
type Route struct {
	Stops []Stop
	// Hops has an entry for each hop.
	Hops []state.PathHop
	// Err says what is wrong with the hop at position Fault.
	Err   error
	Fault int
}

// Last returns the router that the route has reached.
func (r *Route) Last() config.ID { return r.Stops[len(r.Stops)-1].Router }

func (r Route) fail(hop int, err error) Route {
	r.Fault, r.Err, r.Hops[hop].Problem = hop, err, err.Error()
	return r
}

// target is what a hop names: a router, and perhaps its links to a neighbour.
type target struct {
	Stop
	neighbor config.ID
	links    Links
}

// hop returns what one hop may name, given the router that the route has reached.
// It returns nothing for a hop that is not topological.
type hop func(i int, at config.ID) ([]target, error)

// walk takes a route through its hops from one on. The first of all is read as start's.
func (r *Resolver) walk(route Route, name hop, start config.ID, first int) Route {
	last := max(first-1, 0)
	for i := first; i < len(route.Hops); i++ {
		at := start
		if len(route.Stops) > 0 {
			at = route.Last()
		}
		targets, err := name(i, at)
		switch {
		case err != nil:
			return route.fail(i, err)
		case len(targets) == 0:
			continue
		case len(targets) > 1:
			return r.walkEach(route, name, i, targets)
		}
		last = i
		if err := r.advance(&route, i, targets[0]); err != nil {
			return route.fail(i, err)
		}
	}
	if r.End != nil {
		if err := r.End(route.Stops); err != nil {
			return route.fail(last, err)
		}
	}
	return route
}

// walkEach lets the hops that follow decide between the readings of one. The
// reading with the fewest stops wins, and of one router's, the first.
func (r *Resolver) walkEach(route Route, name hop, i int, targets []target) (best Route) {
	for n, t := range targets {
		r.alternatives++
		if r.alternatives > maxAlternatives {
			return route.fail(i, fmt.Errorf("the route has more than %d readings", maxAlternatives))
		}
		try := Route{Stops: slices.Clone(route.Stops), Hops: slices.Clone(route.Hops)}
		if err := r.advance(&try, i, t); err != nil {
			try = try.fail(i, err)
		} else {
			try = r.walk(try, name, 0, i+1)
		}
		switch {
		case n == 0, best.Err != nil && (try.Err == nil || try.Fault > best.Fault), try.Err == nil && len(try.Stops) < len(best.Stops):
			best = try
		case try.Err == nil && len(try.Stops) == len(best.Stops) && try.Hops[i].Router != best.Hops[i].Router:
			return route.fail(i, fmt.Errorf("it could be on either %v or %v", best.Hops[i].Router, try.Hops[i].Router))
		}
	}
	return best
}

// advance takes a route through one topological hop.
func (r *Resolver) advance(route *Route, i int, t target) error {
	route.Hops[i] = state.PathHop{Router: t.Router, Neighbor: t.neighbor}
	isNode := t.neighbor == 0
	// A link may leave from the router just reached, and a node may be the far end of the link before it.
	if len(route.Stops) == 0 || t.Router != route.Last() || isNode && route.Stops[len(route.Stops)-1].named {
		if err := r.arrive(route, t.Stop); err != nil {
			return err
		}
	}
	if isNode {
		route.Stops[len(route.Stops)-1].named = true
		return nil
	}
	return r.arrive(route, Stop{Router: t.neighbor, Over: t.links, named: t.named})
}

// arrive adds a stop, if packets can get there from the one before.
func (r *Resolver) arrive(route *Route, to Stop) error {
	if slices.ContainsFunc(route.Stops, func(s Stop) bool { return s.Router == to.Router }) {
		return fmt.Errorf("the path has already been through %v", to.Router)
	}
	var from *Stop
	if len(route.Stops) > 0 {
		from = &route.Stops[len(route.Stops)-1]
	}
	// A named stop over pinned links was found among the links themselves.
	switch found := to.named && to.Over.pinned(); {
	case found:
	case to.Router != 0 && !r.Reachable(to.Router):
		return fmt.Errorf("%v cannot be reached", to.Router)
	case from != nil && !to.Loose && len(r.links(from.Router, to)) == 0:
		return fmt.Errorf("it is a strict hop, and %v has no link to %v", from.Router, to.Router)
	}
	if r.Arrive != nil {
		if err := r.Arrive(from, to); err != nil {
			return err
		}
	}
	route.Stops = append(route.Stops, to)
	return nil
}

// Reachable reports whether a router can be reached in any of the areas.
func (r *Resolver) Reachable(router config.ID) bool {
	return slices.ContainsFunc(r.Areas, func(area config.ID) bool { return r.Routes.Reachable(area, router) })
}

// linksFrom lists a router's links as the database has them, virtual ones aside.
func (r *Resolver) linksFrom(router config.ID) iter.Seq[topology.Link] {
	return func(yield func(topology.Link) bool) {
		for _, area := range r.Areas {
			if len(r.Areas) > 1 && !r.Routes.Reachable(area, router) {
				continue
			}
			for l := range r.Routes.Area(area).Links(router) {
				if l.Type != wire.Virtual && !yield(l) {
					return
				}
			}
		}
	}
}

// links returns those that a strict hop may take.
func (r *Resolver) links(from config.ID, to Stop) (links []topology.Link) {
	for l := range r.linksFrom(from) {
		if l.To == to.Router && to.Over.has(l) {
			links = append(links, l)
		}
	}
	return links
}
