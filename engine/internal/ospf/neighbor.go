package ospf

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// neighbor is a router heard on an interface (RFC 2328 §10). It is deleted when
// it goes Down, unless it is being helped to restart.
type neighbor struct {
	iface       *iface
	id          config.ID
	address     netip.Addr
	interfaceID uint32 // OSPFv3

	state state.NeighborState
	// reason says what keeps it from Full.
	reason       string
	established  time.Time
	stateChanges uint32

	declared     declaration
	helloOptions wire.Options
	lastHello    lsdb.Time
	// agreedOnDR is when its Hellos last gave no sign of another type of network.
	agreedOnDR    lsdb.Time
	unicastHellos bool
	replay        replayGuard
	bfd           bfdSession
	helper        *helper // nil unless it is being helped to restart

	ddSequence uint32
	adjacency

	inactivityTimer, descriptionTimer, requestTimer, retransmitTimer, earlyTimer *clock.Timer
}

// adjacency is the part of a neighbour that begins afresh with each database exchange.
type adjacency struct {
	exchange
	requests requestList
	// retransmissions is the link state retransmission list, with the time of each.
	retransmissions map[*lsdb.Entry]lsdb.Time
	// floods are from that list. answers are sent once, and not acknowledged.
	floods, answers sendQueue
	acks            []wire.LSAHeader
	// early holds LSAs that came within MinLSArrival of the instance before.
	early      map[wire.Key]wire.LSA
	earlyBytes int
}

func (i *iface) findNeighbor(id config.ID) (int, bool) {
	return slices.BinarySearchFunc(i.neighbors, id, func(n *neighbor, id config.ID) int { return cmp.Compare(n.id, id) })
}

// neighbor returns the neighbour with a router ID, or nil.
func (i *iface) neighbor(id config.ID) *neighbor {
	if at, ok := i.findNeighbor(id); ok {
		return i.neighbors[at]
	}
	return nil
}

func (i *iface) addNeighbor(id config.ID, address netip.Addr) *neighbor {
	n := &neighbor{iface: i, id: id, address: address, ddSequence: uint32(time.Now().UnixMilli())}
	timer := i.in.env.Clock.NewTimer
	n.inactivityTimer = timer(n.inactive)
	n.descriptionTimer = timer(n.descriptionOverdue)
	n.requestTimer = timer(n.resendRequest)
	n.retransmitTimer = timer(n.retransmit)
	n.earlyTimer = timer(n.admitEarly)
	at, _ := i.findNeighbor(id)
	i.neighbors = slices.Insert(i.neighbors, at, n)
	return n
}

// neighbors visits every neighbour. The visitor may delete the one it is given.
func (in *Instance) neighbors() iter.Seq[*neighbor] {
	return func(yield func(*neighbor) bool) {
		for _, i := range in.interfaces {
			for _, n := range slices.Backward(i.neighbors) {
				if !yield(n) {
					return
				}
			}
		}
	}
}

// bidirectional and adjacent are what the rest of the router takes the state to
// be: a neighbour that is being helped counts as Full (RFC 3623 §3).
func (n *neighbor) bidirectional() bool { return n.state >= state.TwoWay || n.helper != nil }

func (n *neighbor) adjacent() bool { return n.state == state.Full || n.helper != nil }

func (n *neighbor) exchanging() bool { return n.state == state.Exchange || n.state == state.Loading }

// designated reports whether it is the Designated Router or its backup.
func (n *neighbor) designated() bool { return n.name() == n.iface.dr || n.name() == n.iface.bdr }

// The events of RFC 2328 §10.3 follow. NegotiationDone and ExchangeDone are in
// database_description.go, and LoadingDone is in request.go.

func (n *neighbor) helloReceived() {
	n.inactivityTimer.Reset(n.iface.config.Timers.Dead)
	if n.state < state.Init {
		n.setState(state.Init, "")
		n.iface.helloSoon()
	}
}

func (n *neighbor) twoWayReceived() {
	if n.state == state.Init {
		n.setState(state.TwoWay, "")
		n.adjOK()
	}
}

func (n *neighbor) oneWayReceived() {
	if n.state >= state.TwoWay {
		n.setState(state.Init, "its Hellos no longer list this router")
		n.iface.helloSoon()
	}
}

func (n *neighbor) adjOK() {
	switch wanted := n.shouldBeAdjacent(); {
	case n.state == state.TwoWay && wanted:
		n.exStart("")
	case n.state >= state.ExStart && !wanted:
		n.setState(state.TwoWay, "neither router is now the Designated Router or its backup")
	}
}

// shouldBeAdjacent follows RFC 2328 §10.4.
func (n *neighbor) shouldBeAdjacent() bool {
	return !n.iface.hasDR() || n.iface.designated() || n.designated()
}

// restartExchange is the events SeqNumberMismatch and BadLSReq.
func (n *neighbor) restartExchange(why string) {
	n.exStart(why)
	n.setReason("the database exchange started again: " + why)
}

// inactive is the event InactivityTimer.
func (n *neighbor) inactive() {
	const why = "no Hello came within the dead interval"
	if n.helper != nil {
		n.setState(state.Down, why)
		return
	}
	n.kill(why)
}

// kill is the events KillNbr and LLDown.
func (n *neighbor) kill(why string) {
	n.endHelper(why)
	n.setState(state.Down, why)
	n.inactivityTimer.Stop()
	n.updateBFD()
	if at, ok := n.iface.findNeighbor(n.id); ok {
		n.iface.neighbors = slices.Delete(n.iface.neighbors, at, at+1)
	}
}

// setState makes a transition, with what follows from it whatever its event.
func (n *neighbor) setState(s state.NeighborState, why string) {
	i, in := n.iface, n.iface.in
	old, wasBidirectional, wasAdjacent := n.state, n.bidirectional(), n.adjacent()
	if s <= state.ExStart {
		n.clearLists()
	}
	if s == old {
		return
	}
	if n.exchanging() {
		in.exchanging--
	}
	n.state = s
	if n.exchanging() {
		in.exchanging++
	}
	n.stateChanges++
	if s < state.ExStart || s > state.Exchange {
		n.reason = ""
	}
	if s == state.Full {
		n.established = time.Now()
		if n.helper != nil && n.helper.restarted {
			n.endHelper("it has restarted")
		}
	}
	if n.bidirectional() != wasBidirectional {
		i.neighborChanged = true
		n.updateBFD()
		if wasBidirectional && in.keepsAddress {
			in.reattach.Start(0)
		}
	}
	if n.bidirectional() != wasBidirectional || n.adjacent() != wasAdjacent {
		in.topologyChanged()
	}
	n.touch()

	switch {
	case !in.config.LogAdjacencyChanges:
	case s == state.Full:
		in.log.Info("adjacency up", "interface", i.key.Name, "neighbor", n.id, "address", n.address)
	case old == state.Full:
		in.log.Info("adjacency down", "interface", i.key.Name, "neighbor", n.id, "reason", why)
	}
}

// clearLists clears the retransmission, summary and request lists.
func (n *neighbor) clearLists() {
	for e := range n.retransmissions {
		n.acknowledged(e)
	}
	n.adjacency = adjacency{}
	n.descriptionTimer.Stop()
	n.requestTimer.Stop()
	n.earlyTimer.Stop()
}

func (n *neighbor) setReason(reason string) {
	if reason != n.reason {
		n.reason = reason
		n.touch()
	}
}
