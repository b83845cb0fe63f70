// Package keyed has hash tables for items that already hold their keys.
//
// A Go map would store each key again. With a prefix as the key that takes four
// times the memory, and there is one such table at each step from LSA to route.
package keyed

import (
	"hash/maphash"
	"iter"
	"slices"
)

// A slot's hash is one of these, or else that of its item's key.
const (
	empty = iota
	deleted
	leastHash
)

const minSlots = 8

// seed keeps those who choose the keys from choosing their slots.
var seed = maphash.MakeSeed()

// Table finds the positions of items in a list, by key. Its zero value is empty.
type Table[K comparable, P ~int32] struct {
	slots []slot[P]
	// used counts the slots that are not empty: len, and the deleted ones.
	len, used int
	// shared is true if a snapshot has the same slots.
	shared bool
}

// slot has no pointer, so the garbage collector need not read the table.
type slot[P ~int32] struct {
	hash     uint32
	position P
}

func hashOf[K comparable](key K) uint32 {
	return max(uint32(maphash.Comparable(seed, key)), leastHash)
}

// first returns the slot at which the search for a hash starts. It goes on to the next empty one.
func (t *Table[K, P]) first(hash uint32) int { return int(uint64(hash) * uint64(len(t.slots)) >> 32) }

func (t *Table[K, P]) next(i int) int {
	if i+1 == len(t.slots) {
		return 0
	}
	return i + 1
}

// Len returns the number of items.
func (t *Table[K, P]) Len() int { return t.len }

// Get returns the position of the item that has a key.
func (t *Table[K, P]) Get(key K, keyAt func(P) K) (position P, found bool) {
	if t.len == 0 {
		return 0, false
	}
	hash := hashOf(key)
	for i := t.first(hash); t.slots[i].hash != empty; i = t.next(i) {
		if s := t.slots[i]; s.hash == hash && keyAt(s.position) == key {
			return s.position, true
		}
	}
	return 0, false
}

// Add adds an item, whose key no other may have.
func (t *Table[K, P]) Add(key K, position P) {
	if 6*(t.used+1) > 5*len(t.slots) {
		t.resize(max(minSlots, 9*(t.len+1)/5))
	}
	t.unshare()
	t.insert(slot[P]{hashOf(key), position})
}

func (t *Table[K, P]) insert(s slot[P]) {
	i := t.first(s.hash)
	for t.slots[i].hash >= leastHash {
		i = t.next(i)
	}
	if t.slots[i].hash == empty {
		t.used++
	}
	t.slots[i] = s
	t.len++
}

// Delete removes an item that was added with this key and position, if it is there.
func (t *Table[K, P]) Delete(key K, position P) {
	wanted := slot[P]{hashOf(key), position}
	for i := t.first(wanted.hash); t.len > 0 && t.slots[i].hash != empty; i = t.next(i) {
		if t.slots[i] == wanted {
			t.unshare()
			t.slots[i].hash = deleted
			t.len--
			break
		}
	}
	if t.len == 0 {
		*t = Table[K, P]{}
	}
}

// All lists the positions in no order. The caller may delete the one that it is given, and add none.
func (t *Table[K, P]) All() iter.Seq[P] {
	return func(yield func(P) bool) {
		for i := 0; i < len(t.slots); i++ { //nolint:intrange // the last deletion drops the slots
			if t.slots[i].hash >= leastHash && !yield(t.slots[i].position) {
				return
			}
		}
	}
}

// Snapshot returns the table as it is now, for any goroutine to read. The next change copies the slots.
func (t *Table[K, P]) Snapshot() Table[K, P] {
	if !t.shared { // a snapshot of a snapshot writes nothing
		t.shared = true
	}
	return *t
}

func (t *Table[K, P]) unshare() {
	if t.shared {
		t.slots, t.shared = slices.Clone(t.slots), false
	}
}

func (t *Table[K, P]) resize(size int) {
	old := t.slots
	*t = Table[K, P]{slots: make([]slot[P], size)}
	for _, s := range old {
		if s.hash >= leastHash {
			t.insert(s)
		}
	}
}
