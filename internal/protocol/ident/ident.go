// Package ident has OSPF's identifiers and enumerations, which the codec and the
// labs need. Package engine/config gives users the same types under the same names.
package ident

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"strconv"
)

// ID is one of OSPF's 32-bit identifiers: of a router, an area or an LSA.
type ID uint32

// Backbone is the ID of area 0.
const Backbone ID = 0

// ParseID reads a dotted quad or a decimal number.
func ParseID(s string) (ID, error) {
	if n, err := strconv.ParseUint(s, 10, 32); err == nil {
		if len(s) > 1 && s[0] == '0' {
			return 0, fmt.Errorf("%q could be octal or decimal: write it without the leading zero", s)
		}
		return ID(n), nil
	}
	if a, err := netip.ParseAddr(s); err == nil && a.Is4() {
		return IDFromAddr(a), nil
	}
	return 0, fmt.Errorf("%q is neither a dotted quad nor a 32-bit number", s)
}

// IDFromAddr returns the ID with the same bits as a, which must be IPv4.
func IDFromAddr(a netip.Addr) ID {
	b := a.As4()
	return ID(binary.BigEndian.Uint32(b[:]))
}

// Addr returns the IPv4 address with the same bits as id.
func (id ID) Addr() netip.Addr {
	var b [4]byte
	binary.BigEndian.PutUint32(b[:], uint32(id))
	return netip.AddrFrom4(b)
}

// String returns id as a dotted quad.
func (id ID) String() string { return id.Addr().String() }

// Version is a version of OSPF, numbered as in the packet header.
type Version uint8

// The versions.
const (
	V2 Version = 2
	V3 Version = 3
)

// Family is an IP address family.
type Family uint8

// The families.
const (
	IPv4 Family = 4
	IPv6 Family = 6
)

// FamilyOf returns the family of a.
func FamilyOf(a netip.Addr) Family {
	if a.Is4() {
		return IPv4
	}
	return IPv6
}

// KeyVariant is a way to make an HMAC's key from a secret. Package config describes each.
type KeyVariant uint8

// The variants.
const (
	VariantRFC KeyVariant = iota
	VariantFRR8
	VariantBIRD
)

func (v KeyVariant) String() string {
	switch v {
	case VariantFRR8:
		return "FRR_8"
	case VariantBIRD:
		return "BIRD"
	default:
		return "RFC"
	}
}
