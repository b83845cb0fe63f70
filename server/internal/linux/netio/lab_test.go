//go:build lab

package netio_test

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
	"github.com/segue-routing/segue/server/internal/linux/netio"
)

type node struct {
	*netio.Network
	*lab.Router
	t        *testing.T
	lab      *labtest.Lab
	received chan host.Packet
}

func pair(t *testing.T) (l *labtest.Lab, a, b *node) {
	t.Parallel()
	l = labtest.Up(t, `
routers: [{name: a, daemon: host}, {name: b, daemon: host}]
links: [{name: x, routers: [a, b]}]`)
	start := func(name string) *node {
		n := &node{Router: l.Router(name), t: t, lab: l, received: make(chan host.Packet, 1000)}
		keep := func(p host.Packet) {
			p.Data = bytes.Clone(p.Data)
			n.received <- p
		}
		l.Must(n.Do(func() (err error) { n.Network, err = netio.New(keep); return err }))
		done := make(chan error)
		go func() { done <- n.Run(t.Context()) }()
		t.Cleanup(func() { l.Must(<-done) })
		return n
	}
	l.Eventually("the link is up", func(ctx context.Context) error { return l.Router("a").Ping(ctx, l.Link("x").End("b").Addr6()) })
	return l, start("a"), start("b")
}

// open opens a port on a link, or with no name the routed port.
func (n *node) open(version config.Version, link string) host.Port {
	port := host.Port{Version: version}
	n.lab.Must(n.Do(func() error {
		if link != "" {
			i, err := net.InterfaceByName(link)
			if err != nil {
				return err
			}
			port.Link = i.Index
		}
		return n.Open(port)
	}))
	return port
}

func (n *node) next() host.Packet {
	select {
	case p := <-n.received:
		return p
	case <-time.After(labtest.Patience):
		n.t.Fatal("no packet arrived")
		panic("unreachable")
	}
}

// passes sends a packet, and checks that it is the next to arrive, on the given port.
func passes(from, to *node, p host.Packet, arrival host.Port) {
	from.t.Helper()
	from.lab.Must(from.Send(p))
	p.Port = arrival
	from.lab.Must(labtest.Same("the packet", p, to.next()))
}

func TestPacketsArriveOnceAndWhole(t *testing.T) {
	addr := netip.MustParseAddr
	for _, c := range []struct {
		version                    config.Version
		spf, dr, source, neighbour netip.Addr
		// ttl is its offset in the IP header.
		ttl, longest int
	}{
		{config.V2, addr("224.0.0.5"), addr("224.0.0.6"), addr("192.0.2.1"), addr("192.0.2.2"), 8, 65535 - 20},
		{config.V3, addr("ff02::5"), addr("ff02::6"), addr("fe80::a"), addr("fe80::b"), 7, 65535},
	} {
		t.Run(fmt.Sprint("v", c.version), func(t *testing.T) {
			l, a, b := pair(t)
			device := map[config.Version]string{config.V2: "lo", config.V3: "x"}[c.version] // IPv4's are borrowed
			l.IP("a", fmt.Sprintf("address add %v dev %s", c.source, device))
			l.IP("b", fmt.Sprintf("address add %v dev %s", c.neighbour, device))
			pa, pb := a.open(c.version, "x"), b.open(c.version, "x")
			ra, rb := a.open(c.version, ""), b.open(c.version, "")
			capture := l.Capture()
			packet := func(to netip.Addr, data string) host.Packet {
				return host.Packet{Port: pa, Source: c.source, Destination: to, Data: []byte(data)}
			}
			l.Eventually("the addresses are usable", func(context.Context) error { return a.Send(packet(c.spf, "first")) })
			b.next()

			l.Must(a.Send(packet(c.dr, "not for b")))
			passes(a, b, packet(c.spf, "multicast"), pb)
			passes(a, b, packet(c.neighbour, "unicast"), pb)
			l.Must(b.SetDesignated(pb, true))
			l.Must(b.SetDesignated(pb, true))
			l.Must(b.SetDesignated(pb, false))
			passes(a, b, packet(c.dr, "one join is left"), pb)
			packets, err := capture.Packets()
			l.Must(err)
			seen := 0
			for _, p := range packets {
				if header := p.Frame[14:]; p.Protocol == 89 {
					tos := map[config.Version]byte{config.V2: header[1], config.V3: header[0]<<4 | header[1]>>4}[c.version]
					l.Must(labtest.Same("TOS and TTL", [2]byte{0xc0, 1}, [2]byte{tos, header[c.ttl]}))
					seen++
				}
			}
			l.Must(labtest.Same("packets on the wire", 5, seen))
			passes(a, b, packet(c.spf, string(bytes.Repeat([]byte("0123456"), 10000)[:c.longest])), pb)

			x := l.Link("x")
			routed := host.Packet{Port: ra, Source: x.End("a").Addr4(), Destination: x.End("b").Addr4(), Data: []byte("virtual")}
			if c.version == config.V3 {
				routed.Source, routed.Destination = x.End("a").Addr6(), x.End("b").Addr6()
			}
			b.Close(rb)
			passes(a, b, routed, pb)
			b.open(c.version, "")
			b.Close(pb)
			passes(a, b, routed, rb)
			l.Must(labtest.Same("packets looped back or duplicated", 0, len(a.received)+len(b.received)))
		})
	}
}

func TestTwoHundredPortsOnDefaultSysctls(t *testing.T) {
	l, a, b := pair(t)
	const links = 200
	var add, up []string
	for i := range links {
		add = append(add, fmt.Sprintf("link add v%d up type veth peer name v%d netns %s", i, i, b.Namespace()))
		up = append(up, fmt.Sprintf("link set v%d up", i))
	}
	l.IP("a", add...)
	l.IP("b", up...)
	for i := range links {
		pa, pb := a.open(config.V2, fmt.Sprint("v", i)), b.open(config.V2, fmt.Sprint("v", i))
		l.Must(b.SetDesignated(pb, true))
		l.Must(b.SetDesignated(b.open(config.V3, fmt.Sprint("v", i)), true))
		passes(a, b, host.Packet{Port: pa, Source: l.Link("x").End("a").Addr4(), Destination: netip.MustParseAddr("224.0.0.6"), Data: []byte{1}}, pb)
	}
}
