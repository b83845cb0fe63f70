package lab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// How much the kernel holds between two reads: frames, and bytes of those too long for the ring.
const (
	captureFrames = 1 << 15
	traceFrames   = 1 << 12
	captureBuffer = 32 << 20
)

// A Capture records the frames that routers send onto links, in the order sent.
// It is one packet socket that is read on demand, so once a ping has returned,
// all of its hops are there.
type Capture struct {
	fd      int
	ring    ring
	ports   map[int]*End
	packets []Packet
}

// Capture starts recording on the named links, or on all if none is named.
func (l *Lab) Capture(links ...string) (*Capture, error) { return l.capture(captureFrames, links) }

func (l *Lab) capture(frames int, links []string) (*Capture, error) {
	c := &Capture{ports: map[int]*End{}}
	for _, name := range links {
		if l.Link(name) == nil {
			return nil, fmt.Errorf("there is no link %q", name)
		}
	}
	for _, link := range l.Links {
		if len(links) == 0 || slices.Contains(links, link.Name) {
			for _, e := range link.Ends {
				c.ports[e.portIndex()] = e
			}
		}
	}
	everyProtocol := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	err := l.switchNamespace().do(func() (err error) {
		c.fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, int(everyProtocol))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("opening a packet socket: %w", err)
	}
	err = errors.Join(
		unix.SetsockoptInt(c.fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, captureBuffer),
		unix.SetsockoptInt(c.fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		c.ring.open(c.fd, frames),
	)
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Close stops the capture.
func (c *Capture) Close() error { return errors.Join(c.ring.close(), unix.Close(c.fd)) }

// Packets returns all that has been captured so far. It fails if any was lost.
func (c *Capture) Packets() ([]Packet, error) {
	err := c.ring.drain(func(frame []byte, port int, at time.Time) {
		if end := c.ports[port]; end != nil {
			p := decode(frame)
			p.Time = at
			p.address(end)
			c.packets = append(c.packets, p)
		}
	})
	if err != nil {
		return nil, err
	}
	stats, err := unix.GetsockoptTpacketStats(c.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return nil, err
	}
	if stats.Drops > 0 {
		return nil, fmt.Errorf("the capture lost %d packets; read it more often", stats.Drops)
	}
	return slices.Clip(c.packets), nil
}

// Save writes all that has been captured so far to a pcap file.
func (c *Capture) Save(path string) error {
	packets, err := c.Packets()
	if err != nil {
		return err
	}
	var out []byte
	put := func(words ...uint32) {
		for _, w := range words {
			out = binary.BigEndian.AppendUint32(out, w)
		}
	}
	const magic, version, ethernet = 0xa1b23c4d, 2<<16 | 4, 1 // this magic means nanoseconds
	put(magic, version, 0, 0, switchMTU+ethernetHeaderLen, ethernet)
	for _, p := range packets {
		put(uint32(p.Time.Unix()), uint32(p.Time.Nanosecond()), uint32(len(p.Frame)), uint32(len(p.Frame)))
		out = append(out, p.Frame...)
	}
	return os.WriteFile(path, out, 0o644)
}

// Trace runs send, which is usually a ping, and returns the echo requests that
// crossed any link meanwhile: one for each hop, in order. They are returned even
// if send fails, to show how far the packet got.
func (l *Lab) Trace(send func() error) ([]Packet, error) {
	c, err := l.capture(traceFrames, nil)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	sendErr := send()
	packets, err := c.Packets()
	return slices.DeleteFunc(packets, func(p Packet) bool { return !p.EchoRequest() }), errors.Join(sendErr, err)
}
