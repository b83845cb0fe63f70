package lab

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// pingTimeout is long enough for a first packet under QEMU, which must resolve each hop.
const pingTimeout = 2 * time.Second

// Ping sends one echo request from the router's loopback address, or from a host's
// own, and waits for the reply.
func (r *Router) Ping(ctx context.Context, to netip.Addr) error {
	var from netip.Addr
	if r.Daemon != Host {
		from = r.Loopback(ident.FamilyOf(to))
	}
	return r.PingFrom(ctx, from, to)
}

// PingFrom is Ping with a source address. The kernel picks one if from is the zero value.
func (r *Router) PingFrom(ctx context.Context, from, to netip.Addr) error {
	if err := r.ping(ctx, from, to); err != nil {
		return fmt.Errorf("%s: ping %v: %w", r.Name, to, err)
	}
	return nil
}

func (r *Router) ping(ctx context.Context, from, to netip.Addr) error {
	network, protocol := "ip4:1", protoICMP
	var request, reply icmp.Type = ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply
	if to.Is6() {
		network, protocol = "ip6:58", protoICMPv6
		request, reply = ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	var conn *net.IPConn
	err := r.Do(func() (err error) {
		conn, err = net.ListenIP(network, &net.IPAddr{IP: from.AsSlice()})
		return err
	})
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })

	// A reply echoes the token, and an ICMP error quotes it.
	token := []byte(rand.Text())
	echo := &icmp.Echo{ID: int(binary.BigEndian.Uint16(token)), Seq: 1, Data: token}
	packet, err := (&icmp.Message{Type: request, Body: echo}).Marshal(nil)
	if err != nil {
		return err
	}
	if _, err := conn.WriteTo(packet, &net.IPAddr{IP: to.AsSlice()}); err != nil {
		return errors.Unwrap(err)
	}
	buf := make([]byte, 1500)
	for {
		n, sender, err := conn.ReadFrom(buf)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return errors.New("no reply")
		} else if err != nil {
			return err
		}
		m, err := icmp.ParseMessage(protocol, buf[:n])
		switch {
		case err != nil || !bytes.Contains(buf[:n], token):
		case m.Type == reply:
			return nil
		case m.Type != request && m.Type != ipv4.ICMPTypeRedirect && m.Type != ipv6.ICMPTypeRedirect:
			return fmt.Errorf("%v from %v", m.Type, sender)
		}
	}
}

// PingAll pings between the loopbacks of every two routers, in each family that both route.
func (l *Lab) PingAll(ctx context.Context) error {
	return l.each(func(from *Router) error {
		for _, to := range l.Routers[from.Number:] {
			for _, family := range []ident.Family{ident.IPv4, ident.IPv6} {
				if !from.routes(family) || !to.routes(family) {
					continue
				}
				if err := from.Ping(ctx, to.Loopback(family)); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (r *Router) routes(f ident.Family) bool {
	return slices.ContainsFunc(r.OSPF, func(in Instance) bool { return in.Family() == f })
}
