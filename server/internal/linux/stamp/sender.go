package stamp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/segue-routing/segue/engine/host"
)

const (
	// maxPending is how many later test packets may be sent before an answer comes.
	maxPending = 256
	// maxSamples bounds what waits for take: an hour's at the shortest probe interval.
	maxSamples = 360_000
)

// A sender sends test packets to one neighbour.
type sender struct {
	stop context.CancelFunc

	// These belong to run.
	next    uint32
	pending [maxPending]probe

	mu      sync.Mutex
	samples host.DelaySamples
}

// A probe is a test packet that awaits its answer.
type probe struct {
	timestamp uint64 // as in the packet; zero once it is answered
	left      time.Time
	stamped   bool // left is the kernel's
}

func startSender(from, to endpoint, interval time.Duration) *sender {
	ctx, stop := context.WithCancel(context.Background())
	s := &sender{stop: stop}
	go func() {
		for {
			s.note(s.run(ctx, from, to, interval))
			select {
			case <-ctx.Done():
				return
			case <-time.After(interval):
			}
		}
	}()
	return s
}

// run measures until the context ends, unless there is no socket to be had.
func (s *sender) run(ctx context.Context, from, to endpoint, interval time.Duration) error {
	socket, err := dial(from, to)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { socket.Close() })
	for ctx.Err() == nil {
		_ = socket.SetReadDeadline(time.Now().Add(interval)) // it fails once closed, and so does the read
		s.note(s.send(socket))
		s.receive(socket)
	}
	return nil
}

func (s *sender) send(socket *socket) error {
	now := time.Now()
	s.pending[s.next%maxPending] = probe{timestamp: ntp(now), left: now}
	_, err := socket.Write(request(s.next, now))
	s.next++
	s.mu.Lock()
	s.samples.Sent++
	s.mu.Unlock()
	s.readDepartures(socket)
	return err
}

// readDepartures replaces the times at which packets left by the kernel's.
func (s *sender) readDepartures(socket *socket) {
	for d, ok := socket.departure(); ok && len(d.data) >= packetLength; d, ok = socket.departure() {
		packet := d.data[len(d.data)-packetLength:]
		// Each of a stack of devices reports, and the first is before all of their queues.
		if p := s.awaited(be.Uint32(packet), be.Uint64(packet[atTimestamp:])); p != nil && !p.stamped {
			p.left, p.stamped = d.at, true
		}
	}
}

func (s *sender) awaited(sequence uint32, timestamp uint64) *probe {
	if p := &s.pending[sequence%maxPending]; timestamp != 0 && p.timestamp == timestamp {
		return p
	}
	return nil
}

// receive reads answers until the socket's deadline.
func (s *sender) receive(socket *socket) {
	for {
		d, err := socket.read()
		if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, net.ErrClosed) {
			return
		}
		s.note(err)
		r, ok := parseReply(d.data)
		s.readDepartures(socket) // a packet that waited for ARP left after send returned
		if ok {
			s.answered(r, d.at)
		}
	}
}

func (s *sender) answered(r reply, at time.Time) {
	p := s.awaited(r.sequence, r.timestamp)
	if p == nil {
		return
	}
	// The two clocks need not agree, since each is only subtracted from itself.
	roundTrip := at.Sub(p.left) - r.held
	*p = probe{}
	s.mu.Lock()
	defer s.mu.Unlock()
	if roundTrip >= 0 && len(s.samples.Delays) < maxSamples {
		s.samples.Delays, s.samples.Err = append(s.samples.Delays, roundTrip/2), nil
	}
}

// note keeps an error until the next answer or take.
func (s *sender) note(err error) {
	if err == nil {
		return
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = fmt.Errorf("test packets cannot be sent: %w", errno) // without the port, which changes
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		err = errNoReflector
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.samples.Err = err
}

var errNoReflector = errors.New("the neighbour has no STAMP reflector on this port")

func (s *sender) take() host.DelaySamples {
	s.mu.Lock()
	defer s.mu.Unlock()
	samples := s.samples
	s.samples = host.DelaySamples{}
	return samples
}
