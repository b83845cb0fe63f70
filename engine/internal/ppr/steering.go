package ppr

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Steering sends prefixes onto paths. A router has one, since a prefix of
// either family can take a labelled path of any instance.
type Steering struct {
	feed   *feed.Feed
	claims *forward.Source
	paths  *Directory

	prefixes map[netip.Prefix]*steered
	byPath   map[config.PathID][]*steered
	// queue is the IDs whose entries may have changed.
	queue map[config.PathID]bool
	// nested is true if an ID has changed that may lie within another.
	nested bool
}

type steered struct {
	config.Steering
	// problem says why its traffic is not on the path.
	problem string
}

var drop = &fib.Action{Type: fib.Drop}

func newSteering(f *feed.Feed, table *forward.Table, paths *Directory) *Steering {
	s := &Steering{feed: f, paths: paths, queue: map[config.PathID]bool{}}
	s.claims = table.NewSource(forward.Steering, state.InstanceKey{}, func(k fib.Key) { s.touch(k.Prefix) })
	f.Steered.Attach(feed.Source[state.SteeringKey, state.Steering]{Keys: s.keys, Row: s.row})
	return s
}

// Configure replaces the steered prefixes.
func (s *Steering) Configure(all []config.Steering) {
	old := s.prefixes
	s.prefixes, s.byPath = make(map[netip.Prefix]*steered, len(all)), map[config.PathID][]*steered{}
	for _, c := range all {
		p := old[c.Prefix]
		if p == nil || p.Steering != c {
			p, s.queue[c.Path] = &steered{Steering: c}, true
		}
		s.prefixes[c.Prefix], s.byPath[c.Path] = p, append(s.byPath[c.Path], p)
	}
	for prefix := range old {
		if s.prefixes[prefix] == nil {
			s.claims.Set(fib.Key{Prefix: prefix}, nil)
			s.touch(prefix)
		}
	}
}

func (s *Steering) pathChanged(id config.PathID) {
	if s.byPath[id] != nil {
		s.queue[id] = true
	}
	s.nested = s.nested || id.Prefix.Addr().Is6()
}

// Compute follows the instances' calculations. Releasing a prefix leaves it to its shortest path.
func (s *Steering) Compute() {
	if s.nested {
		for id := range s.byPath {
			if id.DataPlane == config.SRv6 && !id.Prefix.IsSingleIP() {
				s.queue[id] = true
			}
		}
		s.nested = false
	}
	for _, id := range slices.Collect(maps.Keys(s.queue)) {
		delete(s.queue, id)
		ramps := map[config.Family]ramp{config.IPv4: s.onto(id, config.IPv4), config.IPv6: s.onto(id, config.IPv6)}
		for _, p := range s.byPath[id] {
			onto := ramps[config.FamilyOf(p.Prefix.Addr())]
			action := onto.action
			p.problem = onto.problem
			if p.Prefix.Contains(onto.tunnel) && p.Prefix.Bits() >= onto.tunnelBits {
				action, p.problem = nil, fmt.Sprintf("it would catch the path's own packets, which are encapsulated to %v", onto.tunnel)
			}
			if action == nil && p.Drop {
				action = drop
			}
			s.claims.Set(fib.Key{Prefix: p.Prefix}, action)
			s.touch(p.Prefix)
		}
	}
}

// ramp puts a packet on a path.
type ramp struct {
	// action is nil if there is a problem.
	action  *fib.Action
	problem string
	// tunnel is the SID of a loose next hop, which the kernel looks up in a route of tunnelBits.
	tunnel     netip.Addr
	tunnelBits int
}

// onto returns the way onto a path for one family's packets.
func (s *Steering) onto(id config.PathID, family config.Family) ramp {
	problem := "no router advertises the path"
	for _, l := range s.paths.layers {
		g := l.groups[id]
		if g == nil || len(g.advertisements) == 0 {
			continue
		}
		switch outcome := l.entryOutcome(g); {
		case g.followed == nil && !g.sound():
			problem = "the path is down: " + g.advertisements[0].problem
		case g.followed == nil:
			problem = "this router is not on the path"
		case outcome.Status == state.NotInstalled:
			problem = outcome.Reason
		case g.action.Type != fib.Forward:
			problem = "this router is the path's tail"
		case id.DataPlane == config.SRv6:
			return l.encapsulation(g, family)
		default:
			return ramp{action: g.action}
		}
	}
	return ramp{problem: problem}
}

// encapsulation is the way onto an SRv6 path that the router forwards.
func (l *Layer) encapsulation(g *group, family config.Family) ramp {
	to, _ := g.id.Destination(family)
	if a := g.followed; family == config.IPv4 && a.sound() && !a.continues && !l.decapsulation(a.last(), family).IsValid() {
		return ramp{problem: fmt.Sprintf("the tail %v advertises no End.DT4", a.last())}
	}
	for bits := to.BitLen(); bits > g.id.Prefix.Bits(); bits-- {
		for _, plane := range []config.DataPlane{config.NativeIPv6, config.SRv6} {
			if inner := l.groups[config.PathID{DataPlane: plane, Prefix: netip.PrefixFrom(to, bits).Masked()}]; inner != nil && inner.sound() {
				return ramp{problem: fmt.Sprintf("its packets would go to %v, and %v is the PPR-ID of another path", to, inner.id.Prefix)}
			}
		}
	}
	r := ramp{action: &fib.Action{NextHops: []fib.NextHop{{Segments: []netip.Addr{to}}}}}
	if segments := g.action.NextHops[0].Segments; len(segments) > 0 {
		route, _, _ := l.Routes.Match(segments[0])
		r.tunnel, r.tunnelBits = segments[0], route.Bits()
	}
	return r
}

func (s *Steering) touch(p netip.Prefix) { s.feed.Steered.Touch(state.SteeringKey{Prefix: p}) }

func (s *Steering) keys(yield func(state.SteeringKey) bool) {
	for p := range s.prefixes {
		if !yield(state.SteeringKey{Prefix: p}) {
			return
		}
	}
}

func (s *Steering) row(k state.SteeringKey) (state.Steering, bool) {
	p := s.prefixes[k.Prefix]
	if p == nil {
		return state.Steering{}, false
	}
	row := state.Steering{SteeringKey: k, Path: p.Path, Outcome: forward.NotInstalled("%s", p.problem)}
	if p.problem == "" || p.Drop {
		row.Outcome = s.claims.Outcome(fib.Key{Prefix: k.Prefix})
		row.OnPath = p.problem == "" && row.Status != state.NotInstalled
		if row.Reason == "" {
			row.Reason = p.problem
		}
	}
	return row, true
}
