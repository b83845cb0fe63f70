package telemetry

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
	"github.com/segue-routing/segue/server/internal/tree"
)

// router is every source of state, under a test's control. It holds the engine's
// rows as any, by their keys, so that one piece of code serves all the tables.
type router struct {
	mu       sync.Mutex
	rows     map[any]any
	watchers map[*watcher]bool
	// reads counts the snapshots, by the tables asked for.
	reads   map[state.Tables]int
	failure error

	config   *tree.Node
	links    []netmon.Interface
	problems []fib.Problem
	counters map[fib.Key]fib.Counter
	sessions []bfd.Session
	changed  chan struct{}
}

func newRouter() *router {
	return &router{rows: map[any]any{}, watchers: map[*watcher]bool{}, reads: map[state.Tables]int{}, changed: make(chan struct{})}
}

func (r *router) sources() tables.Sources {
	return tables.Sources{
		Engine: r, FIB: r, BFD: r, LinksChanged: r.Changed,
		Links: func() ([]netmon.Interface, error) { return locked(r, &r.links), nil },
		Config: func() (*tree.Node, <-chan struct{}) {
			r.mu.Lock()
			defer r.mu.Unlock()
			return r.config, r.changed
		},
	}
}

func locked[T any](r *router, field *T) T {
	r.mu.Lock()
	defer r.mu.Unlock()
	return *field
}

func (r *router) Stats() fib.Stats                           { return fib.Stats{Entries: 7, Writes: 1 << 60} }
func (r *router) Counters() (map[fib.Key]fib.Counter, error) { return locked(r, &r.counters), nil }
func (r *router) Problems() []fib.Problem                    { return locked(r, &r.problems) }
func (r *router) ProblemsChanged() <-chan struct{}           { return r.Changed() }
func (r *router) Sessions() []bfd.Session                    { return locked(r, &r.sessions) }
func (r *router) Changed() <-chan struct{}                   { return locked(r, &r.changed) }

// edit changes what is not the engine's.
func (r *router) edit(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	close(r.changed)
	r.changed = make(chan struct{})
}

func (r *router) configure(t testing.TB, file string) {
	t.Helper()
	root, err := tree.Parse([]byte(file))
	if err != nil {
		t.Fatal(err)
	}
	r.edit(func() { r.config = root })
}

// keyOf returns the key that a row starts with.
func keyOf(row any) any { return reflect.ValueOf(row).Field(0).Interface() }

// tableByKey gives the field of state.View for each type of key.
var tableByKey = sync.OnceValue(func() map[reflect.Type]int {
	fields := map[reflect.Type]int{}
	for f := range reflect.TypeFor[state.View]().Fields() {
		fields[f.Type.Field(1).Type.Elem()] = f.Index[0]
	}
	return fields
})

func (r *router) put(rows ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, row := range rows {
		r.rows[keyOf(row)] = row
		r.touch(keyOf(row))
	}
}

// tick changes a row without saying so, as a counter does.
func (r *router) tick(row any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.rows[keyOf(row)] = row
}

func (r *router) remove(rows ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, row := range rows {
		delete(r.rows, keyOf(row))
		r.touch(keyOf(row))
	}
}

func (r *router) touch(key any) {
	for w := range r.watchers {
		if w.tables&(1<<tableByKey()[reflect.TypeOf(key)]) != 0 {
			w.touched[key] = true
			w.signal()
		}
	}
}

func (r *router) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failure = err
	for w := range r.watchers {
		w.signal()
	}
}

func (r *router) view(set state.Tables, keys []any) *state.View {
	v := new(state.View)
	for _, key := range keys {
		field := tableByKey()[reflect.TypeOf(key)]
		if set&(1<<field) == 0 {
			continue
		}
		table := reflect.ValueOf(v).Elem().Field(field)
		list, item := table.Field(0), r.rows[key]
		if item == nil {
			list, item = table.Field(1), key
		}
		list.Set(reflect.Append(list, reflect.ValueOf(item)))
	}
	return v
}

func (r *router) Snapshot(_ context.Context, set state.Tables) (*state.View, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reads[set]++
	return r.view(set, slices.Collect(maps.Keys(r.rows))), r.failure
}

type watcher struct {
	router  *router
	tables  state.Tables
	touched map[any]bool
	ready   chan struct{}
}

func (r *router) Watch(_ context.Context, set state.Tables) (tables.Watcher, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	w := &watcher{r, set, map[any]bool{}, make(chan struct{}, 1)}
	for key := range r.rows {
		w.touched[key] = true
	}
	r.watchers[w] = true
	w.signal()
	return w, nil
}

func (r *router) watching() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.watchers)
}

func (w *watcher) signal() {
	select {
	case w.ready <- struct{}{}:
	default:
	}
}

func (w *watcher) Next(ctx context.Context) (*state.View, error) {
	select {
	case <-w.ready:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	keys := slices.Collect(maps.Keys(w.touched))
	w.touched = map[any]bool{}
	return w.router.view(w.tables, keys), w.router.failure
}

func (w *watcher) Close() {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	delete(w.router.watchers, w)
}
