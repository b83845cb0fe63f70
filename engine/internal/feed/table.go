package feed

import (
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/state"
)

// Source makes rows on demand, so that a table nobody reads costs nothing.
type Source[K comparable, R any] struct {
	// Keys lists the source's rows, each once.
	Keys iter.Seq[K]
	// Row returns false for a key that is not, or is no longer, the source's.
	Row func(K) (R, bool)
}

// Table joins the sources of one kind of row to its readers.
type Table[K comparable, R any] struct {
	sources []*Source[K, R]
	touched map[*Cursor]map[K]struct{}
	// later are the calls that TouchLater has put off.
	later []func()
}

// Attach adds a source. The function returned removes it, and must be called
// while the source still lists its keys.
func (t *Table[K, R]) Attach(s Source[K, R]) (detach func()) {
	t.sources = append(t.sources, &s)
	return func() {
		if t.Watched() {
			for k := range s.Keys {
				t.Touch(k)
			}
		}
		t.sources = slices.DeleteFunc(t.sources, func(x *Source[K, R]) bool { return x == &s })
	}
}

// Join returns a function that detaches several sources.
func Join(detach ...func()) func() {
	return func() {
		for _, d := range detach {
			d()
		}
	}
}

// Watched reports whether Touch has any effect, for callers whose keys are costly to make.
func (t *Table[K, R]) Watched() bool { return len(t.touched) > 0 }

// Touch notes that a row has come, changed or gone.
func (t *Table[K, R]) Touch(k K) {
	if !t.Watched() {
		return
	}
	for c, keys := range t.touched {
		if len(keys) >= MaxPending {
			c.overrun = true
			continue
		}
		keys[k] = struct{}{}
		c.pending = true
	}
}

// TouchLater has touch called before changes are next read, so that making costly
// keys does not delay the FIB. It cannot serve for a row that goes.
func (t *Table[K, R]) TouchLater(touch func()) {
	for c := range t.touched {
		c.pending = true
	}
	t.later = append(t.later, touch)
	if !t.Watched() || len(t.later) >= maxLater {
		t.catchUp()
	}
}

func (t *Table[K, R]) catchUp() {
	for _, touch := range t.later {
		touch()
	}
	t.later = nil
}

// Row returns one row.
func (t *Table[K, R]) Row(k K) (row R, ok bool) {
	for _, s := range t.sources {
		row, ok = s.Row(k)
		if ok {
			break
		}
	}
	return row, ok
}

// binding ties a table to its field of a view, and hides their types.
type binding[K comparable, R any] struct {
	table *Table[K, R]
	rows  *state.Rows[K, R]
}

func bind[K comparable, R any](t *Table[K, R], rows *state.Rows[K, R]) reader {
	return binding[K, R]{t, rows}
}

func (b binding[K, R]) snapshot() {
	for _, s := range b.table.sources {
		n := 0
		for range s.Keys {
			n++
		}
		b.rows.Rows = slices.Grow(b.rows.Rows, n)
		for k := range s.Keys {
			if row, ok := s.Row(k); ok {
				b.rows.Rows = append(b.rows.Rows, row)
			}
		}
	}
}

func (b binding[K, R]) watch(c *Cursor) {
	if b.table.touched == nil {
		b.table.touched = map[*Cursor]map[K]struct{}{}
	}
	b.table.touched[c] = map[K]struct{}{}
}

func (b binding[K, R]) unwatch(c *Cursor) {
	delete(b.table.touched, c)
	b.table.catchUp()
}

func (b binding[K, R]) drain(c *Cursor, limit int) int {
	pending := c.pending
	b.table.catchUp()
	c.pending = pending // what that touched is read now
	keys, n := b.table.touched[c], 0
	for k := range keys {
		if n == limit {
			c.pending = true
			return n
		}
		n++
		delete(keys, k)
		if row, ok := b.table.Row(k); ok {
			b.rows.Rows = append(b.rows.Rows, row)
		} else {
			b.rows.Gone = append(b.rows.Gone, k)
		}
	}
	if n > 0 {
		b.watch(c) // an emptied map keeps its memory
	}
	return n
}
