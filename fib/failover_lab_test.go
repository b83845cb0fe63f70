//go:build lab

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

const threeLinks = `
routers: [{name: a, daemon: host}, {name: b, daemon: host}]
links: [{name: x, routers: [a, b]}, {name: y, routers: [a, b]}, {name: z, routers: [a, b]}]`

// protectedRoutes gives a some routes of each family to b, over x and y with z as their backup.
func protectedRoutes(t *testing.T, count int, weight uint8) (*router, []fib.Entry) {
	t.Parallel()
	l := labtest.Up(t, threeLinks)
	a := start(t, l, "a")
	a.Prepare(fib.Needs{Links: []int{a.index("x"), a.index("y"), a.index("z")}})
	l.IP("b", "route add local 100.64.0.0/16 dev lo", "route add local 2001:db8:64::/64 dev lo")
	var entries []fib.Entry
	for format, hop := range map[string]func(string, string, ...uint32) fib.NextHop{"100.64.0.%d/32": a.hop4, "2001:db8:64::%d/128": a.hop6} {
		x, y, z := hop("x", "b"), hop("y", "b"), hop("z", "b")
		x.Weight = weight
		for i := range count {
			entries = append(entries, protect(forward(prefix(fmt.Sprintf(format, i+1)), x, y), z))
		}
	}
	a.install(entries...)
	return a, entries
}

// uses waits until pings to the entries, and any that they lose, go over exactly the given links.
func (r *router) uses(entries []fib.Entry, links ...string) {
	want := map[string]bool{}
	for _, link := range links {
		want[link] = true
	}
	r.lab.Eventually(fmt.Sprint("pings over ", links), func(ctx context.Context) error {
		packets, err := r.lab.Trace(func() error {
			for _, e := range entries {
				if err := r.node.Ping(ctx, e.Key.Prefix.Addr()); err != nil {
					return err
				}
			}
			return nil
		})
		got := map[string]bool{}
		for _, p := range packets {
			got[p.Link] = true
		}
		return errors.Join(err, labtest.Same("links", want, got))
	})
}

func eachShape(t *testing.T, test func(*testing.T, *router, []fib.Entry)) {
	for name, c := range map[string]struct {
		routes int
		weight uint8
		shown  string
	}{
		"standby":         {20, 1, "metric 21"},
		"resilient group": {40, 1, "type resilient"},
		"weighted group":  {40, 2, "metric 21"},
	} {
		t.Run(name, func(t *testing.T) {
			a, entries := protectedRoutes(t, c.routes, c.weight)
			if held := a.leftovers(); !strings.Contains(held, c.shown) {
				t.Fatalf("%q is not in %s", c.shown, held)
			}
			a.uses(entries, "x", "y")
			test(t, a, entries)
		})
	}
}

func TestKernelTurnsToBackupsWithoutTheDaemon(t *testing.T) {
	eachShape(t, func(t *testing.T, a *router, entries []fib.Entry) {
		a.stop()
		a.lab.Must(a.lab.Link("x").Cut(t.Context()))
		a.uses(entries, "y")
		a.lab.Must(a.lab.Link("y").Cut(t.Context()))
		a.uses(entries, "z")
	})
}

func TestEntriesLeaveAFailureAndReturn(t *testing.T) {
	eachShape(t, func(t *testing.T, a *router, entries []fib.Entry) {
		lose := func(link string, lost bool) {
			a.SetNeighborLost(a.index(link), a.hop4(link, "b").Gateway, lost)
			a.SetNeighborLost(a.index(link), a.hop6(link, "b").Gateway, lost)
		}
		lose("x", true)
		a.uses(entries, "y")
		a.awaitBackup(false, entries...)
		lose("y", true)
		a.uses(entries, "z")
		a.awaitBackup(true, entries...)
		lose("x", false)
		a.uses(entries, "x")
		a.awaitBackup(false, entries...)

		a.lab.Must(a.lab.Link("x").Cut(t.Context()))
		a.awaitBackup(true, entries...)
		a.uses(entries, "z")
		a.lab.Must(a.lab.Link("x").Restore(t.Context()))
		a.awaitBackup(false, entries...)
		lose("y", false)
		a.uses(entries, "x", "y")
		restartChangesNothing(t, a, entries)
	})
}

func TestWeightsShareFlows(t *testing.T) {
	l, a := setUp(t)
	x, y := a.hop4("x", "b"), a.hop4("y", "b")
	x.Weight, y.Weight = 30, 10
	// A protected route that no other shares carries its own next hops.
	entries := []fib.Entry{forward(prefix("100.64.0.0/16"), x, y), protect(forward(prefix("100.65.0.0/16"), x, y), y)}
	a.install(entries...)
	for _, e := range entries {
		const flows = 2000
		to := e.Key.Prefix.Addr()
		var lookups []string
		for range flows {
			to = to.Next()
			lookups = append(lookups, "route get "+to.String())
		}
		if onX := strings.Count(a.ip(lookups...), "dev x"); onX < flows*68/100 || onX > flows*82/100 {
			t.Errorf("%v: %d of %d flows take the link with three quarters of the weight", e.Key, onX, flows)
		}
	}
	l.Must(labtest.Same("groups", 1, a.Stats().Groups))
	restartChangesNothing(t, a, entries)
}

func TestMetricAndSourceChangeUnderTraffic(t *testing.T) {
	l, a := setUp(t)
	l.IP("a", "address add 192.0.2.1/32 dev lo", "address add 2001:db8::1/128 dev lo")
	routes := func(metric uint32, source4, source6 netip.Addr) []fib.Entry {
		entries := append(many(40, a.hop4("x", "b")), protect(forward(prefix("2001:db8::2/128"), a.hop6("x", "b")), a.hop6("y", "b")))
		v4, v6 := entries[0].Action, entries[40].Action
		v4.Metric, v4.Source, v6.Metric, v6.Source = metric, source4, metric, source6
		return entries
	}
	var none netip.Addr
	a.install(routes(0, none, none)...)
	a.losesNoLookup(netip.MustParseAddr("100.64.0.7"), func() {
		for _, metric := range []uint32{21, 20, 19, 500} {
			a.install(routes(metric, none, none)...)
			a.hasRoutes(40, "dev x")
			a.hasRoutes(40, fmt.Sprint("metric ", metric))
			a.shows("route show table all 2001:db8::2/128", fmt.Sprintf("metric %d pref medium\n\tnexthop", metric), fmt.Sprint("dev y proto ospf metric ", metric+1))
		}
	})
	entries := routes(500, netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1"))
	a.install(entries...)
	a.shows("route get 100.64.0.7", "src 192.0.2.1")
	a.shows("route get 2001:db8::2", "src 2001:db8::1")

	foreign := routes(500, netip.MustParseAddr("203.0.113.9"), none)[:1]
	a.Apply([]fib.Entry{foreign[0]})
	a.await("prefsrc", foreign...)
	a.install(entries...)
	restartChangesNothing(t, a, entries)
}

// Release 2c8afe2 gave every set of next hops a group of its own.
func TestGroupsOfAnEarlierReleaseAreTakenOver(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, twoLinks)
	a := &router{node: l.Router("a"), lab: l}
	entries, link := many(200), a.index("x")
	var earlier []string
	for i, e := range entries {
		hop := fib.NextHop{Link: link, Gateway: netip.AddrFrom4([4]byte{198, 18, 0, byte(i)}), OnLink: true}
		entries[i] = forward(e.Key, hop)
		earlier = append(earlier, groupedRoute(i, e.Key, fmt.Sprintf("via %v dev x onlink", hop.Gateway))...)
	}
	l.IP("a", earlier...)
	a.losesNoLookup(entries[100].Key.Prefix.Addr(), func() { takeOver(t, l, "a", entries).hasRoutes(200, "dev x") })
}

func (r *router) openTable(t *testing.T, id uint32) *router {
	f, err := r.OpenTable(id)
	r.lab.Must(err)
	table := &router{FIB: f, node: r.node, lab: r.lab, answers: map[fib.Key]fib.Result{}}
	table.run(t)
	return table
}

func TestOtherTablesComeAndGo(t *testing.T) {
	l, a := setUp(t)
	l.IP("b", "address add 100.64.0.1/32 dev lo")
	inMain, inOthers := many(2, a.hop4("x", "b")), many(2, a.hop4("y", "b"))
	a.install(inMain...)
	tables := map[uint32]*router{}
	for id := uint32(1000); id < 1100; id++ {
		tables[id] = a.openTable(t, id)
		tables[id].Apply(many(2, a.hop4("y", "b")))
	}
	tables[7] = a.openTable(t, 7)
	for _, r := range tables {
		r.install(inOthers...)
	}
	a.uses(inMain[1:], "x")
	l.IP("a", "rule add lookup 1050")
	a.uses(inMain[1:], "y")
	l.Must(labtest.Same("nexthop objects", 2, strings.Count(a.ip("nexthop show"), "\n")))

	l.IP("a", "route del 100.64.0.1/32 table 1050", "route del 100.64.0.1/32 table 7")
	a.shows("route show table 1050", "100.64.0.1")
	a.shows("route show table 7", "100.64.0.1")
	for _, id := range []uint32{0, 254, 255, 1050} {
		if _, err := a.OpenTable(id); err == nil || !strings.Contains(err.Error(), fmt.Sprint("table ", id)) {
			t.Errorf("opening table %d: %v", id, err)
		}
	}
	label := forward(fib.Key{Label: 16}, a.hop4("x", "b"))
	tables[7].Apply([]fib.Entry{label})
	tables[7].await("main table", label)

	tables[1050].stop()
	again := a.openTable(t, 1050)
	l.Must(labtest.Same("holding", true, again.Stats().Holding))
	again.install(inOthers[1])
	again.Settle()
	l.Eventually("the route that is left over goes", func(context.Context) error {
		return labtest.Same("routes", 1, strings.Count(a.ip("route show table 1050"), "\n"))
	})
	a.hasRoutes(2, "dev x")
}
