package engine

import (
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/internal/clock"
)

// lostNeighborMemory is how long a neighbour that stays away is held to be
// lost. It is far longer than routes take to leave it.
const lostNeighborMemory = 5 * time.Minute

// neighborAvoider is a FIB that can move entries off a neighbour whose link still has carrier.
type neighborAvoider interface {
	SetNeighborLost(link int, gateway netip.Addr, lost bool)
}

type lostNeighbor struct {
	link    int
	gateway netip.Addr
}

// reportPeer gives an instance a change in a BFD session. If that takes a
// neighbour down, the FIB switches to its backups without waiting for SPF.
func (e *Engine) reportPeer(in *instance, c peerChange) {
	n := lostNeighbor{c.peer.Link, in.ospf.ReportPeer(c.peer, c.state)}
	avoider, ok := e.opts.FIB.(neighborAvoider)
	if !ok || !n.gateway.IsValid() || e.lostNeighbors[n] != nil {
		return
	}
	avoider.SetNeighborLost(n.link, n.gateway, true)
	if e.lostNeighbors == nil {
		e.lostNeighbors = map[lostNeighbor]*clock.Timer{}
	}
	e.lostNeighbors[n] = e.clock.NewTimer(func() { e.restoreNeighbor(n) })
	e.lostNeighbors[n].Reset(lostNeighborMemory)
}

// restoreNeighbors lets the FIB use the lost neighbours that OSPF has found again.
func (e *Engine) restoreNeighbors() {
	for n := range e.lostNeighbors {
		for _, in := range e.instances {
			if in.ospf.HasNeighbor(n.link, n.gateway) {
				e.restoreNeighbor(n)
				break
			}
		}
	}
}

func (e *Engine) restoreNeighbor(n lostNeighbor) {
	e.lostNeighbors[n].Stop()
	delete(e.lostNeighbors, n)
	e.opts.FIB.(neighborAvoider).SetNeighborLost(n.link, n.gateway, false)
}
