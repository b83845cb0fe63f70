// Package keyed has a hash table for items that already hold their keys.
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

// Table finds items, such as pointers or positions in a list, by key. Its zero value is empty.
type Table[K, T comparable] struct {
	hashes []uint32
	items  []T
	// used counts the slots that are not empty: len, and the deleted ones.
	len, used int
	// shared is true if a snapshot has the same slots.
	shared bool
}

func hashOf[K comparable](key K) uint32 {
	return max(uint32(maphash.Comparable(seed, key)), leastHash)
}

// first returns the slot at which the search for a hash starts. It goes on to the next empty one.
func (t *Table[K, T]) first(hash uint32) int { return int(uint64(hash) * uint64(len(t.hashes)) >> 32) }

func (t *Table[K, T]) next(slot int) int {
	if slot+1 == len(t.hashes) {
		return 0
	}
	return slot + 1
}

// Len returns the number of items.
func (t *Table[K, T]) Len() int { return t.len }

// Get returns the item that has a key.
func (t *Table[K, T]) Get(key K, keyOf func(T) K) (item T, found bool) {
	hash := hashOf(key)
	for slot := t.first(hash); t.len > 0 && t.hashes[slot] != empty; slot = t.next(slot) {
		if t.hashes[slot] == hash && keyOf(t.items[slot]) == key {
			return t.items[slot], true
		}
	}
	return item, false
}

// Add adds an item, whose key no other may have.
func (t *Table[K, T]) Add(key K, item T) {
	if 6*(t.used+1) > 5*len(t.hashes) {
		t.resize(max(minSlots, 9*(t.len+1)/5))
	}
	t.unshare()
	t.insert(hashOf(key), item)
}

func (t *Table[K, T]) insert(hash uint32, item T) {
	slot := t.first(hash)
	for t.hashes[slot] >= leastHash {
		slot = t.next(slot)
	}
	if t.hashes[slot] == empty {
		t.used++
	}
	t.hashes[slot], t.items[slot] = hash, item
	t.len++
}

// Delete removes an item that was added with this key, if it is there.
func (t *Table[K, T]) Delete(key K, item T) {
	hash := hashOf(key)
	for slot := t.first(hash); t.len > 0 && t.hashes[slot] != empty; slot = t.next(slot) {
		if t.hashes[slot] == hash && t.items[slot] == item {
			t.unshare()
			var none T
			t.hashes[slot], t.items[slot] = deleted, none
			t.len--
			break
		}
	}
	if t.len == 0 {
		*t = Table[K, T]{}
	}
}

// All lists the items in no order. The caller may delete the one that it is given, and add none.
func (t *Table[K, T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for slot := 0; slot < len(t.hashes); slot++ { //nolint:intrange // the last deletion drops the slots
			if t.hashes[slot] >= leastHash && !yield(t.items[slot]) {
				return
			}
		}
	}
}

// Snapshot returns the table as it is now, for any goroutine to read. The next change copies the slots.
func (t *Table[K, T]) Snapshot() Table[K, T] {
	if !t.shared { // a snapshot of a snapshot writes nothing
		t.shared = true
	}
	return *t
}

func (t *Table[K, T]) unshare() {
	if t.shared {
		t.hashes, t.items, t.shared = slices.Clone(t.hashes), slices.Clone(t.items), false
	}
}

func (t *Table[K, T]) resize(slots int) {
	old := *t
	*t = Table[K, T]{hashes: make([]uint32, slots), items: make([]T, slots)}
	for slot, hash := range old.hashes {
		if hash >= leastHash {
			t.insert(hash, old.items[slot])
		}
	}
}
