package wire

import (
	"math/bits"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// when returns value if cond holds, and otherwise zero.
func when[T ~uint8 | ~uint16 | ~int](cond bool, value T) T {
	if cond {
		return value
	}
	return 0
}

// flag returns mask if set holds, and otherwise zero.
func flag(set bool, mask uint8) uint8 { return when(set, mask) }

func aligned(n int) int { return (n + 3) &^ 3 }

// prefixSize returns the octets that OSPFv3 spends on a prefix (RFC 5340 A.4.1).
func prefixSize(length int) int { return (length + 31) / 32 * 4 }

func addressSize(f ident.Family) int {
	if f == ident.IPv4 {
		return 4
	}
	return 16
}

// Mask returns the network mask of an IPv4 prefix.
func Mask(p netip.Prefix) uint32 { return ^uint32(0) << (32 - max(p.Bits(), 0)) }

// MaskedPrefix returns the prefix of an OSPFv2 address and mask. It fails if
// the mask is not contiguous.
func MaskedPrefix(address ID, mask uint32) (netip.Prefix, bool) {
	length := bits.OnesCount32(mask)
	return netip.PrefixFrom((address & ID(mask)).Addr(), length), mask<<length == 0
}

// cutTLV splits off the first TLV. The last one's padding may be missing.
func cutTLV(b []byte) (typ uint16, value, rest []byte, ok bool) {
	if len(b) < 4 {
		return 0, nil, nil, false
	}
	end := 4 + int(be.Uint16(b[2:]))
	if end > len(b) {
		return 0, nil, nil, false
	}
	return be.Uint16(b), b[4:end], b[min(aligned(end), len(b)):], true
}

// A cursor reads fields in order. Past its end it reads zeros and fails its
// decoder, so that a function can read all of its fields and check once.
type cursor struct {
	b   []byte
	typ uint16 // of the TLV whose value this is
	d   *Decoder
}

var zeros [256]byte

// take reads at most 256 octets.
func (c *cursor) take(n int) []byte {
	if n > len(c.b) {
		c.fail("is too short")
		c.b = nil
		return zeros[:n]
	}
	b := c.b[:n]
	c.b = c.b[n:]
	return b
}

func (c *cursor) u8() uint8   { return c.take(1)[0] }
func (c *cursor) u16() uint16 { return be.Uint16(c.take(2)) }
func (c *cursor) u32() uint32 { return be.Uint32(c.take(4)) }
func (c *cursor) id() ID      { return ID(c.u32()) }

// split reads a word as one octet and a 24-bit number.
func (c *cursor) split() (uint8, uint32) {
	word := c.u32()
	return uint8(word >> 24), word & 0xffffff
}

// address reads n octets, and pads or cuts them to an address of family f.
func (c *cursor) address(f ident.Family, n int) netip.Addr {
	var b [16]byte
	copy(b[:], c.take(n))
	if f == ident.IPv4 {
		return netip.AddrFrom4([4]byte(b[:4]))
	}
	return netip.AddrFrom16(b)
}

func (c *cursor) ip(f ident.Family) netip.Addr { return c.address(f, addressSize(f)) }
func (c *cursor) ipv4() netip.Addr             { return c.address(ident.IPv4, 4) }
func (c *cursor) ipv6() netip.Addr             { return c.address(ident.IPv6, 16) }

// prefix reads n octets. The result is invalid if length is too much for f.
func (c *cursor) prefix(f ident.Family, length uint8, n int) netip.Prefix {
	return netip.PrefixFrom(c.address(f, n), int(length)).Masked()
}

// familyPrefix reads a prefix in the family of an AF field (RFC 8666 §5).
func (c *cursor) familyPrefix(af, length uint8) netip.Prefix {
	switch {
	case af == 0:
		return c.prefix(ident.IPv4, length, 4)
	case af == 1 && c.d.codec.Version == V3:
		return c.prefix(ident.IPv6, length, prefixSize(int(length)))
	default:
		return netip.Prefix{}
	}
}

// sid reads the rest as a label of three octets or an index of four.
func (c *cursor) sid() SID {
	if len(c.b) == 3 {
		first := uint32(c.u8())
		return SID{Value: (first<<16 | uint32(c.u16())) & maxLabel, IsLabel: true}
	}
	index := c.u32()
	c.end()
	return SID{Value: index}
}

// end fails unless everything has been read.
func (c *cursor) end() {
	if len(c.b) > 0 {
		c.fail("is too long")
	}
}

func (c *cursor) more() bool { return len(c.b) > 0 && c.d.err == nil }

// tlv reads a TLV, and returns a cursor on its value.
func (c *cursor) tlv() cursor {
	typ, value, rest, ok := cutTLV(c.b)
	if !ok {
		c.fail("is overrun by a TLV within it")
	}
	c.b = rest
	return cursor{value, typ, c.d}
}

// keep adds the TLV to a list of unknown ones.
func (c *cursor) keep(unknown *[]TLV) { *unknown = append(*unknown, TLV{c.typ, slices.Clone(c.b)}) }

// keepRest adds the remaining sub-TLVs to a list of unknown ones.
func (c *cursor) keepRest(unknown *[]TLV) {
	for c.more() {
		sub := c.tlv()
		sub.keep(unknown)
	}
}

func (c *cursor) fault(what string) error {
	if c.typ == 0 {
		return errorf(MalformedTLV, "%v LSA %s", c.d.kind, what)
	}
	return errorf(MalformedTLV, "%v LSA: TLV %d %s", c.d.kind, c.typ, what)
}

// fail stops decoding. The LSA is lost, unless an enclosing TLV takes the blame
// with [Decoder.survived].
func (c *cursor) fail(what string) {
	if c.d.err == nil {
		c.d.err = c.fault(what)
	}
}

// ignore reports a TLV that the caller leaves out.
func (c *cursor) ignore(why string) { c.d.faults = append(c.d.faults, c.fault(why)) }

// first reports whether this is the first TLV of its type, which is below 32,
// and ignores it otherwise.
func (c *cursor) first(seen *uint32) bool {
	if *seen&(1<<c.typ) != 0 {
		c.ignore("is repeated")
		return false
	}
	*seen |= 1 << c.typ
	return true
}

// An encoder appends fields, and remembers the first that it could not.
type encoder struct {
	Codec
	kind     Kind
	extended bool
	b        []byte
	err      error
}

const maxLabel = 1<<20 - 1

func (e *encoder) octets(b ...byte)             { e.b = append(e.b, b...) }
func (e *encoder) u16(n uint16)                 { e.b = be.AppendUint16(e.b, n) }
func (e *encoder) u32(n uint32)                 { e.b = be.AppendUint32(e.b, n) }
func (e *encoder) ids(ids ...ID)                { e.b = appendIDs(e.b, ids...) }
func (e *encoder) split(first uint8, n uint32)  { e.b = append24(e.b, first, n) }
func (e *encoder) metric(first uint8, n uint32) { e.split(first, min(n, LSInfinity)) }

func (e *encoder) fail(format string, args ...any) {
	if e.err == nil {
		e.err = errorf(Unencodable, format, args...)
	}
}

// address appends an address of family f, padded or cut to n octets. The zero
// Addr is all zeros.
func (e *encoder) address(f ident.Family, a netip.Addr, n int) {
	var b [16]byte
	if a.IsValid() && ident.FamilyOf(a) != f {
		e.fail("%v is not an IPv%d address", a, f)
	}
	copy(b[:], a.AsSlice())
	e.octets(b[:n]...)
}

func (e *encoder) ipv4(a netip.Addr) { e.address(ident.IPv4, a, 4) }
func (e *encoder) ipv6(a netip.Addr) { e.address(ident.IPv6, a, 16) }

// length returns the length of a prefix of family f.
func (e *encoder) length(f ident.Family, p netip.Prefix) uint8 {
	if !p.IsValid() || ident.FamilyOf(p.Addr()) != f {
		e.fail("%v is not an IPv%d prefix", p, f)
		return 0
	}
	return uint8(p.Bits())
}

// prefix appends the words of an OSPFv3 prefix.
func (e *encoder) prefix(f ident.Family, p netip.Prefix) {
	e.address(f, p.Masked().Addr(), prefixSize(int(e.length(f, p))))
}

// addressFamily returns the AF field and the length of a prefix.
func (e *encoder) addressFamily(p netip.Prefix) (af, length uint8) {
	if e.Version == V3 && p.Addr().Is6() {
		return 1, e.length(ident.IPv6, p)
	}
	return 0, e.length(ident.IPv4, p)
}

// familyPrefix is the opposite of [cursor.familyPrefix].
func (e *encoder) familyPrefix(p netip.Prefix) {
	if p.Addr().Is6() {
		e.prefix(ident.IPv6, p)
	} else {
		e.ipv4(p.Masked().Addr())
	}
}

func (s SID) size() uint8 { return 4 - flag(s.IsLabel, 1) }

func (e *encoder) sid(s SID) {
	if !s.IsLabel {
		e.u32(s.Value)
		return
	}
	if s.Value > maxLabel {
		e.fail("label %d has more than 20 bits", s.Value)
	}
	e.octets(byte(s.Value>>16), byte(s.Value>>8), byte(s.Value))
}

// open starts a TLV, and returns where its value starts, for close.
func (e *encoder) open(typ uint16) int {
	e.u32(uint32(typ) << 16)
	return len(e.b)
}

// close sets a TLV's length and pads it. A length that overflows is caught with
// the size of the whole body.
func (e *encoder) close(start int) {
	be.PutUint16(e.b[start-2:], uint16(len(e.b)-start))
	e.pad(start)
}

func (e *encoder) pad(start int) {
	n := len(e.b) - start
	e.octets(zeros[:aligned(n)-n]...)
}

func (e *encoder) tlv(typ uint16, value ...byte) {
	start := e.open(typ)
	e.octets(value...)
	e.close(start)
}

func (e *encoder) tlv32(typ uint16, words ...uint32) {
	start := e.open(typ)
	for _, word := range words {
		e.u32(word)
	}
	e.close(start)
}

func (e *encoder) addressTLV(typ uint16, f ident.Family, a netip.Addr) {
	start := e.open(typ)
	e.address(f, a, addressSize(f))
	e.close(start)
}

func encodeAll[T interface{ encode(*encoder) }](e *encoder, tlvs []T) {
	for _, t := range tlvs {
		t.encode(e)
	}
}

func (e *encoder) unknown(tlvs []TLV) {
	for _, t := range tlvs {
		e.tlv(t.Type, t.Value...)
	}
}
