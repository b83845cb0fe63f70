package trace

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// maxSearches bounds the shortest-path searches spent on making a SID list the shortest.
const maxSearches = 512

// Segment is one entry of a SID list.
type Segment struct {
	Type             state.SIDType
	Router, Neighbor ident.ID
	// Label is as read by the router where the segment starts.
	Label   uint32
	Address netip.Addr
}

// leap is a segment, and where in the corridor it takes a packet.
type leap struct {
	sid *state.SID
	to  *place
	// link is set for an adjacency.
	link *link
}

// encoder searches backwards from the tail, breadth first, so the first leap
// found from a place starts a shortest list from there.
type encoder struct {
	*network
	corridor *corridor
	plane    config.DataPlane
	leaps    map[*place]leap
}

// encode sets the answer's SID list, and links to one of the paths that it takes.
func (n *network) encode(ctx context.Context, c *corridor, plane config.DataPlane, a *Answer, links *[]*link) error {
	e := encoder{network: n, corridor: c, plane: plane, leaps: map[*place]leap{}}
	level := []*place{c.tail}
	var last *state.SID
	if plane == config.SRv6 {
		// The list must end with the tail's own SID, for the packet to be decapsulated.
		if last = c.tail.router.endSID(endpoint.DecapsulatesIPv6); last == nil {
			last = e.nodeSID(c.tail.router)
		}
		if last == nil {
			a.Warnings = append(a.Warnings, fmt.Sprintf("no SID list: %v has no SRv6 SID", c.tail.router))
			return nil
		}
		level = append(level, e.reachBy(last, c.tail)...)
	}

	for searches := 0; len(level) > 0 && e.leaps[c.head].sid == nil; {
		var next []*place
		for _, p := range level {
			if err := ctx.Err(); err != nil {
				return err
			}
			// Once the budget is spent, only the level's place nearest the head is tried.
			if sid := e.nodeSID(p.router); sid != nil && e.leaps[c.head].sid == nil && (searches < maxSearches || p == level[0]) {
				next = append(next, e.reachBy(sid, p)...)
				if searches++; searches == maxSearches {
					a.Warnings = append(a.Warnings, "the equal-cost paths are too many to be sure that no SID list is shorter")
				}
			}
		}
		for _, p := range level {
			next = append(next, e.reachByAdjacency(p)...)
		}
		level = next
	}
	if e.leaps[c.head].sid == nil {
		a.Warnings = append(a.Warnings, "no SID list: some router or link on the way has no SID that would keep packets on the path")
		return nil
	}
	a.Segments, *links = e.read(last)
	e.checkHead(a)
	return nil
}

func (e *encoder) nodeSID(r *router) *state.SID {
	if e.plane == config.SRv6 {
		return r.endSID(endpoint.IsEnd)
	}
	return e.network.nodeSID(r)
}

// nextLinks returns the links on which r sends a packet for a node segment.
func (e *encoder) nextLinks(r *router, sid *state.SID) []*link {
	if e.plane == config.SRv6 {
		found, _, _ := e.longest(r, hostprefix.Of(sid.Address), e.route) // with no route there are no links
		return found.links
	}
	if _, ok := r.SRGB.Label(sid.Index); !ok {
		return nil
	}
	var links []*link
	for _, m := range e.towardsSID(r, sid, packet{}, "").moves {
		links = append(links, m.link)
	}
	return links
}

// reachBy gives a leap to each place that has none, and from which every branch
// of a node segment stays in the corridor as far as target. It returns those places.
func (e *encoder) reachBy(sid *state.SID, target *place) []*place {
	known := map[*place]bool{target: true}
	var stays func(*place) bool
	stays = func(p *place) bool {
		if verdict, ok := known[p]; ok || p == nil {
			return verdict
		}
		links := e.nextLinks(p.router, sid)
		known[p] = len(links) > 0 && !slices.ContainsFunc(links, func(l *link) bool { return !stays(p.over(l)) })
		return known[p]
	}
	var reached []*place
	for _, p := range e.corridor.places {
		if p != target && e.leaps[p].sid == nil && stays(p) {
			e.leaps[p], reached = leap{sid: sid, to: target}, append(reached, p)
		}
	}
	return reached
}

func (e *encoder) reachByAdjacency(target *place) []*place {
	kind := state.AdjacencySID
	if e.plane == config.SRv6 {
		kind = state.SRv6EndX
	}
	var reached []*place
	for _, s := range target.in {
		if sid := s.link.adjacencySID(kind); sid != nil && e.leaps[s.from].sid == nil {
			e.leaps[s.from], reached = leap{sid, target, s.link}, append(reached, s.from)
		}
	}
	return reached
}

// read follows the leaps from the head, and ends the list with last unless that is nil.
func (e *encoder) read(last *state.SID) (segments []Segment, links []*link) {
	for p := e.corridor.head; p != e.corridor.tail; {
		l := e.leaps[p]
		s := Segment{Type: l.sid.Type, Router: l.to.router.id, Label: l.sid.Label, Address: l.sid.Address}
		if l.sid.HasIndex {
			s.Label, _ = p.router.SRGB.Label(l.sid.Index) // nextLinks has seen that it fits
		}
		if l.link != nil {
			s.Router, s.Neighbor, links, p = l.link.From, l.link.To, append(links, l.link), l.to
		}
		for p != l.to {
			next := e.nextLinks(p.router, l.sid)[0]
			links, p = append(links, next), p.over(next)
		}
		if segments = append(segments, s); l.sid == last {
			last = nil
		}
	}
	if last != nil {
		segments = append(segments, Segment{Type: last.Type, Router: last.Owner, Address: last.Address})
	}
	return segments, links
}

// checkHead warns of a list that the head cannot impose.
func (e *encoder) checkHead(a *Answer) {
	pushed, head := len(a.Segments), e.corridor.head.router
	if a.Segments[0].Type == state.AdjacencySID {
		pushed-- // the head acts on its own
	}
	if a.Segments[0].Type == state.SRv6EndX {
		a.Warnings = append(a.Warnings, fmt.Sprintf("the first SID is %v's own, which Linux cannot encapsulate with: apply the list before the packet gets there", head))
	}
	if e.plane == config.MPLS && head.MSD != 0 && pushed > int(head.MSD) {
		a.Warnings = append(a.Warnings, fmt.Sprintf("the SID list needs %d labels, and the MSD of %v is %d", pushed, head, head.MSD))
	}
}
