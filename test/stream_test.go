//go:build lab || srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// streamInterval is the time between the requests of a stream.
const streamInterval = 20 * time.Millisecond

// stream pings steadily from one router's loopback to another's. The function that it
// returns stops that, and fails the test unless every request is answered, however late.
func stream(t *testing.T, l *labtest.Lab, from, to string, family config.Family) (finish func()) {
	source, target := l.Router(from).Loopback(family), l.Router(to).Loopback(family)
	network, request, reply := "ip4:1", icmp.Type(ipv4.ICMPTypeEcho), byte(ipv4.ICMPTypeEchoReply)
	if family == config.IPv6 {
		network, request, reply = "ip6:58", ipv6.ICMPTypeEchoRequest, byte(ipv6.ICMPTypeEchoReply)
	}
	ip := func(a netip.Addr) *net.IPAddr { return &net.IPAddr{IP: a.AsSlice()} }
	var conn *net.IPConn
	l.Must(l.Router(from).Do(func() (err error) { conn, err = net.ListenIP(network, ip(source)); return err }))
	t.Cleanup(func() { conn.Close() })
	const marker = "stream"
	packet, err := (&icmp.Message{Type: request, Body: &icmp.Echo{Data: []byte(marker)}}).Marshal(nil)
	l.Must(err)

	var sent, answered atomic.Int64
	go func() {
		for buf := make([]byte, 1500); ; {
			n, _, err := conn.ReadFrom(buf)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if n == len(packet) && buf[0] == reply && string(buf[n-len(marker):n]) == marker {
				answered.Add(1)
			}
		}
	}()
	ctx, stop := context.WithCancel(t.Context())
	var sender sync.WaitGroup
	sender.Go(func() {
		for ticks := time.Tick(streamInterval); ctx.Err() == nil; <-ticks {
			sent.Add(1)
			_, _ = conn.WriteTo(packet, ip(target)) // one that cannot be sent is lost
		}
	})
	flowing := func() {
		mark := sent.Load() + 10
		l.Eventually("the stream runs", func(context.Context) error { return labtest.Same("running", true, sent.Load() > mark) })
	}
	flowing()
	return func() {
		t.Helper()
		flowing()
		stop()
		sender.Wait()
		l.Eventually(fmt.Sprintf("all %d pings to %v are answered", sent.Load(), target), func(context.Context) error {
			return labtest.Same("answers", sent.Load(), answered.Load())
		})
	}
}

// logged waits until a router's log has each of the texts at least n times.
func logged(l *labtest.Lab, r *lab.Router, n int, texts ...string) {
	for _, text := range texts {
		l.Eventually(r.Name+" logs "+text, func(context.Context) error {
			return labtest.Same("times", n, min(n, strings.Count(r.Log(), text)))
		})
	}
}

// settled is what the FIB logs when it has written the difference from an earlier run.
const settled = "took over the routes of an earlier run"

// kernelState returns all that OSPF has put in a router's kernel.
func kernelState(t *testing.T, l *labtest.Lab, r *lab.Router) string {
	out, err := r.IP(t.Context(), "route show table all proto ospf", "nexthop show", "link show type dummy")
	l.Must(err)
	return out
}

// restarted is what OSPF logs when a graceful restart has succeeded.
const restarted = "every adjacency is back"

// quiet waits until no Segue router awaits an acknowledgement, since nobody helps a restart during a change.
func quiet(l *labtest.Lab) {
	l.Eventually("flooding ends", func(ctx context.Context) error {
		for _, r := range l.Routers {
			if r.Daemon != lab.Segue {
				continue
			}
			for _, in := range r.OSPF {
				queues, err := r.Leaves(ctx, in.Path()+"/areas/area/interfaces/interface/neighbors/neighbor/state/retransmission-queue-length")
				for path, length := range queues {
					err = errors.Join(err, labtest.Same(path, "0", length))
				}
				if err != nil {
					return err
				}
			}
		}
		return nil
	})
}
