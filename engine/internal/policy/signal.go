package policy

import (
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/ppr"
)

// signalDelay is the time that other routers are given to install a new preferred path, which they do not
// acknowledge. An old one stays as long again, for the packets that are still on it.
const signalDelay = time.Second

// signalOwner owns the signalled paths. No controller's name has a slash.
const signalOwner = "segue/policy"

// signal is a computed path that the router advertises as a preferred path.
//
// It never changes: routers would follow a change at different times, and packets could
// loop between them. A new path has a new PPR-ID, and is made before the old one is broken.
type signal struct {
	path config.Path
	// key is what it was made from.
	key signalKey
	// installing runs until packets may take it, and draining from when the last has.
	installing, draining *clock.Timer
	withdrawn            bool
}

type signalKey struct {
	elements string
	ids      ppr.IDRange
}

func (s *signal) stop() {
	s.installing.Stop()
	s.draining.Stop()
}

// signalTooDeep advertises the computed paths that may be signalled, if their lists exceed an MSD.
func (l *Layer) signalTooDeep(r *explicit.Resolver, p *policy) {
	for _, s := range slices.Clone(l.signalled[p.ID]) {
		if l.isLost(s) {
			l.withdraw(p.ID, s)
		}
	}
	for i := range p.computed {
		s, d := &p.computed[i], p.Candidates[i].Dynamic
		if d == nil || !d.Signal || s.err != nil || s.signal != nil && !s.signal.withdrawn {
			continue
		}
		s.signal = nil
		if list := p.dynamicList(r, s); list.tooDeep {
			var err error
			s.signal, err = l.signal(p, s)
			if err != nil {
				s.err = fmt.Errorf("%s, and it cannot be signalled: %w", list.Problem, err)
			}
		}
	}
}

func (l *Layer) isLost(s *signal) bool { return l.Paths.HasLostID(s.path.ID) }

// signal returns the advertisement of a solution's path, and originates it if there is none.
func (l *Layer) signal(p *policy, s *solution) (*signal, error) {
	if s.Path == nil {
		return nil, errors.New(s.Warnings[len(s.Warnings)-1])
	}
	if len(s.Path.Elements) > config.MaxElements {
		return nil, fmt.Errorf("it has %d elements, and the limit is %d", len(s.Path.Elements), config.MaxElements)
	}
	ids, err := l.Paths.IDsFor(p.DataPlane(), s.Routers)
	if err != nil {
		return nil, err
	}
	id, key := p.ID, signalKey{fmt.Sprint(s.Path.Elements), ids}
	if i := slices.IndexFunc(l.signalled[id], func(s *signal) bool { return s.key == key }); i >= 0 {
		return l.signalled[id][i], nil
	}

	// The same path gets the same ID after a restart, and two head ends seldom try the same one.
	hash := fnv.New32a()
	_, _ = fmt.Fprint(hash, id, key.elements) // a hash takes anything
	made := &signal{path: *s.Path, key: key}
	made.path.ID, err = l.Paths.FreeID(ids, hash.Sum32())
	if err != nil {
		return nil, err
	}
	made.path.AnyID, made.path.Name = false, signalName(p.Name, made.path.ID)
	made.installing = l.env.Clock.NewTimer(func() { l.queue.Add(id) })
	made.draining = l.env.Clock.NewTimer(func() { l.withdraw(id, made) })
	made.installing.Reset(signalDelay)
	l.signalled[id] = append(l.signalled[id], made)
	l.onPath.add(made.path.ID, id)
	l.Paths.Intend(intent.Delta{Paths: []config.Path{made.path}})
	return made, nil
}

func signalName(policy config.Name, id config.PathID) config.Name {
	if id.DataPlane == config.MPLS {
		return config.Name{Owner: signalOwner, Name: fmt.Sprint(policy.Name, "@", id.Index)}
	}
	return config.Name{Owner: signalOwner, Name: fmt.Sprint(policy.Name, "@", id.Prefix.Addr())}
}

// adopt puts the computed solutions to use, and reports whether it took one that was being signalled.
// Those wait for the other routers, unless the policy is down and has nothing to lose.
func (p *policy) adopt(down bool) (hurried bool) {
	waits := func(s solution) bool { return s.signal != nil && s.signal.installing.Running() }
	if p.solutions == nil && slices.ContainsFunc(p.computed, waits) {
		return false
	}
	old := p.solutions
	p.solutions = slices.Clone(p.computed)
	for i, s := range p.solutions {
		if waits(s) && down {
			s.signal.installing.Stop()
			hurried = true
		} else if waits(s) {
			p.solutions[i] = old[i]
		}
	}
	return hurried
}

// retireSignals starts the withdrawal of the paths that a policy no longer uses or waits for.
func (l *Layer) retireSignals(id config.PolicyID) {
	for _, s := range l.signalled[id] {
		has := func(found solution) bool { return found.signal == s }
		p, in := l.policies[id], l.installed[id]
		if p != nil && slices.ContainsFunc(p.computed, has) || in != nil && slices.ContainsFunc(in.solutions, has) {
			s.draining.Stop()
			l.onPath.add(s.path.ID, id)
		} else {
			s.draining.Start(signalDelay)
		}
	}
}

func (l *Layer) withdraw(id config.PolicyID, s *signal) {
	s.stop()
	s.withdrawn = true
	l.Paths.Intend(intent.Delta{GonePaths: []config.Name{s.path.Name}})
	l.signalled[id] = slices.DeleteFunc(l.signalled[id], func(other *signal) bool { return other == s })
	if len(l.signalled[id]) == 0 {
		delete(l.signalled, id)
	}
}
