package wire

import "net/netip"

// ChecksumOK verifies the LS checksum (RFC 2328 §12.1.7). It sums instead of
// comparing, because either check octet may be written as 0x00 or as 0xff.
func (l LSA) ChecksumOK() bool {
	c0, c1 := fletcher(l[2:])
	return c0 == 0 && c1 == 0
}

// SetChecksum computes and stores the LS checksum (RFC 905 annex B).
func (l LSA) SetChecksum() {
	const at = 16
	l[at], l[at+1] = 0, 0
	c0, c1 := fletcher(l[2:])
	x := ((len(l)-at-1)*c0 - c1) % 255
	if x <= 0 {
		x += 255
	}
	y := 510 - c0 - x
	if y > 255 {
		y -= 255
	}
	l[at], l[at+1] = byte(x), byte(y)
}

// fletcher returns both running sums modulo 255. They cannot overflow 64 bits
// within an LSA, so they are reduced once.
func fletcher(b []byte) (int, int) {
	var c0, c1 uint64
	for ; len(b) >= 4; b = b[4:] {
		p, q, r, s := uint64(b[0]), uint64(b[1]), uint64(b[2]), uint64(b[3])
		c1 += 4*(c0+p) + 3*q + 2*r + s
		c0 += p + q + r + s
	}
	for _, p := range b {
		c0 += uint64(p)
		c1 += c0
	}
	return int(c0 % 255), int(c1 % 255)
}

// internetSum adds b to a one's complement sum that is not yet folded.
func internetSum(sum uint64, b []byte) uint64 {
	for ; len(b) >= 4; b = b[4:] {
		sum += uint64(be.Uint32(b))
	}
	for i, p := range b {
		sum += uint64(p) << (8 * (1 - i%2))
	}
	return sum
}

// fold turns a sum into a checksum, which is zero if the sum covered a right one.
func fold(sum uint64) uint16 {
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}

// checksumV2 covers the packet but for its authentication field (RFC 2328 D.4.1).
func checksumV2(packet []byte) uint16 {
	return fold(internetSum(internetSum(0, packet[:16]), packet[24:]))
}

// checksumV3 covers the IPv6 payload and its pseudo-header (RFC 5340 A.3.1).
func checksumV3(payload []byte, src, dst netip.Addr) uint16 {
	s, d := src.As16(), dst.As16()
	sum := internetSum(internetSum(uint64(len(payload))+Protocol, s[:]), d[:])
	return fold(internetSum(sum, payload))
}

// SetChecksumV3 fills in the checksum of a sealed OSPFv3 packet that has no
// authentication trailer.
//
// The socket option IPV6_CHECKSUM does the same, but to every packet of its
// socket, and so breaks the digest of one with a trailer, whose checksum is
// neither computed nor verified (RFC 7166 §4.2). A socket that may carry
// trailers leaves the option off and uses this and [Packet.VerifyChecksumV3].
func SetChecksumV3(packet []byte, src, dst netip.Addr) {
	be.PutUint16(packet[checksumAt:], 0)
	be.PutUint16(packet[checksumAt:], checksumV3(packet, src, dst))
}

// VerifyChecksumV3 verifies the checksum of an OSPFv3 packet that has no
// authentication trailer.
func (p Packet) VerifyChecksumV3(src, dst netip.Addr) error {
	// Senders differ on whether the sum covers an LLS block.
	if checksumV3(p.payload, src, dst) != 0 && checksumV3(p.payload[:p.length], src, dst) != 0 {
		return errorf(BadChecksum, "packet checksum %#04x is wrong", be.Uint16(p.payload[checksumAt:]))
	}
	return nil
}
