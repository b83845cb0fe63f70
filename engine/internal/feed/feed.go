// Package feed turns the engine's changes into state for its readers.
//
// A package that owns rows attaches a source to their table and touches a key
// whenever its row may have changed. Rows are made only when a reader asks, so
// a slow reader gets the latest value of each and holds nothing but keys.
package feed

import "github.com/segue-routing/segue/engine/state"

const (
	// MaxPending bounds the unread keys of one table for one cursor.
	MaxPending = 1 << 20
	// maxChanges bounds the rows made in one turn of the engine.
	maxChanges = 4096
	// maxLater bounds the touches of one table that are put off.
	maxLater = 1 << 16
)

// Feed holds every table. Its zero value is ready to use.
type Feed struct {
	Instances          Table[state.InstanceKey, state.Instance]
	Interfaces         Table[state.InterfaceKey, state.Interface]
	Neighbors          Table[state.NeighborKey, state.Neighbor]
	LSAs               Table[state.LSAKey, state.LSA]
	Routes             Table[state.RouteKey, state.Route]
	Forwarding         Table[state.EntryKey, state.Entry]
	Routers            Table[state.RouterKey, state.Router]
	Links              Table[state.LinkKey, state.Link]
	Prefixes           Table[state.PrefixKey, state.Prefix]
	SIDs               Table[state.SIDKey, state.SID]
	Blocks             Table[state.BlockKey, state.Block]
	Allocations        Table[state.AllocationKey, state.Allocation]
	Locators           Table[state.LocatorKey, state.Locator]
	Bindings           Table[state.BindingKey, state.Binding]
	Paths              Table[state.PathKey, state.Path]
	Steered            Table[state.SteeringKey, state.Steering]
	Repairs            Table[state.RepairKey, state.Repair]
	Algorithms         Table[state.AlgorithmKey, state.Algorithm]
	AlgorithmRoutes    Table[state.AlgorithmRouteKey, state.AlgorithmRoute]
	Policies           Table[state.PolicyKey, state.Policy]
	AdvertisedSegments Table[state.PrefixSegmentsKey, state.PrefixSegments]
}

type reader interface {
	snapshot()
	watch(*Cursor)
	unwatch(*Cursor)
	drain(c *Cursor, limit int) int
}

// each visits the chosen tables, bound to the fields of a new view.
func (f *Feed) each(tables state.Tables, visit func(reader)) *state.View {
	v := new(state.View)
	for bit, r := range [...]reader{ // in the order of state.Tables
		bind(&f.Instances, &v.Instances),
		bind(&f.Interfaces, &v.Interfaces),
		bind(&f.Neighbors, &v.Neighbors),
		bind(&f.LSAs, &v.LSAs),
		bind(&f.Routes, &v.Routes),
		bind(&f.Forwarding, &v.Forwarding),
		bind(&f.Routers, &v.Routers),
		bind(&f.Links, &v.Links),
		bind(&f.Prefixes, &v.Prefixes),
		bind(&f.SIDs, &v.SIDs),
		bind(&f.Blocks, &v.Blocks),
		bind(&f.Allocations, &v.Allocations),
		bind(&f.Locators, &v.Locators),
		bind(&f.Bindings, &v.Bindings),
		bind(&f.Paths, &v.Paths),
		bind(&f.Steered, &v.Steered),
		bind(&f.Repairs, &v.Repairs),
		bind(&f.Algorithms, &v.Algorithms),
		bind(&f.AlgorithmRoutes, &v.AlgorithmRoutes),
		bind(&f.Policies, &v.Policies),
		bind(&f.AdvertisedSegments, &v.AdvertisedSegments),
	} {
		if tables&(1<<bit) != 0 {
			visit(r)
		}
	}
	return v
}

// Snapshot returns every row of the chosen tables.
func (f *Feed) Snapshot(tables state.Tables) *state.View { return f.each(tables, reader.snapshot) }

// Cursor collects the changes to some tables for one reader.
type Cursor struct {
	feed             *Feed
	tables           state.Tables
	pending, overrun bool
}

// Watch starts collecting changes.
func (f *Feed) Watch(tables state.Tables) *Cursor {
	c := &Cursor{feed: f, tables: tables}
	f.each(tables, func(r reader) { r.watch(c) })
	return c
}

// Close stops collecting changes.
func (c *Cursor) Close() { c.feed.each(c.tables, func(r reader) { r.unwatch(c) }) }

// Pending reports whether there are changes to read.
func (c *Cursor) Pending() bool { return c.pending }

// Overrun reports whether a change was lost because too many were unread.
func (c *Cursor) Overrun() bool { return c.overrun }

// Changes returns a batch of changes. More may be pending.
func (c *Cursor) Changes() *state.View {
	c.pending = false
	limit := maxChanges
	return c.feed.each(c.tables, func(r reader) { limit -= r.drain(c, limit) })
}
