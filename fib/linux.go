package fib

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/internal/linux/latch"
	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	// auditDelay lets a burst of events end, and the engine's own reaction go first.
	auditDelay = 100 * time.Millisecond
	// auditRest times an audit's duration is the least pause before the next.
	auditRest = 4
	// A refused entry is retried at growing intervals, and at every audit.
	minRetry, maxRetry = time.Second, 16 * time.Second
	// maxAudits is how often, at the start and the end, an interrupted audit is repeated.
	maxAudits = 10
)

// linux decides when the table is written and audited. Run's goroutine owns all but the first group of fields.
type linux struct {
	stats           atomic.Pointer[Stats]
	problems        atomic.Pointer[[]Problem]
	problemsChanged latch.Latch
	counters        counters

	log     *slog.Logger
	conn    *kernel.Conn
	watcher kernel.Watcher
	table   *table
	hostState

	// holding keeps an earlier run's routes untouched, and inherited lasts until they have been brought into line.
	holding, inherited bool
	// blind says that the table does not know the kernel, and deaf that it may have missed a rival.
	blind, deaf bool
	// untidy says that unused objects remain to be deleted.
	untidy bool
	// auditAt and retryAt are zero when nothing is due.
	auditAt, retryAt, restUntil time.Time
	retryPause                  time.Duration
}

func openLinux(log *slog.Logger, opts Options) (_ *linux, err error) {
	l := &linux{log: log}
	if l.conn, err = kernel.Dial(opts.Protocol); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			l.close()
		}
	}()
	f, err := probe(l.conn)
	if err != nil {
		return nil, err
	}
	if l.counters.sids, err = kernel.Dial(opts.Protocol); err != nil {
		return nil, err
	}
	if err := l.openHost(opts); err != nil {
		return nil, err
	}
	if l.watcher, err = l.conn.Watch(); err != nil {
		return nil, err
	}
	l.table = newTable(l.conn, f)
	if err := l.auditFirmly(); err != nil {
		return nil, err
	}
	if l.holding = len(l.table.entries) > 0; l.holding {
		l.inherited = true
		log.Info("keeping the routes of an earlier run until the new ones are complete", "routes", len(l.table.entries))
	}
	l.problems.Store(new([]Problem))
	l.publishStats()
	return l, nil
}

func (l *linux) close() {
	l.closeHost()
	if l.watcher.Listener != nil {
		l.watcher.Close()
	}
	l.conn.Close()
}

func (l *linux) run(ctx context.Context, f *FIB, report func([]Result)) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return l.finish(f.take(), report)
		case <-f.wake:
		case <-l.watcher.Ready():
		case <-l.firewallChanged:
		case <-timer.C:
		}
		l.turn(f.take(), report)
		timer.Stop()
		if l.untidy && !l.blind {
			timer.Reset(0)
		} else if due := slices.DeleteFunc([]time.Time{l.auditAt, l.retryAt}, time.Time.IsZero); len(due) > 0 {
			timer.Reset(time.Until(slices.MinFunc(due, time.Time.Compare)))
		}
	}
}

// finish is the last turn, which cannot leave an audit for later.
func (l *linux) finish(w work, report func([]Result)) error {
	l.watcher.Events(l.note)
	if !l.auditAt.IsZero() {
		if err := l.auditFirmly(); err != nil {
			return err
		}
	}
	for l.turn(w, report); l.untidy && !l.blind; {
		l.untidy = !l.table.tidy()
	}
	return nil
}

func (l *linux) turn(w work, report func([]Result)) {
	start, t := time.Now(), l.table
	l.accept(w)
	// Events are read just before writing, so that a rival that has come is not replaced.
	l.watcher.Events(l.note)
	if l.hostStale {
		l.prepareHost()
	}
	if l.holding && w.settled {
		l.holding, l.blind, l.auditAt = false, true, start
	}
	if !l.retryAt.IsZero() && !start.Before(l.retryAt) {
		l.retryAt = time.Time{}
		t.retry()
	}
	// New entries go ahead of an audit that can wait: they may be the repair for what caused it.
	due := !l.auditAt.IsZero() && !start.Before(l.auditAt)
	if due && (l.blind || len(w.batches) == 0 || start.Sub(l.auditAt) > auditDelay) || l.deaf && !l.blind && len(t.dirty) > 0 {
		l.auditOrPostpone()
	}
	switch {
	case l.blind:
	case l.holding:
		if t.reportAdopted(report); len(w.batches) > 0 {
			l.scheduleAudit()
		}
	default:
		writes := t.stats.Writes
		if l.write(start, report); l.inherited {
			l.inherited = false
			l.log.Info("took over the routes of an earlier run", "changed", t.stats.Writes-writes)
		}
	}
	l.tendHost()
	l.publishProblems()
	l.publishStats()
}

// accept puts the engine's wishes in the table.
func (l *linux) accept(w work) {
	implied := l.implied
	for _, batch := range w.batches {
		l.table.expect(len(batch))
		for _, e := range batch {
			d := e.Key.dest()
			l.table.set(d, e.Action)
			l.labelsStale = l.labelsStale || d.IsLabel() && w.needs.CountLabels
			if e.Action != nil {
				implied.IPv4 = implied.IPv4 || e.Key.Prefix.Addr().Is4() || e.Action.Type == EndDT4
				implied.IPv6 = implied.IPv6 || d.Is6()
				implied.MPLS = implied.MPLS || d.IsLabel()
			}
		}
	}
	if !implied.equal(l.implied) || !w.needs.equal(l.asked) {
		l.implied, l.asked, l.hostStale = implied, w.needs, true
	}
}

func (l *linux) note(event kernel.Event) {
	t := l.table
	switch event.Kind {
	case kernel.RivalAdded:
		t.contest(event.Dest)
	case kernel.RivalDeleted:
		if e := t.entries[event.Dest]; e != nil {
			t.touch(e)
		}
	case kernel.Tampered:
		l.scheduleAudit()
	case kernel.Lost:
		l.deaf = true
		fallthrough
	case kernel.HostChanged:
		l.hostSuspect = true
		l.scheduleAudit()
	}
}

func (l *linux) write(start time.Time, report func([]Result)) {
	t := l.table
	if len(t.dirty) > 0 {
		if t.commit() {
			// Most refusals come of an object that has gone unannounced. Look, before blaming the entry.
			if l.retryPause = 0; start.Before(l.restUntil) {
				l.scheduleAudit()
			} else if l.auditOrPostpone(); l.blind {
				return
			} else {
				t.commit()
			}
		}
		s := &t.stats
		s.Batches++
		s.LastBatch = time.Since(start)
		s.LongestBatch, s.TotalTime = max(s.LongestBatch, s.LastBatch), s.TotalTime+s.LastBatch
		t.report(report)
	}
	l.untidy = !t.tidy()
	if len(t.refused) > 0 && l.retryAt.IsZero() {
		l.retryPause = min(max(2*l.retryPause, minRetry), maxRetry)
		l.retryAt = time.Now().Add(l.retryPause)
	}
}

func (l *linux) scheduleAudit() {
	if l.auditAt.IsZero() {
		l.auditAt = time.Now().Add(max(auditDelay, time.Until(l.restUntil)))
	}
}

func (l *linux) audit() error {
	start := time.Now()
	err := l.table.audit(l.deaf)
	l.blind, l.deaf = err != nil, l.deaf && err != nil
	l.auditAt, l.restUntil = time.Time{}, time.Now().Add(auditRest*time.Since(start))
	return err
}

func (l *linux) auditOrPostpone() {
	if l.hostSuspect {
		l.prepareHost()
	}
	switch err := l.audit(); {
	case errors.Is(err, nl.ErrInterrupted):
		l.auditAt = time.Now()
	case err != nil:
		l.log.Warn("cannot read the kernel's routes; will try again", "error", err)
		l.auditAt = time.Now().Add(minRetry)
	}
}

func (l *linux) auditFirmly() (err error) {
	for range maxAudits {
		if err = l.audit(); !errors.Is(err, nl.ErrInterrupted) {
			break
		}
	}
	return err
}

func (l *linux) publishStats() {
	t := l.table
	s := t.stats
	s.Entries, s.Refused, s.Groups, s.Holding = len(t.entries)-len(t.sids), len(t.told), len(t.pool.groups), l.holding
	l.stats.Store(&s)
}
