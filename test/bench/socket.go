package main

import (
	"errors"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// socketBuffer holds a whole database, so that the generator is never what loses packets.
const socketBuffer = 64 << 20

// A socket exchanges OSPF packets with AllSPFRouters on one link.
type socket struct {
	*net.IPConn
	to *net.IPAddr
}

func listen(end *lab.End, version wire.Version) (*socket, error) {
	network, group := "ip4:89", netip.MustParseAddr("224.0.0.5")
	if version == wire.V3 {
		network, group = "ip6:89", netip.MustParseAddr("ff02::5")
	}
	s := &socket{to: &net.IPAddr{IP: group.AsSlice()}}
	return s, end.Router.Do(func() error {
		link, err := net.InterfaceByName(end.Link.Name)
		if err != nil {
			return err
		}
		s.IPConn, err = net.ListenIP(network, nil)
		if err != nil {
			return err
		}
		raw, err := s.SyscallConn()
		if err != nil {
			return err
		}
		var optionsErr error
		err = raw.Control(func(fd uintptr) {
			optionsErr = errors.Join(unix.BindToDevice(int(fd), link.Name), join(int(fd), group, link.Index))
		})
		return errors.Join(err, optionsErr)
	})
}

func join(fd int, group netip.Addr, link int) error {
	if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketBuffer); err != nil {
		return err
	}
	if group.Is4() {
		membership := &unix.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(link)}
		return errors.Join(
			unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, membership),
			unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, membership),
			unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP, 0))
	}
	const checksumOffset = 12
	return errors.Join(
		unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP, &unix.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(link)}),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_IF, link),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_LOOP, 0),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_CHECKSUM, checksumOffset))
}

func (s *socket) send(packet []byte) error {
	_, err := s.WriteToIP(wire.Seal(packet, nil, 0, netip.Addr{}), s.to)
	return err
}
