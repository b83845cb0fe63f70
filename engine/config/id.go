package config

import (
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// ID is one of OSPF's 32-bit identifiers: of a router, an area or an LSA. Its
// String method gives a dotted quad, and Addr the IPv4 address with the same bits.
type ID = ident.ID

// Backbone is the ID of area 0.
const Backbone = ident.Backbone

// ParseID reads a dotted quad or a decimal number.
func ParseID(s string) (ID, error) { return ident.ParseID(s) }

// IDFromAddr returns the ID with the same bits as a, which must be IPv4.
func IDFromAddr(a netip.Addr) ID { return ident.IDFromAddr(a) }

// Version is a version of OSPF, numbered as in the packet header.
type Version = ident.Version

// The versions.
const (
	V2 = ident.V2
	V3 = ident.V3
)

// Family is an IP address family.
type Family = ident.Family

// The families.
const (
	IPv4 = ident.IPv4
	IPv6 = ident.IPv6
)

// FamilyOf returns the family of a.
func FamilyOf(a netip.Addr) Family { return ident.FamilyOf(a) }
