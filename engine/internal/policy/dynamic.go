package policy

import (
	"context"
	"errors"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/trace"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// maxWorkers bounds the goroutines that compute dynamic paths. Each keeps SPF trees of its own.
const maxWorkers = 4

// solution is a dynamic path's segment list (RFC 9256 §5.2).
type solution struct {
	segments []explicit.Segment
	tail     config.ID
	cost     uint64
	err      error
}

// addDependencies records the addresses that name the routers of dynamic paths.
func (p *policy) addDependencies(d *explicit.Dependencies) {
	d.AddPrefix(hostprefix.Of(p.ID.Endpoint))
	for _, c := range p.Candidates {
		if c.Dynamic == nil {
			continue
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

// startJob computes the outdated paths. A job runs to its end although the topology
// moves on, and another follows it: constant change would otherwise leave paths uncomputed.
func (l *Layer) startJob(n explicit.Network) {
	var policies []*policy
	for _, id := range l.outdated.Drain() {
		if p := l.policies[id]; p != nil {
			policies = append(policies, p)
		}
	}
	l.job.Start(func(ctx context.Context) func() {
		solutions := solveAll(ctx, n, policies)
		return func() {
			for i, p := range policies {
				p.solutions = solutions[i]
				l.queue.Add(p.ID)
			}
			if l.outdated.Len() > 0 {
				l.queue.Add(l.outdated.At(0)) // so that Compute starts the next job
			}
		}
	})
}

// solveAll reads only the configuration of the policies, which never changes.
func solveAll(ctx context.Context, n explicit.Network, policies []*policy) [][]solution {
	solutions := make([][]solution, len(policies))
	workers := min(max(runtime.GOMAXPROCS(0)-1, 1), maxWorkers, len(policies))
	var group sync.WaitGroup
	for worker := range workers {
		view := []trace.Instance{{Network: n.Fork()}}
		group.Go(func() {
			for i := worker; i < len(policies) && ctx.Err() == nil; i += workers {
				p := &policies[i].SRPolicy
				solutions[i] = make([]solution, len(p.Candidates))
				for j, c := range p.Candidates {
					if c.Dynamic != nil {
						solutions[i][j] = solve(ctx, view, p, c.Dynamic)
					}
				}
			}
		})
	}
	group.Wait()
	return solutions
}

// solve asks what a controller would ask of ComputePath.
func solve(ctx context.Context, view []trace.Instance, p *config.SRPolicy, d *config.DynamicPath) solution {
	request := query.Request{
		DataPlane: config.MPLS, To: p.ID.Endpoint.String(),
		Via: d.Via, Strict: d.Strict, AvoidRouters: d.AvoidRouters, AvoidLinks: d.AvoidLinks, Constraints: d.Constraints,
	}
	if p.Locator != "" {
		request.DataPlane = config.SRv6
	}
	answer, err := trace.Compute(ctx, view, request)
	if err != nil {
		return solution{err: err}
	}
	if len(answer.Segments) == 0 {
		return solution{err: errors.New(strings.Join(answer.Warnings, "; "))}
	}
	s := solution{tail: answer.Routers[len(answer.Routers)-1], cost: answer.Cost}
	for _, segment := range answer.Segments {
		s.segments = append(s.segments, explicit.Segment{Owner: segment.Router, Label: segment.Label, Address: segment.Address})
	}
	return s
}
