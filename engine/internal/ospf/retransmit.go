package ospf

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/internal/lsdb"
)

const (
	// timerGrain is the least time between two passes over one of a neighbour's lists.
	timerGrain = 20 * time.Millisecond
	// usualMinLSArrival is RFC 2328's, which a neighbour has unless it is told otherwise.
	usualMinLSArrival = time.Second
)

// awaitAcknowledgment puts an LSA on the link state retransmission list (RFC 2328 §13.6).
func (n *neighbor) awaitAcknowledgment(e *lsdb.Entry, due lsdb.Time) {
	if n.retransmissions == nil {
		n.retransmissions = map[*lsdb.Entry]lsdb.Time{}
	}
	before := len(n.retransmissions)
	n.retransmissions[e] = due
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

// owesAcknowledgment reports whether an LSA is on the list.
func (n *neighbor) owesAcknowledgment(e *lsdb.Entry) bool {
	_, listed := n.retransmissions[e]
	return listed
}

// acknowledged takes an LSA off the list, and reports whether it was there.
func (n *neighbor) acknowledged(e *lsdb.Entry) bool {
	if !n.owesAcknowledgment(e) {
		return false
	}
	delete(n.retransmissions, e)
	if len(n.retransmissions) == 0 {
		n.retransmissions = nil
		n.retransmitTimer.Stop()
	}
	e.Unacknowledged--
	n.iface.scopeFor(e.Key().Type).noteIfRemovable(e)
	return true
}

// cancelRetransmissions takes an instance that is being replaced off every list (§13 (5c)).
func (s *scope) cancelRetransmissions(e *lsdb.Entry) {
	if e.Unacknowledged == 0 {
		return
	}
	for i := range s.interfaces(e.Key().Type) {
		for _, n := range i.neighbors {
			n.acknowledged(e)
		}
	}
}

// retransmit queues the LSAs whose acknowledgments are overdue.
func (n *neighbor) retransmit() {
	i := n.iface
	now := i.in.time()
	again := now + n.retransmitInterval()
	next := again
	var overdue []*lsdb.Entry
	for e, due := range n.retransmissions {
		if due > now {
			next = min(next, due)
			continue
		}
		n.retransmissions[e] = again
		if !i.floods.has(e) && !n.floods.has(e) {
			overdue = append(overdue, e)
		}
	}
	slices.SortFunc(overdue, func(a, b *lsdb.Entry) int { return a.Key().Compare(b.Key()) })
	for _, e := range overdue {
		n.floods.add(e, false)
	}
	i.counters.Retransmissions += uint64(len(overdue))
	n.retransmitTimer.Reset(max(next-now, timerGrain))
}
