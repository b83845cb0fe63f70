package netio

import (
	"encoding/binary"

	"github.com/segue-routing/segue/engine/host"
)

// The kernel could do OSPFv3's checksum, but only for all of a socket's packets
// or none. Authenticated packets carry none (RFC 7166 §4.2), and instances with
// and without authentication share a port.

const (
	headerLength   = 16
	checksumOffset = 12
)

// optionsOffset finds the Options of the packet types that have them: Hello and Database Description.
var optionsOffset = map[byte]int{1: headerLength + 5, 2: headerLength + 1}

// checksummed returns the part of an OSPFv3 packet that its checksum covers. It
// returns nil for a packet with an Authentication Trailer, or too malformed to tell.
func checksummed(data []byte) []byte {
	if len(data) < headerLength {
		return nil
	}
	length := int(binary.BigEndian.Uint16(data[2:]))
	if length == len(data) {
		return data
	}
	// What follows the packet is a trailer, unless it has Options and their AT bit is clear (RFC 7166 §2.1).
	const atBit = 0x04 // in the middle octet
	if at, ok := optionsOffset[data[1]]; ok && at+3 <= length && length < len(data) && data[at+1]&atBit == 0 {
		return data[:length]
	}
	return nil
}

// sum adds up the pseudo-header and the packet (RFC 5340 §A.3.1).
func sum(p host.Packet, data []byte) uint16 {
	source, destination := p.Source.As16(), p.Destination.As16()
	total := uint64(len(data)) + protocolOSPF + words(source[:]) + words(destination[:]) + words(data)
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return uint16(total)
}

func words(data []byte) (total uint64) {
	for ; len(data) >= 4; data = data[4:] {
		total += uint64(binary.BigEndian.Uint32(data))
	}
	var tail [4]byte
	copy(tail[:], data)
	return total + uint64(binary.BigEndian.Uint32(tail[:]))
}

// checksumOK also accepts a sum that takes in an LLS block, as a sender's kernel would compute it.
func checksumOK(p host.Packet) bool {
	covered := checksummed(p.Data)
	return covered == nil || sum(p, covered) == 0xffff || sum(p, p.Data) == 0xffff
}

// withChecksum returns the parts of a packet to send, and leaves its Data alone.
func withChecksum(p host.Packet) [][]byte {
	covered := checksummed(p.Data)
	if covered == nil || binary.BigEndian.Uint16(covered[checksumOffset:]) != 0 {
		return [][]byte{p.Data}
	}
	return [][]byte{p.Data[:checksumOffset], binary.BigEndian.AppendUint16(nil, ^sum(p, covered)), p.Data[checksumOffset+2:]}
}
