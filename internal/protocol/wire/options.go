package wire

import (
	"fmt"
	"strings"
)

// Options is the Options field: 8 bits in OSPFv2, 24 in OSPFv3.
type Options uint32

// The options (RFC 2328 A.2, RFC 5340 A.2).
const (
	OptionE Options = 0x02 // the area floods AS-external-LSAs
	OptionN Options = 0x08 // the area is an NSSA; the P bit in an OSPFv2 NSSA-LSA

	OptionL2 Options = 0x10 // OSPFv2: an LLS block follows
	OptionO  Options = 0x40 // OSPFv2: opaque LSAs
	OptionDN Options = 0x80 // OSPFv2: RFC 4576

	OptionV6 Options = 0x001 // OSPFv3: takes part in IPv6 routing
	OptionR  Options = 0x010 // OSPFv3: forwards transit traffic
	OptionAF Options = 0x100 // OSPFv3: RFC 5838
	OptionL3 Options = 0x200 // OSPFv3: an LLS block follows
	OptionAT Options = 0x400 // OSPFv3: an authentication trailer follows
)

// Text names the bits that are set, as in "V6|E|R".
func (o Options) Text(v Version) string {
	if v == V2 {
		return bitNames(uint32(o), "MT", "E", "MC", "N", "L", "DC", "O", "DN")
	}
	return bitNames(uint32(o), "V6", "E", "", "N", "R", "DC", "", "", "AF", "L", "AT")
}

// RouterFlags are the bits at the start of a router-LSA.
type RouterFlags uint8

// The router flags.
const (
	RouterB  RouterFlags = 0x01 // area border router
	RouterE  RouterFlags = 0x02 // AS boundary router
	RouterV  RouterFlags = 0x04 // end of a virtual link through this area
	RouterNt RouterFlags = 0x10 // always translates NSSA-LSAs
)

func (f RouterFlags) String() string {
	return bitNames(uint32(f), "B", "E", "V", "W", "Nt", "", "", "H")
}

// PrefixOptions is OSPFv3's field of that name (RFC 5340 A.4.1.1).
type PrefixOptions uint8

// The prefix options.
const (
	PrefixNU PrefixOptions = 0x01 // not for unicast routing
	PrefixLA PrefixOptions = 0x02 // an address of the advertising router
	PrefixP  PrefixOptions = 0x08 // to be translated at the NSSA's border
	PrefixDN PrefixOptions = 0x10 // RFC 4576
	PrefixN  PrefixOptions = 0x20 // identifies the router (RFC 8362)
	PrefixAC PrefixOptions = 0x80 // anycast (RFC 9513)
)

func (o PrefixOptions) String() string {
	return bitNames(uint32(o), "NU", "LA", "", "P", "DN", "N", "EL", "AC")
}

// bitNames joins the names of the set bits, given from the least significant.
// Bits without a name come last, in hexadecimal.
func bitNames(bits uint32, names ...string) string {
	var set []string
	for i, name := range names {
		if bits&(1<<i) != 0 && name != "" {
			set = append(set, name)
			bits &^= 1 << i
		}
	}
	if bits != 0 {
		set = append(set, fmt.Sprintf("%#x", bits))
	}
	return strings.Join(set, "|")
}

// enumName returns the name of value n, counted from 0, or else its number.
func enumName(n uint8, names ...string) string {
	if int(n) < len(names) && names[n] != "" {
		return names[n]
	}
	return fmt.Sprintf("type-%d", n)
}
