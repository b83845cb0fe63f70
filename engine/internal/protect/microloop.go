package protect

import (
	"context"
	"slices"
	"time"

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
)

// avoidance is the state of micro-loop avoidance.
//
// After one link changes, routers take their new routes at different times, and a packet can loop between
// one that has and one that has not. So the router holds its new entries, and for a while sends their packets
// along the new paths with segments that mean the same before the change and after it.
type avoidance struct {
	delay time.Duration
	// last is the network as of the last calculation, and before as it was before the event.
	last, before *route.Network
	event        event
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
	if l := t.layer; l.avoidance.last != nil {
		l.repairs.Holding = c.Has(change.Links | change.Interfaces)
	}
}

// followEvents starts, continues or gives up avoidance.
func (l *Layer) followEvents(c *change.Set) {
	a := &l.avoidance
	l.repairs.Holding = false
	// The SIDs of a link that has come up may follow it by seconds.
	relevant := c.Has(change.Trees) || a.before != nil && c.Has(change.AdjacencySIDs|change.SRv6)
	if a.delay == 0 || !relevant && len(c.Routes) == 0 && a.last != nil {
		return
	}
	now, last := l.network().Snapshot(), a.last
	a.last = now.Routes
	if last == nil || !relevant {
		return
	}
	switch events := eventsBetween(last, now.Routes); {
	case len(events) == 0 && a.before != nil:
	case len(events) == 0:
		l.repairs.Release()
		return
	case len(events) == 1 && events[0].kind != other && !a.timer.Running():
		a.before, a.event = last, events[0]
		a.timer.Reset(a.delay)
	case len(events) == 1 && events[0] == a.event && a.before != nil: // the link's other end
	default:
		l.endAvoidance()
		a.timer.Reset(a.delay)
		return
	}
	held, before, e := l.repairs.Held(), a.before.Fork(), a.event
	now = now.Fork()
	a.job.Start(func(ctx context.Context) func() {
		findDetours(ctx, now, before, e, held)
		return func() { l.repairs.SetDetours(held) }
	})
}

func (l *Layer) endAvoidance() {
	l.avoidance.job.Stop()
	l.avoidance.before = nil
	l.repairs.Release()
}

// findDetours gives each held entry its action for the time of convergence.
func findDetours(ctx context.Context, n explicit.Network, before *route.Network, e event, held []forward.Repair) {
	self := n.Routes.Self
	igp := func(*topology.Area) spf.Metric {
		return func(_ topology.Vertex, e *topology.Edge) (uint32, bool) { return uint32(e.Metric), true }
	}
	c, actions := newConvergence(n, self, self, before, igp), shared{}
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
