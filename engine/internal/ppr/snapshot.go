package ppr

import (
	"cmp"
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
)

// Snapshot is the preferred paths at one moment, for any goroutine.
type Snapshot struct {
	groups map[config.PathID]*group
}

// Snapshot returns the paths as they are now.
func (l *Layer) Snapshot() Snapshot {
	s := Snapshot{make(map[config.PathID]*group, len(l.groups))}
	for id, g := range l.groups {
		for _, a := range g.advertisements {
			s.groups[id] = cmp.Or(s.groups[id], &group{id: id})
			s.groups[id].advertisements = append(s.groups[id].advertisements, new(*a))
		}
	}
	return s
}

// Summary is the advertisement of a PPR-ID that is in use or, failing that, the preferred one.
type Summary struct {
	*config.Path
	// Head is zero if the first element could not be resolved.
	Head config.ID
	// Problem says why the path is down, if it is.
	Problem string
}

// Lookup returns the path that has an ID.
func (s Snapshot) Lookup(id config.PathID) (Summary, bool) {
	g := s.groups[id]
	if g == nil {
		return Summary{}, false
	}
	return summarise(g.advertisements[max(0, slices.IndexFunc(g.advertisements, (*advertisement).valid))]), true
}

func summarise(a *advertisement) Summary {
	s := Summary{Path: a.path, Problem: a.problem}
	if len(a.Stops) > 0 {
		s.Head = a.Stops[0].Router
	}
	return s
}

// Own lists the paths that this router advertises.
func (s Snapshot) Own() iter.Seq[Summary] {
	return func(yield func(Summary) bool) {
		for _, g := range s.groups {
			for _, a := range g.advertisements {
				if a.isOwn() && !yield(summarise(a)) {
					return
				}
			}
		}
	}
}

// Action returns a router's entry for a PPR-ID, or nil if it is not on the path.
func (s Snapshot) Action(n explicit.Network, at *route.Router, id config.PathID) (*fib.Action, error) {
	v, g := view{Network: n, at: at}, s.groups[id]
	if g == nil {
		return nil, nil
	}
	a := v.follow(g)
	if a == nil {
		return nil, nil
	}
	if a.continues && a.Last() == at.ID && at.Decide(a.path.Prefix).Hidden {
		return nil, route.ErrHidden
	}
	return v.action(a)
}
