package ppr

import (
	"time"

	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/fib"
)

// With fast reroute on, the router at a failed link repairs a path's packets locally. That gives the
// others time to move to the standby in order, from its tail to its head. A packet then follows the old
// path until it meets a router that has moved, and from there only routers that have: it cannot loop.
const (
	// switchStep is the time between neighbours on the standby. It is longer than news of a failure takes to cross a link.
	switchStep = 250 * time.Millisecond
	// maxSwitchSteps bounds the wait on a long path, and lingerTime outlasts it.
	maxSwitchSteps = 20
	lingerTime     = (maxSwitchSteps + 20) * switchStep
)

// switchover is an entry that is kept although its path has failed.
type switchover struct {
	// to is the advertisement that takes over here, or nil.
	to    *advertisement
	timer *clock.Timer
}

// keepsEntry reports whether the router is to go on using its entry for an ID, which was that of one advertisement.
// The group has been decided anew.
func (l *Layer) keepsEntry(g *group, was *advertisement, key fib.Key, action *fib.Action) bool {
	to := g.followed
	if g.action == nil {
		to = nil
	}
	if g.switchover == nil {
		failed := was != nil && l.byKey[was.key] == was && (!was.valid() || g.action == nil && g.followed == was)
		// A head end has no one before it to wait for. It stays only for a standby, or on its own repair.
		waits := !g.atHead || to != nil || g.followed == was && l.env.Forward.HasBackup(key)
		if !l.protected || !failed || !waits || action == nil || action.Type != fib.Forward {
			return false
		}
		g.switchover = &switchover{timer: l.env.Clock.NewTimer(func() { l.enqueue(g) })}
		g.switchover.timer.Reset(lingerTime)
	}
	s := g.switchover
	if to != s.to {
		s.to = to
		s.timer.Reset(lingerTime)
		if to != nil {
			s.timer.Reset(switchStep * time.Duration(min(len(to.Stops)-1-to.position(l.self), maxSwitchSteps)))
		}
	}
	if s.timer.Running() && len(g.advertisements) > 0 && (!g.atHead || g.followed != nil) {
		return true
	}
	s.timer.Stop()
	g.switchover = nil
	return false
}
