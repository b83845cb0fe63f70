//go:build lab

package netmon_test

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

var acceptAll = []config.Rule{{Invert: true, Accept: true}}

// selectAll selects the routes of some origins in both families.
func (w *watch) selectAll(t *testing.T, defaults bool, rules []config.Rule, origins ...config.Origin) {
	var redistribute []config.Redistribution
	for _, origin := range origins {
		redistribute = append(redistribute, config.Redistribution{Origin: origin, Rules: rules})
	}
	w.Must(w.table.Select(t.Context(), []host.Selection{
		{Family: config.IPv4, Default: defaults, Redistribute: redistribute}, {Family: config.IPv6, Default: defaults, Redistribute: redistribute},
	}))
}

func (w *watch) reported() ([]host.Route, int) {
	w.routeMu.Lock()
	defer w.routeMu.Unlock()
	return w.routes, w.withdrawn
}

// has compares the reported routes with some written as PREFIX@PROTOCOL.
func (w *watch) has(want string) error {
	routes, _ := w.reported()
	var got []string
	for _, r := range routes {
		got = append(got, fmt.Sprintf("%v@%d", r.Prefix, r.Protocol))
	}
	return labtest.Same("routes", strings.Fields(want), got)
}

func (w *watch) after(command, want string) {
	w.IP("a", strings.Split(command, "; ")...)
	w.Eventually(command, func(context.Context) error { return w.has(want) })
}

func TestOnlySelectedRoutesAreKept(t *testing.T) {
	w := start(t)
	w.IP("a", "route add 0.0.0.0/0 via 10.0.1.3 metric 9 proto dhcp", "route add 0.0.0.0/0 via 10.0.1.2 metric 5 proto static",
		"route add 0.0.0.0/0 via 10.0.1.2 metric 20 proto 188", "route add blackhole 2001:db8:b::/48",
		"route add 198.51.100.0/24 via 10.0.1.2 proto 188", "route add 198.51.101.0/24 via 10.0.1.2 proto bird realm 7",
		"route add 203.0.113.0/24 via 10.0.1.2 proto bgp", "route add 192.0.2.0/24 via 10.0.1.2 table 7", "route add 192.0.3.0/24 via 10.0.1.2 table 510")
	// What is newly selected has been reported by the time that Select returns.
	w.selectAll(t, true, nil)
	w.Must(w.has("0.0.0.0/0@4 0.0.0.0/0@16"))
	w.selectAll(t, false, acceptAll, config.Static)
	w.Must(w.has("2001:db8:b::/48@3"))
	w.selectAll(t, false, acceptAll, config.BGP, config.OtherProtocol)
	w.Must(w.has("198.51.101.0/24@12 203.0.113.0/24@186"))
	w.selectAll(t, false, []config.Rule{{Invert: true, Tags: []uint32{7}, Accept: true}}, config.BGP, config.OtherProtocol)
	routes, _ := w.reported()
	w.Must(labtest.Same("routes", []host.Route{{
		Prefix: prefix("198.51.101.0/24"), Gateway: netip.MustParseAddr("10.0.1.2"), Origin: config.OtherProtocol, Protocol: 12, Tag: 7,
	}}, routes))
	w.selectAll(t, false, nil)
	w.Eventually("nothing is kept", func(context.Context) error { return w.has("") })
}

func TestRoutesThatGoWithoutNotice(t *testing.T) {
	for _, compat := range []string{"1", "0"} {
		t.Run("nexthop_compat_mode="+compat, func(t *testing.T) {
			w := start(t)
			_, err := w.Router("a").Exec(t.Context(), "sysctl", "-w", "net.ipv4.nexthop_compat_mode="+compat, "net.ipv6.route.skip_notify_on_dev_down=1")
			w.Must(err)
			w.selectAll(t, false, acceptAll, config.Static)
			const v4, both = "198.51.100.0/24@3", "198.51.100.0/24@3 2001:db8:b::/48@3"
			const objects = "nexthop add id 1 via 10.0.1.2 dev x; nexthop add id 2 via fe80::2 dev x; nexthop add id 3 group 1; " +
				"route add 198.51.100.0/24 nhid 3; route add 2001:db8:b::/48 nhid 2"
			const inline = "route add 198.51.100.0/24 via 10.0.1.2; route add 2001:db8:b::/48 via fe80::2 dev x"
			carrier := func(up bool, want string) {
				if up {
					w.Must(w.Link("x").Restore(t.Context()))
				} else {
					w.Must(w.Link("x").Cut(t.Context()))
				}
				w.until("carrier", func(x host.Link) error { return labtest.Same("up", up, x.Up) })
				w.Eventually("the routes follow", func(context.Context) error { return w.has(want) })
			}
			w.after(objects, both)
			w.after("nexthop del id 1; nexthop del id 2", "")
			w.after(objects, both)
			carrier(false, "")
			carrier(true, "")
			w.after(inline, both)
			carrier(false, "")
			carrier(true, both)
			w.after("route replace 198.51.100.0/24 via 10.0.1.2 proto bgp; route replace 2001:db8:b::/48 via fe80::2 dev x proto bgp", "")
			w.after("route del 198.51.100.0/24; route del 2001:db8:b::/48; address add 192.0.2.9/32 dev lo; route add 198.51.100.0/24 via 10.0.1.2 src 192.0.2.9", v4)
			w.after("address del 192.0.2.9/32 dev lo", "")
			w.after(inline+"; route append 2001:db8:b::/48 via fe80::3 dev x; route del 2001:db8:b::/48 via fe80::2 dev x", both)
			w.after("link set x down", "")
		})
	}
}

func TestRouteChangesSurviveLostNotifications(t *testing.T) {
	w := start(t)
	w.selectAll(t, false, acceptAll, config.Static)
	w.after("route add blackhole 198.51.100.0/24; route add blackhole 2001:db8:b::/48", "198.51.100.0/24@3 2001:db8:b::/48@3")
	var commands []string
	const routes = 10000
	for i := range routes {
		commands = append(commands, fmt.Sprintf("route add blackhole 100.64.%d.%d/32", i>>8, i&255))
	}
	w.routeMu.Lock() // holds the monitor in its report
	w.IP("a", append(commands, "route del 198.51.100.0/24", "route del 2001:db8:b::/48")...)
	w.routeMu.Unlock()
	w.Eventually("every change", func(context.Context) error {
		got, _ := w.reported()
		return labtest.Same("routes", routes, len(got))
	})
}

// An IPv6 dump skips routes when others are deleted meanwhile, and does not say so.
func TestIPv6RoutesSurviveDumpsDuringChurn(t *testing.T) {
	w := start(t)
	const statics = 2000
	var commands, churn []string
	for i := range statics {
		commands = append(commands, fmt.Sprintf("route add 2001:db8:f:%x::/64 via fe80::2 dev x", i))
	}
	// BGP's routes move from before the static ones to after them, and back.
	bgp := func(verb, block string, i int) string {
		return fmt.Sprintf("route %s 2001:db8:%s:%x::/64 via fe80::2 dev x proto bgp", verb, block, i)
	}
	var back []string
	for i := range 2000 {
		commands = append(commands, bgp("add", "2", i))
		churn = append(churn, bgp("del", "2", i), bgp("add", "ff", i))
		back = append(back, bgp("del", "ff", i), bgp("add", "2", i))
	}
	churn = append(churn, back...)
	w.IP("a", commands...)
	all := func(context.Context) error {
		got, withdrawn := w.reported()
		if withdrawn > 0 {
			t.Fatalf("%d were withdrawn", withdrawn)
		}
		return labtest.Same("routes", statics, len(got))
	}

	var churning sync.WaitGroup
	churning.Go(func() {
		for range 5 {
			if _, err := w.Router("a").IP(t.Context(), churn...); err != nil {
				t.Error(err)
			}
		}
	})
	done := make(chan struct{})
	go func() { churning.Wait(); close(done) }()
	w.selectAll(t, false, acceptAll, config.Static)
	for mtu, over := 1300, false; !over; mtu = 1300 + (mtu+1)%100 {
		w.IP("a", fmt.Sprint("link set x mtu ", mtu))
		select {
		case <-done:
			over = true
		default:
		}
	}
	w.Eventually("all are there", all)
}
