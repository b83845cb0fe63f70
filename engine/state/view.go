// Package state describes what the engine knows, as tables of plain Go values.
//
// Each row starts with its key. Rows share memory with the engine and with each
// other, and must not be changed. Fields marked "ticks" move without being
// reported as a change, so they are current only in a snapshot.
package state

// Tables is a set of tables.
type Tables uint32

// The tables, named as the fields of [View].
const (
	Instances Tables = 1 << iota
	Interfaces
	Neighbors
	LSAs
	Routes
	Forwarding
	Routers
	Links
	Prefixes
	SIDs
	Blocks
	Allocations
	Locators
	Bindings
	Paths
	Steered
	Repairs
	Algorithms
	AlgorithmRoutes
	Policies
	AdvertisedSegments

	All Tables = 1<<iota - 1
)

// Rows is a table, or the changes to one, in no particular order.
type Rows[K comparable, R any] struct {
	// Rows are new or may have changed.
	Rows []R
	// Gone are keys with no row now. Some may have come and gone unseen.
	Gone []K
}

// View is a snapshot of some tables, or the changes to them since the last view.
type View struct {
	Instances          Rows[InstanceKey, Instance]
	Interfaces         Rows[InterfaceKey, Interface]
	Neighbors          Rows[NeighborKey, Neighbor]
	LSAs               Rows[LSAKey, LSA]
	Routes             Rows[RouteKey, Route]
	Forwarding         Rows[EntryKey, Entry]
	Routers            Rows[RouterKey, Router]
	Links              Rows[LinkKey, Link]
	Prefixes           Rows[PrefixKey, Prefix]
	SIDs               Rows[SIDKey, SID]
	Blocks             Rows[BlockKey, Block]
	Allocations        Rows[AllocationKey, Allocation]
	Locators           Rows[LocatorKey, Locator]
	Bindings           Rows[BindingKey, Binding]
	Paths              Rows[PathKey, Path]
	Steered            Rows[SteeringKey, Steering]
	Repairs            Rows[RepairKey, Repair]
	Algorithms         Rows[AlgorithmKey, Algorithm]
	AlgorithmRoutes    Rows[AlgorithmRouteKey, AlgorithmRoute]
	Policies           Rows[PolicyKey, Policy]
	AdvertisedSegments Rows[PrefixSegmentsKey, PrefixSegments]
}
