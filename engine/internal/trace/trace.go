package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

const (
	// maxHops bounds the hops of one trace, over all of its branches.
	maxHops = 20_000
	// maxDepth bounds a packet's labels and segments, and what one router may do to it.
	maxDepth = 64
)

// Follow returns the hops of a packet. own is this router's forwarding table.
func Follow(ctx context.Context, instances []Instance, own forward.Entries, t query.Target) ([]query.Hop, error) {
	var broken []query.Hop
	var failure error
	for _, in := range instances {
		if t.Destination.IsValid() && config.FamilyOf(t.Destination.Addr()) != in.Routes.Family {
			continue
		}
		w := walk{Instance: &in, ctx: ctx, own: own, seen: map[string]int{}, open: map[int]bool{}}
		first, p, err := w.start(t)
		if err == nil {
			err = w.fail(t.Fail, first)
		}
		if err == nil {
			w.visit(first, p)
			err = w.err
		}
		// Instances share one label space, so the one that knows the label has the target.
		switch {
		case errors.Is(err, query.ErrNotFound):
			failure = cmp.Or(failure, err)
		case err != nil:
			return nil, err
		case len(p.labels) == 0 || w.labelEntry(in.Routes.Router(first), p.labels[0]).known:
			return w.hops, nil
		case broken == nil || broken[0].Result == query.Broken:
			broken = w.hops
		}
	}
	if broken != nil {
		return broken, nil
	}
	return nil, cmp.Or(failure, errorf(query.ErrNotFound, "no OSPF instance here could carry it"))
}

// packet is never changed once made. Its parts are looked at in this order.
type packet struct {
	labels   []uint32
	segments []netip.Addr
	// destination is that of the payload, if the trace has one.
	destination netip.Prefix
}

// walk is a depth-first search over a packet's arrivals.
type walk struct {
	*Instance
	ctx context.Context
	// own is nil to have this router's entries calculated, as the others' are.
	own     forward.Entries
	failure failure
	hops    []query.Hop
	seen    map[string]int
	// open has the hops on the way to the one being visited.
	open map[int]bool
	err  error
}

func (w *walk) start(t query.Target) (first config.ID, p packet, err error) {
	first, err = w.find(t.From)
	if err != nil {
		return 0, p, err
	}
	var path ppr.Summary
	switch {
	case t.Algorithm != 0:
		p, err = w.algorithmPacket(first, t)
		return first, p, err
	case t.Label != nil:
		return first, packet{labels: []uint32{*t.Label}}, nil
	case t.Index != nil:
		id := config.PathID{DataPlane: config.MPLS, Index: *t.Index}
		path, _ = w.Paths.Lookup(id)
		path.Path = &config.Path{ID: id}
	case t.Destination.IsValid():
		path = w.pathHolding(t.Destination.Addr())
	default:
		path, err = w.pathNamed(t.Path)
		if err != nil {
			return 0, p, err
		}
	}
	if t.From == "" {
		first = cmp.Or(path.Head, first)
	}
	switch {
	case path.Path == nil && t.Destination.IsSingleIP() && w.isSID(t.Destination.Addr()):
		p.segments = []netip.Addr{t.Destination.Addr()}
	case path.Path == nil:
		p.destination = t.Destination
	case path.ID.DataPlane == config.MPLS:
		p.labels = make([]uint32, 1)
		p.labels[0], err = w.MPLS.Label(first, path.ID.Index)
		if err != nil {
			return 0, p, kindError{err, query.ErrNotFound}
		}
	case path.ID.DataPlane == config.SRv6:
		p.segments = []netip.Addr{path.ID.Prefix.Addr()}
	default:
		p.destination = hostprefix.Of(path.ID.Prefix.Addr())
	}
	return first, p, nil
}

// pathHolding returns the path with the longest PPR-ID that covers an address, if there is one.
func (w *walk) pathHolding(a netip.Addr) ppr.Summary {
	for p := range route.Covering(hostprefix.Of(a)) {
		if path, found := w.pathAt(p); found {
			return path
		}
	}
	return ppr.Summary{}
}

func (w *walk) pathAt(p netip.Prefix) (ppr.Summary, bool) {
	for _, plane := range []config.DataPlane{config.NativeIPv4, config.NativeIPv6, config.SRv6} {
		if path, found := w.Paths.Lookup(config.PathID{DataPlane: plane, Prefix: p}); found {
			return path, len(w.Routes.Advertisements(p)) == 0
		}
	}
	return ppr.Summary{}, false
}

// pathNamed takes a name without its owner where that leaves no doubt.
func (w *walk) pathNamed(name string) (ppr.Summary, error) {
	var matches []ppr.Summary
	for p := range w.Paths.Own() {
		if p.Name.String() == name {
			return p, nil
		}
		if p.Name.Name == name {
			matches = append(matches, p)
		}
	}
	switch len(matches) {
	case 0:
		return ppr.Summary{}, errorf(query.ErrNotFound, "this router advertises no preferred path %.64q", name)
	case 1:
		return matches[0], nil
	}
	return ppr.Summary{}, errorf(query.ErrInvalid, "%d owners have a path %.64q: give OWNER/NAME", len(matches), name)
}

func (w *walk) visit(router config.ID, p packet) int {
	key := fmt.Sprint(uint32(router), p.labels, p.segments, p.destination)
	earlier, seen := w.seen[key]
	if seen && !w.open[earlier] {
		return earlier
	}
	if len(w.hops) == maxHops {
		w.err = errorf(query.ErrTooLarge, "the trace has more than %d hops", maxHops)
	}
	w.err = cmp.Or(w.err, w.ctx.Err())
	if w.err != nil {
		return 0
	}
	at := len(w.hops)
	o := end(query.Broken, "the packet has been here before: a loop")
	if !seen {
		o, w.seen[key], w.open[at] = w.process(w.Routes.Router(router), p, "", 0), at, true
		defer delete(w.open, at)
	}
	w.hops = append(w.hops, query.Hop{
		Router: router, Hostname: w.Routes.Hostname(router), Labels: p.labels, Segments: p.segments, Result: o.result, Reason: o.reason,
	})
	for _, m := range o.moves {
		next := w.visit(m.link.To, m.packet)
		w.hops[at].Branches = append(w.hops[at].Branches, query.Branch{Next: next, Interface: config.ID(m.link.Interface), Operation: m.operation, Backup: m.backup})
	}
	return at
}
