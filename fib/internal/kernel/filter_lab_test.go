//go:build lab

package kernel_test

import (
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestOnlyRoutesNearOursAreHeardOf(t *testing.T) {
	l := labtest.Up(t, "routers: [{name: a, daemon: host}, {name: b, daemon: host}]\nlinks: [{routers: [a, b]}]")
	var w *kernel.Watcher
	l.Must(l.Router("a").Do(func() error {
		c, err := kernel.Dial(188)
		if err != nil {
			return err
		}
		t.Cleanup(c.Close)
		w, err = c.Watch()
		return err
	}))
	t.Cleanup(w.Close)
	// The kernel has queued a notification by the time that it answers the request.
	expect := func(prefix, protocol string, want int) {
		t.Helper()
		l.IP("a", "route add blackhole "+prefix+" metric 20 proto "+protocol, "route del blackhole "+prefix+" metric 20")
		heard := 0
		w.Events(func(e kernel.Event) {
			if e.Dest == kernel.PrefixDest(netip.MustParsePrefix(prefix)).At(20) {
				heard++
			}
		})
		l.Must(labtest.Same("events of "+prefix+" from "+protocol, want, heard))
	}
	follow := func(first, count int) {
		for i := first; i < first+count; i++ {
			w.Follow(netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i)}), 24))
		}
		l.Must(w.UpdateFilter())
	}
	expect("198.51.100.0/24", "bgp", 0)
	expect("198.51.100.0/24", "188", 2)
	expect("0.0.0.0/0", "bgp", 2)

	w.Follow(netip.MustParsePrefix("198.51.100.0/24"))
	w.Follow(netip.MustParsePrefix("fd00:1::/64"))
	follow(0, 248)
	for prefix, want := range map[string]int{
		"198.51.100.0/24": 2, "fd00:1::/64": 2, "20.0.0.0/24": 2, "20.247.0.0/24": 2, "203.0.113.0/24": 0, "fd00:2::/64": 0,
	} {
		expect(prefix, "bgp", want)
	}
	follow(248, 1) // one more than the filter holds
	expect("203.0.113.0/24", "bgp", 2)
}
