package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/trace"
	"github.com/segue-routing/segue/engine/query"
)

// Trace returns the hops of a packet, from the first. Branches that meet again
// share a hop, so their number is bounded by the routers and not by the paths.
//
// It works from a snapshot, on the caller's goroutine. An error wraps one of those of package query, or is the context's.
func (e *Engine) Trace(ctx context.Context, t query.Target) ([]query.Hop, error) {
	var entries forward.Entries
	instances, err := e.snapshotInstances(ctx, func() { entries = e.forward.Entries() })
	if err != nil {
		return nil, err
	}
	return trace.Follow(ctx, instances, entries, t)
}

// ComputePath finds the cheapest path that meets a request. It works as Trace does.
func (e *Engine) ComputePath(ctx context.Context, r query.Request) (*query.Answer, error) {
	instances, err := e.snapshotInstances(ctx, func() {})
	if err != nil {
		return nil, err
	}
	return trace.Compute(ctx, instances, r)
}

// snapshotInstances returns the instances, OSPFv2 first. It also calls more, at the same moment.
func (e *Engine) snapshotInstances(ctx context.Context, more func()) ([]trace.Instance, error) {
	taken := make(chan []trace.Instance, 1)
	take := func() {
		var instances []trace.Instance
		for _, in := range e.instances {
			instances = append(instances, in.snapshot())
		}
		slices.SortFunc(instances, func(a, b trace.Instance) int { return cmp.Compare(a.Key.Version, b.Key.Version) })
		more()
		taken <- instances
	}
	if err := e.call(ctx, func() { e.queries = append(e.queries, take) }); err != nil {
		return nil, err
	}
	select {
	case instances := <-taken:
		return instances, nil
	case <-e.stopped:
		return nil, ErrStopped
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// answerQueries follows the turn's calculations. One that waits for the SPF delay is made
// now, so that routes and topology agree.
func (e *Engine) answerQueries() {
	if len(e.queries) == 0 {
		return
	}
	for _, in := range e.instances {
		if in.delay.held != 0 {
			in.delay.timer.Stop()
			in.compute()
		}
	}
	for _, take := range e.queries {
		take()
	}
	e.queries = nil
}
