// Package tables says what each leaf of state is, and where it comes from.
//
// A table is a set of rows that can be copied and followed. Each is described
// by the place of its rows in the schema, and a function that writes a row's
// leaves. To add a leaf, add it to yang/ and one line to that function. To add a
// table, give it a line in definitions.
package tables

import (
	"cmp"
	"context"
	"slices"
	"strings"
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
	// VRFs, unless it is nil, returns the other network instances.
	VRFs func() ([]*VRF, <-chan struct{})

	// vrf names the one that Engine, FIB and BFD are of. It is empty for the default instance.
	vrf string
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

// Table is a table of rows, in every network instance that has it.
type Table struct {
	ID leaves.Tables
	// InVRFs says that there may be rows in other network instances than the default.
	InVRFs bool

	sources Sources
	open    func(Sources) *reader
	main    *reader
}

// reader reads a table in one network instance, and places its rows as if that were the default one.
type reader struct {
	snapshot func(context.Context) ([]*leaves.Row, error)
	// watch is nil for a table that is nothing but counters.
	watch func(ctx context.Context, publish func(Update)) error
}

// Update is news of a table.
type Update struct {
	// Rows are new, or may have changed.
	Rows []*leaves.Row
	// Gone are the IDs of rows that there may have been.
	Gone []string
	// Whole says that there are no rows but these: in Instance, if that names a network instance.
	Whole    bool
	Instance string
}

// definitions has a line for each table: the function that opens it, and the nodes
// whose state it writes, as name or parent/name. The innermost such node counts.
func definitions() []definition {
	return []definition{
		{Sources.configuration, ""},
		{Sources.system, "/system"},
		{Sources.links, "/interfaces"},
		{Sources.kernel, "network-instance/kernel"},
		{Sources.bfdSessions, "bfd-sessions"},
		{Sources.instances, "global"},
		{Sources.interfaces, "areas"},
		{Sources.neighbors, "neighbors"},
		{Sources.routers, "routers"},
		{Sources.knownLinks, "known-links"},
		{Sources.database, "database"},
		{Sources.routes, "routes"},
		{Sources.algorithms, "known-algorithms"},
		{Sources.algorithmRoutes, "algorithm-routes"},
		{Sources.repairs, "repairs"},
		{Sources.pools, "srgbs label-pools"},
		{Sources.allocations, "allocations"},
		{Sources.sids, "segment-routing/sids"},
		{Sources.locators, "known-locators"},
		{Sources.bindings, "known-bindings"},
		{Sources.paths, "known-paths"},
		{Sources.policies, "te-policies"},
		{Sources.steering, "steered-prefixes"},
		{Sources.labelCounters, "aggregate-sid-counters"},
		{Sources.aft, "afts"},
	}
}

type definition struct {
	open  func(Sources) *reader
	nodes string
}

// Configuration is the first table. It also has each setting's twin under state.
const Configuration leaves.Tables = 1

// Open returns every table, the configuration first. None is read until it is asked for.
func Open(s Sources) (all []*Table) {
	for i, d := range definitions() {
		all = append(all, &Table{ID: 1 << i, InVRFs: s.VRFs != nil && slices.Contains(inVRFs, d.nodes), sources: s, open: d.open, main: d.open(s)})
	}
	return all
}

// tableOf returns the table that writes a leaf, given each table by its nodes. It returns zero if none does.
func tableOf(leaf *schema.Node, byNode map[string]leaves.Tables) leaves.Tables {
	holder := leaf.Parent.Parent
	switch {
	case leaf.Config || leaf.Parent.Name == "state" && has(holder, "config", leaf.Name):
		return Configuration
	case holder.Name == "virtual-link" && has(holder.Parent.Parent, "interfaces", "interface", "neighbors", "neighbor", "state", leaf.Name):
		return byNode["neighbors"] // a virtual link is an interface and a neighbour in one
	}
	for n := leaf.Parent; n.Parent != nil; n = n.Parent {
		if id := cmp.Or(byNode[n.Parent.Name+"/"+n.Name], byNode[n.Name]); id != 0 {
			return id
		}
	}
	return 0
}

func has(n *schema.Node, path ...string) bool {
	for _, name := range path {
		n = n.Child(name)
		if n == nil {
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

var (
	compiled    *leaves.Node
	compileOnce sync.Once
)

// Root returns the root of the schema, with the traits of each node.
func Root() *leaves.Node {
	compileOnce.Do(func() { compiled = compile() })
	return compiled
}

func compile() *leaves.Node {
	byNode := map[string]leaves.Tables{}
	for i, d := range definitions() {
		for name := range strings.FieldsSeq(d.nodes) {
			byNode[name] = 1 << i
		}
	}
	return leaves.Compile(func(s *schema.Node) (t leaves.Traits) {
		if s.IsLeaf() {
			t.Tables = tableOf(s, byNode)
			for n := s; n != nil; n = n.Parent {
				t.Ticks = t.Ticks || slices.Contains(ticking, n.Name)
			}
		}
		// OpenConfig marks these telemetry-atomic.
		t.Atomic = s.Kind == schema.List && s.Parent.Parent != nil && s.Parent.Parent.Name == "afts"
		return t
	})
}
