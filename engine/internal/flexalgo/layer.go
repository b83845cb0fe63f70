// Package flexalgo is Flexible Algorithm (RFC 9350), for both versions and both data planes.
//
// The [Layer] advertises and elects definitions, and decides where the router takes part. It calculates
// each algorithm from a snapshot, on other goroutines, and leaves the result in the instance's
// [route.Network]. Packages segment and srv6 install labels and locators from there.
package flexalgo

import (
	"net/netip"
	"runtime"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/background"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// Parts are the other parts of the instance that a layer works with.
type Parts struct {
	Writer *advert.Writer
	Routes *route.Table
	Border *border.Border
	// Forwards reports whether the router forwards SR-MPLS or SRv6.
	Forwards func() bool
}

// Layer is an instance's flexible algorithms.
type Layer struct {
	Parts
	env     env.Env
	network *route.Network
	detach  func()

	configured []config.FlexAlgorithm
	// definers counts the LSAs with definitions of each other router.
	definers map[config.ID]int
	// algorithms are those that the router is configured to join.
	algorithms map[uint8]*algorithm
	// due are to be started in the next turn, once algorithm 0 has reached the FIB. finished have a new result.
	due, finished *change.Queue[*algorithm]
	// processors holds a token for each calculation that is running. One processor is left to the engine.
	processors chan struct{}

	announced map[advert.Scope]announcement
	metrics   metrics
}

// algorithm is the router's part in one.
type algorithm struct {
	route.Algorithm
	elections map[config.ID]election
	// uses are the link attributes that its definitions look at.
	uses te.Set

	job *background.Job
	// outdated is true if its inputs have changed since its last calculation started.
	outdated bool
	// result is in use, and next waits for the next Compute.
	result, next *result
	calculations uint64
}

// New returns a layer with no algorithms.
func New(e env.Env, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, network: parts.Routes.Network(), definers: map[config.ID]int{}, algorithms: map[uint8]*algorithm{},
		due: change.NewQueue[*algorithm](e.Changes), finished: change.NewQueue[*algorithm](e.Changes),
		processors: make(chan struct{}, max(runtime.GOMAXPROCS(0)-1, 1)),
		metrics:    metrics{queue: change.NewQueue[netip.Prefix](e.Changes), prefixes: map[netip.Prefix][]prefixMetrics{}},
	}
	l.detach = feed.Join(
		e.Feed.Algorithms.Attach(feed.Source[state.AlgorithmKey, state.Algorithm]{Keys: l.keys, Row: l.row}),
		e.Feed.AlgorithmRoutes.Attach(feed.Source[state.AlgorithmRouteKey, state.AlgorithmRoute]{Keys: l.routeKeys, Row: l.routeRow}))
	return l
}

// Stop ends the layer's calculations.
func (l *Layer) Stop() {
	for _, a := range l.algorithms {
		a.job.Stop()
	}
}

// Close withdraws the layer's state.
func (l *Layer) Close() {
	l.Stop()
	l.detach()
}

// Configure takes the instance's algorithms.
func (l *Layer) Configure(c *config.Instance, _ *config.Config) {
	l.configured = nil
	if c.SegmentRouting.Enabled {
		l.configured = c.SegmentRouting.FlexAlgorithms
	}
}

// Observe implements [advert.Observer].
func (l *Layer) Observe(src advert.Source, old, now *advert.Content) {
	if gained := countDefinitions(now) - countDefinitions(old); gained != 0 && src.AdvRouter != l.Routes.ID {
		l.definers[src.AdvRouter] += gained
		if l.definers[src.AdvRouter] == 0 {
			delete(l.definers, src.AdvRouter)
		}
	}
	hasMetrics := l.observeMetrics(src, old, now)
	if len(l.algorithms) == 0 {
		return
	}
	changed := l.changedAttributes(src, old.LinkAttributes, now.LinkAttributes)
	for _, a := range l.algorithms {
		if a.uses&changed != 0 || hasMetrics && a.HasPrefixMetrics() {
			l.outdate(a)
		}
	}
}

func countDefinitions(c *advert.Content) int {
	if c.Capabilities == nil {
		return 0
	}
	return len(c.Capabilities.Definitions)
}

// changedAttributes returns the kinds of attribute that a new instance of an LSA may have changed for flexible algorithms.
func (l *Layer) changedAttributes(src advert.Source, old, now []advert.LinkAttributes) (changed te.Set) {
	sameLinks := slices.EqualFunc(old, now, func(a, b advert.LinkAttributes) bool { return a.Link == b.Link && a.Applications == b.Applications })
	for i, a := range slices.Concat(old, now) {
		if !sameLinks && a.Applications != te.Legacy {
			changed |= l.network.FlexAttributes(src, a.Link) // it may hide another LSA's, or have done so
		}
		switch {
		case a.Applications&te.FlexAlgo == 0:
		case !sameLinks:
			changed |= a.Attributes.Has
		case i < len(old):
			changed |= a.Attributes.Differences(now[i].Attributes)
		}
	}
	return changed
}

// Compute follows elections and finished calculations, and starts those that are due.
func (l *Layer) Compute(c *change.Set) {
	if len(l.configured)+len(l.algorithms)+len(l.announced) > 0 && c.Has(change.Config|change.Areas|change.Trees|change.Capabilities|change.ASBRSummaries) {
		l.followConfiguration(c)
		l.announce()
	}
	// A turn installs algorithm 0 or one other, so that the next failure never waits for more than one.
	if !c.Has(change.Trees) && l.finished.Len() > 0 {
		l.adopt(l.finished.Take(1)[0], c)
	}
	l.exportMetrics(c)

	for _, a := range l.algorithms {
		if c.Has(change.Trees) {
			a.job.Stop() // its first hops may be gone
			a.next = nil
		}
		// Repairs take their adjacency segments from the algorithm's own copy of the topology.
		if a.outdated || c.Has(route.Inputs|change.Capabilities|change.Trees|change.AdjacencySIDs) {
			l.outdate(a)
		}
	}
	if !c.Has(change.Trees) {
		l.startDue()
	}
}

// outdate has an algorithm calculated again. A calculation that is running finishes
// first, so that a stream of changes cannot keep it from ever giving a result.
func (l *Layer) outdate(a *algorithm) {
	a.outdated = len(a.Definitions) > 0
	if a.outdated && !a.job.Running() && a.next == nil {
		l.due.Add(a)
	}
}

func (l *Layer) followConfiguration(c *change.Set) {
	joins := map[uint8]bool{}
	for _, own := range l.configured {
		joins[own.Number] = own.Participate
		if own.Participate && l.algorithms[own.Number] == nil {
			l.algorithms[own.Number] = &algorithm{Algorithm: route.Algorithm{Number: own.Number}, job: l.env.Background.NewJob()}
		}
	}
	for number, a := range l.algorithms {
		elections := map[config.ID]election{}
		if joins[number] {
			for _, area := range l.Routes.AreaIDs() {
				elections[area] = l.elect(number, area)
			}
		} else {
			delete(l.algorithms, number)
		}
		l.setElections(a, elections, c)
	}
}

// adopt puts an algorithm's next result in use.
func (l *Layer) adopt(a *algorithm, c *change.Set) {
	r := a.next
	if r == nil {
		return
	}
	if r.redefined {
		c.Add(change.Algorithms)
		l.touchRoutes(a, a.result.prefixes)
		l.touchRoutes(a, r.prefixes)
	}
	l.touchRoutes(a, slices.Values(r.changed))
	l.touchLinks(a.result, r)
	a.result, a.next = r, nil
	a.calculations++
	l.network.SetAlgorithm(a.Number, r.network)
	c.Add(change.AlgorithmRoutes)
	c.Algorithm, c.AlgorithmRoutes = a.Number, r.changed
	l.touch(a)
}
