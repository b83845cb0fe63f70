//go:build lab

package kernel_test

import (
	"errors"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// watching is a watcher on router a of a lab.
type watching struct {
	*labtest.Lab
	*kernel.Watcher
}

func watch(t *testing.T) watching {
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
	return watching{l, w}
}

// expect adds and deletes a route. The kernel has queued a notification by the time that it answers the request.
func (w watching) expect(prefix, protocol string, want int) {
	w.IP("a", "route add blackhole "+prefix+" metric 20 proto "+protocol, "route del blackhole "+prefix+" metric 20")
	heard := 0
	w.Events(func(e kernel.Event) {
		if e.Dest == kernel.PrefixDest(netip.MustParsePrefix(prefix)).At(20) {
			heard++
		}
	})
	w.Must(labtest.Same("events of "+prefix+" from "+protocol, want, heard))
}

func (w watching) followBlocks(first, count int) error {
	for i := first; i < first+count; i++ {
		w.Follow(netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i)}), 24))
	}
	return w.UpdateFilter()
}

func TestOnlyRoutesNearOursAreHeardOf(t *testing.T) {
	w := watch(t)
	w.expect("198.51.100.0/24", "bgp", 0)
	w.expect("198.51.100.0/24", "188", 2)
	w.expect("0.0.0.0/0", "bgp", 2)

	w.Follow(netip.MustParsePrefix("198.51.100.0/24"))
	w.Follow(netip.MustParsePrefix("fd00:1::/64"))
	w.Must(w.followBlocks(0, 248))
	for prefix, want := range map[string]int{
		"198.51.100.0/24": 2, "fd00:1::/64": 2, "20.0.0.0/24": 2, "20.247.0.0/24": 2, "203.0.113.0/24": 0, "fd00:2::/64": 0,
	} {
		w.expect(prefix, "bgp", want)
	}
	w.Must(w.followBlocks(248, 1)) // one more than the filter holds
	w.expect("203.0.113.0/24", "bgp", 2)
}

func TestEveryRouteIsHeardOfIfTheFilterIsRefused(t *testing.T) {
	w := watch(t)
	if _, err := w.Router("a").Exec(t.Context(), "sysctl", "net.core.optmem_max=1500"); err != nil {
		t.Skip("a namespace has its own optmem_max only from Linux 6.8: ", err)
	}
	if err := w.followBlocks(0, 240); !errors.Is(err, unix.ENOMEM) {
		t.Fatalf("the filter was not refused for its size: %v", err)
	}
	w.expect("20.7.0.0/24", "bgp", 2)
	w.Must(w.followBlocks(240, 1)) // no filter is tried again
	w.expect("20.240.0.0/24", "bgp", 2)
}
