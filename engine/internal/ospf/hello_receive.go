package ospf

import (
	"fmt"
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// receiveHello follows RFC 2328 §10.5 and RFC 5340 §4.2.2.1.
func (i *iface) receiveHello(p *packet) *fault {
	h := p.Hello()
	if f := i.checkHello(h); f != nil {
		return f
	}
	n, f := i.matchNeighbor(p)
	if f != nil {
		return f
	}
	i.clearRefusal(n.id)
	before := n.declared
	n.record(p, h)

	n.helloReceived()
	if i.networkType == config.NBMA && i.config.Priority == 0 && h.Priority > 0 && !n.designated() {
		i.sendHello(i.hello(), n.address) // §9.5.1
	}
	if !slices.Contains(h.Neighbors, i.in.routerID) {
		n.oneWayReceived()
		return nil
	}
	n.twoWayReceived()
	n.checkNetworkType(h)

	name := n.name()
	if i.state == state.Waiting {
		i.backupSeen = i.backupSeen || h.BDR == name || h.DR == name && h.BDR == 0
		i.resumeRole(n)
	}
	if h.Priority != before.priority || (h.DR == name) != (before.dr == name) || (h.BDR == name) != (before.bdr == name) {
		i.neighborChanged = true
	}
	return nil
}

// checkHello compares the fields that describe the network with our own.
func (i *iface) checkHello(h wire.Hello) *fault {
	timers, options := i.config.Timers, i.in.options(i.area)
	const areaType = wire.OptionE | wire.OptionN
	switch {
	case i.in.version == config.V2 && i.multiAccess() && !i.source.IsSingleIP() && h.Mask != i.mask():
		return faultf(maskMismatch, "its subnet is a /%d, ours is a /%d", bits.OnesCount32(h.Mask), i.source.Bits())
	case time.Duration(h.HelloInterval) != timers.Hello/time.Second:
		return faultf(helloMismatch, "its hello interval is %d s, ours is %d s", h.HelloInterval, timers.Hello/time.Second)
	case time.Duration(h.DeadInterval) != timers.Dead/time.Second:
		return faultf(deadMismatch, "its dead interval is %d s, ours is %d s", h.DeadInterval, timers.Dead/time.Second)
	case h.Options&areaType != options&areaType:
		return faultf(areaTypeMismatch, "its area type is %s, ours is %s", areaTypeName(h.Options), areaTypeName(options))
	case i.in.version == config.V3 && i.in.dialect.Family == config.IPv4 && h.Options&wire.OptionAF == 0:
		return faultf(familyMismatch, "it does not set the AF bit, which IPv4 over OSPFv3 needs") // RFC 5838 §2.4
	}
	return nil
}

func areaTypeName(o wire.Options) string {
	switch o & (wire.OptionE | wire.OptionN) {
	case wire.OptionE:
		return "normal"
	case wire.OptionN:
		return "NSSA"
	case 0:
		return "stub"
	default:
		return "both normal and NSSA"
	}
}

// matchNeighbor finds or creates the sender of a Hello. Neighbours are kept by
// router ID in both versions; where OSPFv2 goes by address, the two must agree.
func (i *iface) matchNeighbor(p *packet) (*neighbor, *fault) {
	n := i.neighbor(p.RouterID)
	if n != nil && i.byAddress() && n.address != p.source {
		if i.in.time()-n.lastHello < i.config.Timers.Hello*3/2 {
			return nil, faultf(duplicateRouterID, "duplicate router ID: both %v and %v use %v", n.address, p.source, n.id)
		}
		n.kill(fmt.Sprintf("it has moved to %v", p.source))
		n = nil
	}
	if n != nil {
		return n, nil
	}
	if old := i.neighborAt(p.source); old != nil && i.in.version == config.V2 {
		old.kill(fmt.Sprintf("its router ID is now %v", p.RouterID))
	}
	if len(i.neighbors) >= maxNeighbors {
		return nil, faultf(tooManyNeighbors, "the interface already has %d neighbors", maxNeighbors)
	}
	n = i.addNeighbor(p.RouterID, p.source)
	n.replay.start(p.credentials)
	return n, nil
}

// byAddress reports whether neighbours are identified by their addresses.
func (i *iface) byAddress() bool { return i.in.version == config.V2 && i.multiAccess() }

func (i *iface) neighborAt(address netip.Addr) *neighbor {
	for _, n := range i.neighbors {
		if n.address == address {
			return n
		}
	}
	return nil
}

// record notes what a Hello says about its sender.
func (n *neighbor) record(p *packet, h wire.Hello) {
	n.lastHello, n.unicastHellos = n.iface.in.time(), !p.destination.IsMulticast()
	if declared := (declaration{h.Priority, h.DR, h.BDR}); declared != n.declared || h.Options != n.helloOptions {
		n.declared, n.helloOptions = declared, h.Options
		n.touch()
	}
	if p.source != n.address || h.InterfaceID != n.interfaceID {
		n.address, n.interfaceID = p.source, h.InterfaceID
		n.updateBFD()
		n.touch()
		if n.bidirectional() {
			n.iface.in.topologyChanged()
		}
	}
}
