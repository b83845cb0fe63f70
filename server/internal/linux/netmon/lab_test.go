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
	mu     sync.Mutex
	x      []host.Link // as in each report
	routes []host.Route
}

func start(t *testing.T) *watch {
	t.Parallel()
	w := &watch{Lab: labtest.Up(t, `
routers: [{name: a, daemon: host}, {name: b, daemon: host}]
links: [{name: x, routers: [a, b]}]`)}
	var m *netmon.Monitor
	w.Must(w.Router("a").Do(func() (err error) { m, err = netmon.Open(slog.Default(), 188); return err }))
	done := make(chan error)
	go func() {
		done <- m.Run(t.Context(), func(links []host.Link) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.x = append(w.x, links[len(links)-1])
		}, func(routes []host.Route) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.routes = routes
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

func TestAddressesAreUsableOnesWithPrimariesFirst(t *testing.T) {
	w := start(t)
	_, err := w.Router("a").Exec(t.Context(), "sysctl", "-w", "net.ipv6.conf.x.accept_dad=1", "net.ipv6.conf.x.dad_transmits=1000")
	w.Must(err)
	w.IP("a", "address add 2001:db8:dad::1/64 dev x", "address add 10.0.1.77/24 dev x", "address add 192.0.2.1 peer 192.0.2.2/32 dev x", "link set x mtu 1400")
	w.until("the addresses", func(x host.Link) error {
		return labtest.Same("x", host.Link{Index: x.Index, Name: "x", Enabled: true, Up: true, MTU: 1400, Addresses: []host.Address{
			{Prefix: prefix("10.0.1.1/24")}, {Prefix: prefix("192.0.2.1/32"), Peer: prefix("192.0.2.2/32")}, {Prefix: prefix("10.0.1.77/24")},
			{Prefix: prefix("2001:db8:1::1/64")}, {Prefix: netip.PrefixFrom(w.Link("x").End("a").LinkLocal(), 64)},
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

func TestChangesSurviveLostNotifications(t *testing.T) {
	w := start(t)
	var commands []string
	const routes = 10000
	for i := range routes {
		commands = append(commands, fmt.Sprintf("route add blackhole 100.64.%d.%d/32", i>>8, i&255))
	}
	w.stall(append(commands, "link set x mtu 1300")...)
	w.until("everything", func(x host.Link) error {
		return labtest.Same("MTU and routes", [2]int{1300, routes}, [2]int{x.MTU, len(w.routes)})
	})
}

func TestStaticRoutesOfTheMainTable(t *testing.T) {
	w := start(t)
	w.IP("a", "route add 0.0.0.0/0 via 10.0.1.3 metric 9", "route add 0.0.0.0/0 via 10.0.1.2 metric 5 proto static",
		"route add blackhole 2001:db8:b::/48", "route add 198.51.100.0/24 via 10.0.1.2 proto ospf",
		"route add 203.0.113.0/24 via 10.0.1.2 proto bgp", "route add 192.0.2.0/24 via 10.0.1.2 table 7")
	discard := host.Route{Prefix: prefix("2001:db8:b::/48")}
	w.until("the routes", func(host.Link) error {
		return labtest.Same("routes", []host.Route{{Prefix: prefix("0.0.0.0/0"), Gateway: netip.MustParseAddr("10.0.1.2")}, discard}, w.routes)
	})
	w.IP("a", "link set x down")
	w.until("they go with the link", func(host.Link) error { return labtest.Same("routes", []host.Route{discard}, w.routes) })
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
