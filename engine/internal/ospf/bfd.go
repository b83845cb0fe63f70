package ospf

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// bfdSession is a neighbour's BFD session. Its zero value is none.
type bfdSession struct {
	peer   host.Peer
	timers config.BFD
	state  host.PeerState
}

// updateBFD keeps a session for as long as the neighbour is bidirectional (RFC 5882 §4.1).
func (n *neighbor) updateBFD() {
	i, liveness := n.iface, n.iface.in.env.Liveness
	peer := host.Peer{Link: i.index, Local: i.source.Addr(), Remote: n.address}
	wanted := i.config.BFD != nil && n.bidirectional()
	if n.bfd.state != host.PeerUnwatched && (!wanted || peer != n.bfd.peer) {
		liveness.Unwatch(n.bfd.peer)
		n.bfd = bfdSession{}
		n.touch()
	}
	if wanted && (n.bfd.state == host.PeerUnwatched || n.bfd.timers != *i.config.BFD) {
		if n.bfd.state == host.PeerUnwatched {
			n.bfd.state = host.PeerDown
		}
		n.bfd.peer, n.bfd.timers = peer, *i.config.BFD
		liveness.Watch(peer, n.bfd.timers)
		n.touch()
	}
}

// ReportPeer takes a neighbour down when its BFD session fails (RFC 5882 §4.2),
// unless it is restarting, which stops its BFD too (§4.3.2). It returns the
// next-hop address of a neighbour that it took down.
func (in *Instance) ReportPeer(peer host.Peer, s host.PeerState) (lost netip.Addr) {
	i := in.running[uint32(peer.Link)]
	if i == nil || s == host.PeerUnwatched {
		return lost
	}
	for _, n := range i.facing(peer.Remote).neighbors {
		if n.bfd.peer != peer {
			continue
		}
		failed := n.bfd.state == host.PeerUp && s == host.PeerDown
		n.bfd.state = s
		n.touch()
		if failed && n.helper == nil {
			lost = n.nextHop()
			n.kill("its BFD session went down")
		}
		break
	}
	return lost
}

// HasNeighbor reports whether a bidirectional neighbour on a link has the given next-hop address.
func (in *Instance) HasNeighbor(link int, nextHop netip.Addr) bool {
	if i := in.running[uint32(link)]; i != nil {
		for _, n := range i.neighbors {
			if n.bidirectional() && n.nextHop() == nextHop {
				return true
			}
		}
	}
	return false
}
