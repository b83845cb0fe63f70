package bfd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
)

// maxBurst is how many packets are read from one link before the timers get a turn.
const maxBurst = 1024

// port is the control port of one family on one link.
type port struct {
	link int
	is4  bool
}

func portOf(peer host.Peer) port { return port{peer.Link, peer.Remote.Is4()} }

// receiver has a socket for each port. One that is bound to its link hears it in
// whichever VRF it is, and does not keep another VRF from having the same port.
type receiver struct {
	// arrived is called from another goroutine whenever there may be something to drain.
	arrived func()
	sockets map[port]int
	// poller is an epoll instance that holds the sockets, while there are any.
	poller *os.File
	pollFD int
	events []unix.EpollEvent
}

// datagram is a packet as it arrived.
type datagram struct {
	data      []byte
	source    netip.Addr
	link, ttl int
}

// listen opens a port, unless it is open.
func (r *receiver) listen(p port) error {
	if _, open := r.sockets[p]; open {
		return nil
	}
	if err := r.startPolling(); err != nil {
		return fmt.Errorf("create an epoll instance: %w", err)
	}
	onLink := option{unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, p.link}
	fd, err := udpSocket(p.is4,
		[]option{onLink, {unix.IPPROTO_IP, unix.IP_RECVTTL, 1}},
		[]option{onLink, {unix.IPPROTO_IPV6, unix.IPV6_RECVHOPLIMIT, 1}, {unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1}})
	if err != nil {
		return fmt.Errorf("open a socket: %w", err)
	}
	anywhere := netip.IPv6Unspecified()
	if p.is4 {
		anywhere = netip.IPv4Unspecified()
	}
	err = unix.Bind(fd, sockaddr(anywhere, controlPort, 0))
	if err == nil {
		err = unix.EpollCtl(r.pollFD, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd), Pad: int32(p.link)})
	}
	if err != nil {
		unix.Close(fd)
		return fmt.Errorf("listen on UDP port %d, which no other BFD daemon may hold: %w", controlPort, err)
	}
	r.sockets[p] = fd
	if len(r.events) < len(r.sockets) {
		r.events = append(r.events, unix.EpollEvent{})
	}
	return nil
}

func (r *receiver) startPolling() error {
	if r.poller != nil {
		return nil
	}
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	err = unix.SetNonblock(fd, true) // so that Go's poller waits on it
	poller := os.NewFile(uintptr(fd), "bfd")
	raw, rawErr := poller.SyscallConn()
	if err := errors.Join(err, rawErr); err != nil {
		poller.Close()
		return err
	}
	r.poller, r.pollFD = poller, fd
	// Go's poller calls back at each arrival, until the file is closed.
	go func() { _ = raw.Read(func(uintptr) bool { r.arrived(); return false }) }()
	return nil
}

// keep closes every other port.
func (r *receiver) keep(ports map[port]bool) {
	for p, fd := range r.sockets {
		if !ports[p] {
			unix.Close(fd)
			delete(r.sockets, p)
		}
	}
	if len(r.sockets) == 0 && r.poller != nil {
		r.poller.Close()
		r.poller, r.events = nil, nil
	}
}

// drain passes on the waiting packets, and reports whether it left any.
func (r *receiver) drain(each func(datagram)) (more bool) {
	if len(r.sockets) == 0 {
		return false
	}
	ready, err := unix.EpollWait(r.pollFD, r.events, 0)
	if err != nil {
		return errors.Is(err, unix.EINTR)
	}
	for _, event := range r.events[:ready] {
		more = drainSocket(int(event.Fd), int(event.Pad), each) || more
	}
	return more
}

func drainSocket(fd, link int, each func(datagram)) (more bool) {
	var data, control [256]byte
	for range maxBurst {
		n, controlLength, _, from, err := unix.Recvmsg(fd, data[:], control[:], 0)
		if err != nil {
			return errors.Is(err, unix.EINTR)
		}
		d := datagram{data: data[:n], link: link}
		switch from := from.(type) {
		case *unix.SockaddrInet4:
			d.source = netip.AddrFrom4(from.Addr)
		case *unix.SockaddrInet6:
			d.source = netip.AddrFrom16(from.Addr)
		}
		if controlLength >= unix.CmsgLen(4) { // the one control message is the TTL
			d.ttl = int(binary.NativeEndian.Uint32(control[unix.CmsgLen(0):]))
		}
		each(d)
	}
	return true
}
