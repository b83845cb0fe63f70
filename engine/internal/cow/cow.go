// Package cow has containers that are copied on write, so that a snapshot takes
// the same short time whatever their size.
//
// A container belongs to one goroutine. Its snapshots never change, and any goroutine may read them.
package cow

import (
	"iter"
	"slices"

	"github.com/segue-routing/segue/internal/common/keyed"
)

// chunkSize is a little under a power of two, since the allocator adds a header to each chunk.
const chunkSize = 127

// Map is a map. Its zero value is empty.
type Map[K comparable, V any] struct {
	// Clone copies a value, which may be the zero one. It must be set if values are changed in place.
	Clone     func(V) V
	pairs     Vector[pair[K, V]]
	positions keyed.Table[K, int32]
}

type pair[K comparable, V any] struct {
	value V
	key   K
}

// Snapshot returns the map as it is now.
func (m *Map[K, V]) Snapshot() Map[K, V] {
	return Map[K, V]{pairs: m.pairs.Snapshot(), positions: m.positions.Snapshot()}
}

func (m *Map[K, V]) position(k K) (int32, bool) { return m.positions.Get(k, m.keyAt) }

func (m *Map[K, V]) keyAt(i int32) K { return m.pairs.At(int(i)).key }

// Get returns a value that must not be changed, or the zero value.
func (m *Map[K, V]) Get(k K) V {
	v, _ := m.Lookup(k)
	return v
}

// Lookup is Get, and reports whether the key is there.
func (m *Map[K, V]) Lookup(k K) (v V, found bool) {
	if i, found := m.position(k); found {
		return m.pairs.At(int(i)).value, true
	}
	return v, false
}

// Edit is Get for a value that will be changed in place.
func (m *Map[K, V]) Edit(k K) (v V) {
	if i, found := m.position(k); found {
		return m.edit(i).value
	}
	return v
}

// Set sets a key's value.
func (m *Map[K, V]) Set(k K, v V) {
	i, found := m.position(k)
	if !found {
		i = int32(m.pairs.Add())
		m.positions.Add(k, i, m.keyAt)
	}
	*m.edit(i) = pair[K, V]{v, k}
}

// Delete removes a key.
func (m *Map[K, V]) Delete(k K) {
	if i, found := m.position(k); found {
		m.positions.Delete(k, i)
		*m.edit(i) = pair[K, V]{}
		m.pairs.Free(int(i))
	}
	if m.Len() == 0 {
		m.pairs = Vector[pair[K, V]]{} // so that positions are low again, and their table small
	}
}

func (m *Map[K, V]) edit(i int32) *pair[K, V] {
	if m.Clone != nil && m.pairs.Unshare == nil {
		m.pairs.Unshare = func(p *pair[K, V]) { p.value = m.Clone(p.value) }
	}
	return m.pairs.Edit(int(i))
}

// Len returns the number of keys.
func (m *Map[K, V]) Len() int { return m.positions.Len() }

// All lists the keys and values in no order.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		m.positions.All()(func(i int32) bool { p := m.pairs.At(int(i)); return yield(p.key, p.value) })
	}
}

// Keys lists the keys in no order.
func (m *Map[K, V]) Keys() iter.Seq[K] {
	return func(yield func(K) bool) { m.All()(func(k K, _ V) bool { return yield(k) }) }
}

// Vector is a list that never shrinks. Its zero value is empty.
type Vector[T any] struct {
	// Unshare gives an element its own copies of what it points to. It must be set if those are changed in place.
	Unshare func(*T)
	chunks  []*[chunkSize]T
	shared  []bool
	len     int
	free    []int32
}

// Snapshot returns the vector as it is now.
func (v *Vector[T]) Snapshot() Vector[T] {
	for i := range v.shared {
		v.shared[i] = true
	}
	return Vector[T]{chunks: slices.Clone(v.chunks), len: v.len}
}

// Len returns the number of elements.
func (v *Vector[T]) Len() int { return v.len }

// At returns an element that must not be changed.
func (v *Vector[T]) At(i int) *T { return &v.chunks[uint(i)/chunkSize][uint(i)%chunkSize] }

// Edit returns an element to change.
func (v *Vector[T]) Edit(i int) *T {
	if c := i / chunkSize; v.shared[c] {
		chunk := *v.chunks[c]
		for j := 0; j < chunkSize && v.Unshare != nil; j++ {
			v.Unshare(&chunk[j])
		}
		v.chunks[c], v.shared[c] = &chunk, false
	}
	return v.At(i)
}

// Free lets Add reuse a position. Its element stays as it is.
func (v *Vector[T]) Free(i int) { v.free = append(v.free, int32(i)) }

// Add returns a free position, or else that of a new zero element.
func (v *Vector[T]) Add() int {
	if last := len(v.free) - 1; last >= 0 {
		i := v.free[last]
		v.free = v.free[:last]
		return int(i)
	}
	if v.len == len(v.chunks)*chunkSize {
		v.chunks, v.shared = append(v.chunks, new([chunkSize]T)), append(v.shared, false)
	}
	v.len++
	return v.len - 1
}
