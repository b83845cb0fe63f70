package bfd

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
)

// RFC 5881 §4 and §5.
const (
	controlPort     = 3784
	firstSourcePort = 49152
	sourcePorts     = 16384
	singleHop       = 255

	internetworkControl = 0xc0
)

type option struct{ level, name, value int }

func sockaddr(a netip.Addr, port, link int) unix.Sockaddr {
	if a.Is4() {
		return &unix.SockaddrInet4{Addr: a.As4(), Port: port}
	}
	return &unix.SockaddrInet6{Addr: a.As16(), Port: port, ZoneId: uint32(link)}
}

func udpSocket(is4 bool, v4, v6 []option) (int, error) {
	domain, options := unix.AF_INET6, v6
	if is4 {
		domain, options = unix.AF_INET, v4
	}
	fd, err := unix.Socket(domain, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	for _, o := range options {
		if err := unix.SetsockoptInt(fd, o.level, o.name, o.value); err != nil {
			unix.Close(fd)
			return 0, err
		}
	}
	return fd, nil
}

// sender is one session's socket, which has a source port of its own.
type sender struct {
	fd int
	to unix.Sockaddr
}

func openSender(peer host.Peer) (*sender, error) {
	onLink := option{unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, peer.Link}
	fd, err := udpSocket(peer.Remote.Is4(),
		[]option{onLink, {unix.IPPROTO_IP, unix.IP_TTL, singleHop}, {unix.IPPROTO_IP, unix.IP_TOS, internetworkControl}},
		[]option{onLink, {unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, singleHop}, {unix.IPPROTO_IPV6, unix.IPV6_TCLASS, internetworkControl}})
	if err != nil {
		return nil, fmt.Errorf("open a socket: %w", err)
	}
	for i, start := 0, rand.N(sourcePorts); i < sourcePorts; i++ {
		if err = unix.Bind(fd, sockaddr(peer.Local, firstSourcePort+(start+i)%sourcePorts, peer.Link)); !errors.Is(err, unix.EADDRINUSE) {
			break
		}
	}
	if err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("send from %v: %w", peer.Local, err)
	}
	return &sender{fd, sockaddr(peer.Remote, controlPort, peer.Link)}, nil
}

// send goes straight to the neighbour, whatever the routes say (RFC 5881 §6).
func (s *sender) send(p packet) error {
	var buf [packetLength]byte
	data := p.append(buf[:0])
	err := unix.Sendto(s.fd, data, unix.MSG_DONTROUTE, s.to)
	if errors.Is(err, unix.ENETUNREACH) || errors.Is(err, unix.EHOSTUNREACH) {
		// In a VRF, Linux does not take an IPv4 address outside the link's subnets to be on the link.
		// A route will do as well: the socket is bound to the link, and only a neighbour sees a TTL of 255.
		return unix.Sendto(s.fd, data, 0, s.to)
	}
	return err
}

func (s *sender) close() { unix.Close(s.fd) }
