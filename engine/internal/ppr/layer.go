// Package ppr is Preferred Path Routing for one instance of either version
// (draft-chunduri-lsr-ospf-preferred-path-routing-04).
//
// Every router validates each advertisement from the database, so all agree on
// whether it works and on which one of a PPR-ID is in use. A router on that
// one forwards the ID to the next router on it. The unit of work is the PPR-ID:
// a change to one path computes no other.
package ppr

import (
	"maps"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Parts are the other parts of the router that a layer works with.
type Parts struct {
	Writer    *advert.Writer
	Routes    *route.Table
	Segments  *segment.Layer
	Directory *Directory
	// Network returns the routes and SIDs as they are now.
	Network func() explicit.Network
}

// Layer is an instance's preferred paths.
type Layer struct {
	Parts
	// Changed, if set, is told of an ID whose validity or entry may have changed. It must not call the layer.
	Changed func(config.PathID)

	env    env.Env
	self   config.ID
	claims *forward.Source
	detach func()

	family    config.Family
	protected bool
	services  [][]byte
	areas     []config.ID

	own     own
	learnt  map[advert.Source][]*advertisement
	byKey   map[state.PathKey]*advertisement
	groups  map[config.PathID]*group
	byEntry map[fib.Key]*group
	// ipv4Exits counts the groups that have each.
	ipv4Exits map[fib.Key]int
	// malformed counts the advertisements that were ignored on receipt.
	malformed uint64

	queue        *change.Queue[*group]
	dependencies *explicit.Dependencies
	// removed counts the paths that have gone and left their dependencies behind.
	removed int
}

// New returns a layer with no paths.
func New(e env.Env, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, self: parts.Routes.ID, queue: change.NewQueue[*group](e.Changes), dependencies: explicit.NewDependencies(),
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
	l.detach = feed.Join(
		e.Feed.Paths.Attach(feed.Source[state.PathKey, state.Path]{Keys: maps.Keys(l.byKey), Row: l.pathRow}),
		e.Feed.SIDs.Attach(feed.Source[state.SIDKey, state.SID]{Keys: l.sidKeys, Row: l.sidRow}))
	return l
}

// Close withdraws the layer's entries and state.
func (l *Layer) Close() {
	l.detach()
	for _, g := range l.groups {
		if g.switchover != nil {
			g.switchover.timer.Stop()
		}
	}
	l.Directory.leave(l)
	l.claims.Close()
}

// Configure takes the instance's configuration, and the router's.
func (l *Layer) Configure(c *config.Instance, all *config.Config) {
	l.family, l.services, l.protected = c.Family, all.Services, c.FastReroute.Enabled
	if now := carriedBy(c, all); now != l.own.carried {
		l.own.carried = now
		for name, p := range l.own.intended {
			l.setOwn(name, p)
		}
	}
}

// Describe counts the advertisements that have been ignored on receipt.
func (l *Layer) Describe(row *state.Instance) { row.Counters.MalformedTLVs += l.malformed }

// Compute works out the PPR-IDs that may have changed, or as many as one turn allows.
func (l *Layer) Compute(c *change.Set) {
	const slack = 1024
	if l.dependencies.Changed(c) || l.removed > len(l.byKey)+slack {
		l.areas, l.dependencies, l.removed = l.Routes.AreaIDs(), explicit.NewDependencies(), 0
		l.readLabelIDs()
		for _, g := range l.groups {
			l.enqueue(g)
		}
	}
	for _, index := range c.Indexes {
		if g := l.groups[config.PathID{DataPlane: config.MPLS, Index: index}]; g != nil {
			l.enqueue(g)
		}
	}
	// All are decided and let go of their entries before any takes one: a new SRGB moves labels between IDs.
	done := 0
	for work := 0; done < l.queue.Len() && work < workPerTurn; done++ {
		l.decide(l.queue.At(done))
		work += l.queue.At(done).work()
	}
	for _, g := range l.queue.Take(done) {
		l.install(g)
	}
}

const (
	// workPerTurn bounds the elements that one turn resolves, so that Hellos are not held up however many paths there are.
	workPerTurn = 16384
	// looseWork is how many elements a loose one counts as: it may need an SPF.
	looseWork = 256
)

func (g *group) work() (elements int) {
	for _, a := range g.advertisements {
		for i := range a.path.Elements {
			elements++
			if a.path.Elements[i].Loose {
				elements += looseWork - 1
			}
		}
	}
	return max(elements, 1)
}
