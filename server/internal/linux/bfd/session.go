package bfd

import (
	"math/rand/v2"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

const (
	// slowInterval is the least between the packets of a session that is not Up (RFC 5880 §6.8.3).
	slowInterval = time.Second
	// minInterval bounds the packet rate, whatever is configured.
	minInterval = time.Millisecond
	// maxLinger bounds how long a session announces its end.
	maxLinger = 10 * time.Second
)

// intervals are bfd.DesiredMinTxInterval and bfd.RequiredMinRxInterval.
type intervals struct{ tx, rx time.Duration }

// machine is the state machine of RFC 5880 §6.8. It does no I/O and reads no clock.
type machine struct {
	config        config.BFD
	discriminator uint32
	state         State
	diagnostic    Diagnostic
	// remote is the last packet received.
	remote packet

	// advertised is what our packets say, and acknowledged what the remote system is known to have heard.
	advertised, acknowledged intervals
	polling                  bool
	// pollEnded is set from a Final until the next packet without one, when Finals are unambiguous again.
	pollEnded bool

	// changed and finalOwed each call for a packet at once.
	changed, finalOwed bool
	// jitter is the share of the interval to wait after lastSent.
	jitter              float64
	lastSent, lastHeard time.Time
	// end is when a session that is AdminDown may be forgotten.
	end time.Time
}

func newMachine(discriminator uint32, c config.BFD) machine {
	m := machine{discriminator: discriminator, state: Down, changed: true, remote: packet{state: Down, requiredMinRx: time.Microsecond}}
	m.enable(c)
	return m
}

// enable sets the timers, and undoes disable (§6.8.16).
func (m *machine) enable(c config.BFD) {
	bound := func(d time.Duration) time.Duration { return min(max(d, minInterval), maxInterval) }
	m.config = config.BFD{MinTx: bound(c.MinTx), MinRx: bound(c.MinRx), Multiplier: max(c.Multiplier, 1)}
	if m.state == AdminDown {
		m.become(Down, NoDiagnostic)
	}
	m.advertise()
}

// disable tells the remote system, for as long as it would wait for us, that this is no failure (§6.8.16).
func (m *machine) disable(now time.Time) {
	m.become(AdminDown, AdministrativelyDown)
	m.advertise()
	m.end = now.Add(min(time.Duration(m.config.Multiplier)*m.transmitInterval(), maxLinger))
}

func (m *machine) become(s State, d Diagnostic) { m.state, m.diagnostic, m.changed = s, d, true }

// advertise moves to the intervals that are wanted, one Poll Sequence at a time (§6.8.3).
func (m *machine) advertise() {
	wanted := intervals{m.config.MinTx, m.config.MinRx}
	switch {
	case m.state != Up:
		wanted.tx = max(wanted.tx, slowInterval)
		m.advertised, m.acknowledged, m.polling, m.pollEnded = wanted, wanted, false, false
	case wanted != m.advertised && !m.polling && !m.pollEnded:
		m.advertised, m.polling = wanted, true
	}
}

// transmitInterval grows only once the remote system knows that it will (§6.8.3, §6.8.7).
func (m *machine) transmitInterval() time.Duration {
	return max(min(m.advertised.tx, m.acknowledged.tx), m.remote.requiredMinRx)
}

// detectionTime shrinks only once the remote system knows that it will (§6.8.3, §6.8.4).
func (m *machine) detectionTime() time.Duration {
	return time.Duration(m.remote.detectMult) * max(m.advertised.rx, m.acknowledged.rx, m.remote.desiredMinTx)
}

// receive follows §6.8.6, from where the session has been found.
func (m *machine) receive(p packet, now time.Time) {
	m.remote, m.lastHeard = p, now
	m.pollEnded = p.final && (m.polling || m.pollEnded)
	if p.final && m.polling {
		m.polling, m.acknowledged = false, m.advertised
	}
	switch {
	case m.state == AdminDown:
		return
	case p.state == AdminDown && m.state != Down, p.state == Down && m.state == Up:
		m.become(Down, NeighborSignaledDown)
	case m.state == Down && p.state == Down:
		m.become(Init, m.diagnostic)
	case m.state == Down && p.state == Init, m.state == Init && p.state >= Init:
		m.become(Up, NoDiagnostic)
	}
	m.advertise()
	m.finalOwed = m.finalOwed || p.poll
}

// expire notices that the Detection Time has passed (§6.8.1, §6.8.4).
func (m *machine) expire(now time.Time) {
	if m.remote.my == 0 || now.Sub(m.lastHeard) < m.detectionTime() {
		return
	}
	// What a silent system last asked for must not keep us silent too.
	m.remote.my, m.remote.state, m.remote.requiredMinRx = 0, Down, time.Microsecond
	if m.state >= Init {
		m.become(Down, DetectionTimeExpired)
		m.advertise()
	}
}

// nextPeriodic returns when the next periodic packet is due, if any is to be sent (§6.8.7).
func (m *machine) nextPeriodic() (at time.Time, sending bool) {
	demand := m.remote.demand && m.state == Up && m.remote.state == Up
	return m.lastSent.Add(time.Duration(m.jitter * float64(m.transmitInterval()))), m.remote.requiredMinRx != 0 && (!demand || m.polling)
}

// transmit returns the packet to send now, if there is one.
func (m *machine) transmit(now time.Time) (p packet, due bool) {
	at, periodic := m.nextPeriodic()
	if !m.finalOwed && !m.changed && (!periodic || now.Before(at)) {
		return p, false
	}
	p = packet{
		diagnostic: m.diagnostic, state: m.state, poll: m.polling && !m.finalOwed, final: m.finalOwed,
		detectMult: m.config.Multiplier, my: m.discriminator, your: m.remote.my,
		desiredMinTx: m.advertised.tx, requiredMinRx: m.advertised.rx,
	}
	if !m.finalOwed {
		m.lastSent, m.jitter = now, 0.75+0.25*rand.Float64()
		if m.config.Multiplier == 1 {
			m.jitter = 0.75 + 0.15*rand.Float64()
		}
	}
	m.finalOwed, m.changed = false, false
	return p, true
}

// deadline returns the next time, no later than latest, at which there is something to do.
func (m *machine) deadline(latest time.Time) time.Time {
	consider := func(t time.Time, applies bool) {
		if applies && t.Before(latest) {
			latest = t
		}
	}
	consider(m.nextPeriodic())
	consider(m.lastHeard.Add(m.detectionTime()), m.remote.my != 0)
	consider(m.end, m.state == AdminDown)
	return latest
}

// peerState is what a client makes of the session (RFC 5882 §3.2).
func (m *machine) peerState() host.PeerState {
	switch {
	case m.state == Up:
		return host.PeerUp
	case m.state == AdminDown || m.remote.state == AdminDown:
		return host.PeerAdminDown
	}
	return host.PeerDown
}
