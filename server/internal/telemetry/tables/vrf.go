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

// everywhere opens a table in every network instance that has it. Each part is
// written as if for the default instance, and its rows are then moved to their own.
func (d definition) everywhere(s Sources) *Table {
	if s.VRFs == nil || !slices.Contains(inVRFs, d.nodes) {
		return d.open(s)
	}
	t := &instanceTables{Sources: s, open: d.open, main: d.open(s)}
	all := func(ctx context.Context) ([]*leaves.Row, error) { return t.snapshot(ctx, "") }
	return &Table{Snapshot: all, SnapshotOf: t.snapshot, Watch: t.watch}
}

// instanceTables is one table, in each network instance.
type instanceTables struct {
	Sources
	open func(Sources) *Table
	main *Table
}

func (t *instanceTables) in(v *VRF) *Table {
	s := t.Sources
	s.vrf, s.Engine, s.FIB, s.BFD = v.Name, v.Engine, v.FIB, v.BFD
	return t.open(s)
}

func (t *instanceTables) snapshot(ctx context.Context, only string) (rows []*leaves.Row, err error) {
	if only == "" || only == defaultInstance {
		rows, err = t.main.Snapshot(ctx)
		if err != nil {
			return nil, err
		}
	}
	vrfs, _ := t.VRFs()
	for _, v := range vrfs {
		if only != "" && only != v.Name {
			continue
		}
		more, err := t.in(v).Snapshot(ctx)
		if err != nil && !errors.Is(err, engine.ErrStopped) { // a VRF may go at any time
			return nil, err
		}
		rows = append(rows, moveTo(v.Name, Update{Rows: more}).Rows...)
	}
	return rows, nil
}

func moveTo(instance string, u Update) Update {
	u.Instance = instance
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

func (t *instanceTables) watch(ctx context.Context, publish func(Update)) error {
	m := &merger{publish: publish}
	defer m.followers.Wait()
	ctx, m.fail = context.WithCancelCause(ctx)
	defer m.fail(nil)

	m.follow(ctx, defaultInstance, t.main)
	following := map[*VRF]func(){}
	for {
		vrfs, changed := t.VRFs()
		for v, stop := range following {
			if !slices.Contains(vrfs, v) {
				stop()
				delete(following, v)
				m.send(Update{Instance: v.Name, Whole: true})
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
func (m *merger) follow(ctx context.Context, instance string, t *Table) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	taken, done := make(chan struct{}), make(chan struct{})
	m.followers.Go(func() {
		defer close(done)
		started := false
		err := t.Watch(ctx, func(u Update) {
			u = moveTo(instance, u)
			if started {
				m.send(u)
				return
			}
			started = true
			m.sendFirst(u)
			close(taken)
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

func (m *merger) sendFirst(u Update) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.begun {
		m.publish(u)
	} else {
		m.first = append(m.first, u.Rows...)
	}
}

func (m *merger) send(u Update) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.begun {
		m.publish(u)
	} else {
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
