// Package cow has containers that are copied on write, so that a snapshot takes
// the same short time whatever their size.
//
// A container belongs to one goroutine. Its snapshots never change, and any goroutine may read them.
package cow

import (
	"hash/maphash"
	"iter"
	"maps"
	"math"
	"slices"
)

const (
	shards    = 64
	chunkSize = 128
)

var seed = maphash.MakeSeed()

// Map is a map. Its zero value is empty.
type Map[K comparable, V any] struct {
	// Clone copies a value. It must be set if values are changed in place.
	Clone  func(V) V
	shards [shards]map[K]V
	// shared has a bit for each shard that a snapshot has too.
	shared uint64
}

// Snapshot returns the map as it is now.
func (m *Map[K, V]) Snapshot() Map[K, V] {
	if m.shared != math.MaxUint64 { // a snapshot of a snapshot writes nothing
		m.shared = math.MaxUint64
	}
	return *m
}

// Get returns a value that must not be changed, or the zero value.
func (m *Map[K, V]) Get(k K) V {
	v, _ := m.Lookup(k)
	return v
}

// Lookup is Get, and reports whether the key is there.
func (m *Map[K, V]) Lookup(k K) (V, bool) {
	v, ok := m.shards[maphash.Comparable(seed, k)%shards][k]
	return v, ok
}

// Edit is Get for a value that will be changed in place.
func (m *Map[K, V]) Edit(k K) V { return m.writable(k)[k] }

// Set sets a key's value.
func (m *Map[K, V]) Set(k K, v V) { m.writable(k)[k] = v }

// Delete removes a key.
func (m *Map[K, V]) Delete(k K) { delete(m.writable(k), k) }

// Len returns the number of keys.
func (m *Map[K, V]) Len() (n int) {
	for _, shard := range &m.shards {
		n += len(shard)
	}
	return n
}

// All lists the keys and values in no order.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for _, shard := range &m.shards {
			for k, v := range shard {
				if !yield(k, v) {
					return
				}
			}
		}
	}
}

// Keys lists the keys in no order.
func (m *Map[K, V]) Keys() iter.Seq[K] {
	return func(yield func(K) bool) { m.All()(func(k K, _ V) bool { return yield(k) }) }
}

func (m *Map[K, V]) writable(k K) map[K]V {
	i := maphash.Comparable(seed, k) % shards
	switch {
	case m.shards[i] == nil:
		m.shards[i] = map[K]V{}
	case m.shared&(1<<i) != 0:
		m.shards[i] = maps.Clone(m.shards[i])
		for k, v := range m.shards[i] {
			if m.Clone != nil {
				m.shards[i][k] = m.Clone(v)
			}
		}
	}
	m.shared &^= 1 << i
	return m.shards[i]
}

// Vector is a list that only grows. Its zero value is empty.
type Vector[T any] struct {
	// Unshare gives an element its own copies of what it points to. It must be set if those are changed in place.
	Unshare func(*T)
	chunks  []*[chunkSize]T
	shared  []bool
	len     int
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

// Grow adds a zero element, and returns its position.
func (v *Vector[T]) Grow() int {
	if v.len == len(v.chunks)*chunkSize {
		v.chunks, v.shared = append(v.chunks, new([chunkSize]T)), append(v.shared, false)
	}
	v.len++
	return v.len - 1
}
