// Package linkstate turns the items of WatchTopology into BGP-LS routes (RFC 9552).
//
// An item gives one or more routes, and several items may give the same NLRI: a
// prefix and its SIDs, or the links from one router to the others on a LAN. The
// [Table] joins their TLVs into one attribute, and says what has changed.
//
// Encoded values are strings, so they can be keys, and so that sorting TLVs puts
// them in the order of §5.1.
package linkstate

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
)

// A tlv is a type, a length and a value, encoded.
type tlv = string

func newTLV(typ uint32, fields ...string) tlv {
	value := strings.Join(fields, "")
	return u16(typ) + u16(uint32(len(value))) + value
}

func u8(v uint32) string  { return u32(v)[3:] }
func u16(v uint32) string { return u32(v)[2:] }
func u24(v uint32) string { return u32(v)[1:] }
func u32(v uint32) string { return string(binary.BigEndian.AppendUint32(make([]byte, 0, 4), v)) }

// each encodes a list.
func each[T any](list []T, encode func(T) string) string {
	var all strings.Builder
	for _, item := range list {
		all.WriteString(encode(item))
	}
	return all.String()
}

// address encodes an address or a dotted quad. No text gives no bytes.
func address(text string) string {
	a, _ := netip.ParseAddr(text)
	return string(a.AsSlice())
}

func bit(set bool, mask uint32) uint32 {
	if set {
		return mask
	}
	return 0
}

// flagBits encodes the named flags that are set. layout names the bits of an octet, from the highest.
func flagBits(set []string, layout ...string) (bits uint32) {
	for i, name := range layout {
		bits |= bit(slices.Contains(set, name), 0x80>>i)
	}
	return bits
}

// tlvs is a list of TLVs, in any order.
type tlvs []tlv

func (l *tlvs) add(typ uint32, fields ...string) { *l = append(*l, newTLV(typ, fields...)) }

// addAny adds a TLV unless it would be empty.
func (l *tlvs) addAny(typ uint32, value string) {
	if value != "" {
		l.add(typ, value)
	}
}

func (l tlvs) encode() string {
	slices.Sort(l)
	return strings.Join(l, "")
}
