//go:build srkernel

package lab_test

import (
	"context"
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestCaptureShowsLabelsAndSegments(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, `
routers: [{name: a, daemon: host}, {name: b, daemon: host}]
links: [{routers: [a, b]}]`)
	a, b := l.Router("a"), l.Link("a-b").End("b")
	addr := netip.MustParseAddr
	l.IP("a",
		"route add 192.0.2.2/32 encap mpls 100/200 via 10.0.1.2",
		"route add fc00::/16 via 2001:db8:1::2",
		"route add 192.0.2.3/32 encap seg6 mode encap segs fc00::1,fc00::2 dev a-b")

	route, err := a.Route(t.Context(), addr("192.0.2.2"))
	l.Must(err)
	l.Must(labtest.Same("hops", []lab.Hop{{Via: b.Addr4(), Dev: "a-b", Labels: []uint32{100, 200}}}, route.Hops))

	// Nobody answers these pings: only what leaves matters.
	sent := func(to string) lab.Packet {
		var packets []lab.Packet
		l.Eventually("a packet to "+to, func(ctx context.Context) error {
			packets, _ = l.Trace(func() error { return a.Ping(ctx, addr(to)) })
			return labtest.Same("packets", 1, len(packets))
		})
		return packets[0]
	}
	l.Must(labtest.Same("packet", "a>b [100 200]", sent("192.0.2.2").String()))
	l.Must(labtest.Same("headers", []lab.IPHeader{
		{Src: addr("2001:db8:1::1"), Dst: addr("fc00::1"), Segments: []netip.Addr{addr("fc00::1"), addr("fc00::2")}, SegmentsLeft: 1},
		{Src: addr("10.0.1.1"), Dst: addr("192.0.2.3")},
	}, sent("192.0.2.3").Headers))
}
