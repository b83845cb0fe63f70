// Package netio carries OSPF packets of both versions over raw IP sockets.
//
// Each port has a socket of its own. One socket may join only 20 multicast
// groups by default, and a flood on one link then fills only that link's buffer.
//
// OSPFv3's checksum is left to the engine. The kernel can do it only for all of a
// socket's packets, and authenticated ones carry none (RFC 7166 §4.2).
package netio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

var (
	errClosed       = errors.New("the port is not open")
	errUnprivileged = errors.New("OSPF needs raw sockets: run as root, or grant CAP_NET_RAW and CAP_NET_ADMIN")
)

// Network is the host's network. It implements [host.Network].
type Network struct {
	deliver func(host.Packet)
	// poller is an epoll instance that holds every socket.
	poller *os.File
	pollFD int
	// device is the index of the VRF device, or zero.
	device int
	reader *reader

	// mu is held for writing to open or close a socket, so that none is closed in use.
	mu      sync.RWMutex
	sockets map[host.Port]*socket
	foreign map[int]bool
	stopped bool
}

var _ host.Network = (*Network)(nil)

// Permitted says why no port could be opened, if the process may not have raw sockets.
func Permitted() error {
	trial, err := rawSocket(unix.AF_INET)
	if err == nil {
		unix.Close(trial)
	}
	return err
}

// New returns a network with no open port. Run calls deliver with each packet.
// It must not block, use the network or keep the data.
func New(deliver func(host.Packet)) (*Network, error) { return newNetwork(0, newReader(), deliver) }

// InVRF returns another network, for the VRF whose device has an index. It is Run by itself.
func (n *Network) InVRF(device int, deliver func(host.Packet)) (*Network, error) {
	return newNetwork(device, n.reader, deliver)
}

// SetForeign names the links that are in VRFs. While net.ipv4.raw_l3mdev_accept
// is 1, the kernel gives their packets to the default VRF's routed port too.
func (n *Network) SetForeign(links map[int]bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.foreign = links
}

func newNetwork(device int, r *reader, deliver func(host.Packet)) (*Network, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err == nil {
		err = unix.SetNonblock(fd, true) // so that Go's poller waits on it
	}
	if err != nil {
		return nil, fmt.Errorf("create an epoll instance: %w", err)
	}
	return &Network{
		deliver: deliver, poller: os.NewFile(uintptr(fd), "epoll"), pollFD: fd,
		device: device, reader: r, sockets: map[host.Port]*socket{},
	}, nil
}

// Open starts receiving on a port.
func (n *Network) Open(port host.Port) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.stopped {
		return errClosed
	}
	if s := n.sockets[port]; s != nil {
		s.opens++
		return nil
	}
	s, err := openSocket(port, n.device)
	if err != nil {
		return err
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(port.Link), Pad: int32(port.Version)}
	if err := unix.EpollCtl(n.pollFD, unix.EPOLL_CTL_ADD, s.fd, &event); err != nil {
		unix.Close(s.fd)
		return fmt.Errorf("poll the OSPF socket: %w", err)
	}
	n.sockets[port] = s
	return nil
}

// Close undoes one Open.
func (n *Network) Close(port host.Port) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if s := n.sockets[port]; s != nil {
		s.opens--
		if s.opens == 0 {
			unix.Close(s.fd)
			delete(n.sockets, port)
		}
	}
}

// SetDesignated joins or leaves AllDRouters.
func (n *Network) SetDesignated(port host.Port, member bool) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	s := n.sockets[port]
	if s == nil {
		return errClosed
	}
	return s.setDesignated(member)
}

// Send transmits a packet, in fragments if need be, or fails at once.
func (n *Network) Send(p host.Packet) error {
	n.mu.RLock()
	defer n.mu.RUnlock()
	s := n.sockets[p.Port]
	if s == nil {
		return errClosed
	}
	return s.send(p)
}

// Run receives packets until the context ends, and then closes every port.
// Busy ports take turns, so a flood on one does not delay another's Hellos.
func (n *Network) Run(ctx context.Context) error {
	defer n.stop()
	defer context.AfterFunc(ctx, n.stop)()
	poller, err := n.poller.SyscallConn()
	var (
		events [64]unix.EpollEvent
		ready  int
	)
	poll := func(fd uintptr) bool {
		ready, _ = unix.EpollWait(int(fd), events[:], 0) // an interrupted call gives -1, and is repeated
		return ready != 0
	}
	for err == nil {
		if err = poller.Read(poll); err != nil {
			break
		}
		for _, event := range events[:max(ready, 0)] {
			n.receive(host.Port{Version: config.Version(event.Pad), Link: int(event.Fd)})
		}
	}
	if ctx.Err() == nil {
		return fmt.Errorf("wait for OSPF packets: %w", err)
	}
	return nil
}

// receive delivers one batch of a port's packets.
func (n *Network) receive(port host.Port) {
	n.mu.RLock()
	defer n.mu.RUnlock()
	s := n.sockets[port]
	if s == nil {
		return
	}
	r := n.reader
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := range r.read(s.fd) {
		p, ok := r.packet(i, port.Version)
		// The routed port's socket gets a copy of what the ports on links receive,
		// and any socket may hold strays from before it was bound.
		if ok && (p.Port == port || port.Link == 0 && n.sockets[p.Port] == nil && !n.foreign[p.Port.Link]) {
			p.Port = port
			n.deliver(p)
		}
	}
}

func (n *Network) stop() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.stopped = true
	for _, s := range n.sockets {
		unix.Close(s.fd)
	}
	clear(n.sockets)
	n.poller.Close()
}
