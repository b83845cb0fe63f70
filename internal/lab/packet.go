package lab

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

const (
	ethernetHeaderLen = 14

	etherIPv4 = 0x0800
	etherIPv6 = 0x86dd
	etherMPLS = 0x8847

	protoICMP    = 1
	protoIPv4    = 4
	protoIPv6    = 41
	protoRouting = 43
	protoICMPv6  = 58
)

// A Packet is a frame that was seen on a link.
type Packet struct {
	Time     time.Time
	Link     string
	From, To string // routers; To is empty for multicast
	Frame    []byte

	Labels  []uint32   // outermost first
	Headers []IPHeader // outermost first; several under SRv6 encapsulation
	// Protocol and Payload are what the innermost header carries.
	Protocol uint8
	Payload  []byte
}

// An IPHeader is an IPv4 or IPv6 header, with its Segment Routing Header if it has one.
type IPHeader struct {
	Src, Dst     netip.Addr
	Segments     []netip.Addr // first to visit first: the reverse of the wire's order
	SegmentsLeft int
}

// EchoRequest reports whether p carries a ping's request.
func (p Packet) EchoRequest() bool {
	return len(p.Payload) > 0 &&
		(p.Protocol == protoICMP && p.Payload[0] == 8 || p.Protocol == protoICMPv6 && p.Payload[0] == 128)
}

// String gives the hop and what steers the packet over it: "r1>r2", "r1>r2 [16004]",
// or "r1>r2 fc00:0:3::1" for the destination of an encapsulation.
func (p Packet) String() string {
	s := p.From + ">" + p.To
	if len(p.Labels) > 0 {
		s += fmt.Sprint(" ", p.Labels)
	}
	if len(p.Headers) > 1 || len(p.Headers) == 1 && p.Headers[0].Segments != nil {
		s += " " + p.Headers[0].Dst.String()
	}
	return s
}

// address fills in where a frame that left an end was going.
func (p *Packet) address(from *End) {
	p.Link, p.From = from.Link.Name, from.Router.Name
	for _, e := range from.Link.Ends {
		if bytes.HasPrefix(p.Frame, e.MAC()) {
			p.To = e.Router.Name
		}
	}
}

// decode reads as much of a frame as is there.
func decode(frame []byte) Packet {
	p := Packet{Frame: frame}
	if len(frame) < ethernetHeaderLen {
		return p
	}
	b := frame[ethernetHeaderLen:]
	switch binary.BigEndian.Uint16(frame[12:]) {
	case etherIPv4, etherIPv6:
	case etherMPLS:
		for bottom := false; !bottom && len(b) >= 4; b = b[4:] {
			entry := binary.BigEndian.Uint32(b) // RFC 3032 §2.1
			p.Labels = append(p.Labels, entry>>12)
			bottom = entry&0x100 != 0
		}
	default:
		return p
	}
	for p.decodeIP(b) && (p.Protocol == protoIPv4 || p.Protocol == protoIPv6) {
		b = p.Payload
	}
	return p
}

func (p *Packet) decodeIP(b []byte) bool {
	var h IPHeader
	switch {
	case len(b) >= 20 && b[0]>>4 == 4:
		h.Src, h.Dst = netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:]))
		p.Protocol, p.Payload = b[9], b[min(len(b), max(20, int(b[0]&0xf)*4)):]
		if binary.BigEndian.Uint16(b[6:])&0x1fff != 0 { // a later fragment
			p.Payload = nil
		}
	case len(b) >= 40 && b[0]>>4 == 6:
		h.Src, h.Dst = netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:]))
		p.Protocol, p.Payload = b[6], b[40:]
		p.decodeSRH(&h)
	default:
		return false
	}
	p.Headers = append(p.Headers, h)
	return true
}

// decodeSRH takes a Segment Routing Header (RFC 8754 §2) off the payload.
func (p *Packet) decodeSRH(h *IPHeader) {
	b := p.Payload
	if p.Protocol != protoRouting || len(b) < 8 || b[2] != 4 {
		return
	}
	length, segments := 8+8*int(b[1]), int(b[4])+1
	if length > len(b) || 8+16*segments > length {
		return
	}
	for segment := range slices.Chunk(b[8:8+16*segments], 16) {
		h.Segments = append(h.Segments, netip.AddrFrom16([16]byte(segment)))
	}
	slices.Reverse(h.Segments)
	h.SegmentsLeft = int(b[3])
	p.Protocol, p.Payload = b[0], b[length:]
}
