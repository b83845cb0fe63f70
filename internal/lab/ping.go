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

// An echoSocket sends echo requests to one address, and receives every ICMP message.
type echoSocket struct {
	*net.IPConn
	to             netip.Addr
	protocol       int
	request, reply icmp.Type
	// token is each request's data. A reply echoes it, and an ICMP error quotes it.
	token []byte
}

func (r *Router) openEcho(from, to netip.Addr) (*echoSocket, error) {
	s := &echoSocket{to: to, protocol: protoICMP, request: ipv4.ICMPTypeEcho, reply: ipv4.ICMPTypeEchoReply, token: []byte(rand.Text())}
	network := "ip4:1"
	if to.Is6() {
		network, s.protocol = "ip6:58", protoICMPv6
		s.request, s.reply = ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	return s, r.Do(func() (err error) {
		s.IPConn, err = net.ListenIP(network, &net.IPAddr{IP: from.AsSlice()})
		return err
	})
}

func (s *echoSocket) send(sequence int) error {
	echo := &icmp.Echo{ID: int(binary.BigEndian.Uint16(s.token)), Seq: sequence, Data: s.token}
	packet, err := (&icmp.Message{Type: s.request, Body: echo}).Marshal(nil)
	if err != nil {
		return err
	}
	_, err = s.WriteTo(packet, &net.IPAddr{IP: s.to.AsSlice()})
	return errors.Unwrap(err)
}

// receive returns the next reply to one of the socket's requests, or ICMP error about one.
func (s *echoSocket) receive() (*icmp.Message, net.Addr, error) {
	buf := make([]byte, 1500)
	for {
		n, sender, err := s.ReadFrom(buf)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, nil, errors.New("no reply")
		} else if err != nil {
			return nil, nil, err
		}
		m, err := icmp.ParseMessage(s.protocol, buf[:n])
		if err == nil && bytes.Contains(buf[:n], s.token) && m.Type != s.request && m.Type != ipv4.ICMPTypeRedirect && m.Type != ipv6.ICMPTypeRedirect {
			return m, sender, nil
		}
	}
}

func (r *Router) ping(ctx context.Context, from, to netip.Addr) error {
	s, err := r.openEcho(from, to)
	if err != nil {
		return err
	}
	defer s.Close()
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = s.SetDeadline(time.Now()) })
	if err := s.send(1); err != nil {
		return err
	}
	m, sender, err := s.receive()
	if err == nil && m.Type != s.reply {
		return fmt.Errorf("%v from %v", m.Type, sender)
	}
	return err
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
