package demo

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/segue-routing/segue/internal/lab"
)

const firstPingWait = 200 * time.Millisecond

// observe pings from the head, and returns the request as it crossed each link. It fails
// unless the ping was answered, went by these routers, and was carried as wanted on every link.
func (d *demo) observe(ctx context.Context, to netip.Addr, routers []string, carried func(lab.Packet) bool) ([]lab.Packet, error) {
	packets, err := d.Trace(func() error { return d.head.Ping(ctx, to) })
	if err != nil {
		return nil, err
	}
	if !slices.EqualFunc(packets, routers[1:], func(p lab.Packet, next string) bool { return p.To == next && carried(p) }) {
		return nil, fmt.Errorf("it went %v", packets)
	}
	return packets, nil
}

func (d *demo) awaitPing(ctx context.Context, to netip.Addr, routers []string, carried func(lab.Packet) bool) (packets []lab.Packet, _ error) {
	start := time.Now()
	err := d.await(ctx, fmt.Sprintf("a ping to %v by %s", to, strings.Join(routers, ", ")), func(ctx context.Context) (err error) {
		// A lost ping is given up soon at first, so that the time a repair takes is not mostly this wait.
		ctx, cancel := context.WithTimeout(ctx, firstPingWait+time.Since(start)/4)
		defer cancel()
		packets, err = d.observe(ctx, to, routers, carried)
		return err
	})
	return packets, err
}

// popped is how a packet to the tail's Prefix-SID is carried: labelled as far as the last link.
func (d *demo) popped(p lab.Packet) bool {
	return (len(p.Labels) == 0) == (d.noMPLS != "" || p.To == d.tail.Name)
}

// describe has a line for each link, with what the packet was forwarded by.
func describe(packets []lab.Packet) (text string) {
	for _, p := range packets {
		header := p.Headers[0]
		how := fmt.Sprint("IP to ", header.Dst)
		switch {
		case len(p.Labels) > 0:
			how = "label " + strings.Trim(fmt.Sprint(p.Labels), "[]")
		case len(p.Headers) > 1:
			how = fmt.Sprintf("SID %v, segments left %d", header.Dst, header.SegmentsLeft)
		}
		text += fmt.Sprintf("%s -> %s   %s\n", p.From, p.To, how)
	}
	return text
}
