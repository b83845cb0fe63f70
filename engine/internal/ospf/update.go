package ospf

import (
	"bytes"
	"fmt"
	"time"

	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// receiveUpdate follows RFC 2328 §13 and RFC 5340 §4.5.1.
func (n *neighbor) receiveUpdate(p *packet) {
	i, in := n.iface, n.iface.in
	now, codec := in.time(), in.dialect.Codec()
	for lsa := range p.LSAs() {
		in.counters.LSAsReceived++
		// (1), (2)
		if err := codec.Validate(lsa); err != nil {
			in.counters.MalformedLSAs++
			key := lsa.Key(in.version)
			i.drop(p.source, faultf(wire.ReasonOf(err), "%s: %v", in.lsaName(key), err))
			if wire.ReasonOf(err) != wire.BadLSAChecksum {
				n.unrequest(key) // asking again would bring the same, and Loading would never end
			}
			continue
		}
		n.receiveLSA(lsa, now)
		if n.state < state.Exchange {
			return
		}
	}
}

// receiveLSA is steps (3) to (8).
func (n *neighbor) receiveLSA(lsa wire.LSA, now lsdb.Time) {
	i, in := n.iface, n.iface.in
	h := lsa.Header(in.version)

	// (3)
	s := i.scopeFor(h.Type)
	if s == nil {
		i.drop(n.address, faultf(outOfScope, "%s does not belong in this area", in.lsaName(h.Key)))
		return
	}

	// (4) Nor is a full database made to overflow by what is being flushed.
	e := s.db.Get(h.Key)
	if e == nil && h.Age == wire.MaxAge && (in.exchanging == 0 || in.foreign >= in.config.MaxLSAs) {
		n.unrequest(h.Key)
		n.acknowledgeDirectly(h)
		if h.AdvRouter != in.routerID && in.foreign < in.config.MaxLSAs {
			s.install(h.Key, nil, bytes.Clone(lsa), n, now) // to linger: it may have overtaken what it flushes
		}
		return
	}

	order := +1
	if e != nil {
		order = h.Compare(e.Header(in.version, now))
	}
	_, requested := n.requests.wanted[h.Key]
	switch {
	case order > 0: // (5)
		n.receiveNewer(s, e, lsa, h, requested, now)

	case requested: // (6)
		n.restartExchange(fmt.Sprintf("it sent an older %s than it had described", in.lsaName(h.Key)))

	case order == 0: // (7)
		// Our own copy would acknowledge theirs, but one that is still queued is now not sent.
		if !n.acknowledged(e) || n.floods.has(e) {
			n.acknowledgeDirectly(h)
		} else if i.state == state.Backup {
			n.acknowledgeLater(h)
		}

	case e.Flushed() && e.LSA.Sequence() == wire.MaxSequence: // (8): the sequence number is wrapping

	default: // (8)
		// A flushed LSA is kept until the neighbour has had time to accept the answer.
		// Otherwise its next copy would be taken as new here, while it took the flush.
		s.noteIfRemovable(e)
		if now-e.Sent >= in.config.Pacing.MinLSArrival {
			n.answers.add(e, false)
		}
	}
}

// receiveNewer is step (5). e is nil if the database has no copy.
func (n *neighbor) receiveNewer(s *scope, e *lsdb.Entry, lsa wire.LSA, h wire.LSAHeader, requested bool, now lsdb.Time) {
	in := n.iface.in
	if e == nil && !in.admit(h.Key, 0) {
		// It is acknowledged, or it would come again for ever. checkOverflow makes up for it.
		n.unrequest(h.Key)
		n.acknowledgeLater(h)
		return
	}

	// (a) A flushed copy that only lingers does not count.
	if e != nil && e.Flooded && (!e.Flushed() || e.Unacknowledged > 0) {
		if wait := e.Installed + in.config.Pacing.MinLSArrival - now; wait > 0 {
			n.holdEarly(h, lsa, wait)
			return
		}
	}

	// (c), (d), and then (b): the lists hold entries, which must have the new instance.
	e = s.install(h.Key, e, bytes.Clone(lsa), n, now)
	e.Flooded = !requested
	if in.recovery != nil && e.Flooded {
		in.recovery.noteFlooded(s, h.Key)
	}
	floodedBack := s.flood(h, e, n, now)

	// (e)
	if !floodedBack {
		n.acknowledgeLater(h)
	}

	// (f)
	if in.selfOriginated(h.Key) {
		in.receiveOwn(s, h.Key, e)
	}
}

// holdEarly keeps an LSA that step (5a) discards, and receives it again when
// MinLSArrival has passed, which is sooner than it would be retransmitted.
func (n *neighbor) holdEarly(h wire.LSAHeader, lsa wire.LSA, wait time.Duration) {
	held := n.early[h.Key]
	if held != nil && h.Compare(held.Header(n.iface.in.version)) <= 0 {
		return
	}
	size := n.earlyBytes - len(held) + len(lsa)
	if size > maxEarlyBytes {
		n.iface.drop(n.address, faultf(tooSoon, "too many LSAs are waiting for MinLSArrival"))
		return
	}
	if n.early == nil {
		n.early = map[wire.Key]wire.LSA{}
	}
	n.early[h.Key], n.earlyBytes = bytes.Clone(lsa), size
	n.earlyTimer.Start(max(wait, timerGrain))
}

func (n *neighbor) admitEarly() {
	held, now := n.early, n.iface.in.time()
	n.early, n.earlyBytes = nil, 0
	for _, lsa := range held {
		if n.state >= state.Exchange {
			n.receiveLSA(lsa, now)
		}
	}
}
