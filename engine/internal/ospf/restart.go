package ospf

import (
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// graceEndKey holds the Unix time at which a grace period ends, in Memory.
const graceEndKey = "grace-period-end"

// restart is the state of a graceful restart (RFC 3623 §2, RFC 5187).
type restart struct {
	reason wire.RestartReason
	// expiry ends the grace period. rollCall checks that the neighbours are there.
	expiry, rollCall *clock.Timer
}

// beginRestart starts a graceful restart, if the last run asked for one or crashed.
func (in *Instance) beginRestart() {
	settings := in.config.GracefulRestart
	reason, remaining := wire.RestartUnknown, settings.GracePeriod
	end := recallNumber(in.env.Memory, graceEndKey)
	if end != 0 {
		reason, remaining = wire.RestartSoftware, min(time.Until(time.Unix(int64(end), 0)), remaining)
	}
	if !settings.Restart || remaining < time.Second || end == 0 && settings.PlannedOnly {
		in.forgetRestart()
		return
	}
	in.rememberRestart(remaining) // so that crashing again gains no more time
	in.restart = &restart{
		reason: reason,
		expiry: in.env.Clock.NewTimer(func() {
			in.exitRestart("the grace period has ended")
			in.settle("the grace period has ended")
		}),
		rollCall: in.env.Clock.NewTimer(in.callRoll),
	}
	in.restart.expiry.Reset(remaining)
	in.restart.rollCall.Reset(in.longestDeadInterval())
	in.touch()
	in.log.Info("restarting gracefully", "cause", reason, "period", remaining.Round(time.Second))
}

func (in *Instance) rememberRestart(period time.Duration) {
	rememberNumber(in.env.Memory, graceEndKey, uint32(time.Now().Add(period).Unix()))
}

func (in *Instance) forgetRestart() {
	if in.env.Memory.Recall(graceEndKey) != nil {
		in.env.Memory.Remember(graceEndKey, nil)
	}
}

// callRoll gives up on a restart if a neighbour has been silent for the dead
// interval: it is gone, and traffic should not be sent to it any longer.
func (in *Instance) callRoll() {
	heard := map[config.ID]bool{}
	for n := range in.neighbors() {
		heard[n.id] = true
	}
	for _, a := range in.recovery.awaited {
		if !heard[a.Neighbor] {
			in.exitRestart("neighbor " + a.Neighbor.String() + " is silent")
			return
		}
	}
}

// resumeRole takes back the role that a neighbour still gives a restarting router
// (RFC 3623 §2 (3)). As Backup it waits to hear the Designated Router itself, or
// the election would promote it.
func (i *iface) resumeRole(n *neighbor) {
	if i.in.restart == nil {
		return
	}
	switch self := i.name(); {
	case n.declared.dr == self:
		i.dr, i.backupSeen = self, true
	case n.declared.bdr == self && n.declared.dr == n.name():
		i.bdr, i.backupSeen = self, true
	}
}

// exitRestart follows RFC 3623 §2.3.
func (in *Instance) exitRestart(why string) {
	r := in.restart
	if r == nil {
		return
	}
	r.expiry.Stop()
	r.rollCall.Stop()
	if !in.recovery.timeout.Running() {
		in.recovery.timeout.Reset(settleMargin)
	}
	in.log.Info("graceful restart ended", "reason", why)
	in.forgetRestart()

	// The LSAs are made ready first, so that none goes out as it was half-way through.
	in.describe()
	in.drainWriter()
	in.restart = nil
	in.originateAll()
	for _, i := range in.running {
		in.writer.DeleteGrace(i.scope.id)
		if i.speaks() {
			i.helloSoon()
		}
	}
	in.topologyChanged()
	in.touch()
}
