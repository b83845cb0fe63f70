package protect

import (
	"context"
	"slices"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/background"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// avoidance is the state of micro-loop avoidance in one algorithm.
//
// After one link changes, routers take their new routes at different times, and a packet can loop between
// one that has and one that has not. So the router holds its new entries, and for a while sends their packets
// along the new paths with segments that mean the same before the change and after it.
type avoidance struct {
	// last is the network as of the last calculation, and before as it was before the event.
	last, before *route.Network
	event        event
	held         forward.Hold
	// timer runs from an event until the network must have converged.
	timer *clock.Timer
	job   *background.Job
}

// Trigger is the first of an instance's layers. It sees a change before routes do, and has their new entries held.
type Trigger struct{ layer *Layer }

// Configure does nothing: the [Layer] has the configuration.
func (*Trigger) Configure(*config.Instance, *config.Config) {}

// Compute holds the entries that this calculation changes, until the layer knows what has happened.
func (t *Trigger) Compute(c *change.Set) {
	l := t.layer
	if len(l.avoidances) == 0 {
		return
	}
	l.repairs.HoldFor = func(key fib.Key) *forward.Hold {
		var algorithm uint8
		if len(l.avoidances) > 1 {
			algorithm = algorithmOf(l.network(), l.network().Routes.Self, key, fib.NextHop{})
		}
		if a := l.avoidances[algorithm]; a != nil && c.Has(newPaths(algorithm)) {
			return &a.held
		}
		return nil
	}
}

// newPaths is the kind of change that says that an algorithm has been calculated. A flexible one follows algorithm 0 by some turns.
func newPaths(algorithm uint8) change.Kind {
	if algorithm == wire.AlgorithmSPF {
		return change.Trees
	}
	return change.AlgorithmRoutes
}

// followEvents starts, continues or gives up avoidance in each algorithm.
func (l *Layer) followEvents(c *change.Set) {
	l.repairs.HoldFor = nil
	const sids = change.AdjacencySIDs | change.SRv6
	if l.instance.MicroLoopDelay == 0 || c.Routes.Len() == 0 && !c.Has(change.Config|change.Trees|change.Algorithms|change.AlgorithmRoutes|sids) {
		return
	}
	algorithms := append(l.network().Routes.FlexAlgorithms(), wire.AlgorithmSPF)
	for algorithm := range l.avoidances {
		if !slices.Contains(algorithms, algorithm) {
			l.dropAvoidance(algorithm)
		}
	}
	snapshot := sync.OnceValue(l.network().Snapshot)
	now := func(algorithm uint8) explicit.Network {
		n, _ := snapshot().In(algorithm)
		return n
	}
	for _, algorithm := range algorithms {
		switch a := l.avoidances[algorithm]; {
		case a == nil:
			a = &avoidance{last: now(algorithm).Routes, job: l.env.Background.NewJob()}
			a.timer = l.env.Clock.NewTimer(func() { l.endAvoidance(a) })
			l.avoidances[algorithm] = a
		case c.Has(newPaths(algorithm)), a.before != nil && c.Has(sids): // the SIDs of a link that has come up may follow it by seconds
			l.follow(a, now(algorithm))
		case c.Routes.Len() > 0 && algorithm == wire.AlgorithmSPF:
			a.last = now(algorithm).Routes
		}
	}
}

// follow compares an algorithm's network with the last, and finds the detours that the difference calls for.
func (l *Layer) follow(a *avoidance, now explicit.Network) {
	last := a.last
	a.last = now.Routes
	switch events := eventsBetween(last, now.Routes); {
	case len(events) == 0 && a.before != nil:
	case len(events) == 0:
		l.repairs.Release(&a.held)
		return
	case len(events) == 1 && events[0].kind != other && !a.timer.Running():
		a.before, a.event = last, events[0]
		a.timer.Reset(l.instance.MicroLoopDelay)
	case len(events) == 1 && events[0] == a.event && a.before != nil: // the link's other end
	default:
		l.endAvoidance(a)
		a.timer.Reset(l.instance.MicroLoopDelay)
		return
	}
	held, before, e := l.repairs.Held(&a.held), a.before.Fork(), a.event
	now = now.Fork()
	a.job.Start(func(ctx context.Context) func() {
		findDetours(ctx, now, before, e, held)
		return func() { l.repairs.SetDetours(held) }
	})
}

func (l *Layer) endAvoidance(a *avoidance) {
	a.job.Stop()
	a.before = nil
	l.repairs.Release(&a.held)
}

func (l *Layer) dropAvoidance(algorithm uint8) {
	l.avoidances[algorithm].timer.Stop()
	l.endAvoidance(l.avoidances[algorithm])
	delete(l.avoidances, algorithm)
}

func (l *Layer) dropAvoidances() {
	for algorithm := range l.avoidances {
		l.dropAvoidance(algorithm)
	}
}

// findDetours gives each held entry its action for the time of convergence.
func findDetours(ctx context.Context, n explicit.Network, before *route.Network, e event, held []forward.Repair) {
	self := n.Routes.Self
	igp := func(*topology.Area) spf.Metric {
		return func(_ topology.Vertex, e *topology.Edge) (uint32, bool) { return uint32(e.Metric), true }
	}
	c, actions := newConvergence(n, self, self, before, igp), sharedActions{}
	ownLinkDown := e.kind == linkDown && slices.Contains(e.ends[:], advert.RouterVertex(self.ID))
	segmentRouting := len(n.MPLS.SRGB(self.ID)) > 0 || n.Routes.Family == config.IPv6 && n.SRv6.Capable(self.ID)
	for i := 0; i < len(held) && ctx.Err() == nil; i++ {
		r := &held[i]
		t, ok := trafficOf(n, self.ID, r.Key)
		var w way
		err := errNoSegments
		if ok {
			w, err = c.toPrefix(t)
		}
		switch {
		case err == nil:
			r.Action = actions.with(r.Claim, func(a *fib.Action) { a.NextHops = []fib.NextHop{w.NextHop} })
		case ownLinkDown && len(r.Action.Backup) > 0: // it stays on its backup (RFC 8333 §5.4)
		case e.kind == linkUp && segmentRouting: // its old path still works
		default:
			r.Action = r.Claim
		}
	}
}
