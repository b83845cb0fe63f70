package telemetry

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// hub follows one table for all its ON_CHANGE subscribers, and stops with the last.
type hub struct {
	stop context.CancelFunc
	// ready is closed once rows is complete, or err is set.
	ready chan struct{}

	mu        sync.Mutex
	rows      map[string]*leaves.Row
	err       error
	mailboxes map[*mailbox]struct{}
}

// change takes a row from one value to the next. Nil is no row.
type change struct {
	before, after *leaves.Row
	time          time.Time
	// skipped counts the values in between that were coalesced away.
	skipped uint32

	once  sync.Once
	delta *leaves.Delta
}

func (c *change) row() *leaves.Row { return cmp.Or(c.after, c.before) }

// diff renders the change, once for all subscribers and only if one wants it.
func (c *change) diff() *leaves.Delta {
	c.once.Do(func() { c.delta = leaves.Diff(c.before, c.after, nil, leaves.Steady) })
	return c.delta
}

// join returns a mailbox of the table's changes, which signals changed when it has
// some. It must be closed.
func (s *source) join(changed wake.Signal) *mailbox {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.hub == nil {
		ctx, stop := context.WithCancel(context.Background())
		s.hub = &hub{stop: stop, ready: make(chan struct{}), mailboxes: map[*mailbox]struct{}{}}
		go s.follow(ctx, s.hub)
	}
	m := &mailbox{source: s, hub: s.hub, wake: changed}
	s.hub.mu.Lock()
	defer s.hub.mu.Unlock()
	s.hub.mailboxes[m] = struct{}{}
	return m
}

func (s *source) follow(ctx context.Context, h *hub) {
	ready := sync.OnceFunc(func() { close(h.ready) })
	defer ready()
	err := s.table.Watch(ctx, func(u tables.Update) {
		h.apply(u)
		ready()
	})

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.hub == h {
		s.hub = nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.err = err
	for m := range h.mailboxes {
		m.wake.Send()
	}
}

// apply brings the hub's rows up to date, and posts the changes.
func (h *hub) apply(u tables.Update) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.rows == nil {
		h.rows = byID(u.Rows)
		return
	}
	if u.Whole {
		kept := byID(u.Rows)
		for id, r := range h.rows {
			if (u.Instance == "" || r.Keys[0] == u.Instance) && kept[id] == nil {
				u.Gone = append(u.Gone, id)
			}
		}
	}
	now := time.Now()
	batch := make([]*change, 0, len(u.Rows)+len(u.Gone))
	for _, r := range u.Rows {
		c := &change{before: h.rows[r.ID], after: r, time: now}
		h.rows[r.ID] = r
		if !u.Whole || !c.diff().Empty() { // most of a whole table is as it was
			batch = append(batch, c)
		}
	}
	for _, id := range u.Gone {
		if r := h.rows[id]; r != nil {
			delete(h.rows, id)
			batch = append(batch, &change{before: r, time: now})
		}
	}
	if len(batch) > 0 {
		for m := range h.mailboxes {
			m.post(batch)
		}
	}
}

// mailbox holds the changes that one subscriber has yet to send. Posting never
// waits for it. While it keeps up it gets every change, in batches shared with
// the others. Once it falls behind it holds one change for each row, so it is
// never larger than the table as the subscriber knows it plus the table as it is.
type mailbox struct {
	source *source
	hub    *hub
	wake   wake.Signal

	// Guarded by hub.mu.
	batches [][]*change
	queued  int
	latest  map[string]*change
}

func (m *mailbox) post(batch []*change) {
	m.batches, m.queued = append(m.batches, batch), m.queued+len(batch)
	if m.latest != nil || len(m.batches) > maxBacklogBatches || m.queued > maxBacklogChanges {
		m.coalesce()
	}
	m.wake.Send()
}

func (m *mailbox) coalesce() {
	if m.latest == nil {
		m.latest = map[string]*change{}
	}
	for _, batch := range m.batches {
		for _, c := range batch {
			id := c.row().ID
			switch earlier := m.latest[id]; {
			case earlier == nil:
				m.latest[id] = c
			case earlier.before == nil && c.after == nil:
				delete(m.latest, id) // it came and went unseen
			default:
				m.latest[id] = &change{before: earlier.before, after: c.after, time: c.time, skipped: earlier.skipped + 1}
			}
		}
	}
	m.batches, m.queued = nil, 0
}

// take empties the mailbox. With withRows it also returns the rows that its
// changes lead to, at a time that is before that of any change still to come.
func (m *mailbox) take(ctx context.Context, withRows bool) (batches [][]*change, now snapshot, err error) {
	select {
	case <-m.hub.ready:
	case <-ctx.Done():
		return nil, now, ctx.Err()
	}
	m.hub.mu.Lock()
	batches, latest, err := m.batches, m.latest, m.hub.err
	m.batches, m.queued, m.latest = nil, 0, nil
	if withRows {
		now.rows, now.time = slices.AppendSeq(make([]*leaves.Row, 0, len(m.hub.rows)), maps.Values(m.hub.rows)), time.Now()
	}
	m.hub.mu.Unlock()

	if latest != nil {
		var stay, gone []*change
		for _, c := range slices.SortedFunc(maps.Values(latest), func(a, b *change) int { return a.row().Compare(&b.row().Entry) }) {
			if c.after != nil {
				stay = append(stay, c)
			} else {
				gone = append(gone, c)
			}
		}
		slices.Reverse(gone) // what refers to a row goes before it does
		batches = [][]*change{stay, gone}
	}
	return batches, now, err
}

func (m *mailbox) close() {
	m.source.mu.Lock()
	defer m.source.mu.Unlock()
	m.hub.mu.Lock()
	defer m.hub.mu.Unlock()
	delete(m.hub.mailboxes, m)
	if len(m.hub.mailboxes) == 0 {
		m.hub.stop()
		if m.source.hub == m.hub {
			m.source.hub = nil
		}
	}
}
