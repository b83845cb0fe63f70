package policy

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// list is a segment list, and how this router sends packets along it.
type list struct {
	state.SegmentList
	hops []fib.NextHop

	// On SRv6, route leads to the first SID. ipv4Tail takes the place of the last for IPv4, if the list can carry that.
	route    netip.Prefix
	ipv4Tail netip.Addr
	// onward is where a preferred path encapsulates the packets again.
	onward []steering.Tunnel
	// tooDeep says that the problem is an MSD.
	tooDeep bool
}

// resolve validates every candidate path (RFC 9256 §5), and returns the valid lists of the active one (§2.9).
func (l *Layer) resolve(r *explicit.Resolver, p *policy) (active []list) {
	obstacle := l.Bindings.Obstacle(p.sid)
	if obstacle != "" && (len(p.rows) == 0 || p.rows[0].Problem != obstacle) && len(p.Candidates) > 0 { // §6.2
		l.env.Log.Warn("an SR Policy's Binding SID is not available", "policy", p.Name.String(), "reason", obstacle)
	}
	p.rows, p.problem = make([]state.CandidatePath, len(p.Candidates)), ""
	for i, c := range p.Candidates {
		row := &p.rows[i]
		*row = state.CandidatePath{Preference: c.Preference, Dynamic: c.Dynamic != nil, Problem: obstacle}
		if obstacle != "" {
			continue
		}
		valid := l.validate(r, p, i)
		if active == nil && valid != nil {
			active, row.Active = valid, true
		}
	}
	switch {
	case len(p.rows) == 0:
		p.problem = "it has no candidate path"
	case active == nil:
		p.problem = fmt.Sprintf("candidate path %d: %s", p.rows[0].Preference, p.rows[0].Problem)
	case len(active) > 1 && p.Locator != "":
		p.problem = fmt.Sprintf("the Binding SID takes only segment list %d: Linux gives End.B6.Encaps one", heaviest(active).ID)
	}
	return active
}

// validate fills in a candidate's row, and returns its valid lists.
func (l *Layer) validate(r *explicit.Resolver, p *policy, i int) (valid []list) {
	c, row := &p.Candidates[i], &p.rows[i]
	row.Path = c.Path
	var lists []list
	for j := range c.Lists {
		lists = append(lists, p.explicitList(r, &c.Lists[j]))
	}
	if c.Dynamic != nil {
		s := &p.solutions[i]
		if s.err != nil {
			row.Problem = s.err.Error()
			return nil
		}
		row.Cost = s.Cost
		switch {
		case s.signal == nil:
			lists = []list{p.dynamicList(r, s)}
		case s.signal.withdrawn:
			row.Problem = "its PPR-ID has been taken"
			return nil
		default:
			row.Path = s.signal.path.ID
		}
	}
	if row.Path.DataPlane != 0 {
		lists = []list{l.pathList(r, p, row.Path)}
	}
	for _, found := range lists {
		row.Lists = append(row.Lists, found.SegmentList)
		if found.Problem == "" {
			valid = append(valid, found)
		}
	}
	switch {
	case lists == nil:
		row.Problem = "it has no segment list"
	case valid == nil:
		row.Problem = fmt.Sprintf("segment list %d: %s", lists[0].ID, lists[0].Problem)
	}
	return valid
}

func (p *policy) explicitList(r *explicit.Resolver, c *config.SegmentList) list {
	l := list{SegmentList: state.SegmentList{ID: c.ID, Weight: c.Weight}}
	if !c.Segments[0].IsSID() {
		l.impose(r, p.findSIDs(r, c.Segments, &l))
		return l
	}
	for _, s := range c.Segments {
		if s.Type == config.LabelSegment {
			l.Labels = append(l.Labels, s.Label)
		} else {
			l.Segments, l.ipv4Tail = append(l.Segments, s.Address), s.Address
		}
	}
	l.impose(r, nil)
	return l
}

// findSIDs gives a list the SIDs of some nodes and adjacencies.
func (p *policy) findSIDs(r *explicit.Resolver, segments []config.Segment, l *list) (err error) {
	self, hops := r.Routes.Self, make([]config.ERO, len(segments))
	for i, s := range segments {
		hops[i] = config.ERO{Address: s.Address, Loose: s.Type == config.NodeSegment}
	}
	route := r.ERO(self, hops)
	if route.Err != nil {
		l.FirstSID = route.Fault == 0
		return fmt.Errorf("segment %d (%v): %w", route.Fault+1, hops[route.Fault].Address, route.Err)
	}
	if err := p.checkTail(r, route.Last()); err != nil {
		return err
	}
	if p.Locator == "" {
		l.Labels, err = r.Stack(self.ID, route.Stops[1:])
		return err
	}
	l.Segments, err = r.Segments(self.ID, route.Stops[1:], config.IPv6)
	l.ipv4Tail, _ = r.SRv6.Decapsulation(route.Last(), config.IPv4)
	return err
}

// checkTail checks that a list ends at the endpoint. An address in another area is not known to be any one router's.
func (p *policy) checkTail(r *explicit.Resolver, tail config.ID) error {
	end := r.ERO(r.Routes.Self, []config.ERO{{Address: p.ID.Endpoint, Loose: true}})
	if end.Err == nil && end.Last() != 0 && tail != 0 && end.Last() != tail {
		return fmt.Errorf("it ends at %v, and the endpoint is on %v", tail, end.Last())
	}
	return nil
}

// pathList returns the list whose one segment is a PPR-ID.
func (l *Layer) pathList(r *explicit.Resolver, p *policy, id config.PathID) list {
	l.onPath.add(id, p.ID)
	found, way := list{SegmentList: state.SegmentList{ID: 1, Weight: 1}}, l.Paths.Onto(id, config.IPv6)
	if id.DataPlane == config.SRv6 {
		found.Segments, found.route, found.onward = []netip.Addr{id.Prefix.Addr()}, id.Prefix, way.Tunnels
	} else if label, err := r.MPLS.Label(r.Routes.Self.ID, id.Index); err == nil {
		found.Labels = []uint32{label}
	}
	if way.Action == nil {
		found.Problem, found.FirstSID = way.Problem, true
		return found
	}
	if err := p.checkTail(r, l.Paths.Tail(id)); err != nil {
		found.Problem = err.Error()
	}
	found.hops = way.Action.NextHops
	if ipv4, ok := id.Destination(config.IPv4); ok && id.DataPlane == config.SRv6 && l.Paths.Onto(id, config.IPv4).Action != nil {
		found.ipv4Tail = ipv4
	}
	return found
}

func (p *policy) dynamicList(r *explicit.Resolver, s *solution) list {
	l := list{SegmentList: state.SegmentList{ID: 1, Weight: 1}}
	tail := s.Routers[len(s.Routers)-1]
	var err error
	if p.Locator == "" {
		for _, segment := range s.Segments {
			l.Labels = append(l.Labels, segment.Label)
		}
	} else if _, ok := r.SRv6.Decapsulation(tail, config.IPv6); ok {
		var segments []explicit.Segment
		for _, segment := range s.Segments {
			segments = append(segments, explicit.Segment{Owner: segment.Router, Address: segment.Address})
		}
		l.Segments, err = r.Addresses(r.Routes.Self.ID, segments)
		l.ipv4Tail, _ = r.SRv6.Decapsulation(tail, config.IPv4)
	} else {
		err = fmt.Errorf("the endpoint %v advertises no End.DT6", tail)
	}
	l.impose(r, cmp.Or(lostSegment(r, s.Segments), err))
	return l
}

// lostSegment finds a router or link that has failed since a list was computed.
func lostSegment(r *explicit.Resolver, segments []query.Segment) error {
	for i, s := range segments {
		switch {
		case !r.Reachable(s.Router):
			return fmt.Errorf("segment %d: %v cannot be reached", i+1, s.Router)
		case s.Neighbor != 0 && r.LinksBetween(s.Router, s.Neighbor, 0) == nil:
			return fmt.Errorf("segment %d: %v has no link to %v", i+1, s.Router, s.Neighbor)
		}
	}
	return nil
}

// impose finds the next hops of a list, unless its SIDs could not be found.
func (l *list) impose(r *explicit.Resolver, err error) {
	if err == nil && l.Labels != nil {
		l.hops, err = r.ImposeLabels(l.Labels)
	} else if err == nil {
		l.hops = make([]fib.NextHop, 1)
		l.hops[0].Segments, l.route, err = r.ImposeSegments(l.Segments)
	}
	if fault, ok := errors.AsType[explicit.StopError](err); ok {
		l.FirstSID, err = fault.Stop == 0, fmt.Errorf("segment %d: %w", fault.Stop+1, err)
	}
	if err != nil {
		l.Problem, l.tooDeep = err.Error(), errors.As(err, new(explicit.MSDError))
	}
}

// heaviest returns the first list of the highest weight.
func heaviest(lists []list) list {
	return slices.MaxFunc(lists, func(a, b list) int { return cmp.Compare(a.Weight, b.Weight) })
}
