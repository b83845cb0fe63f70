package ospf

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// requestList is the link state request list (RFC 2328 §10).
type requestList struct {
	wanted map[wire.Key]request
	// waiting have yet to be asked for, and asked are in the one outstanding
	// packet. Either may have keys that are no longer wanted.
	waiting, asked []wire.Key
	// unanswered counts those asked that are still wanted.
	unanswered int
}

// request is the instance of an LSA that a neighbour has described.
type request struct {
	sequence      int32
	checksum, age uint16
	asked         bool
}

func (r request) header() wire.LSAHeader {
	return wire.LSAHeader{Sequence: r.sequence, Checksum: r.checksum, Age: r.age}
}

// request puts an LSA on the list, if there will be room for it in the database.
func (n *neighbor) request(h wire.LSAHeader, isNew bool) {
	const slack = 4096 // keys that may be left in waiting though no longer wanted
	list := &n.requests
	old, listed := list.wanted[h.Key]
	if !listed {
		if isNew && !n.iface.in.admit(h.Key, len(list.wanted)) {
			return
		}
		if list.wanted == nil {
			list.wanted = map[wire.Key]request{}
		}
		if len(list.waiting) > 2*len(list.wanted)+slack {
			list.waiting = slices.DeleteFunc(list.waiting, func(k wire.Key) bool { _, ok := list.wanted[k]; return !ok })
		}
		list.waiting = append(list.waiting, h.Key)
	}
	list.wanted[h.Key] = request{h.Sequence, h.Checksum, h.Age, old.asked}
}

// unrequest takes an LSA off the list, if it is there.
func (n *neighbor) unrequest(key wire.Key) {
	list := &n.requests
	if r, ok := list.wanted[key]; ok {
		delete(list.wanted, key)
		if r.asked {
			list.unanswered--
		}
	}
}

// continueLoading sends the next Link State Request packet once the last has
// been answered (RFC 2328 §10.9). It does not wait for the exchange to end.
func (n *neighbor) continueLoading() {
	list := &n.requests
	if !n.exchanging() || list.unanswered > 0 {
		return
	}
	if len(list.wanted) == 0 {
		n.requestTimer.Stop()
		list.waiting = list.waiting[:0]
		if n.state == state.Loading { // the event LoadingDone
			*list = requestList{}
			n.setState(state.Full, "")
		}
		return
	}
	list.asked = list.asked[:0]
	room := (n.iface.maxPacket() - wire.HeaderLen(n.iface.in.version)) / wire.RequestLen
	for ; len(list.waiting) > 0 && len(list.asked) < room; list.waiting = list.waiting[1:] {
		key := list.waiting[0]
		if r, ok := list.wanted[key]; ok && !r.asked {
			r.asked = true
			list.wanted[key] = r
			list.asked = append(list.asked, key)
		}
	}
	list.unanswered = len(list.asked)
	n.resendRequest()
}

// resendRequest asks for what is unanswered.
func (n *neighbor) resendRequest() {
	list := &n.requests
	if list.unanswered == 0 {
		return
	}
	packet := n.iface.newPacket(wire.RequestPacket)
	for _, key := range list.asked {
		if list.unanswered == len(list.asked) || list.wanted[key].asked {
			packet = wire.AppendRequest(packet, key)
		}
	}
	n.send(packet)
	n.requestTimer.Reset(n.iface.config.Timers.Retransmit)
}

// receiveRequest follows RFC 2328 §10.7.
func (n *neighbor) receiveRequest(p *packet) {
	for key := range p.Requests() {
		e := n.iface.lookUp(key)
		if e == nil {
			n.restartExchange(fmt.Sprintf("it asked for %s, which is not in the database", n.iface.in.lsaName(key)))
			return
		}
		n.answers.add(e, false)
	}
	// The neighbour sets the pace by asking, so one burst need not wait for ours.
	for range floodBurst {
		if !n.sendAnswers() {
			break
		}
	}
}
