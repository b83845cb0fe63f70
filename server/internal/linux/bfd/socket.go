package bfd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"syscall"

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
	// maxBurst is how many packets are read before the timers get a turn.
	maxBurst = 1024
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
	return unix.Sendto(s.fd, p.append(buf[:0]), unix.MSG_DONTROUTE, s.to)
}

func (s *sender) close() { unix.Close(s.fd) }

// receiver is one family's socket on the control port.
type receiver struct {
	fd   int
	file *os.File
}

// datagram is a packet as it arrived.
type datagram struct {
	data      []byte
	source    netip.Addr
	link, ttl int
}

// openReceiver listens, and calls arrived from another goroutine whenever there may be something to drain.
func openReceiver(is4 bool, arrived func()) (*receiver, error) {
	fd, err := udpSocket(is4,
		[]option{{unix.IPPROTO_IP, unix.IP_PKTINFO, 1}, {unix.IPPROTO_IP, unix.IP_RECVTTL, 1}},
		[]option{{unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1}, {unix.IPPROTO_IPV6, unix.IPV6_RECVHOPLIMIT, 1}, {unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1}})
	if err != nil {
		return nil, fmt.Errorf("open a socket: %w", err)
	}
	anywhere := netip.IPv6Unspecified()
	if is4 {
		anywhere = netip.IPv4Unspecified()
	}
	r := &receiver{fd, os.NewFile(uintptr(fd), "bfd")}
	var raw syscall.RawConn
	if err = unix.Bind(fd, sockaddr(anywhere, controlPort, 0)); err == nil {
		raw, err = r.file.SyscallConn()
	}
	if err != nil {
		r.close()
		return nil, fmt.Errorf("listen on UDP port %d, which no other BFD daemon may hold: %w", controlPort, err)
	}
	// The poller calls back at each arrival, until the file is closed.
	go func() { _ = raw.Read(func(uintptr) bool { arrived(); return false }) }()
	return r, nil
}

// drain passes on the waiting packets, and reports whether it left any.
func (r *receiver) drain(each func(datagram)) (more bool) {
	var data, control [256]byte
	for range maxBurst {
		n, controlLength, _, from, err := unix.Recvmsg(r.fd, data[:], control[:], 0)
		if err != nil {
			return errors.Is(err, unix.EINTR)
		}
		d := datagram{data: data[:n]}
		switch from := from.(type) {
		case *unix.SockaddrInet4:
			d.source = netip.AddrFrom4(from.Addr)
		case *unix.SockaddrInet6:
			d.source = netip.AddrFrom16(from.Addr)
		}
		messages, _ := unix.ParseSocketControlMessage(control[:controlLength]) // without them no session matches
		for _, m := range messages {
			switch (option{level: int(m.Header.Level), name: int(m.Header.Type)}) {
			case option{unix.IPPROTO_IP, unix.IP_TTL, 0}, option{unix.IPPROTO_IPV6, unix.IPV6_HOPLIMIT, 0}:
				d.ttl = int(binary.NativeEndian.Uint32(m.Data))
			case option{unix.IPPROTO_IP, unix.IP_PKTINFO, 0}:
				d.link = int(binary.NativeEndian.Uint32(m.Data))
			case option{unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, 0}:
				d.link = int(binary.NativeEndian.Uint32(m.Data[16:]))
			}
		}
		each(d)
	}
	return true
}

func (r *receiver) close() { r.file.Close() }
