// Package steering sends prefixes onto targets such as preferred paths. A router has
// one table, since a prefix of either family can take a labelled path of any instance.
package steering

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Target is what a prefix is steered onto: its configuration, without the prefix or what happens when that fails.
type Target config.Steering

// targetOf returns a steered prefix's target.
func targetOf(c config.Steering) Target {
	c.Prefix, c.Drop = netip.Prefix{}, false
	return Target(c)
}

// Way puts a packet on a target.
type Way struct {
	// Action is nil if there is a problem.
	Action  *fib.Action
	Problem string
	Tunnels []Tunnel
}

// Tunnel is an address that packets are encapsulated to, which the kernel finds in a route of so many bits.
type Tunnel struct {
	To   netip.Addr
	Bits int
}

// Provider has one kind of target.
type Provider interface {
	// Onto returns the way onto a target for one family's packets, or false if the target is of another kind.
	Onto(Target, config.Family) (Way, bool)
}

// Table is the steered prefixes.
type Table struct {
	feed      *feed.Feed
	claims    *forward.Source
	providers []Provider

	prefixes map[netip.Prefix]*steered
	byTarget map[Target][]*steered
	queue    change.Queue[Target]
}

type steered struct {
	config.Steering
	// problem says why its traffic is not on the target.
	problem string
}

var drop = &fib.Action{Type: fib.Drop}

// New returns an empty table.
func New(f *feed.Feed, table *forward.Table) *Table {
	t := &Table{feed: f}
	t.claims = table.NewSource(forward.Steering, state.InstanceKey{}, func(k fib.Key) { t.touch(k.Prefix) })
	f.Steered.Attach(feed.Source[state.SteeringKey, state.Steering]{Keys: t.keys, Row: t.row})
	return t
}

// AddProvider adds a kind of target.
func (t *Table) AddProvider(p Provider) { t.providers = append(t.providers, p) }

// Configure replaces the steered prefixes.
func (t *Table) Configure(all []config.Steering) {
	old := t.prefixes
	t.prefixes, t.byTarget = make(map[netip.Prefix]*steered, len(all)), map[Target][]*steered{}
	for _, c := range all {
		p, target := old[c.Prefix], targetOf(c)
		if p == nil || p.Steering != c {
			p = &steered{Steering: c}
			t.queue.Add(target)
		}
		t.prefixes[c.Prefix], t.byTarget[target] = p, append(t.byTarget[target], p)
	}
	for prefix := range old {
		if t.prefixes[prefix] == nil {
			t.claims.Set(fib.Key{Prefix: prefix}, nil)
			t.touch(prefix)
		}
	}
}

// Changed says that the way onto a target may have changed.
func (t *Table) Changed(target Target) {
	if t.byTarget[target] != nil {
		t.queue.Add(target)
	}
}

// Targets lists those that some prefix is steered onto.
func (t *Table) Targets() iter.Seq[Target] { return maps.Keys(t.byTarget) }

// Compute follows the instances' calculations. Releasing a prefix leaves it to its shortest path.
func (t *Table) Compute() {
	for _, target := range t.queue.Drain() {
		ways := map[config.Family]Way{}
		for _, p := range t.byTarget[target] {
			family := config.FamilyOf(p.Prefix.Addr())
			if _, known := ways[family]; !known {
				ways[family] = t.onto(target, family)
			}
			t.steer(p, ways[family])
		}
	}
}

func (t *Table) onto(target Target, family config.Family) Way {
	for _, p := range t.providers {
		if way, ok := p.Onto(target, family); ok {
			return way
		}
	}
	return Way{Problem: "this router has no such target"}
}

func (t *Table) steer(p *steered, way Way) {
	for _, tunnel := range way.Tunnels {
		if p.Prefix.Contains(tunnel.To) && p.Prefix.Bits() >= tunnel.Bits {
			way = Way{Problem: fmt.Sprintf("it would catch the path's own packets, which are encapsulated to %v", tunnel.To)}
		}
	}
	if way.Action != nil && p.Prefix.Addr().Is6() && slices.ContainsFunc(way.Action.NextHops, func(h fib.NextHop) bool { return h.Gateway.Is4() }) {
		way = Way{Problem: "Linux cannot give an IPv6 route an IPv4 next hop"}
	}
	if way.Action == nil && p.Drop {
		way.Action = drop
	}
	p.problem = way.Problem
	t.claims.Set(fib.Key{Prefix: p.Prefix}, way.Action)
	t.touch(p.Prefix)
}

func (t *Table) touch(p netip.Prefix) { t.feed.Steered.Touch(state.SteeringKey{Prefix: p}) }

func (t *Table) keys(yield func(state.SteeringKey) bool) {
	for p := range t.prefixes {
		if !yield(state.SteeringKey{Prefix: p}) {
			return
		}
	}
}

func (t *Table) row(k state.SteeringKey) (state.Steering, bool) {
	p := t.prefixes[k.Prefix]
	if p == nil {
		return state.Steering{}, false
	}
	row := state.Steering{SteeringKey: k, Path: p.Path, Policy: p.Policy, Algorithm: p.Algorithm, Endpoint: p.Endpoint, Outcome: forward.NotInstalled(p.problem)}
	if p.problem == "" || p.Drop {
		row.Outcome = t.claims.Outcome(fib.Key{Prefix: k.Prefix})
		row.OnPath = p.problem == "" && row.Status != state.NotInstalled
		row.Reason = cmp.Or(row.Reason, p.problem)
	}
	return row, true
}
