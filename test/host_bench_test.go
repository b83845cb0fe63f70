//go:build lab

package test

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// usageOf returns the processor time that a router's daemon has used, and its peak resident size in MB.
func usageOf(l *labtest.Lab, r *lab.Router) (cpu time.Duration, peak float64) {
	pid := r.PIDs()[0]
	var t unix.Timespec
	l.Must(unix.ClockGettime(int32(^pid<<3|2), &t)) // as clock_getcpuclockid(3) makes it
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	l.Must(err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(rest, &peak)
	l.Must(err)
	return time.Duration(t.Nano()), peak / 1024
}

// Router s has a million BGP routes, of which its policy accepts one. Its neighbour has none, and is the control.
func BenchmarkRejectedBGPRoutes(b *testing.B) {
	l := labtest.Up(b, "ospf: [v2]\nhello: 1\ndead: 10\nrouters: [{name: s}, {name: control}]\nlinks: [{routers: [s, control]}]")
	s, control := l.Router("s"), l.Router("control")
	outside(l)
	l.Must(s.Update(b.Context(), "/routing-policy", routingPolicy))
	l.Converge()
	routes := func(verb string, first, count int) {
		const batch = 50_000
		for ; count > 0; first, count = first+batch, count-batch {
			var commands []string
			for i := first; i < first+min(count, batch); i++ {
				commands = append(commands, fmt.Sprintf("route %s %d.%d.%d.0/24 via 172.16.0.2 proto bgp", verb, 20+i>>16, i>>8&255, i&255))
			}
			l.IP("s", commands...)
		}
	}
	last, _ := usageOf(l, s)
	step := func(name string) {
		cpu, peak := usageOf(l, s)
		b.ReportMetric((cpu - last).Seconds(), name+"-cpu-s")
		b.ReportMetric(peak, name+"-peak-MB")
		last = cpu
	}
	step("0-idle")
	capture := l.Capture()

	routes("add", 0, 1_000_000)
	l.IP("s", "route add 198.51.100.0/25 via 172.16.0.2 proto bgp")
	step("1-unselected")
	redistribute(b, l, s, "BGP", `{"import-policy": ["ours"]}`)
	learns(l, control, "198.51.100.0/25", "20.0.0.0/24")
	step("2-read")
	routes("del", 0, 250_000)
	routes("add", 0, 250_000)
	l.IP("s", "route del 198.51.100.0/25", "route add 198.51.100.128/25 via 172.16.0.2 proto bgp")
	learns(l, control, "198.51.100.128/25", "198.51.100.0/25")
	step("3-churn")

	packets, err := capture.Packets()
	l.Must(err)
	previous, longest := map[string]time.Time{}, map[string]time.Duration{}
	for _, p := range packets {
		if p.Protocol != 89 || p.Payload[1] != 1 {
			continue
		}
		if at, ok := previous[p.From]; ok {
			longest[p.From] = max(longest[p.From], p.Time.Sub(at))
		}
		previous[p.From] = p.Time
	}
	for name, gap := range longest {
		b.ReportMetric(float64(gap.Milliseconds()), name+"-longest-hello-gap-ms")
	}
}

// Both routers run OSPFv2 on every link that one pattern matches, and the links are made while they run.
func BenchmarkLinksUnderOnePattern(b *testing.B) {
	for _, links := range []int{1, 250, 500, 1000} {
		b.Run(fmt.Sprint(links), func(b *testing.B) {
			l := labtest.Up(b, "ospf: [v2]\nrouters: [{name: hub}, {name: spokes}]\nlinks: [{routers: [hub, spokes]}]")
			hub := l.Router("hub")
			for _, r := range l.Routers {
				l.Must(r.Update(b.Context(), lab.V2.Path()+"/areas/area[identifier=0]/interfaces/interface[id=tun*]/config",
					`{"network-type": "POINT_TO_POINT_NETWORK", "metric": 100}`))
			}
			l.Converge()
			before, _ := usageOf(l, hub)
			var create []string
			address := map[string][]string{}
			for i := range links {
				create = append(create, fmt.Sprintf("link add tun%d type veth peer name tun%[1]d netns %s", i, l.Router("spokes").Namespace()))
				for end, r := range l.Routers {
					ip := netip.AddrFrom4([4]byte{100, 64, byte(i >> 7), byte(i<<1 + end)})
					address[r.Name] = append(address[r.Name], fmt.Sprintf("link set tun%d addrgenmode none", i),
						fmt.Sprintf("address add %v/31 dev tun%d", ip, i), fmt.Sprintf("link set tun%d up", i))
				}
			}
			l.IP("hub", create...)
			l.IP("spokes", address["spokes"]...)
			l.IP("hub", address["hub"]...)
			// The log is asked, since reading state would be counted.
			logged(l, hub, links+1, "adjacency up")
			cpu, peak := usageOf(l, hub)
			l.Eventually("all are Full", func(ctx context.Context) error { return full(ctx, hub, links+1) })
			b.ReportMetric((cpu - before).Seconds(), "cpu-s")
			b.ReportMetric(peak, "peak-MB")
		})
	}
}
