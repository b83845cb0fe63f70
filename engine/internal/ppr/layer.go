// Package ppr is Preferred Path Routing for one instance of either version
// (draft-chunduri-lsr-ospf-preferred-path-routing-04).
//
// Every router judges each advertisement from the database, so all agree on
// whether it is sound and on which one of a PPR-ID is in use. A router on that
// one forwards the ID to the next router on it. The unit of work is the PPR-ID:
// a change to one path computes no other.
package ppr

import (
	"bytes"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/srv6"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Parts are the other parts of the router that a layer works with.
type Parts struct {
	Writer    *advert.Writer
	Routes    *route.Table
	Border    *border.Border
	Segments  *segment.Layer
	Directory *Directory
	// SRv6 returns the layer of the instance that routes IPv6, or nil. An IPv4 path can tunnel through it.
	SRv6 func() *srv6.Layer
}

// Layer is an instance's preferred paths.
type Layer struct {
	Parts
	env    env.Env
	self   config.ID
	claims *forward.Source
	detach []func()

	family      config.Family
	services    [][]byte
	adjacencies []local.Adjacency
	areas       []config.ID

	own     own
	learnt  map[advert.Source][]*advertisement
	byKey   map[state.PathKey]*advertisement
	groups  map[config.PathID]*group
	byEntry map[fib.Key]*group
	// ipv4Exits counts the groups that have each.
	ipv4Exits map[fib.Key]int
	// malformed counts the advertisements that were ignored on receipt.
	malformed uint64

	// queue is the IDs to compute, and everything stands for all of them.
	queue      []*group
	everything bool
	inputs     inputs
	// resume gets the engine to take another turn, for the rest of the queue.
	resume *clock.Timer
}

// inputs is what the paths were judged by, besides the graphs and the routers' SIDs.
type inputs struct {
	prefixes map[netip.Prefix]bool
	indexes  map[uint32]bool
	// interfaces finds OSPFv2 routers by their addresses. An area's is made when first needed.
	interfaces map[config.ID]map[uint32][]config.ID
	// outdated counts the paths that have gone and left their inputs here.
	outdated int
}

func newInputs() inputs {
	return inputs{prefixes: map[netip.Prefix]bool{}, indexes: map[uint32]bool{}, interfaces: map[config.ID]map[uint32][]config.ID{}}
}

func (in *inputs) hasPrefix(p netip.Prefix) bool { return in.prefixes[p] }

// New returns a layer with no paths.
func New(e env.Env, routerID config.ID, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, self: routerID, inputs: newInputs(), resume: e.Clock.NewTimer(func() {}),
		own:    own{intended: map[config.Name]*config.Path{}, advertisements: map[config.Name]*advertisement{}},
		learnt: map[advert.Source][]*advertisement{}, byKey: map[state.PathKey]*advertisement{},
		groups: map[config.PathID]*group{}, byEntry: map[fib.Key]*group{}, ipv4Exits: map[fib.Key]int{},
	}
	l.claims = e.Forward.NewSource(forward.PathID, e.Instance, func(key fib.Key) {
		if g := l.byEntry[key]; g != nil {
			l.report(g)
		}
	})
	l.Directory.join(l)
	l.publish()
	return l
}

// Close withdraws the layer's entries and state.
func (l *Layer) Close() {
	for _, detach := range l.detach {
		detach()
	}
	l.Directory.leave(l)
	l.claims.Close()
	l.resume.Stop()
}

// Configure takes the instance's configuration, and the router's.
func (l *Layer) Configure(c *config.Instance, all *config.Config) {
	l.family = c.Family
	if !slices.EqualFunc(all.Services, l.services, bytes.Equal) {
		l.services, l.everything = all.Services, true
	}
	l.carry(carriedBy(c, all))
}

// SetInterfaces gives the router's own interfaces and neighbours.
func (l *Layer) SetInterfaces(interfaces []local.Interface) {
	l.adjacencies, l.everything = slices.Collect(local.Adjacencies(interfaces)), true
}

// LinksChanged has every path judged again, since the host's own prefixes may have changed.
func (l *Layer) LinksChanged() { l.everything = true }

// SIDsChanged has every path judged again, since some router's SRv6 SIDs have changed.
func (l *Layer) SIDsChanged() { l.everything = true }

// Malformed returns how many advertisements have been ignored on receipt.
func (l *Layer) Malformed() uint64 { return l.malformed }

// Stale reports whether there is work to do even if nothing else has changed.
func (l *Layer) Stale() bool { return l.everything || len(l.queue) > 0 }

// Compute follows the calculations of routes and segments, which must not be stale.
func (l *Layer) Compute(routes *route.Changes, segments *segment.Changes) {
	if l.everything || routes.Topology || len(l.groups) > 0 && l.affected(routes, segments) {
		l.areas, l.inputs = l.areas[:0], newInputs()
		for _, a := range l.Routes.AttachedAreas() {
			l.areas = append(l.areas, a.ID)
		}
		l.readLabelIDs()
		for _, g := range l.groups {
			l.enqueue(g)
		}
	}
	for _, index := range segments.Indexes {
		if g := l.groups[config.PathID{DataPlane: config.MPLS, Index: index}]; g != nil {
			l.enqueue(g)
		}
	}
	// All are judged and let go of their entries before any takes one: a new SRGB moves labels between IDs.
	done := 0
	for work := 0; done < len(l.queue) && work < workPerTurn; done++ {
		l.decide(l.queue[done])
		work += l.queue[done].work()
	}
	for _, g := range l.queue[:done] {
		l.install(g)
	}
	if l.queue, l.everything = l.queue[done:], false; len(l.queue) > 0 {
		l.resume.Start(0)
	} else {
		l.queue = nil
	}
}

const (
	// workPerTurn bounds the elements that one turn judges, so that Hellos are not held up however many paths there are.
	workPerTurn = 16384
	// looseWork is how many elements a loose one counts as: it may need a search of the graph.
	looseWork = 64
)

func (g *group) work() (elements int) {
	for _, a := range g.advertisements {
		for i := range a.path.Elements {
			if elements++; a.path.Elements[i].Loose {
				elements += looseWork - 1
			}
		}
	}
	return max(elements, 1)
}

func (l *Layer) affected(routes *route.Changes, segments *segment.Changes) bool {
	const slack = 1024
	in := &l.inputs
	return len(routes.Boundaries)+len(segments.Routers) > 0 || in.outdated > len(l.byKey)+slack ||
		slices.ContainsFunc(routes.Prefixes, in.hasPrefix) || slices.ContainsFunc(segments.Prefixes, in.hasPrefix) ||
		slices.ContainsFunc(segments.Indexes, func(i uint32) bool { return in.indexes[i] })
}
