package ospf

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Both kinds of acknowledgment (RFC 2328 §13.5) are sent when the turn ends.
// Under load turns are long, so they fill packets without a timer.

// acknowledgeDirectly queues a direct acknowledgment.
func (n *neighbor) acknowledgeDirectly(h wire.LSAHeader) { n.acks = append(n.acks, h) }

// acknowledgeLater queues a delayed acknowledgment, for every adjacent router.
// The Backup leaves it until the Designated Router has flooded the LSA (table 19).
func (n *neighbor) acknowledgeLater(h wire.LSAHeader) {
	switch i := n.iface; {
	case i.state == state.Backup && n.name() != i.dr:
	case i.networkType == config.Broadcast:
		i.acks = append(i.acks, h)
	case i.networkType == config.NBMA:
		for _, other := range i.neighbors {
			if other.state >= state.Exchange {
				other.acknowledgeDirectly(h)
			}
		}
	default:
		n.acknowledgeDirectly(h)
	}
}

// sendAcks sends and empties a queue of acknowledgments.
func (i *iface) sendAcks(queue *[]wire.LSAHeader, to netip.Addr) {
	for acks := *queue; len(acks) > 0; {
		packet, room := i.newPacket(wire.AckPacket), i.maxPacket()-wire.LSAHeaderLen
		for ; len(acks) > 0 && len(packet) <= room; acks = acks[1:] {
			packet = acks[0].Append(packet, i.in.version)
		}
		i.send(packet, to)
	}
	const keep = 256 // a queue that a burst has made larger is let go
	*queue = (*queue)[:0]
	if cap(*queue) > keep {
		*queue = nil
	}
}

// receiveAck follows RFC 2328 §13.7.
func (n *neighbor) receiveAck(p *packet) {
	v, now := n.iface.in.version, n.iface.in.time()
	for h := range p.Headers() {
		if e := n.iface.lookUp(h.Key); e != nil && h.Compare(e.Header(v, now)) == 0 {
			n.acknowledged(e)
		}
	}
}
