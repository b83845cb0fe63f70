package ospf

import (
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// paceInterval is how long an interface that has used up its burst waits.
const paceInterval = 5 * time.Millisecond

// flood follows RFC 2328 §13.3, for an instance that has just been installed.
// It reports whether the LSA goes back out of the interface that it came from.
func (s *scope) flood(h wire.LSAHeader, e *lsdb.Entry, from *neighbor, now lsdb.Time) (floodedBack bool) {
	kind := h.Kind(s.in.version)
	urgent := kind == wire.KindRouter || kind == wire.KindNetwork || kind == wire.KindGrace
	for i := range s.interfaces(h.Type) {
		// (3), (4): on its own network, it is the Designated Router's to pass on.
		back := from != nil && from.iface == i
		send := !back || !from.designated() && i.state != state.Backup
		for _, n := range i.neighbors {
			// (1), (2)
			if !n.mustReceive(h, from) {
				continue
			}
			n.awaitAcknowledgment(e, now+n.firstRetransmission(e, now))
			// (5)
			switch {
			case !send:
			case i.networkType == config.Broadcast:
				i.floods.add(e, urgent)
				floodedBack = floodedBack || back
			default:
				n.floods.add(e, urgent)
			}
		}
	}
	return floodedBack
}

// mustReceive is steps (1a) to (1c).
func (n *neighbor) mustReceive(h wire.LSAHeader, from *neighbor) bool {
	if n.state < state.Exchange {
		return false
	}
	if r, ok := n.requests.wanted[h.Key]; ok {
		order := h.Compare(r.header())
		if order >= 0 {
			n.unrequest(h.Key)
		}
		if order <= 0 {
			return false
		}
	}
	return n != from && n.understands(h.Type)
}

// sendQueued sends what has gathered on an interface, as fast as its pacer allows.
func (i *iface) sendQueued() {
	busy := i.floods.len() > 0
	for _, n := range i.neighbors {
		i.sendAcks(&n.acks, n.destination())
		busy = busy || n.floods.len()+n.answers.len() > 0
	}
	if len(i.acks) > 0 {
		i.sendAcks(&i.acks, i.floodAddress())
	}

	for busy {
		if i.pacer.Tokens() < 1 {
			i.in.again.Start(paceInterval)
			return
		}
		busy = i.sendNextUpdate() && i.pacer.Allow()
	}
}

// sendNextUpdate sends one update, if there is anything to send. The interface's
// own queue goes first, and then the neighbours take turns.
func (i *iface) sendNextUpdate() bool {
	// A multicast goes even if everyone has the LSA by now: it is their acknowledgment (§13.5).
	if i.sendUpdate(&i.floods, i.floodAddress(), always) {
		return true
	}
	for range i.neighbors {
		i.turn++
		n := i.neighbors[i.turn%uint(len(i.neighbors))]
		if n.sendAnswers() || i.sendUpdate(&n.floods, n.destination(), n.owesAcknowledgment) {
			return true
		}
	}
	return false
}

func (n *neighbor) sendAnswers() bool {
	return n.iface.sendUpdate(&n.answers, n.destination(), always)
}

func always(*lsdb.Entry) bool { return true }

// floodAddress returns where updates and delayed acknowledgments go on a broadcast network.
func (i *iface) floodAddress() netip.Addr {
	if i.designated() {
		return i.in.allSPFRouters()
	}
	return i.in.allDRouters()
}

// sendUpdate sends a packet's worth of the queued LSAs that are still needed, and
// reports whether there were any. An LSA that fits in no packet goes alone.
func (i *iface) sendUpdate(q *sendQueue, to netip.Addr, needed func(*lsdb.Entry) bool) bool {
	if q.len() == 0 {
		return false
	}
	packet := i.newPacket(wire.UpdatePacket)
	now, empty, room := i.in.time(), len(packet), i.maxPacket()
	for ; q.len() > 0; q.pop() {
		e := q.peek()
		if e.LSA == nil || !needed(e) { // it may have been removed meanwhile
			continue
		}
		if len(packet) > empty && len(packet)+len(e.LSA) > room {
			break
		}
		packet = i.appendLSA(packet, e, now)
	}
	if len(packet) == empty {
		return false
	}
	i.send(packet, to)
	return true
}

func (i *iface) appendLSA(packet []byte, e *lsdb.Entry, now lsdb.Time) []byte {
	e.Sent = now
	delay := uint16(min(max(i.config.Timers.TransmitDelay/time.Second, 1), wire.MaxAge))
	return wire.AppendLSA(packet, e.LSA, e.Age(now)+delay)
}
