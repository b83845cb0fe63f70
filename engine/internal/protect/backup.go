package protect

import (
	"errors"
	"math"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Backups works out one router's backups. It is for one goroutine.
type Backups struct {
	explicit.Network
	at       *route.Router
	config   config.FastReroute
	failures map[failure]*convergence
	// flexible has the calculation for each algorithm, if there are flexible ones.
	flexible    map[uint8]*Backups
	hasFlexible bool
	risks       risks
}

// failure is the loss of one of the router's interfaces, and perhaps of more.
type failure struct {
	area  config.ID
	iface uint32
	// node is the neighbour that goes with it, or zero.
	node config.ID
	// With lan, so does the whole of its transit network, and with srlg every link that shares a risk with it.
	lan, srlg bool
}

// NewBackups returns a router's calculation.
func NewBackups(n explicit.Network, at *route.Router, c config.FastReroute) *Backups {
	return &Backups{n, at, c, map[failure]*convergence{}, map[uint8]*Backups{}, len(n.Routes.FlexAlgorithms()) > 0, risks{at}}
}

// movedTo returns this router's calculation in another snapshot that has the same links and SIDs.
// It keeps the repairs that have been found, and leaves behind the far larger searches that found them.
func (b *Backups) movedTo(n explicit.Network) *Backups {
	moved := NewBackups(n, n.Routes.Self, b.config)
	for f, c := range b.failures {
		moved.failures[f] = newConvergence(n, moved.at, c.after.MovedTo(n.Routes), n.Routes, moved.without(f))
		moved.failures[f].lists = c.lists
	}
	return moved
}

// Protection says how an entry is protected.
type Protection struct {
	// Link is that of the entry's first next hop.
	Link       topology.Link
	Kind       state.RepairKind
	Node, SRLG bool
	Segments   int
	// Backup is the next hop, unless Kind is ECMP or there is an Err.
	Backup fib.NextHop
	Err    error
}

// errNoLink is for an entry whose link is not among the router's: it has failed already, or is another instance's.
var errNoLink = errors.New("its next hop is no neighbour")

// Of returns the protection of an entry. routed says that it is a route's or a Prefix-SID's.
func (b *Backups) Of(key fib.Key, action *fib.Action, routed bool) Protection {
	first := action.NextHops[0]
	if b.hasFlexible {
		b = b.in(algorithmOf(b.Network, b.at, key, first))
	}
	t, byPrefix := b.trafficOf(key, first, routed)
	if !byPrefix {
		t = traffic{labelled: !key.Prefix.IsValid() || len(first.Labels) > 0, inner: first.Labels}
	}
	return b.protect(action, t)
}

// protect returns the protection of the traffic that an action forwards.
func (b *Backups) protect(action *fib.Action, t traffic) Protection {
	p := Protection{Link: b.at.LinkOf(action.NextHops[0]), Err: errNoLink}
	if p.Link.To == 0 {
		return p
	}
	byPrefix := t.prefix.IsValid()
	for _, f := range b.failuresOf(p.Link, byPrefix) {
		p.Node, p.SRLG = f.node != 0, f.srlg
		// The kernel prefers equal-cost next hops to any backup, so they decide what is protected against.
		if survivors := b.survivors(action.NextHops[1:], f); len(survivors) > 0 {
			meetsFailure := func(l topology.Link) bool { return !b.after(f).avoidedBy(l, t.prefix) }
			if byPrefix && (p.Node || p.SRLG) && slices.ContainsFunc(survivors, meetsFailure) {
				continue
			}
			p.Kind, p.Err = state.RepairECMP, nil
			return p
		}
		var w way
		if byPrefix {
			w, p.Err = b.after(f).toPrefix(t)
		} else {
			w, p.Err = b.after(f).toNeighbor(p.Link, t)
		}
		if p.Err == nil {
			return p.with(w)
		}
	}
	if w, found := b.alternate(t, p.Link); found {
		p.Err = nil
		return p.with(w)
	}
	return p
}

func (p Protection) with(w way) Protection {
	p.Kind, p.Backup, p.Segments = state.RepairLFA, w.NextHop, w.segments
	if w.segments > 0 {
		p.Kind = state.RepairTILFA
	}
	return p
}

// trafficOf returns the prefix that an entry's packets follow, if they follow one: its own, or that of the loose hop that it starts.
func (b *Backups) trafficOf(key fib.Key, h fib.NextHop, routed bool) (traffic, bool) {
	if routed {
		return trafficOf(b.Network, b.at.ID, key)
	}
	if len(h.Labels) == 0 {
		return traffic{}, false
	}
	l := b.at.LinkOf(h)
	index, global := b.MPLS.SRGB(l.To).Index(h.Labels[0])
	sid, found := b.MPLS.SIDAt(index)
	r, _ := b.at.Lookup(sid.Prefix)
	loose := global && found && b.Routes.Carries(sid.Algorithm) &&
		r.Via != nil && slices.ContainsFunc(r.Via.Hops, func(h route.NextHop) bool { return h.Router == l.To })
	return traffic{sid.Prefix, true, sid.Algorithm, h.Labels[1:]}, loose
}

// failuresOf lists what to protect against, the most that was asked for first.
func (b *Backups) failuresOf(l topology.Link, mayAvoidNode bool) (failures []failure) {
	srlg := b.config.SRLG && len(b.risks.of(l)) > 0
	for _, f := range []failure{{node: l.To, srlg: true}, {srlg: true}, {node: l.To}, {}} {
		if (srlg || !f.srlg) && (b.config.Node && mayAvoidNode || f.node == 0) {
			f.area, f.iface, f.lan = l.Area, l.Interface, l.Type == wire.Transit
			failures = append(failures, f)
		}
	}
	if l.Type == wire.Transit { // The switch may be what fails (RFC 5286 §3.3), but to lose only the port is better protected than not.
		failures = append(failures, failure{area: l.Area, iface: l.Interface})
	}
	return failures
}

// survivors returns the links of those next hops that outlast a failure.
func (b *Backups) survivors(hops []fib.NextHop, f failure) (links []topology.Link) {
	for _, h := range hops {
		if l := b.at.LinkOf(h); l.Interface != f.iface && l.To != f.node && !b.risks.shares(l, b.risks.groupsIn(f)) {
			links = append(links, l)
		}
	}
	return links
}

func (b *Backups) after(f failure) *convergence {
	if b.failures[f] == nil {
		metric := b.without(f)
		b.failures[f] = newConvergence(b.Network, b.at, b.at.Without(metric), b.Routes, metric)
	}
	return b.failures[f]
}

// without returns the metric that leaves out what a failure takes.
func (b *Backups) without(f failure) func(*topology.Area) spf.Metric {
	return func(a *topology.Area) spf.Metric {
		root, _ := a.Router(b.at.ID)
		failed := b.risks.portsIn(a.ID, b.risks.groupsIn(f))
		failed[port{b.at.ID, f.iface}] = true
		lan := slices.IndexFunc(b.at.Adjacencies(), func(l route.Adjacency) bool { return f.lan && l.Area == a.ID && l.Interface == f.iface })
		return func(from topology.Vertex, e *topology.Edge) (uint32, bool) {
			if f.node != 0 && a.Node(e.To).ID == advert.RouterVertex(f.node) || lan >= 0 && e.To == b.at.Adjacencies()[lan].Far {
				return 0, false
			}
			if from != root && !f.srlg {
				return uint32(e.Metric), true
			}
			end := port{a.Node(from).ID.Router, e.Interface}
			if a.Node(from).ID.Network { // the way off a LAN is the next router's port
				back, _ := a.Node(e.To).EdgeTo(from)
				end = port{a.Node(e.To).ID.Router, back.Interface}
			}
			return uint32(e.Metric), !failed[end]
		}
	}
}

// alternate returns the cheapest loop-free alternate, which need not be on a post-convergence path (RFC 5286 §1.1).
func (b *Backups) alternate(t traffic, failed topology.Link) (best way, found bool) {
	own, least := b.at.Decide(t.prefix), uint32(math.MaxUint32)
	for _, a := range b.at.Adjacencies() {
		if a.Interface == failed.Interface || a.Area != failed.Area || !t.prefix.IsValid() || b.costedOut(a.Link) {
			continue
		}
		neighbor := b.Routes.Router(a.To)
		theirs, back := neighbor.Decide(t.prefix), neighbor.PathTo(a.Area, b.at.ID)
		loopFree := theirs.Type == own.Type && theirs.Type2Cost == own.Type2Cost && theirs.Cost < back.Cost+own.Cost
		if theirs.Hidden || !loopFree || uint32(a.Metric)+theirs.Cost >= least {
			continue
		}
		labels, err := b.MPLS.LabelFor(b.at, t.prefix, own.Route, t.algorithm, a.Area, a.To)
		if err == nil || !t.labelled {
			best, found, least = way{NextHop: a.NextHop}, true, uint32(a.Metric)+theirs.Cost
			best.Labels = slices.Concat(labels, t.inner)
		}
	}
	return best, found
}

// costedOut reports whether a link has the highest metric in either direction, as a stub router's have (RFC 5286 §3.5).
func (b *Backups) costedOut(l topology.Link) bool {
	for back := range b.Routes.Area(l.Area).Links(l.To) {
		if back.To == l.From && back.Metric == wire.MaxLinkMetric {
			return true
		}
	}
	return l.Metric == wire.MaxLinkMetric
}
