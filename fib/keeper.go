package fib

import (
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/internal/common/wake"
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

// keeper decides when one routing table is written and audited. linux.mu guards all but the first group of fields.
type keeper struct {
	id    uint32
	wake  wake.Signal
	stats atomic.Pointer[Stats]

	log   *slog.Logger
	table *table
	// beforeAudit, if set, runs ahead of each audit that an event caused.
	beforeAudit func()

	// holding keeps an earlier run's routes untouched, and inherited lasts until they have been brought into line.
	holding, inherited bool
	// blind says that the table does not know the kernel, and deaf that it may have missed a rival.
	blind, deaf bool
	// rivalsRead says that other software's routes have been read since an earlier run's were
	// adopted, and rivalsLikely that some adopted route may have a rival.
	rivalsRead, rivalsLikely bool
	// untidy says that unused objects remain to be deleted.
	untidy bool
	// auditAt and retryAt are zero when nothing is due.
	auditAt, retryAt, restUntil time.Time
	retryPause                  time.Duration
}

// newKeeper adopts the routes that an earlier run left in a table.
func newKeeper(log *slog.Logger, id uint32, t *table) (*keeper, error) {
	k := &keeper{id: id, wake: wake.New(), log: log, table: t}
	if err := k.auditFirmly(); err != nil {
		return nil, err
	}
	if t.entries.Len() > 0 {
		k.holding, k.inherited = true, true
		log.Info("keeping the routes of an earlier run until the new ones are complete", "routes", t.entries.Len())
	}
	k.publishStats()
	return k, nil
}

// note takes an event that concerns the table.
func (k *keeper) note(event kernel.Event) {
	t := k.table
	switch e := t.find(event.Dest); {
	case event.Kind != kernel.RivalAdded && event.Kind != kernel.RivalDeleted:
		if k.holding {
			// The audit may adopt more routes, whose rivals nothing has listened for.
			k.rivalsLikely = k.rivalsLikely || event.Kind == kernel.Lost || event.Kind == kernel.Tampered
		} else {
			k.deaf = k.deaf || event.Kind == kernel.Lost
		}
		k.scheduleAudit()
	case e == nil:
	case k.holding && e.want == nil:
		k.rivalsLikely = true
	case event.Kind == kernel.RivalAdded:
		t.contest(event.Dest)
		k.wake.Send()
	default:
		t.touch(e)
		k.wake.Send()
	}
}

// step does what is due, once work has been accepted and events have been noted.
func (k *keeper) step(start time.Time, w work, report func([]Result)) {
	t := k.table
	if k.holding && !k.rivalsRead {
		// Beside a full BGP table this is slow, so it is done while the engine is still catching up.
		k.rivalsRead, k.rivalsLikely = true, k.rivalsLikely || t.mayHaveRivals()
	}
	if k.holding && w.settled {
		k.holding, k.blind, k.deaf, k.auditAt = false, true, k.deaf || k.rivalsLikely, start
	}
	retrying := !k.retryAt.IsZero() && !start.Before(k.retryAt)
	if retrying {
		k.retryAt = time.Time{}
		t.retry()
	}
	// A failover and new entries go ahead of an audit that can wait: they may be the repair for what caused it.
	due := !k.auditAt.IsZero() && !start.Before(k.auditAt)
	idle := !t.failoverDue() && (len(w.batches) == 0 || start.Sub(k.auditAt) > auditDelay)
	if due && (k.blind || k.holding && t.failoverDue() || idle) || k.deaf && !k.blind && (len(t.dirty) > 0 || t.failoverDue()) {
		k.auditOrPostpone()
	}
	switch {
	case k.blind:
	case k.holding:
		t.reportAdopted(report)
		if len(w.batches) > 0 {
			k.scheduleAudit()
		}
	default:
		writes := t.stats.Writes
		k.write(start, report)
		if retrying && !k.blind {
			t.removeOutdated()
		}
		if k.inherited {
			k.inherited = false
			k.log.Info("took over the routes of an earlier run", "changed", t.stats.Writes-writes)
		}
	}
}

// next returns when the next step is due, if one is.
func (k *keeper) next() (time.Time, bool) {
	if k.untidy && !k.blind {
		return time.Now(), true
	}
	due := slices.DeleteFunc([]time.Time{k.auditAt, k.retryAt}, time.Time.IsZero)
	if len(due) == 0 {
		return time.Time{}, false
	}
	return slices.MinFunc(due, time.Time.Compare), true
}

func (k *keeper) write(start time.Time, report func([]Result)) {
	t := k.table
	if t.failoverDue() {
		t.failOver()
		k.scheduleAudit()
	}
	if len(t.dirty) > 0 {
		if t.commit() {
			// Most refusals come of an object that has gone unannounced. Look, before blaming the entry.
			k.retryPause = 0
			if start.Before(k.restUntil) {
				k.scheduleAudit()
			} else {
				k.auditOrPostpone()
				if k.blind {
					return
				}
				t.commit()
			}
		}
		s := &t.stats
		s.Batches++
		s.LastBatch = time.Since(start)
		s.LongestBatch, s.TotalTime = max(s.LongestBatch, s.LastBatch), s.TotalTime+s.LastBatch
		t.report(report)
	}
	k.untidy = !t.tidy()
	if len(t.refused) > 0 && k.retryAt.IsZero() {
		k.retryPause = min(max(2*k.retryPause, minRetry), maxRetry)
		k.retryAt = time.Now().Add(k.retryPause)
	}
}

func (k *keeper) scheduleAudit() {
	if k.auditAt.IsZero() {
		k.auditAt = time.Now().Add(max(auditDelay, time.Until(k.restUntil)))
		k.wake.Send()
	}
}

func (k *keeper) audit() error {
	start := time.Now()
	err := k.table.audit(k.deaf)
	k.blind, k.deaf = err != nil, k.deaf && err != nil
	k.auditAt, k.restUntil = time.Time{}, time.Now().Add(auditRest*time.Since(start))
	return err
}

func (k *keeper) auditOrPostpone() {
	if k.beforeAudit != nil {
		k.beforeAudit()
	}
	switch err := k.audit(); {
	case errors.Is(err, nl.ErrInterrupted):
		k.auditAt = time.Now()
	case err != nil:
		k.log.Warn("cannot read the kernel's routes; will try again", "error", err)
		k.auditAt = time.Now().Add(minRetry)
	}
}

func (k *keeper) auditFirmly() error { return firmly(k.audit) }

// firmly repeats a dump that a change interrupts.
func firmly(dump func() error) (err error) {
	for range maxAudits {
		err = dump()
		if !errors.Is(err, nl.ErrInterrupted) {
			break
		}
	}
	return err
}

func (k *keeper) publishStats() {
	t := k.table
	s := t.stats
	s.Entries, s.Refused, s.Groups, s.Holding = t.entries.Len()-len(t.sids)-t.standbys, len(t.told), len(t.pool.groups), k.holding
	k.stats.Store(&s)
}
