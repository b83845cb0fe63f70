package lab

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/icmp"
)

// StreamInterval is the time between the pings of [Router.PingThrough].
const StreamInterval = 5 * time.Millisecond

// A stream has so many replies before its event, and so many in a row after it. They
// outlast the lab's MinLSInterval, so that no earlier LSA delays the news of the event.
const steadyReplies = 300

// Loss counts the pings of a stream: all, those that never arrived, and those whose reply did not.
type Loss struct{ Sent, Requests, Replies int }

// PingThrough pings another router's IPv4 loopback steadily, from before an event
// until the replies have been steady again for a while, and counts what was lost.
func (r *Router) PingThrough(ctx context.Context, to *Router, event func(context.Context) error) (Loss, error) {
	s, err := r.openEcho(r.Loopback4(), to.Loopback4())
	if err != nil {
		return Loss{}, r.wrap(err)
	}
	defer s.Close()
	far, err := to.openEcho(to.Loopback4(), r.Loopback4())
	if err != nil {
		return Loss{}, to.wrap(err)
	}
	defer far.Close()
	var background sync.WaitGroup
	defer background.Wait()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	context.AfterFunc(ctx, func() { _, _ = s.SetDeadline(time.Now()), far.SetDeadline(time.Now()) })
	arrivals := make(chan int, math.MaxUint16)
	background.Go(func() { far.watchRequests(s.token, arrivals) })
	background.Go(func() { cancel(s.stream(ctx)) })

	var over atomic.Bool
	sent, answered, inARow := 0, 0, 0
	for inARow < steadyReplies {
		m, _, err := s.receive()
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		if err != nil {
			return Loss{}, fmt.Errorf("%s: pinging %s, after %d replies: %w", r.Name, to.Name, answered, err)
		}
		echo, isReply := m.Body.(*icmp.Echo)
		if !isReply {
			continue
		}
		inARow++
		if echo.Seq != sent+1 || !over.Load() {
			inARow = 0
		}
		sent = max(sent, echo.Seq)
		answered++
		if answered == steadyReplies {
			background.Go(func() {
				if err := event(ctx); err != nil {
					cancel(err)
				}
				over.Store(true)
			})
		}
	}
	arrived := 0
	for sequence := range arrivals {
		arrived++
		if sequence == sent {
			return Loss{Sent: sent, Requests: sent - arrived, Replies: arrived - answered}, nil
		}
	}
	return Loss{}, fmt.Errorf("%s: counting pings: %w", to.Name, context.Cause(ctx))
}

// watchRequests passes on the sequence number of each request with a token, until the socket's deadline.
func (s *echoSocket) watchRequests(token []byte, sequences chan<- int) {
	defer close(sequences)
	buf := make([]byte, 1500)
	for {
		n, _, err := s.ReadFrom(buf)
		if err != nil {
			return
		}
		m, err := icmp.ParseMessage(s.protocol, buf[:n])
		if err == nil && m.Type == s.request && bytes.Contains(buf[:n], token) {
			sequences <- m.Body.(*icmp.Echo).Seq
		}
	}
}

// stream sends requests until ctx ends or their sequence numbers run out.
func (s *echoSocket) stream(ctx context.Context) error {
	ticker := time.NewTicker(StreamInterval)
	defer ticker.Stop()
	for sequence := 1; sequence <= math.MaxUint16; sequence++ {
		_ = s.send(sequence) // one that has no route is lost like any other
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return fmt.Errorf("the replies were not steady within %d pings", math.MaxUint16)
}
