package trace

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/fib"
)

// outcome is what becomes of a packet at a router: it ends there, or leaves by some links.
type outcome struct {
	result query.Result
	reason string
	moves  []move
}

type move struct {
	link      topology.Link
	packet    packet
	operation string
	backup    bool
}

func end(result query.Result, format string, args ...any) outcome {
	return outcome{result: result, reason: fmt.Sprintf(format, args...)}
}

func then(first, second string) string {
	if first == "" || second == "" {
		return first + second
	}
	return first + ", " + second
}

// process follows a packet through a router's lookups until it leaves or ends. done is what the router has done to it so far.
func (w *walk) process(r *route.Router, p packet, done string, lookups int) outcome {
	var e entry
	switch {
	case lookups == maxDepth:
		return end(query.Broken, "the packet goes round inside %s", w.name(r.ID))
	case len(p.labels)+len(p.segments) > maxDepth:
		return end(query.Broken, "the packet has gathered more than %d labels and segments", maxDepth)
	case len(p.labels) > 0:
		e, p.labels = w.withOwn(r, fib.Key{Label: p.labels[0]}, w.labelEntry(r, p.labels[0])), p.labels[1:]
	case len(p.segments) > 0:
		e, p.segments = w.segmentEntry(r, p.segments)
	case p.destination.IsValid():
		e = w.routeEntry(r, p.destination)
	default:
		return outcome{result: query.Delivered, reason: done}
	}
	switch {
	case e.action == nil:
		return outcome{result: e.result, reason: then(done, e.text)}
	case e.action.Type == fib.Drop:
		return outcome{result: query.Broken, reason: then(done, fmt.Sprintf("%s discards %v", w.name(r.ID), e.key))}
	case len(e.action.NextHops) == 0:
		return w.process(r, p, then(done, e.text), lookups+1)
	}
	hops, backup, err := w.nextHops(r, e)
	if err != nil {
		return end(query.Broken, "%s has lost its next hop for %v, and has no repair: %v", w.name(r.ID), e.key, err)
	}
	var o outcome
	for _, h := range hops {
		next := w.send(r, e, h, p, then(done, e.describe(h)), lookups)
		for i := 0; backup && i < len(next.moves); i++ {
			next.moves[i].backup = true
		}
		if o.result != query.Forwarded {
			o.result, o.reason = next.result, next.reason
		}
		o.moves = append(o.moves, next.moves...)
	}
	return o
}

func (w *walk) send(r *route.Router, e entry, h fib.NextHop, p packet, done string, lookups int) outcome {
	if len(h.Segments) > 0 && w.Routes.Family == config.IPv4 {
		return end(query.LeftView, "the packet is encapsulated to %v, and goes on by IPv6 routes: trace that address", h.Segments[0])
	}
	if len(h.Segments) > 0 { // Linux routes by the first segment
		p.segments = slices.Concat(h.Segments, p.segments)
		return w.process(r, p, done, lookups+1)
	}
	link := r.LinkOf(h)
	for i := 0; link.To == 0 && e.via != nil && i < len(e.via.Hops); i++ { // on NBMA a next hop need not be a neighbour
		if v := e.via.Hops[i]; v.Link == h.Link && v.Gateway == h.Gateway {
			link.To, link.Interface = v.Router, v.Interface
		}
	}
	if link.To == 0 {
		return end(query.LeftView, "%s", then(done, fmt.Sprintf("to %v, which the database does not show to be a router's", h.Gateway)))
	}
	p.labels = slices.Concat(h.Labels, p.labels)
	return outcome{result: query.Forwarded, moves: []move{{link: link, packet: p, operation: done}}}
}
