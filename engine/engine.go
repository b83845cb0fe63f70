// Package engine runs OSPFv2 and OSPFv3 with segment routing.
//
// One goroutine, [Engine.Run], owns all protocol state and never blocks. Packets,
// links and the kernel's answers reach it through bounded queues, and what it
// decides leaves as FIB entries and as state:
//
//	database -> topology -> SPF -> routes -> SIDs -> paths -> claims -> FIB, state
//
// Sockets and the FIB are injected and time comes from package time alone, so
// many engines can run together in a testing/synctest bubble.
package engine

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/flexalgo"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/policy"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/fib"
)

// ErrStopped is returned by calls on an engine whose Run has returned.
var ErrStopped = errors.New("the engine has stopped")

// FIB is the forwarding plane. No method may block. Its answers go to [Engine.Report].
type FIB interface {
	// Apply takes changed entries, and owns the slice. Of two with one key, the later counts.
	Apply([]fib.Entry)
	// Settle says that the entries are complete, so any left from an earlier run can go.
	Settle()
	// Prepare says what the configuration needs of the host.
	Prepare(fib.Needs)
}

// Options are an engine's surroundings. Network and FIB are required.
type Options struct {
	Network      host.Network
	FIB          FIB
	Capabilities fib.Capabilities
	// Liveness runs BFD.
	Liveness host.Liveness
	// DelayMeter runs STAMP. Without it no delay is measured.
	DelayMeter host.DelayMeter
	// Memory lets labels, SIDs and forwarding survive a restart.
	Memory host.Memory
	// BootCount must be greater on every start, or neighbours take authenticated
	// packets for replays.
	BootCount uint32
	Logger    *slog.Logger
	// VRF names the Linux VRF whose links the engine runs on. It is empty for the default one.
	VRF string
	// SelectRoutes, if not nil, is told which routes [Engine.SetRoutes] needs to be given. It is
	// called by whoever changes the configuration, and returns once they have been.
	SelectRoutes func(context.Context, []host.Selection) error
}

// Engine is one router. Its methods may be called from any goroutine.
type Engine struct {
	opts    Options
	inbox   *inbox
	calls   chan func()
	stopped chan struct{}
	// writer is held by the one open transaction.
	writer chan struct{}
	// leaving is set by Leave.
	leaving atomic.Bool

	// The rest belongs to Run.
	clock     clock.Clock
	feed      feed.Feed
	forward   *forward.Table
	labels    *label.Allocator
	space     *segment.Space
	paths     *ppr.Directory
	policies  *policy.Directory
	steering  *steering.Table
	registry  *intent.Registry
	instances []*instance
	links     []host.Link
	statics   []host.Route
	sessions  map[host.Peer]*sharedSession
	burst     *burst
	// queries wait for the end of the turn's calculations.
	queries  []func()
	watchers map[*Watcher]struct{}
	// lostNeighbors are those that the FIB has been told to avoid, each with the timer that ends that.
	lostNeighbors map[lostNeighbor]*clock.Timer
	// written is the configuration as it was given, which the holder of writer may read too.
	// config is what that comes to on the host's links. Both are nil until the first commit.
	written, config *config.Config
	// settled is true once the FIB has been told so.
	settled bool
}

// New returns an engine with no configuration. Give it the host's links before
// its first configuration.
func New(opts Options) *Engine {
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	if opts.Memory == nil {
		opts.Memory = volatileMemory{}
	}
	if opts.Liveness == nil {
		opts.Liveness = noLiveness{}
	}
	e := &Engine{
		opts: opts, inbox: newInbox(), calls: make(chan func()), stopped: make(chan struct{}),
		writer: make(chan struct{}, 1), watchers: map[*Watcher]struct{}{},
		sessions: map[host.Peer]*sharedSession{},
	}
	e.forward = forward.New(&e.feed)
	e.burst = newBurst(&e.clock, e.converging)
	e.labels = label.New(&e.feed)
	e.space = segment.NewSpace(e.labels)
	e.steering = steering.New(&e.feed, e.forward)
	e.steering.AddProvider(flexalgo.Steering{Network: e.networkOf})
	e.paths = ppr.NewDirectory(e.steering, e.labels)
	e.policies = policy.NewDirectory(e.steering)
	e.registry = intent.New(&e.feed, e.labels, e.space, e.paths, prefixedMemory{opts.Memory, "intent/"})
	return e
}

// Run runs the engine until ctx ends, and then takes leave of its neighbours.
// An instance with graceful restart leaves its entries in the FIB; any other
// flushes its LSAs and withdraws them.
func (e *Engine) Run(ctx context.Context) {
	defer close(e.stopped)
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for ctx.Err() == nil {
		e.wait(ctx.Done(), alarm, e.calls)
		e.turn()
	}
	e.shutDown(alarm)
}

// Leave says that the router will not be back soon. When Run's context ends, the
// engine then withdraws even where graceful restart is configured.
func (e *Engine) Leave() { e.leaving.Store(true) }

// wait blocks until there is something to do.
func (e *Engine) wait(done <-chan struct{}, alarm *time.Timer, calls <-chan func()) {
	if at, ok := e.clock.Next(); ok {
		alarm.Reset(time.Until(at))
	} else {
		alarm.Stop()
	}
	select {
	case <-done:
	case <-alarm.C:
	case <-e.inbox.ready:
	case call := <-calls:
		e.readHost() // so that the call sees whatever was reported before it
		call()
	}
}

// turn takes a bounded amount of input and works out everything that follows from it.
func (e *Engine) turn() {
	e.readHost()
	e.inbox.takePackets(e.receive) // before the timers: a waiting Hello keeps its neighbour alive
	e.clock.Fire()
	for _, in := range e.instances {
		in.compute()
	}
	e.answerQueries()
	e.steering.Compute()
	e.program()
	for _, in := range e.instances {
		in.ospf.Flush()
	}
	if slices.ContainsFunc(e.instances, (*instance).ready) {
		e.inbox.ready.Send()
	}
	e.notifyWatchers()
}

func (e *Engine) receive(p host.Packet) {
	for _, in := range e.instances {
		if in.env.Instance.Version == p.Port.Version {
			in.ospf.Receive(p)
		}
	}
}

// call runs f on the engine's goroutine and waits for it.
func (e *Engine) call(ctx context.Context, f func()) error {
	done := make(chan struct{})
	select {
	case e.calls <- func() { f(); close(done) }:
		<-done
		return nil
	case <-e.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}
