//go:build lab

package netmon_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/lab/labtest"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
)

// watch follows the link x of a router.
type watch struct {
	*labtest.Lab
	mu sync.Mutex
	x  []host.Link // as in each report

	table   *netmon.Table
	routeMu sync.Mutex
	routes  []host.Route
	// withdrawn counts the prefixes that one report had and the next lacked.
	withdrawn int
}

func start(t *testing.T) *watch {
	t.Parallel()
	w := &watch{Lab: labtest.Up(t, `
routers: [{name: a, daemon: host}, {name: b, daemon: host}]
links: [{name: x, routers: [a, b]}]`)}
	var m *netmon.Monitor
	w.Must(w.Router("a").Do(func() (err error) { m, err = netmon.Open(slog.Default(), 188); return err }))
	w.table = m.Table("", func(routes []host.Route) {
		w.routeMu.Lock()
		defer w.routeMu.Unlock()
		for _, r := range w.routes {
			if _, ok := slices.BinarySearchFunc(routes, r.Prefix, func(r host.Route, p netip.Prefix) int { return r.Prefix.Compare(p) }); !ok {
				w.withdrawn++
			}
		}
		w.routes = routes
	})
	done := make(chan error)
	go func() {
		done <- m.Run(t.Context(), func(links []host.Link) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.x = append(w.x, links[len(links)-1])
		})
	}()
	t.Cleanup(func() { w.Must(<-done) })
	w.until("x is up", func(x host.Link) error { return labtest.Same("up", true, x.Up && len(x.Addresses) == 3) })
	return w
}

func (w *watch) until(what string, condition func(x host.Link) error) {
	w.Eventually(what, func(context.Context) error {
		w.mu.Lock()
		defer w.mu.Unlock()
		if len(w.x) == 0 {
			return condition(host.Link{})
		}
		return condition(w.x[len(w.x)-1])
	})
}

var prefix = netip.MustParsePrefix

func TestAddressesAreUsableOnesWithTheSeniorFirst(t *testing.T) {
	w := start(t)
	_, err := w.Router("a").Exec(t.Context(), "sysctl", "-w", "net.ipv6.conf.x.accept_dad=1", "net.ipv6.conf.x.dad_transmits=1000")
	w.Must(err)
	w.IP("a", "address add 2001:db8:dad::1/64 dev x", "address add 10.0.1.77/24 dev x", "address add 192.0.2.1 peer 192.0.2.2/32 dev x",
		"address add 169.254.2.7/16 dev x scope link", "address add 198.51.100.1/24 dev x preferred_lft 0", "address add 203.0.113.1/24 dev x", "link set x mtu 1400")
	w.until("the addresses", func(x host.Link) error {
		return labtest.Same("x", host.Link{Index: x.Index, Name: "x", Enabled: true, Up: true, MTU: 1400, Speed: 10000, Addresses: []host.Address{
			{Prefix: prefix("10.0.1.1/24")}, {Prefix: prefix("192.0.2.1/32"), Peer: prefix("192.0.2.2/32")}, {Prefix: prefix("198.51.100.1/24")},
			{Prefix: prefix("203.0.113.1/24")}, {Prefix: prefix("10.0.1.77/24")}, {Prefix: prefix("169.254.2.7/16"), Scoped: true},
			{Prefix: prefix("2001:db8:1::1/64")}, {Prefix: netip.PrefixFrom(w.Link("x").End("a").LinkLocal(), 64), Scoped: true},
		}}, x)
	})
}

// stall holds the monitor in its callback while the commands run.
func (w *watch) stall(commands ...string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.x = nil
	w.IP("a", "link set x mtu 1400")
	w.IP("a", commands...)
}

func TestBlipIsReportedHoweverShort(t *testing.T) {
	w := start(t)
	w.stall("link set x down", "link set x up")
	w.until("down, then up", func(x host.Link) error {
		return labtest.Same("a blip", true, x.Up && slices.ContainsFunc(w.x, func(l host.Link) bool { return !l.Up }))
	})
}

func TestLinkChangesSurviveLostNotifications(t *testing.T) {
	w := start(t)
	var commands []string
	for i := range 3000 {
		commands = append(commands, fmt.Sprint("link set x mtu ", 1401+i%2))
	}
	w.stall(append(commands, "link set x mtu 1300")...)
	w.until("the last change", func(x host.Link) error { return labtest.Same("MTU", 1300, x.MTU) })
}

func TestInterfacesCountPackets(t *testing.T) {
	w := start(t)
	w.Eventually("a ping", func(ctx context.Context) error { return w.Router("a").Ping(ctx, w.Link("x").End("b").Addr4()) })
	var all []netmon.Interface
	w.Must(w.Router("a").Do(func() (err error) { all, err = netmon.Interfaces(); return err }))
	x := all[len(all)-1]
	if c := x.Counters; x.Kind != "veth" || !x.Ethernet ||
		c.InPackets == 0 || c.OutPackets == 0 || c.InOctets < 42*c.InPackets || c.OutOctets < 42*c.OutPackets {
		t.Errorf("x is %+v", x)
	}
}
