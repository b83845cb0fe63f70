// Package stamp measures the delay to neighbours with the Simple Two-Way Active
// Measurement Protocol (RFC 8762), unauthenticated and with a stateless reflector.
//
// Each sender and reflector has a goroutine, so that no work of the engine delays a packet.
package stamp

import (
	"cmp"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// Meter is a router's senders and reflectors. It implements [host.DelayMeter],
// and its zero value is ready to use. It holds nothing once its sessions are closed.
type Meter struct {
	mu         sync.Mutex
	reflectors map[endpoint]*reflector
}

// Measure starts a session.
func (m *Meter) Measure(peer host.Peer, c config.DelayMeasurement) host.DelaySession {
	m.mu.Lock()
	defer m.mu.Unlock()
	at := endpoint{peer.Link, peer.Local, c.Port}
	if m.reflectors == nil {
		m.reflectors = map[endpoint]*reflector{}
	}
	if m.reflectors[at] == nil {
		m.reflectors[at] = newReflector(at)
	}
	s := &session{meter: m, peer: peer, reflector: m.reflectors[at]}
	s.reflector.admit(peer.Remote)
	s.reflected = s.reflector.answered(peer.Remote)
	_ = s.reflector.listen() // Take tries again, and reports a failure
	if !c.ReflectOnly {
		s.sender = startSender(endpoint{peer.Link, peer.Local, 0}, endpoint{peer.Link, peer.Remote, c.Port}, c.ProbeInterval)
	}
	return s
}

type session struct {
	meter     *Meter
	peer      host.Peer
	reflector *reflector
	sender    *sender // nil if it only reflects
	// reflected is the reflector's count at the last Take.
	reflected int
}

func (s *session) Take() (samples host.DelaySamples) {
	if s.sender != nil {
		samples = s.sender.take()
	}
	total := s.reflector.answered(s.peer.Remote)
	samples.Reflected, s.reflected = total-s.reflected, total
	samples.Err = cmp.Or(s.reflector.listen(), samples.Err)
	return samples
}

func (s *session) Close() {
	if s.sender != nil {
		s.sender.stop()
	}
	s.meter.mu.Lock()
	defer s.meter.mu.Unlock()
	if last := s.reflector.dismiss(s.peer.Remote); last {
		delete(s.meter.reflectors, s.reflector.at)
	}
}
