package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

const (
	// MaxHops bounds the hops of one trace, over all of its branches.
	MaxHops = 20_000
	// maxDepth bounds a packet's labels and segments, and what one router may do to it.
	maxDepth = 64
)

// Target is what a packet is addressed to. One of Destination, Label, Index and Path is set.
type Target struct {
	Destination  netip.Prefix
	Label, Index *uint32
	// Path is the name of a path that this router advertises, with or without its owner.
	Path string
	// From names the first router. The default is a path's head, and otherwise this router.
	From string
}

// Result says whether a packet goes on from a hop.
type Result uint8

// The results.
const (
	Forwarded Result = iota + 1
	Delivered
	Broken
	LeftView
)

// Hop is a packet's arrival at a router.
type Hop struct {
	Router   ident.ID
	Hostname string
	// Labels are outermost first, and Segments in the order to be visited.
	Labels   []uint32
	Segments []netip.Addr
	Result   Result
	Reason   string
	Branches []Branch
}

// Branch is one way on from a hop.
type Branch struct {
	// Next is a position among the hops.
	Next      int
	Interface ident.ID
	Operation string
}

// Follow returns the hops of a packet, from the first. Branches that meet again
// share a hop, so their number is bounded by the routers and not by the paths.
func Follow(ctx context.Context, v *state.View, t Target) ([]Hop, error) {
	var broken []Hop
	var failure error
	for _, in := range instances(v) {
		if t.Destination.IsValid() && ident.FamilyOf(t.Destination.Addr()) != in.Family {
			continue
		}
		// Instances share one label space, so the one that gets further has the target.
		switch hops, err := newNetwork(v, in).follow(ctx, t); {
		case errors.Is(err, ErrNotFound):
			failure = cmp.Or(failure, err)
		case err != nil || hops[0].Result != Broken:
			return hops, err
		case broken == nil || broken[0].Reason == unknownLabel(broken[0].Labels):
			broken = hops
		}
	}
	if broken != nil {
		return broken, nil
	}
	return nil, cmp.Or(failure, errorf(ErrNotFound, "no OSPF instance here could carry it"))
}

func (n *network) follow(ctx context.Context, t Target) ([]Hop, error) {
	first, p, err := n.start(t)
	if err != nil {
		return nil, err
	}
	w := walk{network: n, ctx: ctx, seen: map[string]int{}, open: map[int]bool{}}
	w.visit(first, p)
	return w.hops, w.err
}

func (n *network) start(t Target) (*router, packet, error) {
	first, err := n.find(t.From)
	if err != nil {
		return nil, packet{}, err
	}
	var path *state.Path
	switch {
	case t.Label != nil:
		return first, packet{labels: []uint32{*t.Label}}, nil
	case t.Index != nil:
		path = n.pathInUse(config.PathID{DataPlane: config.MPLS, Index: *t.Index})
	case t.Destination.IsValid():
		path = n.pathTo(t.Destination.Addr())
	default:
		if path, err = n.pathNamed(t.Path); err != nil {
			return nil, packet{}, err
		}
	}
	if path != nil && t.From == "" && len(path.Hops) > 0 {
		first = cmp.Or(n.routers[path.Hops[0].Router], first)
	}

	var p packet
	switch {
	case t.Index != nil:
		p, err = labelled(first, *t.Index)
	case path != nil:
		p, err = onto(first, path.Path.ID, packet{})
	case t.Destination.IsSingleIP() && n.isSID(t.Destination.Addr()):
		p.segments = []netip.Addr{t.Destination.Addr()}
	default:
		p.destination = t.Destination
	}
	if err != nil {
		err = kindError{err, ErrNotFound}
	}
	return first, p, err
}

// packet is never changed once made. Its parts are looked at in this order.
type packet struct {
	labels   []uint32
	segments []netip.Addr
	// destination is that of the payload, if the trace has one.
	destination netip.Prefix
}

// decision is what a router does with a packet: ends it, sends it on, or changes it and looks again.
type decision struct {
	result Result
	reason string
	moves  []move
}

// move has no link where the packet stays at the router.
type move struct {
	link      *link
	packet    packet
	operation string
}

func end(result Result, format string, args ...any) decision {
	return decision{result: result, reason: fmt.Sprintf(format, args...)}
}

func again(p packet, format string, args ...any) decision {
	return decision{result: Forwarded, moves: []move{{packet: p, operation: fmt.Sprintf(format, args...)}}}
}

func send(links []*link, p packet, operation string) decision {
	d := decision{result: Forwarded}
	for _, l := range links {
		d.moves = append(d.moves, move{l, p, operation})
	}
	return d
}

func then(first, second string) string {
	if first == "" || second == "" {
		return first + second
	}
	return first + ", " + second
}

// decide follows a packet through a router until it leaves or ends.
func (n *network) decide(r *router, p packet) decision {
	done := ""
	for range maxDepth {
		var d decision
		switch {
		case len(p.labels)+len(p.segments) > maxDepth:
			return end(Broken, "the packet has gathered more than %d labels and segments", maxDepth)
		case len(p.labels) > 0:
			d = n.switchLabel(r, p)
		case len(p.segments) > 0:
			d = n.routeSegment(r, p)
		case p.destination.IsValid():
			d = n.routeIP(r, p)
		default:
			d.result = Delivered
		}
		if len(d.moves) == 1 && d.moves[0].link == nil {
			p, done = d.moves[0].packet, then(done, d.moves[0].operation)
			continue
		}
		for i := range d.moves {
			d.moves[i].operation = then(done, d.moves[i].operation)
		}
		if d.result != Forwarded {
			d.reason = then(done, d.reason)
		}
		return d
	}
	return end(Broken, "the packet goes round inside %v", r)
}

// walk is a depth-first search over arrivals.
type walk struct {
	*network
	ctx  context.Context
	hops []Hop
	seen map[string]int
	// open has the hops on the way to the one being visited.
	open map[int]bool
	err  error
}

func (w *walk) visit(r *router, p packet) int {
	key := fmt.Sprint(r.number, p.labels, p.segments, p.destination)
	earlier, seen := w.seen[key]
	if seen && !w.open[earlier] {
		return earlier
	}
	if len(w.hops) == MaxHops {
		w.err = errorf(ErrTooLarge, "the trace has more than %d hops", MaxHops)
	}
	if w.err = cmp.Or(w.err, w.ctx.Err()); w.err != nil {
		return 0
	}
	at := len(w.hops)
	d := end(Broken, "the packet has been here before: a loop")
	if !seen {
		d, w.seen[key], w.open[at] = w.decide(r, p), at, true
		defer delete(w.open, at)
	}
	w.hops = append(w.hops, Hop{
		Router: r.id, Hostname: r.hostname, Labels: p.labels, Segments: p.segments, Result: d.result, Reason: d.reason,
	})
	for _, m := range d.moves {
		if m.link.Type == config.Virtual {
			m.operation += ", over a virtual link whose transit area is not in view"
		}
		next := w.visit(m.link.to, m.packet)
		w.hops[at].Branches = append(w.hops[at].Branches, Branch{next, m.link.Interface, m.operation})
	}
	return at
}

// routeIP is an IP lookup, which may put the packet on a path or push a label.
func (n *network) routeIP(r *router, p packet) decision {
	if path := n.pathTo(p.destination.Addr()); path != nil {
		if d, ok := n.followPath(r, path.Path.ID, p); ok {
			return d
		}
	}
	found, match, ok := n.longest(r, p.destination, n.route)
	if d, steered := n.steer(r, p, match); steered {
		return d
	}
	if d, ends := n.ends(r, p.destination, found, ok); ends {
		return d
	}
	if len(found.links) == 0 {
		return end(Delivered, "%v is attached here", match)
	}
	return n.pushLabel(r, match, found, p)
}

// steer knows only of this router's own steering, which is not advertised.
func (n *network) steer(r *router, p packet, match netip.Prefix) (decision, bool) {
	var best *state.Steering
	for i := range n.view.Steered.Rows {
		s := &n.view.Steered.Rows[i]
		covers := s.Prefix.Bits() <= p.destination.Bits() && s.Prefix.Contains(p.destination.Addr())
		if r.id == n.RouterID && covers && s.OnPath && s.Prefix.Bits() >= match.Bits() && (best == nil || s.Prefix.Bits() > best.Prefix.Bits()) {
			best = s
		}
	}
	if best == nil {
		return decision{}, false
	}
	if best.Path.DataPlane == config.SRv6 && n.Family == ident.IPv4 {
		outer, _ := best.Path.Destination(ident.IPv4)
		return leavesOverSRv6(outer.String()), true
	}
	steered, err := onto(r, best.Path, p)
	if err != nil {
		return end(Broken, "%v", err), true
	}
	return again(steered, "steer %v onto its preferred path", best.Prefix), true
}

// ends gives the verdict on a route that is missing or that cannot be seen.
func (n *network) ends(r *router, p netip.Prefix, found route, ok bool) (decision, bool) {
	switch {
	case !ok:
		return end(Broken, "%v has no route to %v", r, p), true
	case found.unseen && r.id == n.RouterID:
		return end(Broken, "%v is in an address range of %v, which has no route within it", p, r), true
	case found.unseen:
		return end(LeftView, "%v goes on in an area of border router %v that this router is not in: trace from there", p, r), true
	}
	return decision{}, false
}

func (p packet) popped() packet {
	p.labels = p.labels[1:]
	return p
}

func (p packet) pushed(labels ...uint32) packet {
	p.labels = slices.Concat(labels, p.labels)
	return p
}
