// Package keyed has hash tables for items that already hold their keys.
//
// A Go map would store each key again. With a prefix as the key that takes four
// times the memory, and there is one such table at each step from LSA to route.
package keyed

import (
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"
)

// A slot holds one of these, or else an item: its position plus firstPosition in
// the low bits, and as much of its key's hash as fits above them.
const (
	empty = iota
	deleted
	firstPosition
)

const minSlots = 8

// seed keeps those who choose the keys from choosing their slots.
var seed = maphash.MakeSeed()

// Table finds the positions of items in a list, by key. Its zero value is empty.
// Each keyAt returns the key of the item at a position.
type Table[K comparable, P ~int32] struct {
	slots []uint32
	// positionMask has the bits of a slot that hold a position.
	positionMask uint32
	// used counts the slots that are not empty: len, and the deleted ones.
	len, used int
	// shared is true if a snapshot has the same slots.
	shared bool
}

// search returns the slot at which the search for a key starts, and the bits of its hash that its slot has.
// The search goes on to the next empty slot.
func (t *Table[K, P]) search(key K) (first int, hashBits uint32) {
	hash := maphash.Comparable(seed, key)
	return int(hash >> 32 * uint64(len(t.slots)) >> 32), uint32(hash) &^ t.positionMask
}

func (t *Table[K, P]) next(i int) int {
	if i+1 == len(t.slots) {
		return 0
	}
	return i + 1
}

func (t *Table[K, P]) position(slot uint32) P { return P(slot&t.positionMask - firstPosition) }

// Len returns the number of items.
func (t *Table[K, P]) Len() int { return t.len }

// Get returns the position of the item that has a key.
func (t *Table[K, P]) Get(key K, keyAt func(P) K) (position P, found bool) {
	if t.len == 0 {
		return 0, false
	}
	for i, hashBits := t.search(key); t.slots[i] != empty; i = t.next(i) {
		if slot := t.slots[i]; slot&^t.positionMask == hashBits && slot != deleted && keyAt(t.position(slot)) == key {
			return t.position(slot), true
		}
	}
	return 0, false
}

// Add adds an item, whose key no other may have.
func (t *Table[K, P]) Add(key K, position P, keyAt func(P) K) {
	if 5*(t.used+1) > 4*len(t.slots) || uint32(position)+firstPosition > t.positionMask {
		t.rebuild(position, keyAt)
	}
	t.unshare()
	t.insert(key, position)
}

func (t *Table[K, P]) insert(key K, position P) {
	i, hashBits := t.search(key)
	for t.slots[i] >= firstPosition {
		i = t.next(i)
	}
	if t.slots[i] == empty {
		t.used++
	}
	t.slots[i] = hashBits | (uint32(position) + firstPosition)
	t.len++
}

// Delete removes an item that was added with this key and position, if it is there.
func (t *Table[K, P]) Delete(key K, position P) {
	for i, hashBits := t.search(key); t.len > 0 && t.slots[i] != empty; i = t.next(i) {
		if t.slots[i] == hashBits|(uint32(position)+firstPosition) {
			t.unshare()
			t.slots[i] = deleted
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
			if t.slots[i] >= firstPosition && !yield(t.position(t.slots[i])) {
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

// rebuild makes room for more items, and for a position. It reads the keys in order of position, which is that of memory.
func (t *Table[K, P]) rebuild(highest P, keyAt func(P) K) {
	for position := range t.All() {
		highest = max(highest, position)
	}
	present := make([]bool, highest+1)
	for position := range t.All() {
		present[position] = true
	}
	size := max(minSlots, 5*(t.len+1)/2, len(present)/8) // the last keeps a sparse table from being rebuilt often
	*t = Table[K, P]{slots: make([]uint32, size), positionMask: 1<<bits.Len(uint(int(highest)+firstPosition+size)) - 1}
	for position, is := range present {
		if is {
			t.insert(keyAt(P(position)), P(position))
		}
	}
}
