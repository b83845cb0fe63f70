//go:build srkernel

package fib_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// chain is g - a - b = c - h, where b and c share two links with only link-local
// addresses and a LAN. Plain routes lead back to g, so only requests are steered.
type chain struct {
	*labtest.Lab
	a, b, c *router
	entries map[*router]map[fib.Key]fib.Entry
}

var (
	addr       = netip.MustParseAddr
	own4, own6 = addr("192.0.2.3"), addr("2001:db8::3")  // c's
	far4, far6 = addr("10.0.6.5"), addr("2001:db8:6::5") // h's
)

func newChain(t *testing.T) *chain {
	labtest.RequireSRKernel(t)
	t.Parallel()
	l := labtest.Up(t, `
routers: [{name: a, daemon: host}, {name: b, daemon: host}, {name: c, daemon: host}, {name: g, daemon: host}, {name: h, daemon: host}]
links:
- {name: ga, routers: [g, a]}
- {name: ab, routers: [a, b]}
- {name: x, routers: [b, c], addressing: link-local}
- {name: y, routers: [b, c], addressing: link-local}
- {name: lan, routers: [b, c, h]}
- {name: ch, routers: [c, h]}`)
	n := &chain{l, start(t, l, "a"), start(t, l, "b"), start(t, l, "c"), map[*router]map[fib.Key]fib.Entry{}}
	l.IP("g", "route add default via 10.0.1.1", "route add ::/0 via 2001:db8:1::1")
	l.IP("h", "route add default via 10.0.6.3", "route add ::/0 via 2001:db8:6::3")
	l.IP("a", "route add fc00::/16 via 2001:db8:2::2")
	l.IP("b", "route add default via 10.0.2.1", "route add ::/0 via 2001:db8:2::1", "route add fc00:0:3::/48 via 2001:db8:5::3")
	l.IP("c", "route add default via 10.0.5.2", "route add ::/0 via 2001:db8:5::2", "address add 192.0.2.3/32 dev lo", "address add 2001:db8::3/128 dev lo")
	for _, r := range []*router{n.a, n.b, n.c} {
		n.entries[r] = map[fib.Key]fib.Entry{}
		l.Must(labtest.Same("after probing", "", r.leftovers()))
		r.Prepare(r.needs())
	}
	return n
}

// needs has every data plane on every link.
func (r *router) needs() fib.Needs {
	n := fib.Needs{IPv4: true, IPv6: true, MPLS: true, SRv6: true}
	for _, end := range r.node.Ends {
		n.Links = append(n.Links, r.index(end.Link.Name))
	}
	return n
}

func (n *chain) install(r *router, entries ...fib.Entry) {
	r.install(entries...)
	for _, e := range entries {
		n.entries[r][e.Key] = e
	}
}

func (n *chain) restartAll(t *testing.T) {
	for r, byKey := range n.entries {
		var entries []fib.Entry
		for _, e := range byKey {
			entries = append(entries, e)
		}
		restartChangesNothing(t, r, entries)
	}
}

// takes pings from g, and checks each hop from a on, as "link steering". It returns those hops.
func (n *chain) takes(to netip.Addr, want ...string) (packets []lab.Packet) {
	n.Eventually(fmt.Sprint("ping ", to, want), func(ctx context.Context) (err error) {
		packets, err = n.Trace(func() error { return n.Router("g").Ping(ctx, to) })
		packets = slices.DeleteFunc(packets, func(p lab.Packet) bool { return p.Link == "ga" })
		var got []string
		for _, p := range packets {
			got = append(got, p.Link+strings.TrimPrefix(p.String(), p.From+">"+p.To))
		}
		return errors.Join(err, labtest.Same("hops", want, got))
	})
	return packets
}

func host(a netip.Addr) fib.Key { return fib.Key{Prefix: hostprefix.Of(a)} }

func label(l uint32) fib.Key { return fib.Key{Label: l} }

func (n *chain) counted(r *router, key fib.Key, to netip.Addr, octets uint64) {
	read := func() fib.Counter {
		counters, err := r.Counters()
		n.Must(err)
		return counters[key]
	}
	want := read()
	for range 5 {
		n.Must(n.Router("g").Ping(context.Background(), to))
		want.Packets, want.Octets = want.Packets+1, want.Octets+octets
	}
	n.Must(labtest.Same("the counter of "+key.String(), want, read()))
}

// echoLength is that of the lab's ping, without its IP header.
const echoLength = 8 + 26

func TestLabelsCarryPackets(t *testing.T) {
	n := newChain(t)
	a, b, c := n.a, n.b, n.c
	n.Must(a.Capabilities().MPLS)
	push := func(labels ...uint32) {
		n.install(a, forward(host(own4), a.hop4("ab", "b", labels...)), forward(host(own6), a.hop6("ab", "b", labels...)))
	}
	n.install(b, forward(label(100), b.hop6("x", "c", 200)), forward(label(101), b.hop4("lan", "c")),
		forward(label(102), b.hop6("x", "c", 200), b.hop6("y", "c", 200, 200)), do(label(103), fib.Local),
		forward(label(104), b.hop4("lan", "c", 0)), forward(label(105), b.hop6("y", "c", 2)))
	n.install(c, do(label(200), fib.Local))
	for _, to := range []netip.Addr{own4, own6} {
		push(100)
		n.takes(to, "ab [100]", "x [200]")
		push(101)
		n.takes(to, "ab [101]", "lan")
		push(103, 101)
		n.takes(to, "ab [103 101]", "lan")
	}
	push(104)
	n.takes(own4, "ab [104]", "lan [0]")
	push(105)
	n.takes(own6, "ab [105]", "y [2]")
	push(102)
	n.Must(n.Router("g").Ping(t.Context(), own4))
	n.install(a, forward(host(own6), a.hop6("ab", "b", 100), a.hop6("ab", "b", 101)))
	n.Must(n.Router("g").Ping(t.Context(), own6))

	t.Log("counters")
	counting := b.needs()
	counting.CountLabels = true
	b.Prepare(counting)
	push(103, 100)
	n.Eventually("counting", func(context.Context) error {
		counters, err := b.Counters()
		return errors.Join(err, labtest.Same("labels", 6, len(counters)))
	})
	n.counted(b, label(103), own4, 8+20+echoLength)
	n.counted(b, label(100), own6, 4+40+echoLength)

	t.Log("a full-size packet draws ICMP")
	for to, overhead := range map[netip.Addr]int{own4: 20, own6: 40} {
		n.Must(labtest.Same("the MTU", 1500-8, n.tooBig(to, 1500-overhead)))
	}

	t.Log("a link that is made again, and a label that is deleted")
	end := n.Link("x").End("c")
	n.Must(errors.Join(end.Unplug(t.Context()), end.Plug(t.Context())))
	c.Prepare(c.needs())
	_, err := b.node.Exec(t.Context(), "ip", "-M", "route", "del", "100")
	n.Must(err)
	n.takes(own4, "ab [103 100]", "x [200]")

	t.Log("a link that leaves OSPF stops accepting labels")
	c.Prepare(fib.Needs{MPLS: true, SRv6: true})
	n.Eventually("MPLS input is off", func(ctx context.Context) error {
		out, err := c.node.Exec(ctx, "sysctl", "-n", "net.mpls.conf.x.input", "net.mpls.conf.lo.input")
		return errors.Join(err, labtest.Same("x and lo", "0\n1\n", out))
	})

	b.install(do(label(100), fib.Drop))
	labels, err := b.node.Labels(t.Context())
	n.Must(errors.Join(err, labtest.Same("a dropped label", lab.Route{}, labels[100])))
	delete(n.entries[b], label(100))
	n.restartAll(t)
}

// tooBig sends a ping of the given length from g, and returns the MTU in the ICMP error that comes back.
func (n *chain) tooBig(to netip.Addr, length int) (mtu int) {
	network, request, tooBig := "ip4:1", icmp.Type(ipv4.ICMPTypeEcho), byte(ipv4.ICMPTypeDestinationUnreachable)
	if to.Is6() {
		network, request, tooBig = "ip6:58", ipv6.ICMPTypeEchoRequest, byte(ipv6.ICMPTypePacketTooBig)
	}
	n.Must(n.Router("g").Do(func() error {
		conn, err := net.ListenIP(network, nil)
		if err != nil {
			return err
		}
		defer conn.Close()
		packet, err := (&icmp.Message{Type: request, Body: &icmp.Echo{Data: make([]byte, length-8)}}).Marshal(nil)
		if err == nil {
			_, err = conn.WriteTo(packet, &net.IPAddr{IP: to.AsSlice()})
		}
		err = errors.Join(err, conn.SetDeadline(time.Now().Add(labtest.Patience)))
		for err == nil && packet[0] != tooBig {
			_, _, err = conn.ReadFrom(packet)
		}
		mtu = int(packet[6])<<8 | int(packet[7])
		return err
	}))
	return mtu
}

func segments(sids ...string) (hop fib.NextHop) {
	for _, sid := range sids {
		hop.Segments = append(hop.Segments, addr(sid))
	}
	return hop
}

func sid(s string, action fib.Action) fib.Entry {
	return fib.Entry{Key: host(addr(s)), Action: &action}
}

const dt4, dt6 = "fc00:0:3::4", "fc00:0:3::6"

// steer sends a destination through the given SIDs, and then to c for decapsulation.
func (n *chain) steer(to netip.Addr, sids ...string) (last string) {
	last = dt6
	if to.Is4() {
		last = dt4
	}
	hop := n.a.hop6("ab", "b")
	hop.Segments = segments(append(sids, last)...).Segments
	n.install(n.a, forward(host(to), hop))
	return last
}

func TestSRv6BehavioursCarryPackets(t *testing.T) {
	n := newChain(t)
	b, c, can := n.b, n.c, n.a.Capabilities()
	n.Must(errors.Join(can.SRv6, can.EndPSP, can.EndDT4, can.EndB6Encaps))
	x, y := b.hop6("x", "c"), b.hop6("y", "c")
	n.install(c, sid(dt4, fib.Action{Type: fib.EndDT4}), sid(dt6, fib.Action{Type: fib.EndDT6}), sid("fc00:0:3::1", fib.Action{Type: fib.End}))
	n.install(b, do(prefix("fc00:0:2::/48"), fib.Drop),
		sid("fc00:0:2::1", fib.Action{Type: fib.End}),
		sid("fc00:0:2::2", fib.Action{Type: fib.End, PSP: true}),
		sid("fc00:0:2::a", fib.Action{Type: fib.EndX, NextHops: []fib.NextHop{x}}),
		sid("fc00:0:2::b", fib.Action{Type: fib.EndX, NextHops: []fib.NextHop{y}}),
		sid("fc00:0:2::c", fib.Action{Type: fib.EndX, NextHops: []fib.NextHop{b.hop6("lan", "c")}}),
		sid("fc00:0:2::d", fib.Action{Type: fib.EndX, NextHops: []fib.NextHop{x, y}}),
		sid("fc00:0:2::e", fib.Action{Type: fib.EndB6Encaps, NextHops: []fib.NextHop{segments("fc00:0:3::1", dt6)}}))

	for to, tail := range map[netip.Addr][]string{own4: nil, own6: nil, far4: {"ch"}, far6: {"ch"}} {
		last := n.steer(to)
		if p := n.takes(to, append([]string{"ab " + last, "lan " + last}, tail...)...); p[0].Headers[0].Segments != nil {
			t.Errorf("one segment is sent with a routing header: %v", p[0].Headers)
		}
	}
	for _, to := range []netip.Addr{own4, own6} {
		for first, link := range map[string]string{"fc00:0:2::1": "lan", "fc00:0:2::2": "lan", "fc00:0:2::a": "x", "fc00:0:2::b": "y", "fc00:0:2::c": "lan"} {
			last := n.steer(to, first)
			p := n.takes(to, "ab "+first, link+" "+last)
			if popped := p[1].Headers[0].Segments == nil; popped != (first == "fc00:0:2::2") {
				t.Errorf("after %s the headers are %v", first, p[1].Headers)
			}
		}
		n.steer(to, "fc00:0:2::e")
		n.takes(to, "ab fc00:0:2::e", "lan fc00:0:3::1")
	}
	if can.EndXPSP == nil {
		n.install(b, sid("fc00:0:2::f", fib.Action{Type: fib.EndX, PSP: true, NextHops: []fib.NextHop{x}}))
		n.steer(own6, "fc00:0:2::f")
		n.Must(labtest.Same("segments after End.X with PSP", nil, n.takes(own6, "ab fc00:0:2::f", "x "+dt6)[1].Headers[0].Segments))
	}

	t.Log("ECMP: flows that differ in their last segment take both links")
	n.install(c, do(prefix("fc00:0:3:1::/64"), fib.EndDT6))
	links, flow := map[string]bool{}, 0
	n.Eventually("both links", func(ctx context.Context) error {
		flow++
		n.install(n.a, forward(host(own6), segments("fc00:0:2::d", fmt.Sprintf("fc00:0:3:1::%x", flow))))
		packets, err := n.Trace(func() error { return n.Router("g").Ping(ctx, own6) })
		if err == nil {
			links[packets[len(packets)-1].Link] = true
		}
		return errors.Join(err, labtest.Same("links", map[string]bool{"x": true, "y": true}, links))
	})

	t.Log("counters, a Local prefix, an unassigned SID, and a deleted device")
	n.steer(own6, "fc00:0:2::a")
	n.counted(b, host(addr("fc00:0:2::a")), own6, 40+24+40+echoLength)
	n.install(b, do(prefix("fc00:0:2:7::/64"), fib.Local))
	n.takes(addr("fc00:0:2:7::1"), "ab")
	packets, _ := n.Trace(func() error { return n.Router("a").Ping(t.Context(), addr("fc00:0:2::99")) })
	n.Must(labtest.Same("hops to an unassigned SID", 1, len(packets)))
	n.IP("b", "link del segue-sid")
	n.takes(own6, "ab fc00:0:2::a", "x "+dt6)
	n.restartAll(t)
}

func TestCompressedSIDsCarryPackets(t *testing.T) {
	n := newChain(t)
	b, can := n.b, n.a.Capabilities()
	n.Must(errors.Join(can.EndNextCSID, can.EndXNextCSID))
	n.install(n.c, do(prefix("fc00:0:3:4::/64"), fib.EndDT4), do(prefix("fc00:0:3:6::/64"), fib.EndDT6))
	n.install(b,
		fib.Entry{Key: prefix("fc00:0:2::/48"), Action: &fib.Action{Type: fib.End, NextCSID: true, BlockBits: 32, CSIDBits: 16}},
		fib.Entry{Key: prefix("fc00:0:2:e::/64"), Action: &fib.Action{
			Type: fib.EndX, NextCSID: true, BlockBits: 32, CSIDBits: 32, NextHops: []fib.NextHop{b.hop6("y", "c")},
		}})
	for to, function := range map[netip.Addr]string{own4: "4", own6: "6"} {
		for first, link := range map[string]string{"fc00:0:2:": "lan", "fc00:0:2:e:": "y"} {
			container := addr(first + "3:" + function + "::").String()
			n.install(n.a, forward(host(to), segments(container)))
			n.takes(to, "ab "+container, link+" fc00:0:3:"+function+"::")
		}
		n.Must(n.Router("a").PingFrom(t.Context(), map[bool]netip.Addr{true: addr("10.0.2.1"), false: addr("2001:db8:2::1")}[to.Is4()], to))
	}
	n.restartAll(t)
}
