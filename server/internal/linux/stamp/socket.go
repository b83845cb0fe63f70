package stamp

import (
	"cmp"
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	maxHops = 255
	// maxPacketLength has room for a padded test packet in a jumbo frame.
	maxPacketLength = 9216

	stampArrivals = unix.SOF_TIMESTAMPING_SOFTWARE | unix.SOF_TIMESTAMPING_RX_SOFTWARE
	// stampDepartures takes the time before the link's queue, whose delay traffic suffers too.
	stampDepartures = unix.SOF_TIMESTAMPING_TX_SCHED
)

// An endpoint is a UDP port of one address on one link.
type endpoint struct {
	link    int
	address netip.Addr
	port    uint16
}

func (e endpoint) addrPort() netip.AddrPort {
	a := e.address
	if a.IsLinkLocalUnicast() {
		a = a.WithZone(strconv.Itoa(e.link))
	}
	return netip.AddrPortFrom(a, e.port)
}

// control returns a function that ties a socket to the link, whatever the routes
// say, and asks for timestamps and the TTL.
func (e endpoint) control(timestamps int) func(_, _ string, c syscall.RawConn) error {
	options := [][3]int{{unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, maxHops}, {unix.IPPROTO_IPV6, unix.IPV6_RECVHOPLIMIT, 1}}
	if e.address.Is4() {
		options = [][3]int{{unix.IPPROTO_IP, unix.IP_TTL, maxHops}, {unix.IPPROTO_IP, unix.IP_RECVTTL, 1}, {unix.SOL_SOCKET, unix.SO_DONTROUTE, 1}}
	}
	options = append(options, [3]int{unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, e.link}, [3]int{unix.SOL_SOCKET, unix.SO_TIMESTAMPING, timestamps})
	return func(_, _ string, c syscall.RawConn) (err error) {
		closed := c.Control(func(fd uintptr) {
			for i := 0; i < len(options) && err == nil; i++ {
				err = unix.SetsockoptInt(int(fd), options[i][0], options[i][1], options[i][2])
			}
		})
		return cmp.Or(closed, err)
	}
}

// A socket is read by one goroutine.
type socket struct {
	*net.UDPConn
	data, control []byte
}

func newSocket(c *net.UDPConn) *socket {
	return &socket{c, make([]byte, maxPacketLength), make([]byte, 256)}
}

func listen(at endpoint) (*socket, error) {
	c, err := (&net.ListenConfig{Control: at.control(stampArrivals)}).ListenPacket(context.Background(), "udp", at.addrPort().String())
	if err != nil {
		return nil, err
	}
	return newSocket(c.(*net.UDPConn)), nil //nolint:forcetypeassert // the network is UDP
}

func dial(from, to endpoint) (*socket, error) {
	dialer := net.Dialer{Control: from.control(stampArrivals | stampDepartures)}
	c, err := dialer.DialUDP(context.Background(), "udp", from.addrPort(), to.addrPort())
	if err != nil {
		return nil, err
	}
	return newSocket(c), nil
}

// A datagram's data is valid until its socket is next read.
type datagram struct {
	data []byte
	from netip.AddrPort
	ttl  uint8
	// at is the kernel's timestamp, or failing that the time of reading.
	at time.Time
}

func (s *socket) read() (datagram, error) {
	n, controlLength, _, from, err := s.ReadMsgUDPAddrPort(s.data, s.control)
	if err != nil {
		return datagram{}, err
	}
	d := s.datagram(n, controlLength)
	d.from = from
	return d, nil
}

// departure returns a packet that was sent, with its headers and the time when it left. It does not wait.
func (s *socket) departure() (d datagram, ok bool) {
	raw, err := s.SyscallConn()
	if err != nil {
		return d, false
	}
	_ = raw.Control(func(fd uintptr) { // a closed socket has none
		n, controlLength, _, _, err := unix.Recvmsg(int(fd), s.data, s.control, unix.MSG_ERRQUEUE)
		if err == nil {
			d, ok = s.datagram(n, controlLength), true
		}
	})
	return d, ok
}

func (s *socket) datagram(length, controlLength int) datagram {
	d := datagram{data: s.data[:length], at: time.Now()}
	messages, _ := unix.ParseSocketControlMessage(s.control[:controlLength]) // the defaults will do without them
	for _, m := range messages {
		switch [2]int32{m.Header.Level, m.Header.Type} {
		case [2]int32{unix.IPPROTO_IP, unix.IP_TTL}, [2]int32{unix.IPPROTO_IPV6, unix.IPV6_HOPLIMIT}:
			d.ttl = uint8(binary.NativeEndian.Uint32(m.Data))
		case [2]int32{unix.SOL_SOCKET, unix.SO_TIMESTAMPING}:
			var software unix.Timespec // the first of three
			if _, err := binary.Decode(m.Data, binary.NativeEndian, &software); err == nil {
				d.at = time.Unix(software.Unix())
			}
		}
	}
	return d
}
