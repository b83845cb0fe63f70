package ospf

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// timerGrain is the least time between two passes over one of a neighbour's lists.
	timerGrain = 20 * time.Millisecond
	// usualMinLSArrival is RFC 2328's, which a neighbour has unless it is told otherwise.
	usualMinLSArrival = time.Second
)

// awaitAcknowledgment puts an LSA on the link state retransmission list (RFC 2328 §13.6).
func (n *neighbor) awaitAcknowledgment(key wire.Key, e *lsdb.Entry, due lsdb.Time) {
	if n.retransmissions == nil {
		n.retransmissions = map[wire.Key]lsdb.Time{}
	}
	before := len(n.retransmissions)
	n.retransmissions[key] = due
	e.Unacknowledged += int32(len(n.retransmissions) - before)
	if in := n.iface.in; !n.retransmitTimer.Running() || due < n.retransmitTimer.Deadline().Sub(in.epoch) {
		n.retransmitTimer.Reset(due - in.time())
	}
}

// retransmitInterval is RxmtInterval, or less when there is no time for that.
func (n *neighbor) retransmitInterval() time.Duration {
	if n.iface.in.stop != nil {
		return stopTimeout / 8
	}
	return n.iface.config.Timers.Retransmit
}

// firstRetransmission returns how long to wait for the acknowledgment of a new
// instance. A neighbour discards one that closely follows the last (§13 (5a)),
// so that one is sent again as soon as it will be accepted.
func (n *neighbor) firstRetransmission(e *lsdb.Entry, now lsdb.Time) time.Duration {
	const margin = 100 * time.Millisecond
	wait := n.retransmitInterval()
	if deaf := e.Sent + max(n.iface.in.config.Pacing.MinLSArrival, usualMinLSArrival) + margin - now; deaf > 0 {
		wait = min(wait, max(deaf, margin))
	}
	return wait
}

// acknowledged takes an LSA off the list, and reports whether it was there.
func (n *neighbor) acknowledged(key wire.Key) bool {
	if _, ok := n.retransmissions[key]; !ok {
		return false
	}
	delete(n.retransmissions, key)
	if len(n.retransmissions) == 0 {
		n.retransmissions = nil
		n.retransmitTimer.Stop()
	}
	s := n.iface.scopeFor(key.Type)
	e := s.db.Get(key)
	e.Unacknowledged--
	s.noteIfRemovable(key, e)
	return true
}

// cancelRetransmissions takes an instance that is being replaced off every list (§13 (5c)).
func (s *scope) cancelRetransmissions(key wire.Key, e *lsdb.Entry) {
	if e.Unacknowledged == 0 {
		return
	}
	for i := range s.interfaces(key.Type) {
		for _, n := range i.neighbors {
			n.acknowledged(key)
		}
	}
}

// retransmit queues the LSAs whose acknowledgments are overdue.
func (n *neighbor) retransmit() {
	i := n.iface
	now := i.in.time()
	again := now + n.retransmitInterval()
	next := again
	var overdue []wire.Key
	for key, due := range n.retransmissions {
		if due > now {
			next = min(next, due)
			continue
		}
		n.retransmissions[key] = again
		if !i.floods.has(key) && !n.floods.has(key) {
			overdue = append(overdue, key)
		}
	}
	slices.SortFunc(overdue, wire.Key.Compare)
	for _, key := range overdue {
		n.floods.add(key, false)
	}
	i.counters.Retransmissions += uint64(len(overdue))
	n.retransmitTimer.Reset(max(next-now, timerGrain))
}
