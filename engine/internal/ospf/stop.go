package ospf

import (
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// stop is the state of an instance that is taking leave of its neighbours.
type stop struct {
	// restart is true if the router means to come back, and leaves its LSAs in force.
	restart      bool
	timeout      *clock.Timer
	done, closed bool
}

// Stop begins to take leave. With restart it asks the neighbours for help, if
// graceful restart is configured (RFC 3623 §2.1), and otherwise just falls silent.
// Without, it flushes the router's LSAs and ends its adjacencies.
func (in *Instance) Stop(restart bool) {
	if in.stop != nil {
		return
	}
	in.stop = &stop{restart: restart, timeout: in.env.Clock.NewTimer(func() {})}
	if in.config == nil {
		in.stop.done = true
		return
	}
	in.stop.timeout.Reset(stopTimeout)
	in.stopRecoveryTimers()
	switch settings := in.config.GracefulRestart; {
	case !restart:
		in.restart = nil
		in.forgetRestart()
		in.env.Memory.Remember(adjacenciesKey, nil)
		in.originateAll()
	case settings.Restart:
		in.rememberRestart(settings.GracePeriod)
		for _, i := range in.interfaces {
			if len(i.neighbors) > 0 {
				i.setGrace(settings.GracePeriod, wire.RestartSoftware, stopStep)
			}
		}
	}
	in.Flush()
}

// stopStep puts the grace-LSA of a planned restart above any from the start of the run.
const stopStep = 8

func (in *Instance) stopRecoveryTimers() {
	if in.recovery != nil {
		in.recovery.timeout.Stop()
		in.recovery.recheck.Stop()
	}
	if in.restart != nil {
		in.restart.expiry.Stop()
		in.restart.rollCall.Stop()
	}
}

// checkStop finishes stopping when the neighbours have acknowledged, or have had their time.
func (in *Instance) checkStop() {
	if in.stop == nil || in.stop.done {
		return
	}
	for n := range in.neighbors() {
		for e := range n.retransmissions {
			if e.Key().AdvRouter == in.routerID && in.stop.timeout.Running() {
				return
			}
		}
	}
	in.finishStop()
}

func (in *Instance) finishStop() {
	in.stop.done = true
	in.stop.timeout.Stop()
	if in.stop.restart {
		return
	}
	for _, i := range in.interfaces {
		for i.sendNextUpdate() { // there is no time left for pacing
		}
		i.sayGoodbye()
		i.interfaceDown("the instance has stopped")
	}
}

// Stopped reports whether the leave-taking that Stop began is over.
func (in *Instance) Stopped() bool { return in.stop != nil && in.stop.done }

func (in *Instance) closed() bool { return in.stop != nil && in.stop.closed }

// Close releases the instance's ports, timers and rows. It cuts a Stop short;
// without one, it tells the neighbours nothing.
func (in *Instance) Close() {
	if in.stop == nil {
		in.stop = &stop{restart: true, done: true}
	}
	in.stop.closed = true
	if !in.stop.done {
		in.finishStop()
	}
	for _, detach := range in.detach {
		detach()
	}
	in.detach = nil
	for _, i := range in.interfaces {
		i.interfaceDown("the instance has stopped")
	}
	for s := range in.scopes() {
		s.ageingTimer.Stop()
	}
	for _, o := range in.own {
		if o.timer != nil {
			o.timer.Stop()
		}
	}
	in.stopRecoveryTimers()
	in.startingStub.Stop()
	in.removalTimer.Stop()
	in.again.Stop()
	in.problems.Close()
	in.reattach.Stop()
	in.linksToSelf.check.Stop()
}
