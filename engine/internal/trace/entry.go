package trace

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/binding"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// entry is a router's forwarding entry for a packet.
type entry struct {
	key fib.Key
	// action is nil where the packet ends, with a result. One without next hops has the router look again.
	action *fib.Action
	result query.Result
	// text is the reason for that end or, if it is not empty, says what the action is.
	text string
	// known is false if no SID or route of the instance has the key.
	known bool

	via *route.Via
	// binding words a label's action as a binding's, and unlabelled says why a route pushes no label.
	binding    bool
	unlabelled error
	// unprotected is an adjacency's SID without the B flag.
	unprotected bool
}

var lookAgain = new(fib.Action)

func ends(result query.Result, format string, args ...any) entry {
	return entry{result: result, text: fmt.Sprintf(format, args...), known: true}
}

func (e entry) describe(h fib.NextHop) string {
	text, pushed := e.text, h.Labels
	switch {
	case len(h.Segments) > 0 && e.action.Type == fib.EndB6Encaps:
		return fmt.Sprintf("End.B6.Encaps with %v", h.Segments)
	case len(h.Segments) > 0:
		return then(text, fmt.Sprintf("encapsulate to %v", h.Segments[0]))
	case e.key.Prefix.IsValid() && len(pushed) == 0 && e.unlabelled != nil:
		return fmt.Sprintf("forward unlabelled (%v)", e.unlabelled)
	case e.key.Prefix.IsValid() && len(pushed) == 0:
		return cmp.Or(text, "forward")
	case e.key.Prefix.IsValid():
	case e.binding:
		return fmt.Sprintf("replace binding %d with %v", e.key.Label, pushed)
	case len(pushed) == 0:
		return cmp.Or(text, fmt.Sprint("pop ", e.key.Label))
	default:
		text, pushed = fmt.Sprintf("swap %d to %d", e.key.Label, pushed[len(pushed)-1]), pushed[:len(pushed)-1]
	}
	for _, label := range slices.Backward(pushed) {
		text = then(text, fmt.Sprint("push ", label))
	}
	return text
}

// withOwn puts this router's real entry in place of the calculated one. It has what is
// not advertised, such as steering, and lacks what the router keeps out of its kernel.
func (w *walk) withOwn(r *route.Router, key fib.Key, e entry) entry {
	e.key = key
	own, installed := w.own[key]
	switch {
	case r != w.Routes.Self || w.own == nil:
	case installed && own.Class == forward.Steering:
		return entry{key: key, action: own.Action, known: true, text: fmt.Sprint("steer ", key)}
	case installed && (own.Action.Type == fib.Forward || own.Action.Type == fib.Drop || own.Action.Type == fib.EndB6Encaps):
		if e.action == nil {
			e.text = ""
		}
		e.action = own.Action
	case !installed && e.action != nil && len(e.action.NextHops) > 0:
		return entry{result: query.Broken, text: fmt.Sprintf("%s has not installed %v", w.name(r.ID), key)}
	}
	return e
}

// labelEntry returns a router's entry for a label.
func (w *walk) labelEntry(r *route.Router, label uint32) entry {
	if label == segment.IPv4ExplicitNull || label == segment.IPv6ExplicitNull {
		return entry{action: lookAgain, text: "pop explicit null", known: true}
	}
	index, global := w.MPLS.SRGB(r.ID).Index(label)
	if sid, found := w.MPLS.SIDAt(index); global && found {
		return w.prefixSIDEntry(r, label, sid)
	}
	if path, found := w.Paths.Lookup(config.PathID{DataPlane: config.MPLS, Index: index}); global && found {
		if e := w.pathEntry(r, path, fmt.Sprintf("pop %d at the path's tail", label)); e.known {
			return e
		}
		return ends(query.Broken, "%s is not on the preferred path, so it has no entry for label %d", w.name(r.ID), label)
	}
	if e := w.adjSIDEntry(r, label, index, global); e.known {
		return e
	}
	if e := w.bindingEntry(r, fib.Key{Label: label}); e.known {
		return e
	}
	if w.MPLS.HasLocalLabel(r.ID, label) {
		return entry{action: lookAgain, text: fmt.Sprint("pop ", label), known: true}
	}
	if w.partlyInView(r) {
		return entry{result: query.LeftView, text: fmt.Sprintf("label %d may be of an area of border router %s that this router is not in: trace from there", label, w.name(r.ID))}
	}
	return entry{result: query.Broken, text: fmt.Sprintf("no segment that the router advertises or knows has label %d", label)}
}

// partlyInView reports whether a router may have SIDs in areas that this one is not in.
func (w *walk) partlyInView(r *route.Router) bool { return r.IsABR() && r != w.Routes.Self }

func (w *walk) prefixSIDEntry(r *route.Router, label uint32, sid segment.PrefixSID) entry {
	w, r = w.in(sid.Algorithm, r)
	d := r.Decide(sid.Prefix)
	if d.Hidden || d.Type == 0 {
		return w.noRoute(r, sid.Prefix, d)
	}
	switch f := w.MPLS.Forwarding(r, sid.Prefix, d.Route, sid.Algorithm); f.Swap {
	case segment.Terminate:
		return entry{action: lookAgain, text: fmt.Sprint("pop ", label), known: true}
	case nil:
		return ends(query.Broken, "%s has no next hop for the SID of %v: %v", w.name(r.ID), sid.Prefix,
			cmp.Or(f.Obstacle, errors.New("its route is through an area where the prefix has no SID")))
	default:
		return entry{action: f.Swap, via: d.Via, known: true}
	}
}

func (w *walk) noRoute(r *route.Router, p netip.Prefix, d route.Decision) entry {
	switch {
	case !d.Hidden:
		return ends(query.Broken, "%s has no route to %v", w.name(r.ID), p)
	case r == w.Routes.Self:
		return ends(query.Broken, "%v is in an address range of %s, which has no route within it", p, w.name(r.ID))
	}
	return ends(query.LeftView, "%v goes on in an area of border router %s that this router is not in: trace from there", p, w.name(r.ID))
}

// adjacencyEntry sends a packet over those of a router's links that a SID has.
func (w *walk) adjacencyEntry(r *route.Router, name string, links []explicit.LinkID, protected bool) entry {
	e := entry{action: new(fib.Action), text: name, known: len(links) > 0, unprotected: !protected}
	for _, a := range r.Adjacencies() {
		if slices.Contains(links, explicit.IDOf(a.Link)) {
			e.action.NextHops = append(e.action.NextHops, a.NextHop)
		}
	}
	switch sid := strings.TrimPrefix(name, "pop "); {
	case !e.known || e.action.NextHops != nil:
		return e
	case w.partlyInView(r) && !slices.Contains(r.AreaIDs(), links[0].Area):
		return ends(query.LeftView, "%s is in a part of area %v that only border router %s reaches: trace from there", sid, links[0].Area, w.name(r.ID))
	default:
		return ends(query.Broken, "the link of %s, to %v, is down", sid, links[0].To)
	}
}

func (w *walk) adjSIDEntry(r *route.Router, label, index uint32, global bool) entry {
	var links []explicit.LinkID
	protected := false
	for s := range w.MPLS.AdjSIDs(r.ID, topology.AdjSID{}) {
		if s.SID == (wire.SID{Value: label, IsLabel: true}) || global && s.SID == (wire.SID{Value: index}) {
			links = append(links, explicit.LinkID{Area: s.Area, From: r.ID, To: s.Neighbor, Interface: s.Interface})
			protected = s.Backup
		}
	}
	return w.adjacencyEntry(r, fmt.Sprint("pop Adj-SID ", label), links, protected)
}

func (w *walk) bindingEntry(r *route.Router, sid fib.Key) entry {
	e := entry{key: sid, binding: true, result: query.Broken}
	if id, found := w.Policies[sid]; found && r == w.Routes.Self { // if it is valid, withOwn has its action
		e.known, e.text = true, fmt.Sprintf("the policy of %v is invalid", id)
		return e
	}
	resolver := &explicit.Resolver{Network: w.Network, Areas: r.AreaIDs()}
	for _, b := range w.Bindings[binding.SID{Router: r.ID, Key: sid}] {
		resolved := binding.Resolve(resolver, r, &b)
		if resolved.Problem != "" && w.partlyInView(r) {
			return ends(query.LeftView, "binding %v may lead through an area of border router %s that this router is not in: trace from there", sid, w.name(r.ID))
		}
		if e.action == nil || b.Locator == "" {
			e.action = resolved.AddTo(e.action)
		}
		e.known, e.text = true, fmt.Sprintf("binding %v: %s", sid, cmp.Or(resolved.Problem, "it is a mirroring context, which is only advertised"))
	}
	if e.action != nil {
		e.text = ""
	}
	return e
}

// pathEntry returns a router's entry for a PPR-ID. It is not known if the router is off the path.
func (w *walk) pathEntry(r *route.Router, path ppr.Summary, atTail string) entry {
	switch action, err := w.Paths.Action(w.Network, r, path.ID); {
	case path.Problem != "":
		return ends(query.Broken, "the preferred path is down: %s", path.Problem)
	case errors.Is(err, route.ErrHidden):
		return ends(query.LeftView, "the preferred path goes on in an area of border router %s that this router is not in: trace from there", w.name(r.ID))
	case err != nil:
		return ends(query.Broken, "%s cannot forward on the preferred path: %v", w.name(r.ID), err)
	case action == nil:
		return entry{}
	case action.Type == fib.Local && path.ID.DataPlane != config.MPLS:
		return ends(query.Delivered, "the path's tail")
	case action.Type != fib.Forward:
		return entry{action: lookAgain, text: atTail, known: true}
	case path.ID.DataPlane == config.MPLS:
		return entry{action: action, known: true}
	default:
		return entry{action: action, text: "forward on the preferred path", known: true}
	}
}

// routeEntry is an IP lookup.
func (w *walk) routeEntry(r *route.Router, destination netip.Prefix) entry {
	for p := range route.Covering(destination) {
		if e := w.withOwn(r, fib.Key{Prefix: p}, w.prefixEntry(r, p)); e.known || e.action != nil {
			return e
		}
	}
	return w.noRoute(r, destination, route.Decision{Hidden: w.partlyInView(r)})
}

func (w *walk) prefixEntry(r *route.Router, p netip.Prefix) entry {
	if path, found := w.pathAt(p); found {
		return w.pathEntry(r, path, "decapsulate at the path's tail")
	}
	w, r = w.in(w.Routes.LocatorAlgorithm(p), r)
	d := r.Decide(p)
	switch {
	case r.Connected(p) || d.Type != 0 && d.Via == nil && !d.Hidden:
		return ends(query.Delivered, "%v is attached here", p)
	case d.Hidden:
		return w.noRoute(r, p, d)
	case d.Type == 0:
		return entry{}
	}
	e := entry{action: d.Via.Action, via: d.Via, known: true}
	if len(w.MPLS.SRGB(r.ID)) > 0 {
		f := w.MPLS.Forwarding(r, p, d.Route, wire.AlgorithmSPF)
		e.action, e.unlabelled = cmp.Or(f.Push, e.action), f.Obstacle
	}
	return e
}
