package policy

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/trace"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

const (
	// maxWorkers bounds the goroutines that compute dynamic paths. Each keeps SPF trees of its own.
	maxWorkers = 4
	// policiesPerJob bounds the work that a change makes stale, and that one turn has to install.
	policiesPerJob = 64
)

// solution is a dynamic path's segment list (RFC 9256 §5.2).
type solution struct {
	trace.Plan
	err error
	// signal is set while the path is advertised in place of the list.
	signal *signal
}

// addDependencies records the addresses that name the routers of dynamic paths.
func (p *policy) addDependencies(d *explicit.Dependencies) {
	d.AddPrefix(hostprefix.Of(p.ID.Endpoint))
	for i, c := range p.Candidates {
		if c.Dynamic == nil {
			continue
		}
		if p.computed != nil && p.computed[i].signal != nil {
			for _, e := range p.computed[i].Path.Elements {
				d.AddPrefix(hostprefix.Of(e.Address))
			}
		}
		names := slices.Concat(c.Dynamic.Via, c.Dynamic.AvoidRouters)
		for _, l := range c.Dynamic.AvoidLinks {
			names = append(names, l.From, l.To)
		}
		for _, name := range names {
			if address, err := netip.ParseAddr(name); err == nil {
				d.AddPrefix(hostprefix.Of(address))
			}
		}
	}
}

// outdate has a policy's dynamic paths computed again.
func (l *Layer) outdate(p *policy) {
	if p.dynamic {
		p.computing = true
		l.outdated.Add(p.ID)
	}
}

// outdateAll puts first the policies that have lost a link. The others still work, and may only be bettered.
func (l *Layer) outdateAll(n explicit.Network) {
	waiting, known := l.outdated.Drain(), map[explicit.LinkID]bool{}
	isLost := func(link explicit.LinkID) bool {
		lost, found := known[link]
		if !found {
			lost = !n.HasLink(link)
			known[link] = lost
		}
		return lost
	}
	var rest []*policy
	for _, p := range l.policies {
		switch {
		case l.followsAnother(p):
		case slices.ContainsFunc(p.computed, func(s solution) bool { return slices.ContainsFunc(s.Links, isLost) }):
			l.outdate(p)
		default:
			rest = append(rest, p)
		}
	}
	for _, id := range waiting {
		l.outdated.Add(id)
	}
	for _, p := range rest {
		l.outdate(p)
	}
}

// task is a policy to compute, with what each of its candidates must keep off.
type task struct {
	policy    *policy
	others    []otherPolicy
	solutions []solution
}

// startJob computes some of the outdated paths. A job runs to its end although the topology
// moves on, and another follows it: constant change would otherwise leave paths uncomputed.
func (l *Layer) startJob(n explicit.Network) {
	var tasks []task
	for l.outdated.Len() > 0 && len(tasks) < policiesPerJob {
		p := l.policies[l.outdated.Take(1)[0]]
		if p == nil {
			continue
		}
		p.addDependencies(l.dependencies)
		if others, known := l.othersOf(p); known {
			tasks = append(tasks, task{policy: p, others: others})
		}
	}
	if tasks == nil {
		l.planners = nil
		return
	}
	planners := l.plannersFor(n, tasks)
	l.job.Start(func(ctx context.Context) func() {
		solveAll(ctx, planners, tasks)
		return func() {
			for _, t := range tasks {
				t.policy.computed, t.policy.computing = t.solutions, false
				l.queue.Add(t.policy.ID)
				l.recomputeDisjoint(t.policy) // now, since the next change may outdate it before it is installed
			}
		}
	})
}

// plannersFor returns one for each worker. No job may be running.
func (l *Layer) plannersFor(n explicit.Network, tasks []task) []*trace.Planner {
	if l.planners == nil {
		n = n.Snapshot()
		for range min(max(runtime.GOMAXPROCS(0)-1, 1), maxWorkers, len(tasks)) {
			l.planners = append(l.planners, trace.NewPlanner(trace.Instance{Network: n.Fork()}))
		}
	}
	if slices.ContainsFunc(tasks, func(t task) bool { return t.others != nil }) {
		paths, bindings := l.Paths.Snapshot(), l.Bindings.All()
		for _, p := range l.planners {
			p.Paths, p.Bindings = paths, bindings
		}
	}
	return l.planners
}

// solveAll reads only the configuration of the policies, which never changes.
func solveAll(ctx context.Context, planners []*trace.Planner, tasks []task) {
	var group sync.WaitGroup
	for worker, planner := range planners {
		group.Go(func() {
			for i := worker; i < len(tasks) && ctx.Err() == nil; i += len(planners) {
				t := &tasks[i]
				t.solutions = make([]solution, len(t.policy.Candidates))
				for j, c := range t.policy.Candidates {
					if c.Dynamic != nil {
						t.solutions[j] = t.solve(ctx, planner, j)
					}
				}
			}
		})
	}
	group.Wait()
}

// solve asks what a controller would ask of ComputePath.
func (t *task) solve(ctx context.Context, planner *trace.Planner, candidate int) solution {
	p, d := &t.policy.SRPolicy, t.policy.Candidates[candidate].Dynamic
	var off *trace.Footprint
	var err error
	if d.Disjoint.Type != 0 {
		off, err = t.others[candidate].footprint(ctx, planner, d.Disjoint.Type)
	}
	var plan trace.Plan
	if err == nil {
		plan, err = planner.Plan(ctx, query.Request{
			DataPlane: p.DataPlane(), To: p.ID.Endpoint.String(),
			Via: d.Via, Strict: d.Strict, AvoidRouters: d.AvoidRouters, AvoidLinks: d.AvoidLinks, Constraints: d.Constraints,
		}, off, d.Signal)
	}
	switch {
	case err != nil && d.Disjoint.Type != 0:
		return solution{err: fmt.Errorf("disjoint from %v: %w", d.Disjoint.From, err)}
	case err != nil:
		return solution{err: err}
	case len(plan.Segments) == 0:
		return solution{err: errors.New(strings.Join(plan.Warnings, "; "))}
	}
	return solution{Plan: plan}
}
