package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
)

const (
	// maxConstraints bounds each of a request's lists.
	maxConstraints = 255
	// maxSearches bounds the SPFs spent on making a SID list the shortest.
	maxSearches = 512
)

// Compute finds the cheapest path that meets a request.
func Compute(ctx context.Context, instances []Instance, r query.Request) (*query.Answer, error) {
	switch {
	case r.To == "":
		return nil, errorf(query.ErrInvalid, "to: the path needs a tail")
	case max(len(r.Via), len(r.AvoidRouters), len(r.AvoidLinks)) > maxConstraints:
		return nil, errorf(query.ErrInvalid, "a request may list at most %d routers to visit, routers to avoid and links to avoid", maxConstraints)
	case slices.Contains(r.AvoidRouters, "") || slices.ContainsFunc(r.AvoidLinks, func(s query.LinkSelector) bool { return s.From == "" || s.To == "" }):
		return nil, errorf(query.ErrInvalid, "a router or the end of a link to avoid is left empty")
	}
	if err := r.Constraints.Validate(); err != nil {
		return nil, kindError{err, query.ErrInvalid}
	}
	var failure error
	for _, in := range instances {
		suits := r.DataPlane == config.MPLS || (r.DataPlane == config.NativeIPv4) == (in.Routes.Family == config.IPv4)
		if r.Instance != (state.InstanceKey{}) && r.Instance != in.Key || !suits {
			continue
		}
		c := computation{Planner: NewPlanner(in), request: r, full: true, withPath: true}
		switch err := c.run(ctx); {
		case err == nil:
			return new(c.answer.Answer), nil
		case !errors.Is(err, query.ErrNotFound):
			return nil, err
		default:
			failure = cmp.Or(failure, err)
		}
	}
	return nil, cmp.Or(failure, errorf(query.ErrNotFound, "no such OSPF instance here carries that data plane"))
}

// Planner computes paths in one instance, and keeps what its requests can share. It is for one goroutine.
type Planner struct {
	Instance
	finder *explicit.PathFinder
	hosts  func(config.ID) []netip.Prefix
}

// NewPlanner returns a planner for a snapshot.
func NewPlanner(in Instance) *Planner {
	return &Planner{Instance: in, finder: in.NewPathFinder(), hosts: in.HostPrefixes()}
}

// Plan is an answer with the links of its branches, up to [maxPlanLinks].
type Plan struct {
	query.Answer
	Links []explicit.LinkID
}

const maxPlanLinks = 256

// Plan finds the cheapest path that meets a well-formed request, and keeps off a footprint unless that is nil.
// Without withPath the answer has no preferred path, and its routers are only those of the request.
func (p *Planner) Plan(ctx context.Context, r query.Request, off *Footprint, withPath bool) (Plan, error) {
	if off != nil {
		r.Constraints.ExcludeSRLGs = slices.Concat(r.Constraints.ExcludeSRLGs, off.srlgs)
	}
	c := computation{Planner: p, request: r, off: off, withPath: withPath}
	err := c.run(ctx)
	return c.answer, err
}

// computation is one request in one instance.
type computation struct {
	*Planner
	request query.Request
	off     *Footprint
	answer  Plan
	// withPath asks for a preferred path, and full for one that is a branch of the list, with warnings about the head end.
	withPath, full bool

	avoidedRouters map[config.ID]bool
	avoidedLinks   map[explicit.LinkID]bool
	// taken are the links of the answer.
	taken map[explicit.LinkID]bool
}

func (c *computation) warn(format string, args ...any) {
	c.answer.Warnings = append(c.answer.Warnings, fmt.Sprintf(format, args...))
}

func (c *computation) run(ctx context.Context) error {
	var stops []config.ID
	for _, name := range slices.Concat([]string{c.request.From}, c.request.Via, []string{c.request.To}) {
		id, err := c.find(name)
		if err != nil {
			return err
		}
		stops = append(stops, id)
	}
	stops = slices.Compact(stops)
	if len(stops) == 1 {
		return errorf(query.ErrInvalid, "the path starts and ends at %s", c.name(stops[0]))
	}
	if err := c.findAvoided(stops); err != nil {
		return err
	}
	if c.off != nil {
		for router := range c.off.routers {
			c.avoidedRouters[router] = c.avoidedRouters[router] || router != stops[len(stops)-1]
		}
	}
	paths, err := c.findPaths(ctx, stops)
	if err != nil {
		return err
	}

	var links []topology.Link
	if plane := c.request.DataPlane; plane == config.MPLS || plane == config.SRv6 {
		links = c.encode(paths, plane)
	}
	c.answer.Instance, c.answer.Cost, c.answer.Links = c.Key, paths.Cost, paths.Links(maxPlanLinks)
	if !c.withPath {
		c.answer.Routers = stops
		return ctx.Err()
	}
	if links == nil {
		links = paths.Any()
	}
	c.answer.Routers, c.taken = stops[:1:1], map[explicit.LinkID]bool{}
	for _, l := range links {
		c.answer.Routers, c.taken[explicit.IDOf(l)] = append(c.answer.Routers, l.To), true
	}
	path, err := c.PreferredPath(links, c.allows, c.hosts)
	if err != nil {
		c.warn("no preferred path: %v", err)
	} else {
		path.ID.DataPlane, c.answer.Path = c.request.DataPlane, path
	}
	return ctx.Err()
}

// findAvoided passes over what is not there: it may be what has failed, which is why it is to be avoided.
func (c *computation) findAvoided(stops []config.ID) error {
	c.avoidedRouters, c.avoidedLinks = map[config.ID]bool{}, map[explicit.LinkID]bool{}
	for _, name := range c.request.AvoidRouters {
		switch id, err := c.find(name); {
		case errors.Is(err, query.ErrNotFound):
			c.warn("nothing to avoid: %v", err)
		case err != nil:
			return err
		case slices.Contains(stops, id):
			return errorf(query.ErrInvalid, "%s is to be both visited and avoided", c.name(id))
		default:
			c.avoidedRouters[id] = true
		}
	}
	for _, s := range c.request.AvoidLinks {
		links, err := c.findLinks(s)
		if errors.Is(err, query.ErrNotFound) {
			c.warn("nothing to avoid: %v", err)
		} else if err != nil {
			return err
		}
		for _, l := range links {
			c.avoidedLinks[explicit.IDOf(l)] = true
		}
	}
	return nil
}

func (in *Instance) findLinks(s query.LinkSelector) ([]topology.Link, error) {
	from, err := in.find(s.From)
	if err != nil {
		return nil, err
	}
	to, err := in.find(s.To)
	if err != nil {
		return nil, err
	}
	links := in.LinksBetween(from, to, uint32(s.Interface))
	if links == nil {
		return nil, errorf(query.ErrNotFound, "there is no such link from %s to %s", in.name(from), in.name(to))
	}
	return links, nil
}

func (c *computation) findPaths(ctx context.Context, stops []config.ID) (*explicit.Paths, error) {
	paths, err := c.finder.Cheapest(ctx, stops, c.request.Constraints, c.leg)
	leg, noPath := errors.AsType[explicit.NoPathError](err)
	switch {
	case noPath && c.request.Strict:
		return nil, errorf(query.ErrNotFound, "there is no usable link from %s to %s", c.name(leg.From), c.name(leg.To))
	case noPath:
		return nil, errorf(query.ErrNotFound, "no path from %s to %s meets the constraints", c.name(leg.From), c.name(leg.To))
	case errors.Is(err, explicit.ErrTooSlow):
		return nil, kindError{err, query.ErrNotFound}
	case errors.Is(err, explicit.ErrTooManyPaths):
		return nil, kindError{err, query.ErrTooLarge}
	}
	return paths, err
}

// leg returns what the path between two of the stops must avoid.
func (c *computation) leg(from, to config.ID) explicit.Constraints {
	metric := func(a *topology.Area) spf.Metric {
		return func(v topology.Vertex, e *topology.Edge) (uint32, bool) {
			near, far := a.Node(v).ID, a.Node(e.To).ID
			direct := (near.Network || near.Router == from) && (far.Network || far.Router == to)
			return uint32(e.Metric), (far.Network || !c.avoidedRouters[far.Router]) && (direct || !c.request.Strict) &&
				!c.off.has(explicit.LinkID{Area: a.ID, From: near.Router, To: far.Router, Interface: e.Interface}, far)
		}
	}
	leg := explicit.Constraints{Areas: c.Routes.Self.AreaIDs(), Metric: metric, Avoided: c.avoidedLinks}
	if c.off == nil && !c.request.Strict {
		leg.Key = fmt.Sprintf("%q %q", c.request.AvoidRouters, c.request.AvoidLinks)
	}
	return leg
}

// allows reports whether a link may stand in for a parallel one that is on the path.
func (c *computation) allows(l topology.Link) bool {
	want := c.request.Constraints
	return !c.avoidedLinks[explicit.IDOf(l)] && (want.Uses() == 0 && want.MaxDelay == 0 && c.off == nil || c.taken[explicit.IDOf(l)])
}

// encode sets the answer's SID list, and returns one of the paths that it takes.
func (c *computation) encode(paths *explicit.Paths, plane config.DataPlane) []topology.Link {
	tail := paths.Tail.Router
	if plane == config.SRv6 && !c.SRv6.Capable(tail) {
		c.warn("no SID list: %s has no SRv6 SID", c.name(tail))
		return nil
	}
	e := c.NewEncoder(paths, plane, paths.Head)
	e.Hosts, e.MaxSearches = c.hosts, maxSearches
	end := e.To(paths.Tail)
	if e.Cut {
		c.warn("the equal-cost paths are too many to be sure that no SID list is shorter")
	}
	if end == nil {
		c.warn("no SID list: some router or link on the way has no SID that would keep packets on the path")
		return nil
	}
	list := end.Segments()
	if plane == config.SRv6 {
		if ended, ok := c.Decapsulated(list, tail, config.IPv6); ok {
			list = ended
		}
	}
	for _, s := range list {
		c.answer.Segments = append(c.answer.Segments, describeSegment(s))
	}
	if !c.full {
		return nil
	}
	links := e.Links(end)
	c.checkHead(links[0], list)
	return links
}

func describeSegment(s explicit.Segment) query.Segment {
	described := query.Segment{Type: state.PrefixSID, Router: s.Owner, Label: s.Label, Address: s.Address}
	switch {
	case s.Link != nil && s.Address.IsValid():
		described.Type, described.Neighbor = state.SRv6EndX, s.Link.To
	case s.Link != nil:
		described.Type, described.Neighbor = state.AdjacencySID, s.Link.To
	case s.Address.IsValid():
		described.Type = state.SRv6End
	}
	return described
}

// checkHead warns of a list that the head cannot impose.
func (c *computation) checkHead(first topology.Link, list []explicit.Segment) {
	head, ownAdjacency := first.From, list[0].Link != nil
	if c.request.DataPlane == config.SRv6 {
		if ownAdjacency {
			c.warn("the first SID is %s's own, which Linux cannot encapsulate with: apply the list before the packet gets there", c.name(head))
		}
		if _, err := c.Addresses(head, list); err != nil {
			c.warn("the SID list is too long: %v", err)
		}
		return
	}
	pushed := len(list)
	if ownAdjacency {
		pushed-- // the head acts on its own
	}
	if msd := c.MPLS.MSD(first); pushed > msd {
		c.warn("the SID list needs %d labels, and the MSD of %s is %d", pushed, c.name(head), msd)
	}
}
