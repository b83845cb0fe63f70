//go:build lab

package fib_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func setUp(t *testing.T) (*labtest.Lab, *router) {
	t.Parallel()
	l := labtest.Up(t, twoLinks)
	return l, start(t, l, "a")
}

func (r *router) hasRoutes(n int, text string) {
	r.lab.Eventually("routes with "+text, func(context.Context) error {
		return labtest.Same("routes", n, strings.Count(r.ip("route show proto ospf"), text))
	})
}

func TestIPRoutesCarryPacketsAndSurviveARestart(t *testing.T) {
	l, a := setUp(t)
	l.Must(labtest.Same("after probing", "", a.leftovers()))
	l.IP("b", "address add 192.0.2.2/32 dev lo", "address add 192.0.2.3/32 dev lo", "address add 192.0.2.4/32 dev lo", "address add 2001:db8::2/128 dev lo")
	borrowed := fib.NextHop{Link: a.index("y"), Gateway: netip.MustParseAddr("192.0.2.2"), OnLink: true}
	entries := []fib.Entry{
		forward(prefix("192.0.2.2/32"), a.hop4("x", "b"), a.hop4("y", "b")),
		forward(prefix("192.0.2.3/32"), borrowed),
		forward(prefix("192.0.2.4/32"), a.hop6("x", "b")),
		forward(prefix("2001:db8::2/128"), a.hop6("y", "b"), a.hop6("x", "b")),
		forward(prefix("203.0.113.0/24"), fib.NextHop{Link: a.index("x")}),
		forward(prefix("0.0.0.0/0"), a.hop4("x", "b")),
		forward(prefix("::/0"), a.hop6("x", "b")),
		do(prefix("198.51.100.0/28"), fib.Local), do(prefix("2001:db8:a::/64"), fib.Local),
		do(prefix("198.51.100.128/25"), fib.Drop), do(prefix("2001:db8:d::/64"), fib.Drop),
	}
	a.install(entries...)
	a.shows("route show 192.0.2.2", "proto ospf metric 20", "via 10.0.1.2 dev x", "via 10.0.2.2 dev y")
	a.shows("route show 198.51.100.128/25", "blackhole")
	l.IP("b", "route add 198.51.100.0/24 via 10.0.1.1", "route add 2001:db8:a::/64 via 2001:db8:1::1")
	for from, targets := range map[string][]string{"a": {"192.0.2.2", "192.0.2.3", "192.0.2.4", "2001:db8::2"}, "b": {"198.51.100.7", "2001:db8:a::7"}} {
		for _, to := range targets {
			l.Eventually("ping "+to, func(ctx context.Context) error { return l.Router(from).Ping(ctx, netip.MustParseAddr(to)) })
		}
	}
	restartChangesNothing(t, a, entries)
}

func TestRestartHoldsUntilSettledThenWritesTheDifference(t *testing.T) {
	l, a := setUp(t)
	old := many(4, a.hop4("x", "b"))
	a.install(old...)
	a.stop()
	before := a.leftovers()

	a = start(t, l, "a")
	changed := []fib.Entry{forward(old[2].Key, a.hop4("y", "b")), forward(prefix("192.0.2.9/32"), a.hop4("y", "b"))}
	a.Apply(append([]fib.Entry(nil), changed...))
	a.install(old[:2]...)
	l.Must(labtest.Same("while holding", before, a.leftovers()))
	a.Settle()
	a.await("", changed...)
	a.hasRoutes(2, "dev x")
	a.hasRoutes(2, "dev y")
	a.stop()
	l.Must(labtest.Same("one changed, one new and one left over", 3, a.Stats().Writes))
}

func TestGroupMovesEveryRouteWithOneWrite(t *testing.T) {
	l, a := setUp(t)
	a.install(many(500, a.hop4("x", "b"))...)
	a.install(many(498, a.hop4("y", "b"))...)
	a.hasRoutes(498, "dev y")
	a.hasRoutes(2, "dev x")
	a.stop()
	l.Must(labtest.Same("writes and group moves", [2]uint64{502, 1}, [2]uint64{a.Stats().Writes, a.Stats().GroupMoves}))
}

func TestRoutesReturnAfterALinkBlip(t *testing.T) {
	l, a := setUp(t)
	a.install(append(many(50, a.hop4("x", "b")), forward(prefix("192.0.2.2/32"), a.hop4("x", "b"), a.hop4("y", "b")))...)
	l.IP("a", "link set x down", "link set x up")
	a.hasRoutes(51, "dev x")
	l.Must(l.Link("x").Cut(t.Context()))
	a.hasRoutes(0, "dev x")
	l.Must(l.Link("x").Restore(t.Context()))
	a.hasRoutes(51, "dev x")
}

func TestWhatOthersDeleteOrChangeReturns(t *testing.T) {
	l, a := setUp(t)
	a.install(many(3, a.hop4("x", "b"))...)
	for _, damage := range []string{
		"route del 100.64.0.1/32", "nexthop flush",
		"route replace 100.64.0.1/32 via 10.0.2.2 proto ospf metric 20",
	} {
		l.IP("a", damage)
		a.hasRoutes(3, "dev x")
	}
}

func TestRefusedEntryIsRetried(t *testing.T) {
	l, a := setUp(t)
	e := forward(prefix("192.0.2.2/32"), fib.NextHop{Link: a.index("x"), Gateway: netip.MustParseAddr("203.0.113.1")})
	a.Apply([]fib.Entry{e})
	a.await("invalid gateway", e)
	l.IP("a", "route add 203.0.113.0/24 dev x") // an event that means nothing to the FIB
	a.await("", e)
}

func TestAnothersRouteIsNeverChanged(t *testing.T) {
	l, a := setUp(t)
	for _, c := range []struct {
		family, dest, gateway string
		ours                  func(link, to string, labels ...uint32) fib.NextHop
		verbs                 []string
	}{
		{"-4", "192.0.2.2/32", "10.0.2.2", a.hop4, []string{"add", "replace", "prepend", "append"}},
		{"-6", "2001:db8::2/128", "2001:db8:2::2", a.hop6, []string{"add", "replace", "append"}},
	} {
		for _, verb := range c.verbs {
			theirs := fmt.Sprintf("%s via %s metric 20 proto static", c.dest, c.gateway)
			e := forward(prefix(c.dest), c.ours("x", "b"))
			if verb != "add" {
				a.install(e)
			}
			l.IP("a", "route "+verb+" "+theirs)
			e = forward(e.Key, c.ours("x", "b"), c.ours("y", "b"))
			a.Apply([]fib.Entry{e})
			a.await("other software has a route", e)
			out, err := a.node.Exec(t.Context(), "ip", c.family, "route", "show", c.dest)
			l.Must(err)
			if strings.Count(out, "\n") != 1 || !strings.Contains(out, "proto static") {
				t.Errorf("after %s: %q", verb, out)
			}
			l.IP("a", "route del "+theirs)
			a.await("", e)
			a.install(fib.Entry{Key: e.Key})
		}
	}
}

// Only notifications of routes near those that the engine has asked for get through.
func TestARivalIsHeardOfWithoutAnAudit(t *testing.T) {
	l, a := setUp(t)
	e := forward(prefix("192.0.2.2/32"), a.hop4("x", "b"))
	a.install(e)
	l.IP("a", "route prepend 192.0.2.2/32 via 10.0.2.2 metric 20 proto static")
	a.await("other software has a route", e)
}

func TestARivalOfAnAdoptedRouteIsNotReplaced(t *testing.T) {
	l, a := setUp(t)
	old := many(2, a.hop4("x", "b"))
	a.install(old...)
	a.stop()
	l.IP("a", "route prepend 100.64.0.0/32 via 10.0.2.2 metric 20 proto static")
	a = start(t, l, "a")
	l.IP("a", "route prepend 100.64.0.1/32 via 10.0.2.2 metric 20 proto static")
	moved := many(2, a.hop4("y", "b"))
	a.Apply(slices.Clone(moved))
	a.Settle()
	a.await("other software has a route", moved...)
	l.Must(labtest.Same("the other software's routes", 2, strings.Count(a.ip("route show proto static"), "via 10.0.2.2")))
}

func TestStateIsReadAgainAfterLostNotifications(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, twoLinks)
	a := start(t, l, "a")
	entries := many(3, a.hop4("x", "b"))
	a.install(entries...)

	// With the FIB held up in its report, the noise overflows its socket and the damage goes unannounced.
	a.mu.Lock()
	a.Apply(many(4, a.hop4("x", "b"))[3:])
	a.hasRoutes(4, "dev x")
	var noise []string
	for _, e := range many(10000) {
		noise = append(noise, fmt.Sprintf("route add blackhole %v table 7", e.Key))
	}
	l.IP("a", append(noise, "route del 100.64.0.0/32", "route prepend 100.64.0.1/32 via 10.0.2.2 metric 20")...)
	a.mu.Unlock()
	a.await("other software has a route", entries[1])
	a.hasRoutes(3, "dev x")
}

func TestOwnWritesCauseNoAudit(t *testing.T) {
	l, a := setUp(t)
	a.install(many(10000, a.hop4("x", "b"))...)
	a.stop()
	// Opening audits once, and turning forwarding on, or a link's late carrier, once more each.
	if s := a.Stats(); s.Audits > 3 || s.Writes != 10000 {
		t.Errorf("%d audits and %d writes", s.Audits, s.Writes)
	}
	l.Must(labtest.Same("routes", 10000, strings.Count(a.ip("route show proto ospf"), "\n")))
}

func TestProblemsNameTheSysctlAndTheRemedy(t *testing.T) {
	l, a := setUp(t)
	problems := func(want ...string) {
		l.Eventually("problems", func(context.Context) error {
			var got []string
			for _, p := range a.Problems() {
				got = append(got, p.Remedy)
			}
			return labtest.Same("remedies", want, got)
		})
	}
	a.sysctl("net.ipv4.conf.x.rp_filter=1")
	a.Prepare(fib.Needs{IPv4: true, Links: []int{a.index("x")}})
	problems("run `sysctl -w net.ipv4.conf.x.rp_filter=2`")
	out, err := a.node.Exec(t.Context(), "sysctl", "-n", "net.ipv4.ip_forward", "net.ipv6.conf.all.forwarding")
	l.Must(err)
	l.Must(labtest.Same("forwarding", "1\n0\n", out))
	a.sysctl("net.ipv4.conf.x.rp_filter=2", "net.ipv4.conf.x.forwarding=0")
	problems("run `sysctl -w net.ipv4.conf.x.forwarding=1`")
	a.sysctl("net.ipv4.conf.x.forwarding=1")
	problems()
	if a.Capabilities().MPLS != nil {
		a.Prepare(fib.Needs{IPv4: true, MPLS: true})
		problems("run `modprobe -a mpls_router mpls_iptunnel`, then restart segued")
	}
}

// BenchmarkFIB times changes to a table of 50,000 routes, from Apply to the last answer.
func BenchmarkFIB(b *testing.B) {
	const routes = 50000
	l := labtest.Up(b, twoLinks)
	a := &router{node: l.Router("a"), lab: l}
	x, y := a.hop4("x", "b"), a.hop4("y", "b")
	l.Must(a.node.Do(func() (err error) { a.FIB, err = fib.Open(quiet); return err }))
	answered, done := make(chan int, 64), make(chan error)
	ctx, cancel := context.WithCancel(b.Context())
	go func() {
		done <- a.node.Do(func() error { return a.Run(ctx, func(r []fib.Result) { answered <- len(r) }) })
	}()
	defer func() { cancel(); l.Must(<-done); a.Close() }()
	apply := func(entries []fib.Entry) {
		for n := 0; n < len(entries); n += <-answered {
			if n == 0 {
				a.Apply(entries)
			}
		}
	}
	alternate := func(name string, there, back []fib.Entry) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				apply(there)
				b.StopTimer()
				apply(back)
				b.StartTimer()
			}
		})
	}
	all, one := many(routes, x), []fib.Entry{forward(prefix("192.0.2.2/32"), x)}
	before := heap()
	apply(all)
	b.Logf("%d bytes an entry", (heap()-before)/routes)
	alternate("move", many(routes, y), all)
	alternate("one", one, withdrawn(one))
	apply(withdrawn(all))
	alternate("add", all, withdrawn(all))
}

var quiet = slog.New(slog.DiscardHandler)

func heap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}
