// Package change tells the layers of an instance what to work out again.
//
// Whatever changes an input posts its [Kind] to the instance's [Tracker]. A
// calculation takes what has built up as one [Set], and passes it through the
// layers in order. Each step runs if the set has a kind that it depends on, and
// adds what it changed for the layers after it.
package change

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// Kind is a set of kinds of change.
type Kind uint32

// What comes from outside the instance.
const (
	Config Kind = 1 << iota
	// Interfaces are the router's own, with their neighbours.
	Interfaces
	// HostLinks are the host's links and addresses.
	HostLinks
	// Labels is the router's label allocator.
	Labels
	// FIB is the kernel's answers.
	FIB

	// What comes from the database.

	// Links are the routers and links of an area's graph. Only they need SPF.
	Links
	// Prefixes are advertisements of prefixes.
	Prefixes
	ASBRSummaries
	Capabilities
	PrefixSIDs
	AdjacencySIDs
	Mappings
	LinkAttributes
	// Indexes says that a Prefix-SID of any instance has taken or left an index.
	Indexes
	// SRv6 is locators and their SIDs, or the routes to them.
	SRv6

	// What the layers work out.

	// Trees says that SPF has run.
	Trees
	// Areas says that the router has joined or left an area, or that one has a new type.
	Areas
	// Role says that the router's own LSAs and virtual links have yet to follow.
	Role
	// Algorithms says that a flexible algorithm has come, gone or been redefined, and AlgorithmRoutes that one has a new result.
	Algorithms
	AlgorithmRoutes
	// Backups says that the primary routes have had their turn.
	Backups
)

// Set is what one calculation has to follow. It may name more than it must.
type Set struct {
	Kinds Kind
	// Routes are the prefixes that have a new route, new advertising routers, or none any more.
	Routes PrefixList
	// Algorithm is the one flexible algorithm that has a new result, or zero. AlgorithmRoutes are
	// the prefixes with a new route in it, unless the set has Algorithms: any may then be new.
	Algorithm       uint8
	AlgorithmRoutes []netip.Prefix
	// Routers have a new cost, next hops or flags, or have come or gone.
	Routers []AreaRouter
	// Reachability has those of them that have come or gone.
	Reachability []config.ID
	// ASBRs have a new path. They are in order.
	ASBRs []config.ID
	// Capable are the routers with new capabilities.
	Capable []config.ID
	// SIDs are the prefixes that have a new SID, or new labelled next hops.
	SIDs []netip.Prefix
	// Indexes have been taken or left by a Prefix-SID, of any instance.
	Indexes []uint32
}

// AreaRouter is a router in one area.
type AreaRouter struct{ Area, Router config.ID }

// Has reports whether the set has any of some kinds.
func (s *Set) Has(kinds Kind) bool { return s.Kinds&kinds != 0 }

// Add adds kinds to the set.
func (s *Set) Add(kinds Kind) { s.Kinds |= kinds }

// Tracker collects the changes for an instance's next calculation.
type Tracker struct {
	Set
	queues []interface{ Len() int }
}

// Pending reports whether there is anything to calculate.
func (t *Tracker) Pending() bool {
	return t.Kinds != 0 || slices.ContainsFunc(t.queues, func(q interface{ Len() int }) bool { return q.Len() > 0 })
}

// Take returns what has been posted, and starts afresh.
func (t *Tracker) Take() *Set {
	taken := t.Set
	t.Set = Set{}
	return &taken
}

// Queue is a layer's items that must be worked out again, each once and in the order added.
type Queue[T comparable] struct {
	items  []T
	queued map[T]struct{}
}

// NewQueue returns a queue that keeps a tracker pending until it is empty.
func NewQueue[T comparable](t *Tracker) *Queue[T] {
	q := new(Queue[T])
	t.queues = append(t.queues, q)
	return q
}

// Len returns the number of items.
func (q *Queue[T]) Len() int { return len(q.items) }

// Has reports whether an item is queued.
func (q *Queue[T]) Has(item T) bool {
	_, ok := q.queued[item]
	return ok
}

// Add queues an item.
func (q *Queue[T]) Add(item T) {
	if q.queued == nil {
		q.queued = map[T]struct{}{}
	}
	if !q.Has(item) {
		q.queued[item], q.items = struct{}{}, append(q.items, item)
	}
}

// At returns an item, and leaves it queued.
func (q *Queue[T]) At(i int) T { return q.items[i] }

// Take removes and returns the first n items.
func (q *Queue[T]) Take(n int) []T {
	taken := q.items[:n:n]
	if n == len(q.items) {
		*q = Queue[T]{}
		return taken
	}
	q.items = q.items[n:]
	for _, item := range taken {
		delete(q.queued, item)
	}
	return taken
}

// Drain removes and returns every item.
func (q *Queue[T]) Drain() []T { return q.Take(q.Len()) }
