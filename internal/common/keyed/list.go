package keyed

import (
	"iter"

	"github.com/segue-routing/segue/internal/common/grow"
)

// Item is a pointer to something that holds its key.
type Item[K comparable] interface {
	comparable
	Key() K
}

// List holds items, each at a position that it keeps until it is deleted. Its zero
// value is empty. It is for one goroutine at a time, even to read.
type List[K comparable, T Item[K]] struct {
	// chunks have nil at each free position.
	chunks    [][]T
	end       int
	positions Table[K, int32]
	free      []int32
	// last is the position that was last found. Routes pass through each step in much the same
	// order every time, so trying the next position first saves most searches and their cache misses.
	last int
}

// Len returns the number of items.
func (l *List[K, T]) Len() int { return l.positions.Len() }

// Positions returns one more than the highest position.
func (l *List[K, T]) Positions() int { return l.end }

// At returns the item at a position, or nil.
func (l *List[K, T]) At(position int) (item T) {
	if position < 0 || position >= l.end {
		return item
	}
	return *l.cell(position)
}

func (l *List[K, T]) cell(position int) *T {
	return &l.chunks[position/grow.ChunkSize][position%grow.ChunkSize]
}

func (l *List[K, T]) keyAt(position int32) K { return (*l.cell(int(position))).Key() }

// Position returns the position of the item that has a key, or -1.
func (l *List[K, T]) Position(key K) int {
	var none T
	if next := l.At(l.last + 1); next != none && next.Key() == key {
		l.last++
		return l.last
	}
	position, found := l.positions.Get(key, l.keyAt)
	if !found {
		return -1
	}
	l.last = int(position)
	return l.last
}

// Get returns the item that has a key, or nil.
func (l *List[K, T]) Get(key K) T { return l.At(l.Position(key)) }

// Add adds an item, whose key no other may have.
func (l *List[K, T]) Add(item T) {
	position := l.end
	if last := len(l.free) - 1; last >= 0 {
		position, l.free = int(l.free[last]), l.free[:last]
		*l.cell(position) = item
	} else {
		l.chunks, l.end = grow.AppendChunked(l.chunks, item), l.end+1
	}
	l.positions.Add(item.Key(), int32(position), l.keyAt)
}

// Delete removes an item, if it is there.
func (l *List[K, T]) Delete(item T) {
	position := l.Position(item.Key())
	if l.At(position) != item {
		return
	}
	var none T
	l.positions.Delete(item.Key(), int32(position))
	*l.cell(position), l.free = none, append(l.free, int32(position))
	if l.Len() == 0 {
		*l = List[K, T]{}
	}
}

// All lists the items in order of position. The caller may delete any, and add none.
func (l *List[K, T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		var none T
		for i := range l.Positions() {
			if item := l.At(i); item != none && !yield(item) {
				return
			}
		}
	}
}
