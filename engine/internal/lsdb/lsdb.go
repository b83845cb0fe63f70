// Package lsdb stores the LSAs of one flooding scope (RFC 2328 §12.2).
//
// Ages are worked out when asked for, and entries wait in a heap for their next
// deadline, so an idle database costs nothing.
package lsdb

import (
	"container/heap"
	"iter"
	"time"

	"github.com/segue-routing/segue/internal/common/grow"
	"github.com/segue-routing/segue/internal/common/keyed"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Time is the time since an origin that the caller chooses.
type Time = time.Duration

// Entry holds the current instance of an LSA. It keeps its address from one
// instance to the next, and has no LSA after [Database.Remove].
type Entry struct {
	// LSA is never changed, so it may be shared. Its age field is out of date.
	LSA wire.LSA
	// Installed is when this instance arrived.
	Installed Time
	// Sent is when any instance was last sent in an update.
	Sent Time
	// Unacknowledged counts the retransmission lists that the LSA is on.
	Unacknowledged int32
	// Flooded is true if this instance came unasked from a neighbour.
	Flooded bool
	// Changed is false if this instance only refreshed the one before it.
	Changed bool

	lsType        uint16
	id, advRouter wire.ID
	age           uint16 // when installed
	dueAge        uint16
	slot          int32 // one more than its place in the heap, or zero
}

// Key returns the LSA's key.
func (e *Entry) Key() wire.Key {
	return wire.Key{Type: wire.LSType(e.lsType), ID: e.id, AdvRouter: e.advRouter}
}

// Age returns the LS age.
func (e *Entry) Age(now Time) uint16 {
	return uint16(min(Time(e.age)+(now-e.Installed)/time.Second, wire.MaxAge))
}

// Header returns the LSA's header with its present age.
func (e *Entry) Header(v wire.Version, now Time) wire.LSAHeader {
	h := e.LSA.Header(v)
	h.Age = e.Age(now)
	return h
}

// Flushed reports whether the LSA was installed with MaxAge or has been given it.
func (e *Entry) Flushed() bool { return e.age == wire.MaxAge }

func (e *Entry) due() Time { return e.Installed + (Time(e.dueAge)-Time(e.age))*time.Second }

// Database is a set of LSAs. Its zero value is empty and ready to use.
type Database struct {
	entries   keyed.List[wire.Key, *Entry]
	deadlines deadlines
}

// Len returns the number of LSAs.
func (d *Database) Len() int { return d.entries.Len() }

// Position returns the position of an LSA, which it keeps until it is removed, or -1.
func (d *Database) Position(k wire.Key) int { return d.entries.Position(k) }

// Positions returns one more than the highest position.
func (d *Database) Positions() int { return d.entries.Positions() }

// At returns the entry at a position, or nil.
func (d *Database) At(position int) *Entry { return d.entries.At(position) }

// Get returns an LSA's entry, or nil.
func (d *Database) Get(k wire.Key) *Entry { return d.entries.Get(k) }

// All visits the entries in order of position. The visitor may remove them.
func (d *Database) All() iter.Seq2[wire.Key, *Entry] {
	return func(yield func(wire.Key, *Entry) bool) {
		d.entries.All()(func(e *Entry) bool { return yield(e.Key(), e) })
	}
}

// Add makes an entry for an LSA that has none. [Database.Install] must follow.
func (d *Database) Add(k wire.Key) *Entry {
	e := &Entry{id: k.ID, advRouter: k.AdvRouter, lsType: uint16(k.Type)}
	d.entries.Add(e)
	return e
}

// Install puts an instance in its entry, and keeps lsa. The entry falls due
// when it reaches dueAge, unless it has MaxAge already.
func (d *Database) Install(e *Entry, lsa wire.LSA, now Time, dueAge uint16) {
	e.LSA, e.Installed, e.age = lsa, now, lsa.Age()
	d.Schedule(e, dueAge)
}

// Flush gives an LSA MaxAge.
func (d *Database) Flush(e *Entry) {
	e.age = wire.MaxAge
	d.unschedule(e)
}

// Remove deletes an LSA, which must be present.
func (d *Database) Remove(k wire.Key) {
	e := d.Get(k)
	d.unschedule(e)
	d.entries.Delete(e)
	e.LSA = nil
	if d.Len() == 0 {
		*d = Database{}
	}
}

// Schedule changes the age at which an entry falls due.
func (d *Database) Schedule(e *Entry, dueAge uint16) {
	e.dueAge = dueAge
	switch {
	case e.Flushed():
		d.unschedule(e)
	case e.slot == 0:
		heap.Push(&d.deadlines, e)
	default:
		heap.Fix(&d.deadlines, int(e.slot-1))
	}
}

// Next returns the entry that falls due first, and when. It returns nil if none will.
func (d *Database) Next() (*Entry, Time) {
	if len(d.deadlines) == 0 {
		return nil, 0
	}
	return d.deadlines[0], d.deadlines[0].due()
}

func (d *Database) unschedule(e *Entry) {
	if e.slot != 0 {
		heap.Remove(&d.deadlines, int(e.slot-1))
	}
}

type deadlines []*Entry

func (h *deadlines) Len() int { return len(*h) }

func (h *deadlines) Less(i, j int) bool { return (*h)[i].due() < (*h)[j].due() }

func (h *deadlines) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = int32(i+1), int32(j+1)
}

func (h *deadlines) Push(x any) {
	if e, ok := x.(*Entry); ok {
		*h = grow.Append(*h, e)
		e.slot = int32(len(*h))
	}
}

func (h *deadlines) Pop() any {
	s, last := *h, len(*h)-1
	e := s[last]
	s[last], e.slot = nil, 0
	*h = s[:last]
	return e
}
