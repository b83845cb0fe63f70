package ospf

import (
	"time"

	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// helper is the state of helping one neighbour to restart (RFC 3623 §3).
type helper struct {
	// declared is the neighbour's part in the election before it restarted.
	declared declaration
	expiry   *clock.Timer
	// restarted is set once the grace-LSA has been flushed.
	restarted bool
}

// graceChanged handles a new instance of a grace-LSA.
func (s *scope) graceChanged(key wire.Key, e *lsdb.Entry) {
	if s.link == nil {
		return
	}
	n := s.link.neighbor(key.AdvRouter)
	if n == nil {
		return
	}
	var content advert.Content
	s.in.reader.Read(inForce(e), &content)
	if content.Grace == nil {
		n.restarted()
		return
	}
	// No restart may outlast the router's LSAs (§2.1).
	period := time.Duration(min(content.Grace.Period, lsRefreshTime)) * time.Second
	n.enterHelper(period-time.Duration(e.Age(s.in.time()))*time.Second, content.Grace.Reason)
}

// enterHelper follows RFC 3623 §3.1.
func (n *neighbor) enterHelper(remaining time.Duration, reason wire.RestartReason) {
	i, in := n.iface, n.iface.in
	if n.helper != nil {
		n.helper.restarted = false
		n.helper.expiry.Reset(remaining)
		return
	}
	var refusal string
	switch {
	case n.state != state.Full:
		return // the grace-LSA came with the database
	case in.config.GracefulRestart.StrictLSAChecking && n.owedChange():
		refusal = "the topology has changed"
	case remaining <= 0:
		refusal = "its grace period has ended"
	case !in.config.GracefulRestart.Helper:
		refusal = "helping is turned off"
	case in.restart != nil:
		refusal = "this router is restarting too"
	}
	if refusal != "" {
		if i.warnings.allow("not helping") {
			in.log.Info("not helping a neighbor to restart", "interface", i.key.Name, "neighbor", n.id, "reason", refusal)
		}
		return
	}
	n.helper = &helper{declared: n.declared, expiry: in.env.Clock.NewTimer(func() { n.exitHelper("its grace period has ended") })}
	n.helper.expiry.Reset(remaining)
	in.helping++
	n.touch()
	in.log.Info("helping a neighbor to restart", "interface", i.key.Name, "neighbor", n.id, "period", remaining, "cause", reason)
}

// restarted ends the help (RFC 3623 §3.2 (1)). The neighbour may be Full a moment
// before we are, and the link should not be withdrawn for that moment.
func (n *neighbor) restarted() {
	if n.helper != nil && n.exchanging() {
		n.helper.restarted = true
		n.helper.expiry.Start(2 * n.iface.config.Timers.Retransmit)
		return
	}
	n.exitHelper("it has restarted")
}

// owedChange reports whether the neighbour has yet to acknowledge a change of topology.
func (n *neighbor) owedChange() bool {
	for e := range n.retransmissions {
		if n.iface.in.topological(e.Key()) && e.Changed {
			return true
		}
	}
	return false
}

// topological reports whether an LSA is of types 1-5 or 7, or does their work in OSPFv3.
func (in *Instance) topological(key wire.Key) bool {
	switch key.Kind(in.version) {
	case wire.KindRouter, wire.KindNetwork, wire.KindIntraAreaPrefix, wire.KindInterAreaPrefix,
		wire.KindInterAreaRouter, wire.KindExternal, wire.KindNSSA:
		// In sparse mode the extended LSAs carry only segments.
		return !key.Type.Extended() || in.dialect.Full
	}
	return false
}

// endHelpOnChange follows RFC 3623 §3.2 (3). A neighbour's own LSAs do not count:
// they change only as it ends its restart, and it says so on each link.
func (s *scope) endHelpOnChange(key wire.Key, from *neighbor) {
	in := s.in
	if in.helping == 0 || !in.config.GracefulRestart.StrictLSAChecking || !in.topological(key) {
		return
	}
	for n := range in.neighbors() {
		if n.helper != nil && n != from && n.id != key.AdvRouter && n.iface.scopeFor(key.Type) == s {
			n.exitHelper("the topology has changed: " + in.lsaName(key))
		}
	}
}

// exitHelper lets the neighbour's real state count again (RFC 3623 §3.2).
func (n *neighbor) exitHelper(why string) {
	if n.helper == nil {
		return
	}
	if n.state == state.Down {
		n.kill(why)
		return
	}
	n.endHelper(why)
	n.updateBFD()
}

func (n *neighbor) endHelper(why string) {
	if n.helper == nil {
		return
	}
	i, in := n.iface, n.iface.in
	n.helper.expiry.Stop()
	n.helper = nil
	in.helping--
	i.neighborChanged = true
	in.topologyChanged()
	n.touch()
	in.log.Info("stopped helping a neighbor to restart", "interface", i.key.Name, "neighbor", n.id, "reason", why)
}
