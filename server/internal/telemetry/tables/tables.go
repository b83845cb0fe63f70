// Package tables says what each leaf of state is, and where it comes from.
//
// A table is a set of rows that can be copied and followed. Each is described
// by the place of its rows in the schema, and a function that writes a row's
// leaves. To add a leaf, add it to yang/ and one line to that function.
package tables

import (
	"context"
	"slices"
	"sync"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/tree"
)

// Sources are what the tables are read from. Each channel is closed at the next change.
type Sources struct {
	Engine Engine
	// Config returns the configuration in force.
	Config func() (*tree.Node, <-chan struct{})
	// Links returns the host's links.
	Links        func() ([]netmon.Interface, error)
	LinksChanged func() <-chan struct{}
	FIB          FIB
	BFD          BFD
}

// Engine is the part of an [engine.Engine] that is read.
type Engine interface {
	Snapshot(context.Context, state.Tables) (*state.View, error)
	Watch(context.Context, state.Tables) (Watcher, error)
}

// Watcher is an [engine.Watcher].
type Watcher interface {
	Next(context.Context) (*state.View, error)
	Close()
}

// FIB is the part of a [fib.FIB] that is read.
type FIB interface {
	Stats() fib.Stats
	Counters() (map[fib.Key]fib.Counter, error)
	Problems() []fib.Problem
	ProblemsChanged() <-chan struct{}
}

// BFD is the part of a [bfd.Service] that is read.
type BFD interface {
	Sessions() []bfd.Session
	Changed() <-chan struct{}
}

// EngineOf returns e as a source.
func EngineOf(e *engine.Engine) Engine { return realEngine{e} }

type realEngine struct{ *engine.Engine }

func (e realEngine) Watch(ctx context.Context, t state.Tables) (Watcher, error) {
	return e.Engine.Watch(ctx, t)
}

// Table is a table of rows.
type Table struct {
	ID       leaves.Tables
	Snapshot func(context.Context) ([]*leaves.Row, error)
	// Watch publishes every row and then what changes, until it fails or the
	// context ends. It is nil for a table that is nothing but counters.
	Watch func(ctx context.Context, publish func(Update)) error
}

// Update is news of a table.
type Update struct {
	// Rows are new, or may have changed.
	Rows []*leaves.Row
	// Gone are the IDs of rows that there may have been.
	Gone []string
	// Whole says that there are no rows but these.
	Whole bool
}

// The tables.
const (
	// Configuration also has each setting's twin under state.
	Configuration leaves.Tables = 1 << iota
	links
	kernel
	bfdSessions
	instances
	interfaces
	neighbors
	routers
	database
	routes
	pools
	allocations
	sids
	locators
	bindings
	paths
	steering
	labelCounters
	aft
)

// Open returns every table, the configuration first. None is read until it is asked for.
func Open(s Sources) []*Table {
	return []*Table{
		s.configuration(), s.links(), s.kernel(), s.bfdSessions(),
		s.instances(), s.interfaces(), s.neighbors(), s.routers(), s.database(), s.routes(),
		s.pools(), s.allocations(), s.sids(), s.locators(), s.bindings(), s.paths(), s.steering(),
		s.labelCounters(), s.aft(),
	}
}

// homes are the nodes, by name, whose state a table writes. The innermost counts.
var homes = map[string]leaves.Tables{
	"kernel": kernel, "bfd-sessions": bfdSessions,
	"global": instances, "areas": interfaces, "neighbors": neighbors,
	"routers": routers, "database": database, "routes": routes,
	"srgbs": pools, "label-pools": pools, "allocations": allocations,
	"known-locators": locators, "known-bindings": bindings, "known-paths": paths, "steered-prefixes": steering,
	"aggregate-sid-counters": labelCounters, "afts": aft,
}

// tableOf returns the table that writes a leaf.
func tableOf(leaf *schema.Node) leaves.Tables {
	holder := leaf.Parent.Parent
	switch {
	case leaf.Config || leaf.Parent.Name == "state" && has(holder, "config", leaf.Name):
		return Configuration
	case holder.Name == "virtual-link" && has(holder.Parent.Parent, "interfaces", "interface", "neighbors", "neighbor", "state", leaf.Name):
		return neighbors // a virtual link is an interface and a neighbour in one
	}
	for n := leaf.Parent; n.Parent != nil; n = n.Parent {
		switch {
		case homes[n.Name] != 0:
			return homes[n.Name]
		case n.Name == "sids" && n.Parent.Name == "segment-routing":
			return sids
		}
	}
	return links
}

func has(n *schema.Node, path ...string) bool {
	for _, name := range path {
		if n = n.Child(name); n == nil {
			return false
		}
	}
	return true
}

// ticking names the leaves that move by themselves, and containers of them.
var ticking = []string{
	"counters", "drops", "aggregate-sid-counters", "age", "dead-time", "retransmission-queue-length",
	// Their sources signal no change of these.
	"holding", "transmit-interval", "detection-time", "remote-session-state", "remote-diagnostic", "remote-discriminator",
}

// Root returns the root of the schema, with the traits of each node.
var Root = sync.OnceValue(func() *leaves.Node {
	return leaves.Compile(func(s *schema.Node) (t leaves.Traits) {
		if s.IsLeaf() {
			t.Tables = tableOf(s)
			for n := s; n != nil; n = n.Parent {
				t.Ticks = t.Ticks || slices.Contains(ticking, n.Name)
			}
		}
		// OpenConfig marks these telemetry-atomic.
		t.Atomic = s.Kind == schema.List && s.Parent.Parent != nil && s.Parent.Parent.Name == "afts"
		return t
	})
})
