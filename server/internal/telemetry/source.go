package telemetry

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// source shares one table among all its readers.
type source struct {
	table *tables.Table
	// turn is held while a snapshot is made.
	turn      chan struct{}
	restUntil time.Time // guarded by turn

	mu sync.Mutex
	// next is the snapshot that has been asked for and not yet begun. One of a
	// single network instance is shared with nobody who wants another.
	next *snapshot
	hub  *hub
}

type snapshot struct {
	rows  []*leaves.Row
	time  time.Time
	share *share
	// instance, unless it is empty, is the only network instance that was read.
	instance string
}

// maxRest bounds the pause between two snapshots of a table.
const maxRest = 100 * time.Millisecond

// snapshot returns at least the selected rows of the table, as it is at some moment after the call.
//
// The engine stands still while it copies a table. So those who ask at the same
// time share a copy, and after each the table rests for as long as that took.
func (s *source) snapshot(ctx context.Context, selection *leaves.Selection) (*snapshot, error) {
	var instance string
	if s.table.InVRFs {
		instance = selection.FirstKey()
	}
	s.mu.Lock()
	if s.next == nil || s.next.instance != instance {
		s.next = &snapshot{instance: instance}
	}
	shared := s.next
	s.mu.Unlock()

	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if !shared.time.IsZero() {
		return shared, nil
	}
	if rest := time.Until(s.restUntil); rest > time.Millisecond {
		time.Sleep(rest)
	}
	s.mu.Lock()
	if s.next == shared {
		s.next = nil
	}
	s.mu.Unlock()

	began := time.Now()
	rows, err := s.table.Snapshot(ctx, instance)
	if err != nil {
		return nil, err // the next in turn tries for itself
	}
	shared.rows, shared.time, shared.share = rows, time.Now(), &share{rows: len(rows)}
	s.restUntil = shared.time.Add(min(shared.time.Sub(began), maxRest))
	return shared, nil
}

// selected returns the rows that a selection touches, in order.
func selected(rows []*leaves.Row, s *leaves.Selection) []*leaves.Row {
	var chosen []*leaves.Row
	for _, r := range rows {
		if s.Touches(&r.Entry) {
			chosen = append(chosen, r)
		}
	}
	slices.SortFunc(chosen, func(a, b *leaves.Row) int { return a.Compare(&b.Entry) })
	return chosen
}

func byID(rows []*leaves.Row) map[string]*leaves.Row {
	index := make(map[string]*leaves.Row, len(rows))
	for _, r := range rows {
		index[r.ID] = r
	}
	return index
}
