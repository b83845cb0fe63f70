package ospf

import (
	"net/netip"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// staticNeighbor is a configured address that Hellos are sent to.
type staticNeighbor struct {
	config.StaticNeighbor
	// Until attemptEnds it is in state Attempt. After that, while it is not
	// heard, it is only polled.
	attemptEnds, nextPoll lsdb.Time
}

func (i *iface) setStaticNeighbors() {
	old := i.statics
	i.statics = nil
	for _, c := range i.config.Neighbors {
		if !i.inSubnet(c.Address) {
			continue
		}
		s := staticNeighbor{StaticNeighbor: c, attemptEnds: i.in.time() + i.config.Timers.Dead}
		if at := slices.IndexFunc(old, func(o staticNeighbor) bool { return o.StaticNeighbor == c }); at >= 0 {
			s = old[at]
		}
		i.statics = append(i.statics, s)
	}
}

// startStaticNeighbors is the neighbour event Start (RFC 2328 §10.2).
func (i *iface) startStaticNeighbors() {
	for n := range i.statics {
		i.statics[n].attemptEnds = i.in.time() + i.config.Timers.Dead
	}
}

// helloSoon sends a Hello in this turn or the next, because it has news.
func (i *iface) helloSoon() {
	if i.announcements == 0 {
		i.helloTimer.Start(0)
	}
}

func (i *iface) helloTimerFired() {
	if i.announcements > 0 {
		i.sendAnnouncement()
		return
	}
	if wait := i.listenUntil - i.in.time(); wait > 0 && i.awaitsHello() {
		i.helloTimer.Reset(wait)
		return
	}
	i.helloTimer.Reset(i.config.Timers.Hello)
	i.sendHello(i.hello(), i.helloDestinations()...)
}

// hello returns the interface's Hello (RFC 2328 §9.5, RFC 5340 §4.2.1.1).
func (i *iface) hello() wire.Hello {
	h := wire.Hello{
		Mask:          i.mask(),
		InterfaceID:   i.id,
		HelloInterval: uint16(i.config.Timers.Hello / time.Second),
		DeadInterval:  uint32(i.config.Timers.Dead / time.Second),
		Options:       i.in.options(i.area),
		Priority:      i.config.Priority,
		DR:            i.dr,
		BDR:           i.bdr,
	}
	for _, n := range i.neighbors {
		h.Neighbors = append(h.Neighbors, n.id)
	}
	return h
}

// mask returns OSPFv2's Network Mask, which is zero where there is no subnet.
func (i *iface) mask() uint32 {
	if i.in.version != config.V2 || i.source.IsSingleIP() && !i.multiAccess() {
		return 0
	}
	return ^uint32(0) << (32 - i.source.Bits())
}

// multiAccess reports whether the network can have several neighbours.
func (i *iface) multiAccess() bool { return i.hasDR() || i.networkType == config.PointToMultipoint }

func (i *iface) sendHello(h wire.Hello, to ...netip.Addr) {
	packet := wire.AppendHello(i.newPacket(wire.HelloPacket), h)
	for _, destination := range to {
		i.send(packet, destination)
	}
}

// sayGoodbye sends a Hello that lists nobody, so that neighbours give up their
// adjacencies without waiting for the dead interval.
func (i *iface) sayGoodbye() {
	if !i.speaks() || len(i.neighbors) == 0 {
		return
	}
	h := i.hello()
	h.Neighbors, h.DR, h.BDR = nil, 0, 0
	i.sendHello(h, i.everyRouter()...)
}

// everyRouter returns the addresses that reach all routers known on the network.
func (i *iface) everyRouter() []netip.Addr {
	switch i.networkType {
	case config.Virtual:
		return []netip.Addr{i.remote}
	case config.Broadcast, config.PointToPoint:
		return []netip.Addr{i.in.allSPFRouters()}
	}
	var to []netip.Addr
	multicast := i.networkType == config.PointToMultipoint && len(i.statics) == 0
	if multicast {
		to = append(to, i.in.allSPFRouters())
	}
	for _, s := range i.statics {
		to = append(to, s.Address)
	}
	for _, n := range i.neighbors {
		if (n.unicastHellos || !multicast) && !slices.Contains(to, n.address) {
			to = append(to, n.address)
		}
	}
	return to
}

// helloDestinations returns where a periodic Hello goes. On an NBMA network
// that depends on who is eligible to be Designated Router (RFC 2328 §9.5.1).
func (i *iface) helloDestinations() []netip.Addr {
	if i.networkType != config.NBMA {
		return i.everyRouter()
	}
	due := func(priority uint8) bool { return i.designated() || i.config.Priority > 0 && priority > 0 }
	var to []netip.Addr
	heard := map[netip.Addr]bool{}
	for _, n := range i.neighbors {
		heard[n.address] = true
		if due(n.declared.priority) || n.designated() || n.state == state.Init {
			to = append(to, n.address)
		}
	}
	now := i.in.time()
	for n := range i.statics {
		s := &i.statics[n]
		if !heard[s.Address] && due(s.Priority) && (now < s.attemptEnds || now >= s.nextPoll) {
			s.nextPoll = now + s.PollInterval
			to = append(to, s.Address)
		}
	}
	return to
}
