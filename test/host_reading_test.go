//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

const tableConnections = "/network-instances/network-instance[name=DEFAULT]/table-connections"

// redistribute adds a table connection into each of a router's instances.
func redistribute(t *testing.T, l *labtest.Lab, r *lab.Router, source, settings string) {
	t.Helper()
	for _, in := range r.OSPF {
		protocol := "OSPF3"
		if in == lab.V2 {
			protocol = "OSPF"
		}
		path := fmt.Sprintf("%s/table-connection[src-protocol=%s][dst-protocol=%s][address-family=IPV%d]/config", tableConnections, source, protocol, in.Family())
		l.Must(r.Update(t.Context(), path, settings))
	}
}

const acceptAll = `{"default-import-policy": "ACCEPT_ROUTE"}`

// learns waits until a router's kernel has routes to some prefixes, and to none of some others.
func learns(l *labtest.Lab, r *lab.Router, present, absent string) {
	l.Eventually(fmt.Sprintf("%s has [%s] and not [%s]", r.Name, present, absent), func(ctx context.Context) error {
		var errs []error
		for _, in := range r.OSPF {
			routes, err := r.Routes(ctx, in.Family())
			errs = append(errs, err)
			for want, prefixes := range map[bool]string{true: present, false: absent} {
				for text := range strings.FieldsSeq(prefixes) {
					p := netip.MustParsePrefix(text)
					if _, got := routes[p]; p.Addr().Is4() == (in != lab.V3) && got != want {
						errs = append(errs, fmt.Errorf("%s has a route to %v: %t", r.Name, p, got))
					}
				}
			}
		}
		return errors.Join(errs...)
	})
}

func TestNoAddressDisplacesAWorkingOne(t *testing.T) {
	eachPeer(t, func(t *testing.T, p peer) {
		l := p.up(t, "dead: 8\nrouters: [{name: s, daemon: SEGUE}, {name: p, daemon: PEER}]\nlinks: [{name: x, routers: [s, p]}]")
		s, end := l.Router("s"), l.Link("x").End("s")
		inUse := func() (all []string) {
			for _, in := range s.OSPF {
				address, err := s.Leaf(t.Context(), end.Path(in)+"/state/address")
				l.Must(err)
				all = append(all, address)
			}
			return all
		}
		l.Converge()
		before := inUse()
		l.IP("s", "address add 169.254.2.7/16 dev x scope link", "address add 10.0.1.200/24 dev x", "address add 198.51.100.9/32 dev x",
			"address add fe80::1:0/64 dev x nodad", fmt.Sprintf("address change %v/24 dev x preferred_lft 0", end.Addr4()),
			"address add 203.0.113.1/32 dev lo", "address add 2001:db8:ee::1/128 dev lo")
		l.Eventually("the same addresses are in use", func(ctx context.Context) error {
			if err := labtest.Same("addresses", before, inUse()); err != nil {
				t.Fatal(err)
			}
			return errors.Join(l.Router("p").Ping(ctx, netip.MustParseAddr("203.0.113.1")), full(ctx, s, 1))
		})
		learns(l, l.Router("p"), "198.51.100.9/32 2001:db8:ee::1/128", "169.254.0.0/16")

		// With no neighbor to go by, the choice is the same.
		l.Must(s.Restart(t.Context(), syscall.SIGINT))
		l.Eventually("the adjacencies are back", func(ctx context.Context) error { return full(ctx, s, 1) })
		l.Must(labtest.Same("addresses after a restart", before, inUse()))
	})
}

func TestACrashBesideBIRDMovesNoRoute(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2, v3]
routers: [{name: s}, {name: f, daemon: frr}, {name: b, daemon: bird}]
links: [{routers: [s, b]}, {routers: [b, f]}, {routers: [s, f], metric: 100}]`)
	s := l.Router("s")
	viaBIRD := func() {
		inEach(l, s, "the way to FRR is through BIRD", func(ctx context.Context, in lab.Instance) error {
			r, err := s.Route(ctx, l.Router("f").Loopback(in.Family()))
			return errors.Join(err, labtest.Same("links", []string{"s-b"}, r.Devs()), full(ctx, s, 2))
		})
	}
	viaBIRD()
	l.Converge()
	for crash := 1; crash <= 3; crash++ {
		quiet(l)
		before := kernelState(t, l, s)
		l.Must(s.Restart(t.Context(), syscall.SIGKILL))
		logged(l, s, crash, settled)
		l.Converge()
		viaBIRD()
		l.Must(labtest.Same("the kernel", before, kernelState(t, l, s)))
		writes, err := s.Leaf(t.Context(), "/network-instances/network-instance[name=DEFAULT]/kernel/state/counters/writes")
		l.Must(errors.Join(err, labtest.Same("writes to the kernel", "0", writes)))
	}
}

const asbrAndFRR = `
ospf: [v2, v3]
routers: [{name: s}, {name: f, daemon: frr}]
links: [{routers: [s, f]}]`

// outside gives s a link on which OSPF does not run.
func outside(l *labtest.Lab) {
	l.IP("s", "link add out type veth peer name far", "link set out up", "link set far up",
		"address add 172.16.0.1/24 dev out", "address add 2001:db8:16::1/64 dev out nodad")
}

func TestAnyDefaultThatIsNotSeguesOwnCounts(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, asbrAndFRR)
	s, f := l.Router("s"), l.Router("f")
	outside(l)
	for _, in := range s.OSPF {
		l.Must(s.Update(t.Context(), in.Path()+"/global/default-route/config/enabled", "true"))
	}
	const defaults = "0.0.0.0/0 ::/0"
	l.IP("s", "route add default via 172.16.0.2 proto dhcp metric 100", "route add ::/0 via fe80::2 dev out proto ra")
	learns(l, f, defaults, "")
	l.IP("s", "route del default proto dhcp", "route del ::/0 proto ra")
	learns(l, f, "", defaults)
}

func TestConnectedRedistributesThePeer(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, asbrAndFRR)
	outside(l)
	l.IP("s", "address add 100.64.0.1 peer 100.64.1.7/32 dev out", "address add 2001:db8:64::1 peer 2001:db8:64::7/128 dev out nodad",
		"address add 100.64.9.9/32 dev out scope host")
	redistribute(t, l, l.Router("s"), "DIRECTLY_CONNECTED", acceptAll)
	learns(l, l.Router("f"), "100.64.1.7/32 2001:db8:64::7/128 172.16.0.0/24", "100.64.0.1/32 2001:db8:64::1/128 100.64.9.9/32")
}

func TestAStaticRouteGoesWithItsNexthopObject(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, asbrAndFRR)
	outside(l)
	l.IP("s", "nexthop add id 7 via 172.16.0.2 dev out", "nexthop add id 8 via 2001:db8:16::2 dev out",
		"route add 198.51.100.0/24 nhid 7", "route add 2001:db8:51::/48 nhid 8")
	redistribute(t, l, l.Router("s"), "STATIC", acceptAll)
	learns(l, l.Router("f"), "198.51.100.0/24 2001:db8:51::/48", "")
	l.IP("s", "nexthop del id 7")
	learns(l, l.Router("f"), "", "198.51.100.0/24")
	l.IP("s", "nexthop del id 8")
	learns(l, l.Router("f"), "", "2001:db8:51::/48")
}
