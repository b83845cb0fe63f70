package engine

import (
	"context"
	"errors"

	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/wake"
)

// ErrOverrun is returned by a watcher that has fallen too far behind to catch up.
var ErrOverrun = errors.New("too many changes went unread")

// Snapshot returns the chosen tables as they are at one moment. With no tables,
// it shows that the engine is answering.
func (e *Engine) Snapshot(ctx context.Context, tables state.Tables) (*state.View, error) {
	var view *state.View
	err := e.call(ctx, func() { view = e.feed.Snapshot(tables) })
	return view, err
}

// Watcher follows some tables. A slow one never delays the engine: it gets the
// latest value of each row that changed. While hundreds of LSAs or routes are
// changing it waits for the FIB to catch up, for two seconds at most. It is for one goroutine at a time.
type Watcher struct {
	engine *Engine
	first  *state.View
	cursor *feed.Cursor
	ready  wake.Signal
}

// Watch starts following tables. The watcher must be closed.
func (e *Engine) Watch(ctx context.Context, tables state.Tables) (*Watcher, error) {
	return e.watch(ctx, tables, tables)
}

// WatchChanges is Watch with an empty first view, and so costs the same whatever the tables' size.
func (e *Engine) WatchChanges(ctx context.Context, tables state.Tables) (*Watcher, error) {
	return e.watch(ctx, 0, tables)
}

func (e *Engine) watch(ctx context.Context, first, tables state.Tables) (*Watcher, error) {
	w := &Watcher{engine: e, ready: wake.New()}
	err := e.call(ctx, func() {
		w.first, w.cursor = e.feed.Snapshot(first), e.feed.Watch(tables)
		e.watchers[w] = struct{}{}
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Next returns first a snapshot, and from then on waits for changes.
func (w *Watcher) Next(ctx context.Context) (*state.View, error) {
	if view := w.first; view != nil {
		w.first = nil
		return view, nil
	}
	for {
		select {
		case <-w.ready:
		case <-w.engine.stopped:
			return nil, ErrStopped
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		var view *state.View
		var overrun bool
		err := w.engine.call(ctx, func() {
			overrun = w.cursor.Overrun()
			if !overrun && w.cursor.Pending() {
				view = w.cursor.Changes()
			}
		})
		switch {
		case err != nil:
			w.ready.Send() // the changes are still there for the next call
			return nil, err
		case overrun:
			return nil, ErrOverrun
		case view != nil:
			return view, nil
		}
	}
}

// Close stops the watcher.
func (w *Watcher) Close() {
	// A stopped engine has nothing to release.
	_ = w.engine.call(context.Background(), func() {
		w.cursor.Close()
		delete(w.engine.watchers, w)
	})
}

func (e *Engine) notifyWatchers() {
	for w := range e.watchers {
		if w.cursor.Pending() && !e.burst.on() {
			w.ready.Send()
		}
	}
}
