// Package sorted has an ordered list that stays cheap to change when it is long.
//
// Other routers decide how many advertisements there are of one thing. Keeping
// them all in order, and working with only the first few, bounds the work and
// gives a result that does not depend on which came first.
package sorted

import (
	"iter"
	"slices"
	"sort"
)

// maxRun is the most items that one change moves.
const maxRun = 256

// Item has an order.
type Item[T any] interface{ Compare(T) int }

// List is items in order, equal ones as they were inserted. Its zero value is empty.
type List[T Item[T]] struct {
	// runs are in order, and none is empty.
	runs [][]T
	len  int
}

// Len returns the number of items.
func (l *List[T]) Len() int { return l.len }

// search returns the place of the first item that satisfies from, as all later ones must.
func (l *List[T]) search(from func(T) bool) (run, i int) {
	run = sort.Search(len(l.runs)-1, func(r int) bool { return from(l.runs[r][len(l.runs[r])-1]) })
	return run, sort.Search(len(l.runs[run]), func(i int) bool { return from(l.runs[run][i]) })
}

// Insert adds an item.
func (l *List[T]) Insert(item T) {
	l.len++
	if l.len == 1 {
		l.runs = [][]T{{item}}
		return
	}
	r, i := l.search(func(x T) bool { return x.Compare(item) > 0 })
	run := slices.Insert(l.runs[r], i, item)
	l.runs[r] = run
	if len(run) > maxRun {
		l.runs = slices.Replace(l.runs, r, r+1, slices.Clone(run[:maxRun/2]), slices.Clone(run[maxRun/2:]))
	}
}

// Delete removes the first item that is equal to one, and reports whether there was any.
func (l *List[T]) Delete(item T) bool {
	if l.len == 0 {
		return false
	}
	r, i := l.search(func(x T) bool { return x.Compare(item) >= 0 })
	if i == len(l.runs[r]) || l.runs[r][i].Compare(item) != 0 {
		return false
	}
	l.runs[r] = slices.Delete(l.runs[r], i, i+1)
	if len(l.runs[r]) == 0 {
		l.runs = slices.Delete(l.runs, r, r+1)
	}
	l.len--
	return true
}

// Replace deletes some items and inserts others.
func (l *List[T]) Replace(gone, come iter.Seq[T]) {
	for item := range gone {
		l.Delete(item)
	}
	for item := range come {
		l.Insert(item)
	}
}

// Clone returns a list that can be changed without changing this one. That of nil is nil.
func (l *List[T]) Clone() *List[T] {
	if l == nil {
		return nil
	}
	c := &List[T]{runs: slices.Clone(l.runs), len: l.len}
	for i, run := range c.runs {
		c.runs[i] = slices.Clone(run)
	}
	return c
}

// First returns the least item.
func (l *List[T]) First() (first T, ok bool) {
	if l.len == 0 {
		return first, false
	}
	return l.runs[0][0], true
}

// Head lists the least n items. The list must not change meanwhile.
func (l *List[T]) Head(n int) iter.Seq[T] {
	return func(yield func(T) bool) { l.walk(0, 0, n, yield) }
}

// All lists every item, like Head.
func (l *List[T]) All() iter.Seq[T] { return l.Head(l.len) }

// From lists the items that are not less than one, like Head.
func (l *List[T]) From(item T) iter.Seq[T] {
	return func(yield func(T) bool) {
		if l.len > 0 {
			r, i := l.search(func(x T) bool { return x.Compare(item) >= 0 })
			l.walk(r, i, l.len, yield)
		}
	}
}

func (l *List[T]) walk(r, i, n int, yield func(T) bool) {
	for _, run := range l.runs[r:] {
		for _, item := range run[i:] {
			if n == 0 || !yield(item) {
				return
			}
			n--
		}
		i = 0
	}
}
