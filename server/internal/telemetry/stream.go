package telemetry

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// stream is one Subscribe call. It runs on the call's own goroutine, which is
// all that waits for a slow client.
type stream struct {
	server gnmi.GNMI_SubscribeServer
	groups []*group
	// wake says that a mailbox has changes.
	wake wake.Signal

	// rows counts those sent since the last rest. When they are many, the
	// stream renders them into outbox with a pass, and sends them without.
	rows       int
	outbox     []*gnmi.Notification
	outboxSize int
	pass       pass

	// erased is set once a delete has taken away other tables' leaves too, and
	// joined then collects the entries that come back. See repair.
	erased bool
	joined []*leaves.Entry
}

// group is the subscriptions of a stream that have the same schedule.
type group struct {
	schedule
	sender
	feeds []*feed
	// These are zero for never.
	nextSample, nextHeartbeat time.Time
}

// feed is a group's reading of one table: by its changes, or else by samples.
type feed struct {
	source  *source
	mailbox *mailbox
	sampled map[string]*leaves.Row
	// unhold ends the account of the last snapshot.
	unhold func()
}

func (f *feed) release() {
	if f.unhold != nil {
		f.unhold()
		f.unhold = nil
	}
}

// snapshot returns the selected rows of a table, which count as held until the next or a release.
func (g *group) snapshot(ctx context.Context, f *feed) ([]*leaves.Row, time.Time, error) {
	snap, err := f.source.snapshot(ctx, g.selection)
	if err != nil {
		return nil, time.Time{}, err
	}
	f.release()
	rows := selected(snap.rows, g.selection)
	f.unhold, err = g.stream.pass.load.hold(snap.share, len(rows))
	return rows, snap.time, err
}

func (st *stream) sync() error {
	return st.server.Send(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_SyncResponse{SyncResponse: true}})
}

// run serves a STREAM subscription until it is cancelled or fails.
func (st *stream) run(ctx context.Context, updatesOnly bool) error {
	refused := make(chan error, 1)
	go func() {
		// Recv returns when the call does. A client that only closes its side stays subscribed.
		if _, err := st.server.Recv(); err == nil {
			refused <- status.Error(codes.InvalidArgument, "a STREAM subscription takes no further request")
		} else if !errors.Is(err, io.EOF) {
			refused <- err
		}
	}()
	for _, g := range st.groups {
		if err := g.start(ctx, updatesOnly); err != nil {
			return err
		}
	}
	if err := st.sync(); err != nil {
		return err
	}

	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err = <-refused:
		case <-st.wake:
			err = st.flush(ctx)
		case <-timer.C:
			err = st.tick(ctx, timer)
		}
		if err == nil {
			err = st.repair(ctx)
		}
		if err != nil {
			return err
		}
	}
}

func (st *stream) leave() {
	st.pass.give()
	for _, g := range st.groups {
		for _, f := range g.feeds {
			f.release()
			if f.mailbox != nil {
				f.mailbox.close()
			}
		}
	}
}

// start sends the group's initial values, or with updatesOnly just takes note of them.
func (g *group) start(ctx context.Context, updatesOnly bool) error {
	g.muted = updatesOnly
	defer func() { g.muted = false }()
	for _, f := range g.feeds {
		if g.onChange && f.source.table.CanWatch() {
			f.mailbox = f.source.join(g.stream.wake)
		}
		if err := g.read(ctx, f, leaves.AnyMotion, false); err != nil {
			return err
		}
	}
	now := time.Now()
	if g.sample > 0 {
		g.nextSample = now.Add(g.sample)
	}
	if g.heartbeat > 0 {
		g.nextHeartbeat = now.Add(g.heartbeat)
	}
	return nil
}

// flush sends the changes that wait in the mailboxes.
func (st *stream) flush(ctx context.Context) error {
	for _, g := range st.groups {
		for _, f := range g.feeds {
			if f.mailbox != nil {
				if _, err := g.catchUp(ctx, f, false); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// tick sends the samples and heartbeats that are due, and sets the timer for the next.
func (st *stream) tick(ctx context.Context, timer *time.Timer) error {
	var times []time.Time
	for _, g := range st.groups {
		sample, heartbeat := due(&g.nextSample, g.sample), due(&g.nextHeartbeat, g.heartbeat)
		times = append(times, g.nextSample, g.nextHeartbeat)
		for _, f := range g.feeds {
			var err error
			switch {
			case heartbeat:
				err = g.read(ctx, f, leaves.AnyMotion, false)
			case sample && !g.onChange:
				err = g.read(ctx, f, leaves.AnyMotion, g.suppressRedundant)
			case sample && g.selection.Ticking&f.source.table.ID != 0:
				err = g.read(ctx, f, leaves.Ticking, false)
			}
			if err != nil {
				return err
			}
		}
	}
	times = slices.DeleteFunc(times, time.Time.IsZero)
	if len(times) > 0 {
		timer.Reset(time.Until(slices.MinFunc(times, time.Time.Compare)))
	}
	return nil
}

// due reports whether a time has come, and if so moves it on, past any that a
// slow client has missed.
func due(next *time.Time, interval time.Duration) bool {
	late := time.Since(*next)
	if next.IsZero() || late < 0 {
		return false
	}
	*next = next.Add(late.Truncate(interval) + interval)
	return true
}

// read sends the present values of a table's leaves, or only those that differ
// from the last sample.
func (g *group) read(ctx context.Context, f *feed, m leaves.Motion, onlyChanged bool) error {
	if f.mailbox == nil {
		return g.sampleTable(ctx, f, onlyChanged)
	}
	// Which rows there are is the hub's to say, since it will report their
	// going. But what ticks in them is current only in a snapshot.
	var fresh map[string]*leaves.Row
	if !g.muted && g.selection.Ticking&f.source.table.ID != 0 {
		current, _, err := g.snapshot(ctx, f)
		if err != nil {
			return err
		}
		defer f.release()
		fresh = byID(current)
	}
	now, err := g.catchUp(ctx, f, true)
	if err != nil || g.muted {
		return err
	}
	return g.sendRows(now.time, selected(now.rows, g.selection), m, fresh)
}

// catchUp sends the changes in a mailbox.
func (g *group) catchUp(ctx context.Context, f *feed, withRows bool) (snapshot, error) {
	batches, now, err := f.mailbox.take(ctx, withRows)
	if err != nil {
		return now, err
	}
	for _, batch := range batches {
		for _, c := range batch {
			if row := c.row(); g.selection.Touches(&row.Entry) {
				delta := c.diff()
				if err := g.send(c.time, row, delta, delta.Changed, c.skipped); err != nil {
					return now, err
				}
			}
		}
	}
	return now, g.stream.rest()
}

// sampleTable sends a snapshot, and deletes what has vanished since the last.
func (g *group) sampleTable(ctx context.Context, f *feed, onlyChanged bool) error {
	rows, at, err := g.snapshot(ctx, f)
	if err != nil {
		return err
	}
	earlier := f.sampled
	f.sampled = byID(rows)
	for _, row := range rows {
		delta := leaves.Diff(earlier[row.ID], row, g.selection, leaves.AnyMotion)
		delete(earlier, row.ID)
		updates := delta.Leaves
		if onlyChanged {
			updates = delta.Changed
		}
		if err := g.send(at, row, delta, updates, 0); err != nil {
			return err
		}
	}
	for _, row := range earlier {
		if err := g.send(at, row, leaves.Diff(row, nil, g.selection, leaves.AnyMotion), nil, 0); err != nil {
			return err
		}
	}
	return g.stream.rest()
}

// repair sends again what lies in entries that were deleted and have come back.
//
// An interface that leaves the configuration is one delete, which takes its
// neighbours with it. Should it come straight back, their table may coalesce
// their going and coming into nothing, and the client would be left without them.
func (st *stream) repair(ctx context.Context) error {
	for len(st.joined) > 0 {
		entry := st.joined[0]
		st.joined = st.joined[1:]
		outside := func(r *leaves.Row) bool { return !entry.Covers(&r.Entry) }
		for _, g := range st.groups {
			for _, f := range g.feeds {
				if f.source.table.ID&entry.Node.Tables == 0 {
					continue
				}
				now, err := g.known(ctx, f)
				if err != nil {
					return err
				}
				if err := g.sendRows(now.time, slices.DeleteFunc(selected(now.rows, g.selection), outside), leaves.AnyMotion, nil); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// known returns the rows of a table as the client should have them.
func (g *group) known(ctx context.Context, f *feed) (snapshot, error) {
	if f.mailbox != nil {
		return g.catchUp(ctx, f, true)
	}
	return snapshot{rows: slices.Collect(maps.Values(f.sampled)), time: time.Now()}, nil
}
