package netio

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

const (
	protocolOSPF = 89
	// internetworkControl is the precedence of RFC 2328 §A.1.
	internetworkControl = 0xc0
	// routedTTL is for virtual links. Other packets travel one hop.
	routedTTL = 64
	// socketBuffer holds a burst of some thousands of full-size updates. The kernel charges only what is queued.
	socketBuffer = 4 << 20
)

// family holds what differs between the versions' sockets.
type family struct {
	domain, level              int
	allSPFRouters, allDRouters netip.Addr
	ttlOptions                 [2]int
	options                    map[int]int
}

var families = map[config.Version]*family{
	config.V2: {
		unix.AF_INET, unix.IPPROTO_IP, netip.MustParseAddr("224.0.0.5"), netip.MustParseAddr("224.0.0.6"),
		[2]int{unix.IP_TTL, unix.IP_MULTICAST_TTL},
		map[int]int{
			unix.IP_TOS: internetworkControl, unix.IP_PKTINFO: 1, unix.IP_MTU_DISCOVER: unix.IP_PMTUDISC_DONT,
			unix.IP_MULTICAST_LOOP: 0, unix.IP_MULTICAST_ALL: 0,
		},
	},
	config.V3: {
		unix.AF_INET6, unix.IPPROTO_IPV6, netip.MustParseAddr("ff02::5"), netip.MustParseAddr("ff02::6"),
		[2]int{unix.IPV6_UNICAST_HOPS, unix.IPV6_MULTICAST_HOPS},
		map[int]int{
			unix.IPV6_TCLASS: internetworkControl, unix.IPV6_RECVPKTINFO: 1,
			unix.IPV6_MULTICAST_LOOP: 0, unix.IPV6_MULTICAST_ALL: 0,
		},
	},
}

// socket is an open port.
type socket struct {
	*family
	fd, link          int
	opens, designated int
}

func rawSocket(domain int) (int, error) {
	fd, err := unix.Socket(domain, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, protocolOSPF)
	switch {
	case errors.Is(err, unix.EPERM), errors.Is(err, unix.EACCES):
		return 0, errUnprivileged
	case err != nil:
		return 0, fmt.Errorf("open a raw socket: %w", err)
	}
	return fd, nil
}

func openSocket(port host.Port, vrfDevice int) (*socket, error) {
	f := families[port.Version]
	if f == nil {
		return nil, fmt.Errorf("there is no OSPF version %d", port.Version)
	}
	fd, err := rawSocket(f.domain)
	if err != nil {
		return nil, err
	}
	s := &socket{family: f, fd: fd, link: port.Link, opens: 1}
	if err := s.configure(vrfDevice); err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("set up the OSPF socket: %w", err)
	}
	return s, nil
}

func (s *socket) configure(vrfDevice int) error {
	var err error
	set := func(level, option, value int) {
		if err == nil {
			err = unix.SetsockoptInt(s.fd, level, option, value)
		}
	}
	ttl := routedTTL
	if s.link != 0 {
		ttl = 1
	}
	set(unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, cmp.Or(s.link, vrfDevice))
	for option, value := range s.options {
		set(s.level, option, value)
	}
	for _, option := range s.ttlOptions {
		set(s.level, option, ttl)
	}
	// Only a privileged process may exceed net.core.rmem_max and wmem_max.
	for forced, capped := range map[int]int{unix.SO_RCVBUFFORCE: unix.SO_RCVBUF, unix.SO_SNDBUFFORCE: unix.SO_SNDBUF} {
		if unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, forced, socketBuffer) != nil {
			set(unix.SOL_SOCKET, capped, socketBuffer)
		}
	}
	if err != nil || s.link == 0 {
		return err
	}
	return s.setMember(s.allSPFRouters, true)
}

func (s *socket) setDesignated(member bool) error {
	switch {
	case member && s.designated == 0:
		if err := s.setMember(s.allDRouters, true); err != nil {
			return err
		}
		s.designated++
	case member:
		s.designated++
	case s.designated > 0:
		s.designated--
		if s.designated == 0 {
			return s.setMember(s.allDRouters, false)
		}
	}
	return nil
}

func (s *socket) setMember(group netip.Addr, member bool) error {
	v4, v6, verb := unix.IP_DROP_MEMBERSHIP, unix.IPV6_LEAVE_GROUP, "leave"
	if member {
		v4, v6, verb = unix.IP_ADD_MEMBERSHIP, unix.IPV6_JOIN_GROUP, "join"
	}
	var err error
	if group.Is4() {
		err = unix.SetsockoptIPMreqn(s.fd, s.level, v4, &unix.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(s.link)})
	} else {
		err = unix.SetsockoptIPv6Mreq(s.fd, s.level, v6, &unix.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(s.link)})
	}
	if err != nil {
		return fmt.Errorf("%s %v: %w", verb, group, err)
	}
	return nil
}

func (s *socket) send(p host.Packet) error {
	if bits := s.allSPFRouters.BitLen(); p.Source.BitLen() != bits || p.Destination.BitLen() != bits {
		return fmt.Errorf("OSPFv%d cannot send from %v to %v", p.Port.Version, p.Source, p.Destination)
	}
	var (
		control []byte
		to      unix.Sockaddr
		flags   int
	)
	if p.Destination.Is4() {
		control = unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(s.link), Spec_dst: p.Source.As4()})
		to = &unix.SockaddrInet4{Addr: p.Destination.As4()}
		if s.link != 0 {
			flags = unix.MSG_DONTROUTE // a neighbour is on the link, whatever the routes say
		}
	} else {
		control = unix.PktInfo6(&unix.Inet6Pktinfo{Ifindex: uint32(s.link), Addr: p.Source.As16()})
		to = &unix.SockaddrInet6{Addr: p.Destination.As16(), ZoneId: uint32(s.link)}
	}
	return unix.Sendmsg(s.fd, p.Data, control, to, flags)
}
