//go:build lab

package fib_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// lookAtHost returns once the FIB has looked at the host twice more. It must have been prepared for IPv4 on x.
func (r *router) lookAtHost() {
	for _, step := range []struct{ filter, problems int }{{1, 1}, {2, 0}} {
		r.sysctl(fmt.Sprint("net.ipv4.conf.x.rp_filter=", step.filter))
		r.lab.Eventually("the FIB sees rp_filter", func(context.Context) error { return labtest.Same("problems", step.problems, len(r.Problems())) })
	}
}

func TestAChangeToOneLinkReadsNoOthersSysctls(t *testing.T) {
	l, a := setUp(t)
	l.IP("a", "link add idle type veth peer name peer") // it stays down, so the kernel has nothing to say of it
	a.Prepare(fib.Needs{IPv4: true, Links: []int{a.index("x"), a.index("idle")}})
	a.lookAtHost()

	opens, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	l.Must(err)
	defer unix.Close(opens)
	l.Must(a.node.Do(func() error {
		_, err := unix.InotifyAddWatch(opens, "/proc/sys/net/ipv4/conf/idle/rp_filter", unix.IN_OPEN)
		return err
	}))
	opened := func() bool {
		_, err := unix.Read(opens, make([]byte, 1024))
		return !errors.Is(err, unix.EAGAIN)
	}
	a.lookAtHost()
	l.Must(labtest.Same("read after a change to another link", false, opened()))
	l.IP("a", "link set idle mtu 1400")
	a.lookAtHost()
	l.Must(labtest.Same("read after a change to its own", true, opened()))
}

func TestTheRoutesThatATableLeavesKeepTheirSysctls(t *testing.T) {
	l, a := setUp(t)
	a.Prepare(fib.Needs{IPv4: true, Links: []int{a.index("x")}})
	want := func(value string) {
		t.Helper()
		a.lookAtHost()
		out, err := a.node.Exec(t.Context(), "sysctl", "-n", "net.ipv4.conf.y.ignore_routes_with_linkdown")
		l.Must(errors.Join(err, labtest.Same("ignore_routes_with_linkdown", value+"\n", out)))
	}
	entries := many(1, a.hop4("y", "b"))
	table := a.openTable(t, 7)
	table.Prepare(fib.Needs{IPv4: true, Links: []int{a.index("y")}})
	table.install(entries...)
	want("1")
	table.stop()
	want("1")

	table = a.openTable(t, 7)
	table.install(entries...) // it holds the route, and has yet to be told its links
	want("1")
	table.Apply(withdrawn(entries))
	table.Settle()
	table.stop()
	want("0")
}

func TestARouteGoesIfItsReplacementIsRefusedAgain(t *testing.T) {
	l, a := setUp(t)
	unreachable := fib.NextHop{Link: a.index("y"), Gateway: netip.MustParseAddr("203.0.113.1")}
	a.install(many(40, a.hop4("x", "b"))...)
	// The first has a new next hop. The others have only a new backup, and still lead the right way.
	entries := many(40, a.hop4("x", "b"))
	entries[1].Action.Backup = []fib.NextHop{unreachable}
	entries[0] = forward(entries[0].Key, unreachable)
	a.Apply(append([]fib.Entry(nil), entries...))
	a.await("invalid gateway", entries...)
	a.hasRoutes(39, "dev x")
	l.IP("a", "route add 203.0.113.0/24 dev y")
	a.await("", entries...)
}
