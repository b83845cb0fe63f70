// Package bfd runs single-hop Bidirectional Forwarding Detection in asynchronous
// mode (RFC 5880, 5881 and 5882), without the Echo function or authentication.
//
// It has a goroutine of its own, so that no work of the engine delays a packet.
package bfd

import (
	"cmp"
	"context"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/internal/linux/latch"
)

const (
	// maxReports is how many changes may await the engine. Sessions keep later ones until there is room.
	maxReports = 1024
	idle       = time.Hour
)

// Session describes a session.
type Session struct {
	Peer                                    host.Peer
	State, RemoteState                      State
	Diagnostic, RemoteDiagnostic            Diagnostic
	LocalDiscriminator, RemoteDiscriminator uint32
	// TransmitInterval and DetectionTime are as negotiated.
	TransmitInterval, DetectionTime time.Duration
	// Since is when the state last changed, and Failures how often it has gone from Up to Down.
	Since    time.Time
	Failures uint64
	// Discarded counts the neighbour's packets that were malformed, authenticated or not from one hop away.
	Sent, Received, Discarded uint64
	// Err is why the session cannot send or receive.
	Err error
}

type session struct {
	machine
	// record holds the counters, and the state as last noted.
	record Session
	sender *sender
	// told is what the engine last heard, and failed says that it has yet to hear of a failure.
	told   host.PeerState
	failed bool
}

// neighbor names a session. There is one for each neighbour on a link (RFC 5881 §3).
type neighbor struct {
	link int
	addr netip.Addr
}

type report struct {
	peer  host.Peer
	state host.PeerState
}

// Service is all of a router's sessions. It implements [host.Liveness].
type Service struct {
	log     *slog.Logger
	report  func(host.Peer, host.PeerState)
	reports chan report
	wake    wake.Signal
	changed latch.Latch

	mu              sync.Mutex
	sessions        map[neighbor]*session
	byDiscriminator map[uint32]*session
	receiver        receiver
}

var _ host.Liveness = (*Service)(nil)

// New returns a service that calls changed with each change of a watched peer, in order.
func New(log *slog.Logger, changed func(host.Peer, host.PeerState)) *Service {
	s := &Service{
		log: log, report: changed, reports: make(chan report, maxReports), wake: wake.New(),
		sessions: map[neighbor]*session{}, byDiscriminator: map[uint32]*session{},
	}
	s.receiver = receiver{arrived: s.wake.Send, sockets: map[port]int{}}
	return s
}

// Watch starts a session, or changes its timers.
func (s *Service) Watch(peer host.Peer, c config.BFD) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.wake.Send()
	key := neighbor{peer.Link, peer.Remote}
	x := s.sessions[key]
	if x == nil {
		var discriminator uint32
		for discriminator == 0 || s.byDiscriminator[discriminator] != nil {
			discriminator = rand.Uint32()
		}
		x = &session{machine: newMachine(discriminator, c)}
		s.sessions[key], s.byDiscriminator[discriminator] = x, x
	}
	if x.record.Peer != peer {
		x.closeSender()
		x.record.Peer, x.told = peer, host.PeerUnwatched
	}
	x.enable(c)
}

// Unwatch ends a session, in a way that the neighbour does not take for a failure.
func (s *Service) Unwatch(peer host.Peer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x := s.sessions[neighbor{peer.Link, peer.Remote}]; x != nil && x.record.Peer == peer {
		x.disable(time.Now())
		x.told, x.failed = host.PeerUnwatched, false
		s.wake.Send()
	}
}

// Sessions returns the watched sessions, in order of link and address.
func (s *Service) Sessions() []Session {
	s.mu.Lock()
	defer s.mu.Unlock()
	var all []Session
	for _, x := range s.sessions {
		if x.state != AdminDown {
			r := x.record
			r.State, r.Diagnostic, r.LocalDiscriminator = x.state, x.diagnostic, x.discriminator
			r.RemoteState, r.RemoteDiagnostic, r.RemoteDiscriminator = x.remote.state, x.remote.diagnostic, x.remote.my
			r.TransmitInterval, r.DetectionTime = x.transmitInterval(), x.detectionTime()
			all = append(all, r)
		}
	}
	slices.SortFunc(all, func(a, b Session) int {
		return cmp.Or(cmp.Compare(a.Peer.Link, b.Peer.Link), a.Peer.Remote.Compare(b.Peer.Remote))
	})
	return all
}

// Changed returns a channel that is closed when a session next comes, goes or changes state.
func (s *Service) Changed() <-chan struct{} { return s.changed.Next() }

// Run serves the sessions until the context ends, and then takes each one administratively down.
func (s *Service) Run(ctx context.Context) error {
	var reporter sync.WaitGroup
	defer reporter.Wait()
	defer close(s.reports)
	reporter.Go(func() {
		for r := range s.reports {
			s.report(r.peer, r.state)
		}
	})
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			s.stop()
			return nil
		case <-s.wake:
		case <-timer.C:
		}
		timer.Reset(time.Until(s.turn()))
	}
}

// turn does what is due, and returns when more will be.
func (s *Service) turn() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	// Packets are read after the clock, so that a stall of our own is not taken for silence.
	now := time.Now()
	if s.receiver.drain(s.receive) {
		s.wake.Send()
	}
	next, inUse := now.Add(idle), map[port]bool{}
	for key, x := range s.sessions {
		x.expire(now)
		s.transmit(x, now)
		s.note(x, now)
		if x.state == AdminDown && !now.Before(x.end) {
			s.forget(key, x)
			continue
		}
		next, inUse[portOf(x.record.Peer)] = x.deadline(next), true
	}
	s.receiver.keep(inUse)
	return next
}

func (s *Service) receive(d datagram) {
	p, err := parse(d.data)
	x := s.sessions[neighbor{d.link, d.source}]
	if err == nil && p.your != 0 {
		x = s.byDiscriminator[p.your]
	}
	switch {
	case x == nil:
	case err != nil || d.ttl != singleHop || d.link != x.record.Peer.Link:
		x.record.Discarded++
	default:
		now := time.Now()
		x.record.Received++
		x.receive(p, now)
		s.note(x, now)
	}
}

func (s *Service) transmit(x *session, now time.Time) {
	p, due := x.transmit(now)
	if !due {
		return
	}
	err := s.open(x)
	if err != nil && x.record.Err == nil && x.state != AdminDown {
		s.log.Warn("cannot start a BFD session; will try again", "neighbor", x.record.Peer.Remote, "error", err)
	}
	if err == nil {
		err = x.sender.send(p)
	}
	x.record.Err = err
	if err == nil {
		x.record.Sent++
	}
}

func (s *Service) open(x *session) (err error) {
	if err := s.receiver.listen(portOf(x.record.Peer)); err != nil {
		return err
	}
	if x.sender == nil {
		x.sender, err = openSender(x.record.Peer)
	}
	return err
}

// note records a change of state, and tells the engine. A failure is told even if it is over by then.
func (s *Service) note(x *session, now time.Time) {
	state := x.peerState()
	if r := &x.record; r.State != x.state {
		if r.State == Up && state == host.PeerDown {
			r.Failures++
			x.failed = true
			s.log.Warn("BFD session failed", "neighbor", r.Peer.Remote, "link", r.Peer.Link, "timed-out", x.diagnostic == DetectionTimeExpired)
		}
		r.State, r.Since = x.state, now
		s.changed.Trip()
	}
	tell := func(state host.PeerState) bool {
		if x.told != state && len(s.reports) < cap(s.reports) {
			s.reports <- report{x.record.Peer, state}
			x.told = state
		}
		return x.told == state
	}
	x.failed = x.failed && !tell(host.PeerDown)
	if !x.failed && x.state != AdminDown {
		tell(state)
	}
}

func (s *Service) forget(key neighbor, x *session) {
	x.closeSender()
	delete(s.sessions, key)
	delete(s.byDiscriminator, x.discriminator)
}

func (x *session) closeSender() {
	if x.sender != nil {
		x.sender.close()
		x.sender = nil
	}
}

func (s *Service) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for key, x := range s.sessions {
		x.disable(now)
		s.transmit(x, now)
		s.forget(key, x)
	}
	s.receiver.keep(nil)
}
