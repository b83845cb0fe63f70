package tables

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// VRF is the sources of a network instance other than the default. It lasts as long as its engine.
type VRF struct {
	Name   string
	Engine Engine
	FIB    FIB
	BFD    BFD
}

// inVRFs names, by their nodes, the tables that each VRF has too.
var inVRFs = []string{"network-instance/kernel", "bfd-sessions", "global", "areas", "neighbors", "routers", "known-links", "database", "routes", "repairs", "afts"}

func (t *Table) in(v *VRF) *reader {
	s := t.sources
	s.vrf, s.Engine, s.FIB, s.BFD = v.Name, v.Engine, v.FIB, v.BFD
	return t.open(s)
}

// Snapshot reads the rows of one network instance, or of all if only is empty.
func (t *Table) Snapshot(ctx context.Context, only string) (rows []*leaves.Row, err error) {
	if only == "" || only == defaultInstance {
		rows, err = t.main.snapshot(ctx)
		if err != nil {
			return nil, err
		}
		t.label(defaultInstance, Update{Rows: rows})
	}
	if !t.InVRFs {
		return rows, nil
	}
	vrfs, _ := t.sources.VRFs()
	for _, v := range vrfs {
		if only != "" && only != v.Name {
			continue
		}
		more, err := t.in(v).snapshot(ctx)
		if err != nil && !errors.Is(err, engine.ErrStopped) { // a VRF may go at any time
			return nil, err
		}
		rows = append(rows, t.label(v.Name, Update{Rows: more}).Rows...)
	}
	return rows, nil
}

// label marks a reader's rows, in place, with their table and their network instance.
func (t *Table) label(instance string, u Update) Update {
	for _, r := range u.Rows {
		r.Table = t.ID
	}
	if t.InVRFs {
		u.Instance = instance
	}
	if instance == defaultInstance {
		return u
	}
	for _, r := range u.Rows {
		r.Keys[0], r.ID = instance, leaves.WithFirstKey(r.ID, instance)
	}
	for i, id := range u.Gone {
		u.Gone[i] = leaves.WithFirstKey(id, instance)
	}
	return u
}

// CanWatch is false for a table that is nothing but counters.
func (t *Table) CanWatch() bool { return t.main.watch != nil }

// Watch publishes every row and then what changes, until it fails or the context ends.
func (t *Table) Watch(ctx context.Context, publish func(Update)) error {
	if !t.InVRFs {
		return t.main.watch(ctx, func(u Update) { publish(t.label(defaultInstance, u)) })
	}
	m := &merger{table: t, publish: publish}
	defer m.followers.Wait()
	ctx, m.fail = context.WithCancelCause(ctx)
	defer m.fail(nil)

	m.follow(ctx, defaultInstance, t.main)
	following := map[*VRF]func(){}
	for {
		vrfs, changed := t.sources.VRFs()
		for v, stop := range following {
			if !slices.Contains(vrfs, v) {
				stop()
				delete(following, v)
				m.send(Update{Instance: v.Name, Whole: true}, false)
			}
		}
		for _, v := range vrfs {
			if following[v] == nil {
				following[v] = m.follow(ctx, v.Name, t.in(v))
			}
		}
		if ctx.Err() == nil {
			m.begin()
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// merger makes one stream of updates out of those of several network instances.
// Its first update has the rows of all that were followed before begin.
type merger struct {
	table     *Table
	publish   func(Update)
	fail      context.CancelCauseFunc
	followers sync.WaitGroup

	mu    sync.Mutex
	begun bool
	first []*leaves.Row
	// held are the changes that came before begin.
	held []Update
}

// follow returns once it has a table's rows, and passes on its changes until stop returns.
func (m *merger) follow(ctx context.Context, instance string, r *reader) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	taken, done := make(chan struct{}), make(chan struct{})
	m.followers.Go(func() {
		defer close(done)
		started := false
		err := r.watch(ctx, func(u Update) {
			m.send(m.table.label(instance, u), !started)
			if !started {
				started = true
				close(taken)
			}
		})
		if ctx.Err() == nil && (instance == defaultInstance || !errors.Is(err, engine.ErrStopped)) {
			m.fail(err)
		}
	})
	select {
	case <-taken:
	case <-done:
	}
	return func() {
		cancel()
		<-done
	}
}

// send passes on an update, which may be the first of its network instance.
func (m *merger) send(u Update, first bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.begun:
		m.publish(u)
	case first:
		m.first = append(m.first, u.Rows...)
	default:
		m.held = append(m.held, u)
	}
}

func (m *merger) begin() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.begun {
		return
	}
	m.publish(Update{Rows: m.first})
	for _, u := range m.held {
		m.publish(u)
	}
	m.begun, m.first, m.held = true, nil, nil
}
