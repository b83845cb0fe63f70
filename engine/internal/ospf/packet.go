package ospf

import (
	"errors"
	"fmt"
	"net/netip"
	"syscall"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The multicast groups (RFC 2328 A.1, RFC 5340 A.1).
var (
	allSPFRouters4, allSPFRouters6 = netip.MustParseAddr("224.0.0.5"), netip.MustParseAddr("ff02::5")
	allDRouters4, allDRouters6     = netip.MustParseAddr("224.0.0.6"), netip.MustParseAddr("ff02::6")
)

func (in *Instance) allSPFRouters() netip.Addr {
	if in.version == config.V2 {
		return allSPFRouters4
	}
	return allSPFRouters6
}

func (in *Instance) allDRouters() netip.Addr {
	if in.version == config.V2 {
		return allDRouters4
	}
	return allDRouters6
}

// packet is a received packet.
type packet struct {
	wire.Packet
	source, destination netip.Addr
	credentials         wire.Credentials
}

// Receive handles a packet (RFC 2328 §8.2, RFC 5340 §4.2.2). It ignores those
// for other links and other instances, and keeps none of the data.
func (in *Instance) Receive(received host.Packet) {
	if received.Source.Is4() != (in.version == config.V2) || !received.Source.IsValid() {
		return
	}
	p := &packet{source: received.Source.WithZone(""), destination: received.Destination.WithZone("")}
	i := in.running[uint32(received.Port.Link)]
	if i != nil {
		i = i.facing(p.source)
	}
	var err error
	p.Packet, err = wire.Parse(in.version, received.Data)
	if err != nil {
		if i != nil && i.speaks() {
			i.drop(p.source, faultOf(err))
		}
		return
	}
	if v := in.virtualLinkFor(p, i); v != nil {
		i = v
	}
	if i == nil || !i.speaks() || p.Instance != i.config.InstanceID {
		return
	}
	if p.RouterID == in.routerID && in.links.uses[p.source] > 0 {
		return // from another of our interfaces on the same network
	}
	if !i.inSubnet(p.source) && i.neighbor(p.RouterID) != nil {
		return // from a neighbour's interface to another subnet
	}
	if len(in.debugged) > 0 {
		i.debug("received", p.source, p.destination, received.Data)
	}

	f := i.check(p)
	if f == nil {
		*countOf(&i.counters.Received, p.Type)++
		f = i.dispatch(p)
	}
	if f != nil {
		i.drop(p.source, f)
		if p.Type == wire.HelloPacket {
			i.refuse(p, f)
		}
	}
	i.runScheduled()
}

// check makes the tests that every type of packet must pass.
func (i *iface) check(p *packet) *fault {
	in := i.in
	switch {
	case p.destination == in.allDRouters() && !i.designated():
		return faultf(notDesignated, "it was sent to AllDRouters")
	case p.Area != i.area.config.ID:
		return faultf(areaMismatch, "its area is %v, ours is %v", p.Area, i.area.config.ID)
	case !i.inSubnet(p.source):
		return faultf(subnetMismatch, "its address %v is outside our subnet %v", p.source, i.source.Masked())
	}
	if f := i.authenticate(p); f != nil {
		return f
	}
	switch p.RouterID {
	case in.routerID:
		return faultf(duplicateRouterID, "duplicate router ID: %v uses %v, which is ours", p.source, p.RouterID)
	case 0:
		return faultf(badRouterID, "its router ID is 0.0.0.0")
	}
	return nil
}

// inSubnet reports whether a neighbour may have an address, as far as the subnet goes.
func (i *iface) inSubnet(address netip.Addr) bool {
	return !i.byAddress() || i.source.IsSingleIP() || i.source.Contains(address)
}

func (i *iface) dispatch(p *packet) *fault {
	n := i.neighbor(p.RouterID)
	if n != nil && i.byAddress() && n.address != p.source {
		n = nil
	}
	if n != nil {
		if f := n.replay.check(p); f != nil {
			return f
		}
	}
	switch {
	case i.announcements > 0:
		i.receiveWhileAnnouncing(p)
		return nil
	case p.Type == wire.HelloPacket:
		return i.receiveHello(p)
	case n == nil:
		return faultf(unknownNeighbor, "%v from %v, which is not a neighbor", p.Type, p.RouterID)
	case p.Type == wire.DescriptionPacket:
		if f := n.receiveDescription(p); f != nil {
			return f
		}
	case n.state < state.Exchange: // multicasts reach routers that are not adjacent
	case p.Type == wire.RequestPacket:
		n.receiveRequest(p)
	case p.Type == wire.UpdatePacket:
		n.receiveUpdate(p)
	case p.Type == wire.AckPacket:
		n.receiveAck(p)
	}
	if n.helper != nil && p.Type == wire.UpdatePacket && !n.exchanging() {
		i.helloSoon() // it announces its return, and waits to hear one
	}
	n.continueLoading()
	return nil
}

func countOf(c *state.PacketCounts, t wire.PacketType) *uint64 {
	return [...]*uint64{&c.Hello, &c.DatabaseDescription, &c.Request, &c.Update, &c.Acknowledgment}[t-wire.HelloPacket]
}

// newPacket starts a packet in a buffer that the next one will overwrite.
func (i *iface) newPacket(t wire.PacketType) []byte {
	in := i.in
	if cap(in.packet) < i.mtu {
		in.packet = make([]byte, 0, i.mtu)
	}
	return wire.AppendHeader(in.packet[:0], wire.Header{
		Version: in.version, Type: t, RouterID: in.routerID, Area: i.area.config.ID, Instance: i.config.InstanceID,
	})
}

// maxPacket returns the size of the largest packet that needs no fragmenting.
func (i *iface) maxPacket() int {
	const ipv4Header, ipv6Header, smallest = 20, 40, 128
	size := i.mtu
	for _, n := range i.neighbors {
		if theirs := int(n.lastReceived.MTU); theirs != 0 {
			size = min(size, theirs)
		}
	}
	if i.in.version == config.V2 {
		size -= ipv4Header
	} else {
		size -= ipv6Header
	}
	return max(size-i.authOverhead(), smallest)
}

// destination returns the address for packets to one neighbour (RFC 2328 §8.1).
func (n *neighbor) destination() netip.Addr {
	switch i := n.iface; i.networkType {
	case config.PointToPoint:
		return i.in.allSPFRouters()
	case config.Virtual:
		return i.remote
	default:
		return n.address
	}
}

func (n *neighbor) send(packet []byte) { n.iface.send(packet, n.destination()) }

// send signs and transmits a packet. One that fails is as good as lost.
func (i *iface) send(packet []byte, to netip.Addr) {
	in, from := i.in, i.source.Addr()
	packet, err := i.seal(packet, to)
	if err == nil {
		if len(in.debugged) > 0 {
			i.debug("sent", from, to, packet)
		}
		err = in.env.Network.Send(host.Packet{Port: i.port(), Source: from, Destination: to, Data: packet})
	}
	if err != nil {
		i.counters.SendErrors++
		if !errors.Is(err, syscall.EAGAIN) && !errors.Is(err, syscall.ENOBUFS) { // a full queue passes
			i.raise(cannotSend, fmt.Sprintf("cannot send a packet to %v: %v", to, err), "check the link, and that no firewall drops IP protocol 89")
		}
		return
	}
	*countOf(&i.counters.Sent, wire.PacketType(packet[1]))++
}

func (i *iface) debug(verb string, from, to netip.Addr, data []byte) {
	in := i.in
	if !in.debugged[i.key.Name] {
		return
	}
	if p, err := wire.Parse(in.version, data); err == nil {
		for _, line := range in.dialect.Codec().Describe(p) {
			in.log.Info(verb, "interface", i.key.Name, "from", from, "to", to, "packet", line)
		}
	}
}
