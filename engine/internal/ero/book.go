package ero

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
)

// Book is the router's own bindings on one data plane, whose SIDs are of type S
// and which resolves a route to an R. Several bindings may share a SID.
type Book[S comparable, R any] struct {
	writer *advert.Writer
	touch  func(*Entry[S, R])
	byName map[config.Name]*Entry[S, R]
	bySID  map[S][]*Entry[S, R]
	queue  map[S]bool
}

// Entry is a binding in a book.
type Entry[S comparable, R any] struct {
	Binding
	SID S
	// Route is what the ERO in use was resolved to.
	Route R
}

// NewBook returns an empty book, which calls touch with each binding that comes or goes.
func NewBook[S comparable, R any](w *advert.Writer, touch func(*Entry[S, R])) *Book[S, R] {
	return &Book[S, R]{w, touch, map[config.Name]*Entry[S, R]{}, map[S][]*Entry[S, R]{}, map[S]bool{}}
}

// Add adds a binding whose name is not in the book, and queues its SID.
func (k *Book[S, R]) Add(c config.Binding, sid S) {
	b := &Entry[S, R]{Binding: Binding{Binding: c}, SID: sid}
	i, _ := slices.BinarySearchFunc(k.bySID[sid], b.tlvName(), func(x *Entry[S, R], name string) int { return cmp.Compare(x.tlvName(), name) })
	k.byName[c.Name], k.bySID[sid], k.queue[sid] = b, slices.Insert(k.bySID[sid], i, b), true
	k.touch(b)
}

// Delete withdraws and removes a binding, if there is one, and queues its SID.
func (k *Book[S, R]) Delete(name config.Name) {
	b := k.byName[name]
	if b == nil {
		return
	}
	k.touch(b)
	b.Withdraw(k.writer)
	delete(k.byName, name)
	if k.bySID[b.SID] = slices.DeleteFunc(k.bySID[b.SID], func(x *Entry[S, R]) bool { return x == b }); len(k.bySID[b.SID]) == 0 {
		delete(k.bySID, b.SID)
	}
	k.queue[b.SID] = true
}

// Named returns a binding, or nil.
func (k *Book[S, R]) Named(name config.Name) *Entry[S, R] { return k.byName[name] }

// On returns the bindings that share a SID, in order of name.
func (k *Book[S, R]) On(sid S) []*Entry[S, R] { return k.bySID[sid] }

// All lists the bindings.
func (k *Book[S, R]) All() iter.Seq[*Entry[S, R]] { return maps.Values(k.byName) }

// SIDs lists the SIDs that have bindings.
func (k *Book[S, R]) SIDs() iter.Seq[S] { return maps.Keys(k.bySID) }

// Empty reports whether there are no bindings.
func (k *Book[S, R]) Empty() bool { return len(k.byName) == 0 }

// Queue has a SID's bindings worked out again.
func (k *Book[S, R]) Queue(sid S) { k.queue[sid] = true }

// QueueAll queues every SID.
func (k *Book[S, R]) QueueAll() {
	for sid := range k.bySID {
		k.queue[sid] = true
	}
}

// Pending reports whether any SID is queued.
func (k *Book[S, R]) Pending() bool { return len(k.queue) > 0 }

// Drain empties the queue, and returns its SIDs in no order.
func (k *Book[S, R]) Drain() []S {
	sids := slices.Collect(maps.Keys(k.queue))
	if len(sids) > 0 {
		k.queue = map[S]bool{}
	}
	return sids
}
