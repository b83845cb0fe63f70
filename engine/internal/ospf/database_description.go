package ospf

import (
	"fmt"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// exchange is the state of the Database Exchange Process (RFC 2328 §10).
type exchange struct {
	master bool
	// lastReceived is the last packet accepted. It has the neighbour's Options and MTU.
	lastReceived wire.Description
	// initial is the master's first packet, and initialAt when that last came.
	initial   wire.Description
	initialAt time.Time
	// lastSent is kept to be sent again, and sentAll is true if its M bit is clear.
	lastSent []byte
	sentAll  bool
	summary  summaryList
}

const initialFlags = wire.FlagInit | wire.FlagMore | wire.FlagMaster

// receiveDescription follows RFC 2328 §10.6.
func (n *neighbor) receiveDescription(p *packet) *fault {
	d := p.Description()
	d.Flags &= initialFlags
	d.Options &^= wire.OptionAT // it follows the keys, and is no capability
	if f := n.checkMTU(d); f != nil {
		return f
	}
	duplicate := d == n.lastReceived

	switch n.state {
	case state.Init:
		n.twoWayReceived()
		if n.state == state.ExStart {
			n.negotiate(p, d)
		}

	case state.ExStart:
		if d.Flags == initialFlags && n.id < n.iface.in.routerID {
			// It has only now reached ExStart, and so has ignored our packet.
			n.resendDescription()
		}
		n.negotiate(p, d)

	case state.Exchange, state.Loading, state.Full:
		switch why := n.outOfSequence(d); {
		case duplicate:
			if !n.master {
				n.resendDescription()
			}
		case d == n.initial && time.Since(n.initialAt) < n.iface.config.Timers.Retransmit:
			// A late copy. Were the slave to start again with this sequence number, the
			// master might not notice, and go on without the LSAs of the new first packet.
			return nil
		case why != "":
			n.restartExchange(why)
			if d.Flags == initialFlags {
				n.negotiate(p, d) // rather than wait for it to be sent again
			}
		default:
			n.acceptDescription(p, d)
		}
	}
	if d.Flags == initialFlags && d == n.lastReceived {
		n.initial, n.initialAt = d, time.Now()
	}
	return nil
}

// checkMTU rejects a neighbour whose packets could be too large for us. The one
// with the larger MTU accepts the other's packets, and can only say why it is stuck.
func (n *neighbor) checkMTU(d wire.Description) *fault {
	i := n.iface
	if i.config.IgnoreMTU || i.virtual != nil || d.MTU == 0 || int(d.MTU) == i.mtu {
		return nil
	}
	f := faultf(mtuMismatch, "its MTU is %d, ours is %d", d.MTU, i.mtu)
	if n.state == state.ExStart || n.state == state.Exchange {
		n.setReason(f.detail)
	}
	if int(d.MTU) < i.mtu {
		return nil
	}
	if n.state > state.Exchange {
		n.exStart(f.detail)
		n.setReason(f.detail)
	}
	return f
}

// mtuChanged checks an adjacency again after the interface's MTU has changed.
func (n *neighbor) mtuChanged() {
	i := n.iface
	if n.state < state.ExStart || n.state == state.Full && (i.config.IgnoreMTU || int(n.lastReceived.MTU) == i.mtu) {
		return
	}
	n.exStart(fmt.Sprintf("our MTU is now %d", i.mtu))
}

// negotiate is the case ExStart: it settles which router is master.
func (n *neighbor) negotiate(p *packet, d wire.Description) {
	empty := true
	for range p.Headers() {
		empty = false
		break
	}
	i := n.iface
	slave := d.Flags == initialFlags && empty && n.id > i.in.routerID
	master := d.Flags&(wire.FlagInit|wire.FlagMaster) == 0 && d.Sequence == n.ddSequence && n.id < i.in.routerID
	if !slave && !master {
		return
	}
	if !i.summaries.AllowN(time.Now(), min(i.area.scope.db.Len()+i.in.as.db.Len(), summaryBurst)) {
		i.drop(n.address, faultf(tooManyExchanges, "database exchanges are starting too often"))
		return
	}
	n.master, n.ddSequence, n.lastReceived = master, d.Sequence, d
	n.negotiationDone()
	n.acceptDescription(p, d)
}

// outOfSequence says why a packet that is no duplicate is not the next in sequence.
func (n *neighbor) outOfSequence(d wire.Description) string {
	expected := n.ddSequence
	if !n.master {
		expected++
	}
	switch v := n.iface.in.version; {
	case d.Flags&wire.FlagInit != 0:
		return "the neighbor began a new exchange"
	case n.state != state.Exchange:
		return "a database description came after the exchange had ended"
	case (d.Flags&wire.FlagMaster != 0) == n.master:
		return "the routers disagree on which is master"
	case d.Options != n.lastReceived.Options:
		return fmt.Sprintf("its options changed from %s to %s", n.lastReceived.Options.Text(v), d.Options.Text(v))
	case d.Sequence != expected:
		return fmt.Sprintf("its DD sequence number is %d, not %d", d.Sequence, expected)
	}
	return ""
}

// acceptDescription processes the packet that is next in sequence.
func (n *neighbor) acceptDescription(p *packet, d wire.Description) {
	i, in := n.iface, n.iface.in
	n.lastReceived = d
	now := in.time()
	for h := range p.Headers() {
		s := i.scopeFor(h.Type)
		if s == nil {
			if i.virtual != nil {
				continue
			}
			n.restartExchange(fmt.Sprintf("it described an LSA of type %#x, which this area does not carry", uint32(h.Type)))
			return
		}
		e, order := s.db.Get(h.Key), +1
		if e != nil {
			order = h.Compare(e.Header(in.version, now))
		}
		if order > 0 {
			n.request(h, e == nil)
		}
		if order >= 0 && e != nil {
			// It has our instance or a newer one, which is neither described (RFC 5243) nor flooded to it.
			n.summary.remove(s, h.Key)
			n.acknowledged(e)
		}
	}

	more := d.Flags&wire.FlagMore != 0
	if n.master {
		n.ddSequence++
		if n.sentAll && !more {
			n.exchangeDone()
		} else {
			n.sendDescription()
		}
	} else {
		n.ddSequence = d.Sequence
		n.sendDescription()
		if n.sentAll && !more {
			n.exchangeDone()
		}
	}
}

// exStart enters the state of that name (RFC 2328 §10.3).
func (n *neighbor) exStart(why string) {
	n.setState(state.ExStart, why)
	n.ddSequence++
	n.master = true
	n.sendDescription()
}

// negotiationDone is the event of that name (RFC 2328 §10.3).
func (n *neighbor) negotiationDone() {
	i := n.iface
	n.setState(state.Exchange, "")
	for _, s := range []*scope{i.scope, i.area.scope, i.in.as} {
		part := &summaryPart{scope: s, listed: make([]bool, s.db.Positions())}
		n.summary = append(n.summary, part)
		for position := range s.db.Positions() {
			e := s.db.At(position)
			if e == nil {
				continue
			}
			switch key := e.Key(); {
			case i.scopeFor(key.Type) != s || !n.understands(key.Type):
			case key == i.grace && i.in.restart != nil:
				// A helper has one already. FRR's ospf6d would ask for this newer one,
				// refuse it from a neighbour that is not Full, and stay Loading.
			case e.Flushed():
				n.awaitAcknowledgment(e, i.in.time())
			default:
				part.listed[position] = true
			}
		}
	}
}

// understands keeps opaque LSAs from a neighbour without the O bit (RFC 5250 §3.1).
func (n *neighbor) understands(t wire.LSType) bool {
	return !t.Opaque(n.iface.in.version) || n.lastReceived.Options&wire.OptionO != 0
}

// exchangeDone is the event of that name (RFC 2328 §10.3).
func (n *neighbor) exchangeDone() {
	n.descriptionTimer.Stop()
	n.summary = nil
	if len(n.requests.wanted) == 0 {
		n.setState(state.Full, "")
	} else {
		n.setState(state.Loading, "")
	}
}

// sendDescription sends the next Database Description packet (RFC 2328 §10.8).
func (n *neighbor) sendDescription() {
	i, in := n.iface, n.iface.in
	d := wire.Description{Options: in.options(i.area), Flags: initialFlags, Sequence: n.ddSequence}
	if in.version == config.V2 {
		d.Options |= wire.OptionO
	}
	if i.virtual == nil {
		d.MTU = uint16(i.mtu)
	}
	packet := wire.AppendDescription(i.newPacket(wire.DescriptionPacket), d)

	if n.state != state.ExStart {
		now, room := in.time(), i.maxPacket()-wire.LSAHeaderLen
		next := n.summary.first()
		for next != nil && len(packet) <= room {
			packet = next.Header(in.version, now).Append(packet, in.version)
			n.summary.pop()
			next = n.summary.first()
		}
		var flags wire.DescriptionFlags
		n.sentAll = next == nil
		if !n.sentAll {
			flags |= wire.FlagMore
		}
		if n.master {
			flags |= wire.FlagMaster
		}
		wire.SetDescriptionFlags(packet, flags)
	}
	n.lastSent = append(n.lastSent[:0], packet...)
	n.resendDescription()
}

// resendDescription sends the last packet, and waits for the next.
func (n *neighbor) resendDescription() {
	n.send(n.lastSent)
	if timers := n.iface.config.Timers; n.master {
		n.descriptionTimer.Reset(timers.Retransmit)
	} else if n.state == state.Exchange {
		n.descriptionTimer.Reset(max(timers.Dead, 4*timers.Retransmit))
	}
}

// descriptionOverdue has the master retransmit. The RFC gives the slave no timer,
// but one that a stray packet has drawn into an old exchange would wait for ever.
func (n *neighbor) descriptionOverdue() {
	if n.master {
		n.resendDescription()
	} else {
		n.restartExchange("the master fell silent")
	}
}
