package wire

import (
	"bytes"
	"cmp"
)

// Architectural constants (RFC 2328 appendix B and §12.1.6). Ages are in seconds.
const (
	MaxAge     = 3600
	MaxAgeDiff = 900
	LSInfinity = 0xffffff
	// MaxLinkMetric keeps transit traffic away (RFC 6987 §3).
	MaxLinkMetric = 0xffff

	InitialSequence int32 = -0x7fffffff
	MaxSequence     int32 = 0x7fffffff
)

// Sizes, in octets.
const (
	LSAHeaderLen = 20
	// MaxLSALen is the largest LSA that is originated. It fits in an IP
	// datagram with either version's headers and the longest digest.
	MaxLSALen  = 65400
	MaxBodyLen = MaxLSALen - LSAHeaderLen
)

const doNotAge = 0x8000 // RFC 1793

// Key names an LSA within its flooding scope.
type Key struct {
	Type      LSType
	ID        ID
	AdvRouter ID
}

// Compare orders keys by type, link-state ID and advertising router.
func (k Key) Compare(o Key) int {
	return cmp.Or(cmp.Compare(k.Type, o.Type), cmp.Compare(k.ID, o.ID), cmp.Compare(k.AdvRouter, o.AdvRouter))
}

// LSAHeader identifies one instance of an LSA.
type LSAHeader struct {
	Key
	Sequence int32
	Age      uint16
	Checksum uint16
	Length   uint16
	Options  uint8 // OSPFv2 only
}

// Append appends the 20 octets of h.
func (h LSAHeader) Append(b []byte, v Version) []byte {
	b = be.AppendUint16(b, h.Age)
	if v == V2 {
		b = append(b, h.Options, byte(h.Type))
	} else {
		b = be.AppendUint16(b, uint16(h.Type))
	}
	b = be.AppendUint32(b, uint32(h.ID))
	b = be.AppendUint32(b, uint32(h.AdvRouter))
	b = be.AppendUint32(b, uint32(h.Sequence))
	b = be.AppendUint16(b, h.Checksum)
	return be.AppendUint16(b, h.Length)
}

// Compare returns +1 if h is the more recent instance, -1 if o is, and 0 if
// they are the same (RFC 2328 §13.1).
func (h LSAHeader) Compare(o LSAHeader) int {
	if c := cmp.Or(cmp.Compare(h.Sequence, o.Sequence), cmp.Compare(h.Checksum, o.Checksum)); c != 0 {
		return c
	}
	a, b := int(min(h.Age, MaxAge)), int(min(o.Age, MaxAge))
	switch {
	case a == MaxAge || b == MaxAge:
		return cmp.Compare(a, b)
	case max(a-b, b-a) > MaxAgeDiff:
		return cmp.Compare(b, a)
	default:
		return 0
	}
}

// An LSA is a whole LSA as on the wire. Its methods need at least a header.
type LSA []byte

// NewLSA returns an LSA with h and body, its length and checksum filled in.
// The body is at most [MaxBodyLen] long.
func NewLSA(v Version, h LSAHeader, body []byte) LSA {
	h.Length = uint16(LSAHeaderLen + len(body))
	l := LSA(append(h.Append(make([]byte, 0, h.Length), v), body...))
	l.SetChecksum()
	return l
}

// Age returns the LS age, without the DoNotAge bit and at most [MaxAge].
func (l LSA) Age() uint16 { return min(be.Uint16(l)&^doNotAge, MaxAge) }

// Options returns the options in an OSPFv2 LSA's header.
func (l LSA) Options() Options { return Options(l[2]) }

// Type returns the LS type.
func (l LSA) Type(v Version) LSType {
	if v == V2 {
		return LSType(l[3])
	}
	return LSType(be.Uint16(l[2:]))
}

// ID returns the link-state ID.
func (l LSA) ID() ID { return ID(be.Uint32(l[4:])) }

// AdvRouter returns the advertising router.
func (l LSA) AdvRouter() ID { return ID(be.Uint32(l[8:])) }

// Sequence returns the LS sequence number.
func (l LSA) Sequence() int32 { return int32(be.Uint32(l[12:])) }

// Checksum returns the LS checksum field.
func (l LSA) Checksum() uint16 { return be.Uint16(l[16:]) }

// Length returns the length field.
func (l LSA) Length() int { return int(be.Uint16(l[18:])) }

// Body returns what follows the header.
func (l LSA) Body() []byte { return l[LSAHeaderLen:] }

// Key returns the LSA's name.
func (l LSA) Key(v Version) Key { return Key{l.Type(v), l.ID(), l.AdvRouter()} }

// Header returns the decoded header.
func (l LSA) Header(v Version) LSAHeader {
	h := LSAHeader{Key: l.Key(v), Sequence: l.Sequence(), Age: l.Age(), Checksum: l.Checksum(), Length: uint16(l.Length())}
	if v == V2 {
		h.Options = l[2]
	}
	return h
}

// SameContent reports whether two instances of an LSA have the same options
// and body (RFC 2328 §13.2, but for its rule on MaxAge).
func (l LSA) SameContent(o LSA) bool { return l[2] == o[2] && bytes.Equal(l.Body(), o.Body()) }
