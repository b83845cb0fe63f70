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
func redistribute(t testing.TB, l *labtest.Lab, r *lab.Router, source, settings string) {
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

const routingPolicy = `{
  "defined-sets": {
    "prefix-sets": {"prefix-set": [{"name": "ours", "prefixes": {"prefix": [
      {"ip-prefix": "198.51.100.0/24", "masklength-range": "24..32"}, {"ip-prefix": "2001:db8:51::/48", "masklength-range": "48..64"}]}}]},
    "tag-sets": {"tag-set": [{"name": "private", "config": {"tag-value": [7]}}]}},
  "policy-definitions": {"policy-definition": [
    {"name": "ours", "statements": {"statement": [
      {"name": "1", "conditions": {"match-prefix-set": {"config": {"prefix-set": "ours"}}}, "actions": {"config": {"policy-result": "ACCEPT_ROUTE"}}}]}},
    {"name": "daemons", "statements": {"statement": [
      {"name": "1", "conditions": {"match-tag-set": {"config": {"tag-set": "private"}}}, "actions": {"config": {"policy-result": "REJECT_ROUTE"}}},
      {"name": "2", "conditions": {"config": {"kernel-protocol": ["bird", 77]}}, "actions": {"config": {"policy-result": "ACCEPT_ROUTE"}}}]}}]}}`

func TestOtherDaemonsRoutesAreRedistributedByPolicy(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, asbrAndFRR)
	s, f := l.Router("s"), l.Router("f")
	outside(l)
	add := func(how string, prefixes ...string) {
		for _, p := range prefixes {
			l.IP("s", "route replace "+p+" dev out proto "+how)
		}
	}
	add("bgp", "198.51.100.0/25", "2001:db8:51:1::/64", "203.0.113.0/25", "2001:db8:113:1::/64")
	add("bird", "100.64.1.0/24", "2001:db8:64:1::/64")
	add("bird realm 7", "100.64.2.0/24")
	add("dhcp", "100.64.3.0/24", "2001:db8:64:3::/64")
	l.Must(s.Update(t.Context(), "/routing-policy", routingPolicy))
	redistribute(t, l, s, "BGP", `{"import-policy": ["ours"]}`)
	redistribute(t, l, s, "KERNEL", `{"import-policy": ["daemons"]}`)
	learns(l, f, "198.51.100.0/25 2001:db8:51:1::/64 100.64.1.0/24 2001:db8:64:1::/64",
		"203.0.113.0/25 2001:db8:113:1::/64 100.64.2.0/24 100.64.3.0/24 2001:db8:64:3::/64")

	add("77", "100.64.3.0/24", "2001:db8:64:3::/64")
	add("dhcp", "100.64.1.0/24", "2001:db8:64:1::/64")
	learns(l, f, "100.64.3.0/24 2001:db8:64:3::/64", "100.64.1.0/24 2001:db8:64:1::/64")

	redistribute(t, l, s, "BGP", acceptAll)
	learns(l, f, "203.0.113.0/25 2001:db8:113:1::/64", "")
	l.Must(s.Delete(t.Context(), tableConnections))
	learns(l, f, "", "198.51.100.0/25 203.0.113.0/25 2001:db8:113:1::/64 100.64.3.0/24")
}

// The link to r2 is claimed by a pattern, and has its cost from a veth's 10 Gbit/s.
func TestAHubWithAPatternAReferenceBandwidthAndAFilter(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2, v3]
routers: [{name: hub}, {name: spoke, daemon: frr, area: 1}, {name: core, daemon: bird}]
links: [{name: tun1, routers: [hub, spoke], area: 1}, {name: up0, routers: [hub, core]}]`)
	hub, end := l.Router("hub"), l.Link("tun1").End("hub")
	c := console{l, t, hub, t.TempDir()}
	for _, in := range hub.OSPF {
		l.Must(hub.Update(t.Context(), in.Path(), `{"global": {"config": {"reference-bandwidth": 400000}}, "areas": {"area": [{"identifier": 1,
			"interfaces": {"interface": [{"id": "tun*", "config": {"network-type": "POINT_TO_POINT_NETWORK"},
			"timers": {"config": {"hello-interval": 1, "dead-interval": 4}}}]}}]}}`))
		l.Must(hub.Delete(t.Context(), end.Path(in)))
	}
	expectRoutes(l, []expectation{{"core", "spoke", inter(50, "up0")}})
	c.see("segue show interfaces tun1", "tun1 v2 0.0.0.1 POINT_TO_POINT * 40 ...", "tun1 v3 0.0.0.1 POINT_TO_POINT * 40 ...")
	c.see("segue show neighbors --interface tun1", "192.0.2.2 v2 0.0.0.1 tun1 * FULL *", "192.0.2.2 v3 0.0.0.1 tun1 * FULL *")

	l.IP("hub", "link add tun2 type veth peer name far", "link set tun2 up", "link set far up",
		"address add 198.51.100.1/24 dev tun2", "address add 2001:db8:51::1/64 dev tun2 nodad")
	const subnets = "198.51.100.0/24 2001:db8:51::/64"
	expectRoutes(l, []expectation{{"core", subnets, inter(50, "up0")}})

	l.Must(hub.Update(t.Context(), "/routing-policy", routingPolicy))
	for _, in := range hub.OSPF {
		l.Must(hub.Update(t.Context(), in.Path()+"/global/inter-area-propagation-policies/inter-area-propagation-policy[src-area=1][dst-area=0]/config",
			`{"import-policy": ["ours"]}`))
	}
	expectRoutes(l, []expectation{{"core", subnets, inter(50, "up0")}, {"core", "spoke", route{}}, {"spoke", "core", inter(20, "tun1")}})

	l.IP("hub", "link del tun2", "link set tun1 down", "link set tun1 name other")
	expectRoutes(l, []expectation{{"core", subnets, route{}}})
	c.see("segue doctor", "warning interfaces no link matches tun* (v2)")
}

func TestDoctorFindsLastingFaults(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2]
routers: [{name: s}, {name: f, daemon: frr}, {name: twin}, {name: b, daemon: bird}]
links: [{routers: [s, f]}, {routers: [f, twin]}, {name: lan, routers: [s, b], type: broadcast}]`)
	s := l.Router("s")
	c := console{l, t, s, t.TempDir()}
	l.Converge()
	c.see("segue doctor", "ok ospf 1 instance")

	const networkType = "/config/network-type"
	l.Must(errors.Join(
		l.Router("twin").Update(t.Context(), lab.V2.Path()+"/global/config/router-id", `"192.0.2.1"`),
		s.Update(t.Context(), l.Link("lan").End("s").Path(lab.V2)+networkType, `"POINT_TO_POINT_NETWORK"`),
		s.Update(t.Context(), l.Link("s-f").End("s").Path(lab.V2)+networkType, `"BROADCAST_NETWORK"`),
		s.Update(t.Context(), l.Link("s-f").End("s").Path(lab.V2)+"/enable-bfd/config/enabled", "true")))
	c.see("segue doctor",
		"problem ospf v2: another router seems to have this router ID, 192.0.2.1, since 192.0.2.2 ...", "-> give each router a router-id of its own",
		"problem ospf v2: lan: 192.0.2.4 elects a Designated Router and this end does not, ...",
		"problem ospf v2: s-f: 192.0.2.2 elects no Designated Router and this end does, ...",
		"warning bfd the session with 10.0.1.2 on s-f is DOWN, ...", "exit 1")
}
