//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// A socket may join only 20 IPv4 groups, and its options have little memory.
func TestTwoHundredAdjacenciesOnDefaultSysctls(t *testing.T) {
	t.Parallel()
	const links = 200
	var topology strings.Builder
	topology.WriteString("ospf: [v2, v3]\nhello: 2\ndead: 40\nrouters: [{name: s}, {name: p, daemon: bird}]\nlinks:\n")
	for i := range links {
		fmt.Fprintf(&topology, "  - {name: eth%d, routers: [s, p]}\n", i)
	}
	l := labtest.Up(t, topology.String())
	l.Eventually("all are Full", func(ctx context.Context) error { return full(ctx, l.Router("s"), links) })
	l.Converge()
}

// BIRD puts all of its stub networks into one LSA, which only fragments can carry.
// Segue must receive it, and send it on to the next router.
func TestAnLSAOfNearly64KBIsFlooded(t *testing.T) {
	t.Parallel()
	for in, networks := range map[lab.Instance]int{lab.V2: 5400, lab.V3: 3240} { // of 12 and of 20 octets
		t.Run(string(in), func(t *testing.T) {
			t.Parallel()
			l := labtest.Create(t, "ospf: ["+string(in)+`]
routers: [{name: p, daemon: bird}, {name: s}, {name: far}]
links: [{routers: [p, s]}, {routers: [s, far]}]`)
			var stubs strings.Builder
			addr := map[lab.Instance]netip.Addr{lab.V2: netip.MustParseAddr("100.64.0.0"), lab.V3: netip.MustParseAddr("fd00::")}[in]
			block := netip.PrefixFrom(addr, 16)
			for range networks {
				addr = addr.Next()
				fmt.Fprintf(&stubs, "stubnet %v/%d;\n", addr, addr.BitLen())
			}
			editBIRD(l, "p", "area 0.0.0.0 {", "area 0.0.0.0 {\n"+stubs.String())
			editBIRD(l, "p", "type ptp;", "type ptp; rx buffer 65535; tx length 65535;")
			capture := l.Capture("s-far")
			l.Must(l.Start(t.Context()))

			l.Eventually("the far router has every route", func(ctx context.Context) error {
				routes, err := l.Router("far").Routes(ctx, in.Family())
				got := 0
				for p := range routes {
					if block.Contains(p.Addr()) {
						got++
					}
				}
				return errors.Join(err, labtest.Same("routes", networks, got))
			})
			packets, err := capture.Packets()
			l.Must(err)
			const ipv6Fragment = 44
			fragments := slices.DeleteFunc(packets, func(p lab.Packet) bool {
				return p.From != "s" || len(p.Headers) == 0 || p.Payload != nil && p.Protocol != ipv6Fragment
			})
			if len(fragments) < 40 {
				t.Errorf("s sent %d fragments, too few for 64 KB", len(fragments))
			}
		})
	}
}

func editBIRD(l *labtest.Lab, router, old, replacement string) {
	path := filepath.Join(l.Router(router).Dir(), "bird.conf")
	text, err := os.ReadFile(path)
	l.Must(err)
	l.Must(os.WriteFile(path, []byte(strings.Replace(string(text), old, replacement, 1)), 0o644))
}
