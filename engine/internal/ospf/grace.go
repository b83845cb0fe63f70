package ospf

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A restarted router repeats its grace-LSA until its earlier neighbours have acknowledged
// it: a Hello or an exchange that came first would end the adjacency (RFC 3623 §5). It
// keeps on for longer than MinLSArrival, since the last restart may have only just ended.
const (
	announcementInterval = 50 * time.Millisecond
	maxAnnouncements     = int(usualMinLSArrival/announcementInterval) + 3
)

// announcement is how far an interface has got in asking for help with a restart.
type announcement struct {
	// announcements is the most grace-LSAs still to be sent before the first Hello.
	announcements int
	// unaware are the earlier neighbours that have yet to acknowledge one.
	unaware []config.ID
	// listenUntil bounds the wait for their Hellos, which comes next.
	listenUntil lsdb.Time
}

// setGrace originates the interface's grace-LSA. No exchange will have told us the
// sequence number of the last, so it rises with the boot count, and then with step.
func (i *iface) setGrace(period time.Duration, reason wire.RestartReason, step int32) {
	in := i.in
	key := wire.Key{Type: wire.V3Grace, ID: config.ID(i.id), AdvRouter: in.routerID}
	grace := advert.Grace{Period: uint32(period.Round(time.Second) / time.Second), Reason: reason}
	if in.version == config.V2 {
		key.Type, key.ID = wire.V2OpaqueLink, wire.OpaqueID(wire.OpaqueGrace, 0)
		grace.Address = i.source.Addr()
	}
	const perBoot = 16
	o := in.ownLSA(advert.Source{Scope: i.scope.id, Key: key})
	o.sequence = max(o.sequence, noSequence+int32(in.env.BootCount%(1<<24))*perBoot+step)
	i.grace = key
	in.writer.SetGrace(i.scope.id, i.id, grace)
}

// announceRestart has an interface that has come up ask for help before it says Hello.
// That is needless after a planned restart, but mends a grace-LSA that was lost.
func (i *iface) announceRestart() {
	if r := i.in.restart; r != nil {
		i.announcement = announcement{announcements: maxAnnouncements, unaware: i.earlierNeighbors()}
		i.setGrace(time.Until(r.expiry.Deadline()), r.reason, 0)
	}
}

func (i *iface) earlierNeighbors() (ids []config.ID) {
	for _, a := range i.in.recovery.awaited {
		if a.Area == i.key.Area && a.Interface == i.label() {
			ids = append(ids, a.Neighbor)
		}
	}
	return ids
}

// sendAnnouncement sends one more after all have acknowledged. A helper may answer it with a Hello.
func (i *iface) sendAnnouncement() {
	i.announcements--
	if len(i.unaware) == 0 {
		i.announcements = 0
	}
	i.listenUntil = i.in.time() + announcementInterval + i.config.Timers.Hello
	i.helloTimer.Reset(announcementInterval)
	i.in.drainWriter()
	if e := i.scope.db.Get(i.grace); e != nil {
		packet := i.appendLSA(i.newPacket(wire.UpdatePacket), e, i.in.time())
		for _, to := range i.everyRouter() {
			i.send(packet, to)
		}
	}
}

// receiveWhileAnnouncing looks for acknowledgments of the grace-LSA, and ignores all else.
func (i *iface) receiveWhileAnnouncing(p *packet) {
	e := i.scope.db.Get(i.grace)
	if e == nil || p.Type != wire.AckPacket {
		return
	}
	for h := range p.Headers() {
		if h.Key == i.grace && h.Sequence == e.LSA.Sequence() {
			i.unaware = slices.DeleteFunc(i.unaware, func(id config.ID) bool { return id == p.RouterID })
		}
	}
}

// awaitsHello reports whether a restarting router has yet to hear an earlier neighbour.
// A Hello without that neighbour would leave it in Init until its own next Hello,
// and BIRD withdraws its routes through a router that it finds in that state.
func (i *iface) awaitsHello() bool {
	return i.in.restart != nil && slices.ContainsFunc(i.earlierNeighbors(), func(id config.ID) bool { return i.neighbor(id) == nil })
}
