//go:build lab

package test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// The flood outlasts the dead interval twice over, so BIRD would drop a router
// whose Hellos stopped. The test is not parallel, since it takes all the processor.
func TestAnAdjacencyOutlastsAFloodOfPacketsAndRequests(t *testing.T) {
	l := labtest.Up(t, `
hello: 1
dead: 6
routers: [{name: s}, {name: p, daemon: bird}, {name: h, daemon: host}]
links: [{routers: [s, p]}, {routers: [h, s], type: broadcast}]`)
	s := l.Router("s")
	l.Eventually("the adjacency is Full", func(ctx context.Context) error { return full(ctx, s, 1) })
	changes := neighborLeaf(l.Link("s-p").End("s"), lab.V2, "state-changes")
	before, err := s.Leaf(t.Context(), changes)
	l.Must(err)

	var conn net.Conn
	l.Must(l.Router("h").Do(func() (err error) {
		conn, err = new(net.Dialer).DialContext(t.Context(), "ip4:89", l.Link("h-s").End("s").Addr4().String())
		return err
	}))
	defer conn.Close()

	const packets, requests, clients = 5_000_000, 10_000, 16
	end := time.Now().Add(12 * time.Second)
	var flood errgroup.Group
	flood.Go(func() error {
		for i := uint32(0); i < packets && time.Now().Before(end); i++ {
			_, _ = conn.Write(strangersPacket(i)) // a full queue is part of the test
		}
		return nil
	})
	for range clients {
		flood.Go(func() error {
			for i := 0; i < requests && time.Now().Before(end); i++ {
				if _, err := s.Leaves(t.Context(), lab.NetworkInstance+"/protocols"); err != nil {
					return err
				}
			}
			return nil
		})
	}
	l.Must(flood.Wait())

	l.Must(leafIs(t.Context(), s, changes, before))
	drops, err := s.Leaf(t.Context(), l.Link("h-s").End("s").Path(lab.V2)+"/state/counters/in-drops")
	l.Must(err)
	if len(drops) < len("1000") {
		t.Errorf("only %s of the flood's packets were counted as dropped", drops)
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.PIDs()[0]))
	l.Must(err)
	peak, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	l.Must(errors.Join(err, l.Healthy()))
	if peak > 256<<10 {
		t.Errorf("the daemon grew to %d kB, though its queues hold 16 MiB", peak)
	}
	t.Logf("%s packets dropped, %d kB at the peak", drops, peak)
	if size := len(s.Log()); size > 64<<10 {
		t.Errorf("the flood wrote %d bytes of log", size)
	}
}

// strangersPacket returns a well-formed OSPFv2 packet from a router that nobody
// has heard of: a Hello with the wrong timers, or a large empty update.
func strangersPacket(i uint32) []byte {
	kind, length := byte(1), 44
	if i%2 == 1 {
		kind, length = 4, 1400
	}
	p := make([]byte, length)
	p[0], p[1] = 2, kind
	binary.BigEndian.PutUint16(p[2:], uint16(length))
	binary.BigEndian.PutUint32(p[4:], 0x0b000000+i)
	var sum uint32
	for j := 0; j < 8; j += 2 {
		sum += uint32(binary.BigEndian.Uint16(p[j:]))
	}
	sum = sum&0xffff + sum>>16
	binary.BigEndian.PutUint16(p[12:], ^uint16(sum+sum>>16))
	return p
}
