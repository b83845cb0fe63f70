package telemetry

import (
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// sender sends the selected leaves of rows, in a notification for each row.
type sender struct {
	stream       *stream
	selection    *leaves.Selection
	notification notification
	muted        bool
}

// sendRows sends rows whole. What ticks is taken from fresh, if that has the row.
func (s *sender) sendRows(t time.Time, rows []*leaves.Row, m leaves.Motion, fresh map[string]*leaves.Row) error {
	var d leaves.Delta
	for _, row := range rows {
		if current := fresh[row.ID]; current != nil {
			d.Leaves = row.Render(d.Leaves[:0], s.selection, m&leaves.Steady)
			d.Leaves = current.Render(d.Leaves, s.selection, leaves.Ticking)
		} else {
			d.Leaves = row.Render(d.Leaves[:0], s.selection, m)
		}
		if err := s.send(t, row, &d, d.Leaves, 0); err != nil {
			return err
		}
	}
	return s.stream.rest()
}

// send sends a row's deletes, and some updates of it.
func (s *sender) send(t time.Time, row *leaves.Row, d *leaves.Delta, updates []leaves.Leaf, duplicates uint32) error {
	if s.muted {
		return nil
	}
	if err := s.stream.pace(); err != nil {
		return err
	}
	if s.stream.erased {
		s.stream.joined = append(s.stream.joined, d.Joined...)
	}
	deletes := s.deletes(d.Gone)
	atomic := row.Node.Atomic && s.selects(d.Leaves)
	if atomic && (len(deletes) > 0 || s.selects(updates)) {
		deletes, updates = nil, d.Leaves
	}
	prefix := row.Node
	if len(d.Leaves) == 0 {
		prefix = tables.Root() // a delete of the row needs a path that is not empty
	}

	n, begun := &s.notification, false
	// next makes room for an update or delete, splitting a very large row.
	next := func(keys []string) (err error) {
		if begun && (len(n.b) < splitSize || atomic) {
			return nil
		}
		if begun {
			err = s.flush()
		}
		n.begin(t, prefix, keys)
		begun = true
		if atomic {
			n.atomic()
		}
		return err
	}
	for _, e := range deletes {
		if err := next(e.Keys); err != nil {
			return err
		}
		n.delete(e.Node, e.Keys)
	}
	for i := range updates {
		if p := s.selection.Match(&updates[i]); p != nil {
			keys := p.Spell(updates[i].In.Keys)
			if err := next(keys); err != nil {
				return err
			}
			n.update(&updates[i], keys, duplicates)
		}
	}
	if !begun {
		return nil
	}
	return s.flush()
}

func (s *sender) selects(some []leaves.Leaf) bool {
	return slices.ContainsFunc(some, func(l leaves.Leaf) bool { return s.selection.Match(&l) != nil })
}

// deletes returns the fewest paths that take the selected leaves away, none of
// them above what the client subscribed to.
func (s *sender) deletes(gone []leaves.Gone) []leaves.Entry {
	var paths []leaves.Entry
	var last *leaves.Gone
	seen := map[string]bool{}
	for i := range gone {
		g := &gone[i]
		p := s.selection.Match(&g.Leaf)
		if p == nil {
			continue
		}
		node := g.With
		if node.Covers(p.Node) {
			node = p.Node
		}
		if last != nil && last.In == g.In && paths[len(paths)-1].Node == node {
			continue
		}
		if e := leaves.NewEntry(node, g.In.Keys[:node.KeyCount]...); !seen[e.ID] {
			e.Keys = p.Spell(e.Keys)
			paths, last, seen[e.ID] = append(paths, e), g, true
			s.stream.erased = s.stream.erased || node.Shared()
		}
	}
	return paths
}

func (s *sender) flush() error {
	st := s.stream
	st.outbox, st.outboxSize = append(st.outbox, s.notification.message()), st.outboxSize+len(s.notification.b)
	if st.pass.held && st.outboxSize < splitSize {
		return nil
	}
	return st.drain()
}

// pace is called for each row. The first few go straight out, and the rest in turns.
func (st *stream) pace() error {
	st.rows++
	if st.rows < bulkRows {
		return nil
	}
	if st.rows%bulkRows == 0 {
		if err := st.drain(); err != nil {
			return err
		}
	}
	return st.pass.take(st.server.Context())
}

// rest ends a run of rows.
func (st *stream) rest() error {
	st.rows = 0
	return st.drain()
}

func (st *stream) drain() error {
	st.pass.give()
	for _, n := range st.outbox {
		if err := st.server.Send(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}}); err != nil {
			return err
		}
	}
	clear(st.outbox)
	st.outbox, st.outboxSize = st.outbox[:0], 0
	return nil
}
