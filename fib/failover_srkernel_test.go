//go:build srkernel

package fib_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestLabelsFailOver(t *testing.T) {
	n := newChain(t)
	a, b, c := n.a, n.b, n.c
	x, y := b.hop6("x", "c", 200), b.hop6("y", "c", 200, 200)
	n.install(c, do(label(200), fib.Local))
	swap := protect(forward(label(100), x), y)
	n.install(b, swap, protect(forward(host(own6), x), y), protect(forward(host(far4), b.hop6("x", "c")), y))
	n.install(a, forward(host(own4), a.hop4("ab", "b", 100)), forward(host(own6), a.hop6("ab", "b")), forward(host(far4), a.hop4("ab", "b")))
	pushes := func(hop string) {
		n.takes(own6, "ab", hop)
		n.takes(far4, "ab", strings.TrimSuffix(hop, " [200]"), "ch")
	}
	all := func(hop string) {
		n.takes(own4, "ab [100]", hop)
		pushes(hop)
	}
	all("x [200]")
	b.SetNeighborLost(x.Link, x.Gateway, true)
	all("y [200 200]")
	b.SetNeighborLost(x.Link, x.Gateway, false)
	all("x [200]")
	n.Must(n.Link("x").Cut(t.Context()))
	b.awaitBackup(true, swap)
	all("y [200 200]")
	n.Must(n.Link("x").Restore(t.Context()))
	b.awaitBackup(false, swap)
	all("x [200]")

	t.Log("weights, with two stacks through one gateway")
	heavy, light := b.hop6("y", "c", 200), y
	heavy.Weight = 3
	n.install(b, forward(label(101), heavy, light), forward(prefix("2001:db8:77::/64"), heavy, light), forward(prefix("198.51.100.0/24"), heavy, light))
	out, err := b.node.Exec(t.Context(), "ip", "-M", "route", "show", "101")
	n.Must(errors.Join(err, labtest.Same("repeats", [2]int{3, 1}, [2]int{strings.Count(out, "to 200 "), strings.Count(out, "to 200/200 ")})))
	b.shows("route show 198.51.100.0/24", "weight 3", "200/200")
	b.shows("route show table all 2001:db8:77::/64", "weight 3", "200/200")

	t.Log("IP routes need no daemon")
	b.stop()
	n.Must(n.Link("x").Cut(t.Context()))
	pushes("y [200 200]")
}

func TestSRv6FailsOverWithoutTheDaemon(t *testing.T) {
	const endX, viaY4, viaY6 = "fc00:0:2::a", "fc00:0:33::4", "fc00:0:33::6"
	// With many routes beside them, the protected ones share resilient groups.
	for _, beside := range []int{0, 40} {
		t.Run(fmt.Sprint(beside, " beside"), func(t *testing.T) {
			n := newChain(t)
			a, b := n.a, n.b
			x, y := b.hop6("x", "c"), b.hop6("y", "c")
			repair := func(sid string) fib.NextHop {
				hop := y
				hop.Segments = []netip.Addr{addr(sid)}
				return hop
			}
			n.install(n.c, sid(dt4, fib.Action{Type: fib.EndDT4}), sid(dt6, fib.Action{Type: fib.EndDT6}),
				sid(viaY4, fib.Action{Type: fib.EndDT4}), sid(viaY6, fib.Action{Type: fib.EndDT6}))
			entries := []fib.Entry{
				forward(prefix("fc00:0:33::/48"), y),
				sid(endX, fib.Action{Type: fib.EndX, NextHops: []fib.NextHop{x}, Backup: []fib.NextHop{repair(viaY6)}}),
				protect(forward(host(own4), x), repair(viaY4)),
				protect(forward(host(far6), x), repair(viaY6)),
				// b encapsulates far4 to a SID whose own route is protected.
				forward(host(far4), segments(dt4)),
				protect(forward(host(addr(dt4)), x), y),
			}
			for i := range beside {
				entries = append(entries, fib.Entry{Key: prefix(fmt.Sprintf("100.64.0.%d/32", i)), Action: entries[2].Action},
					fib.Entry{Key: prefix(fmt.Sprintf("2001:db8:64::%d/128", i)), Action: entries[3].Action},
					fib.Entry{Key: prefix(fmt.Sprintf("2001:db8:65::%d/128", i)), Action: entries[5].Action})
			}
			n.install(b, entries...)
			n.install(a, forward(host(own4), a.hop4("ab", "b")), forward(host(far4), a.hop4("ab", "b")), forward(host(far6), a.hop6("ab", "b")))
			n.steer(own6, endX)
			n.takes(own4, "ab", "x")
			n.takes(far6, "ab", "x", "ch")
			n.takes(own6, "ab "+endX, "x "+dt6)
			n.takes(far4, "ab", "x "+dt4, "ch")

			b.stop()
			n.Must(n.Link("x").Cut(t.Context()))
			n.takes(own4, "ab", "y "+viaY4)
			n.takes(far6, "ab", "y "+viaY6, "ch")
			n.takes(own6, "ab "+endX, "y "+viaY6)
			n.takes(far4, "ab", "y "+dt4, "ch")
		})
	}
}

func TestSegmentListsHaveWeightsAndBackups(t *testing.T) {
	const binding, end = "fc00:0:2::e", "fc00:0:3::1"
	n := newChain(t)
	a, b := n.a, n.b
	n.install(n.c, sid(dt6, fib.Action{Type: fib.EndDT6}), sid(end, fib.Action{Type: fib.End}), do(prefix("2001:db8:77::/64"), fib.Local))
	direct, longer := segments(dt6), segments(end, dt6)
	direct.Weight = 3
	n.install(a, forward(prefix("2001:db8:77::/64"), direct, longer))
	a.shows("nexthop show", ",3")
	firsts, to := map[string]bool{}, addr("2001:db8:77::")
	n.Eventually("both lists", func(ctx context.Context) error {
		to = to.Next()
		packets, err := n.Trace(func() error { return n.Router("g").Ping(ctx, to) })
		if err == nil {
			firsts[packets[1].String()] = true
		}
		return errors.Join(err, labtest.Same("lists", map[string]bool{"a>b " + dt6: true, "a>b " + end: true}, firsts))
	})

	x := b.hop6("x", "c")
	x.Segments = direct.Segments
	n.install(b, sid(binding, fib.Action{Type: fib.EndB6Encaps, NextHops: []fib.NextHop{x}, Backup: []fib.NextHop{longer}}))
	n.steer(own6, binding)
	n.takes(own6, "ab "+binding, "lan "+dt6)
	b.SetNeighborLost(x.Link, x.Gateway, true)
	n.takes(own6, "ab "+binding, "lan "+end)
	b.SetNeighborLost(x.Link, x.Gateway, false)
	n.takes(own6, "ab "+binding, "lan "+dt6)
	n.restartAll(t)
}

func TestLabelledGroupsOfAnEarlierReleaseAreTakenOver(t *testing.T) {
	n := newChain(t)
	n.install(n.b, forward(label(100), n.b.hop4("lan", "c")))
	n.a.stop()
	n.IP("a", append(groupedRoute(0, host(own4), "encap mpls 100 via 10.0.2.2 dev ab"),
		groupedRoute(1, host(own6), fmt.Sprintf("encap mpls 100 via %v dev ab", n.a.hop6("ab", "b").Gateway))...)...)
	entries := []fib.Entry{forward(host(own4), n.a.hop4("ab", "b", 100)), forward(host(own6), n.a.hop6("ab", "b", 100))}
	n.a.losesNoLookup(own4, func() { takeOver(t, n.Lab, "a", entries) })
	n.takes(own4, "ab [100]", "lan")
	n.takes(own6, "ab [100]", "lan")
}
