package wire

// LSType is an LSA's LS type. The versions' numbers overlap, so one means
// something only beside its version. It is as wide as in a link state request,
// which leaves [Key] without padding and quick to hash.
type LSType uint32

// OSPFv2's LS types.
const (
	V2Router      LSType = 1
	V2Network     LSType = 2
	V2Summary     LSType = 3
	V2ASBRSummary LSType = 4
	V2External    LSType = 5
	V2NSSA        LSType = 7
	V2OpaqueLink  LSType = 9
	V2OpaqueArea  LSType = 10
	V2OpaqueAS    LSType = 11
)

// OSPFv3's LS types. The last four may have any scope, and are given with the usual ones.
const (
	V3Router          LSType = 0x2001
	V3Network         LSType = 0x2002
	V3InterAreaPrefix LSType = 0x2003
	V3InterAreaRouter LSType = 0x2004
	V3External        LSType = 0x4005
	V3NSSA            LSType = 0x2007
	V3Link            LSType = 0x0008
	V3IntraAreaPrefix LSType = 0x2009
	V3Grace           LSType = 0x000b
	V3TE              LSType = 0xa00a

	V3ERouter          LSType = 0xa021
	V3ENetwork         LSType = 0xa022
	V3EInterAreaPrefix LSType = 0xa023
	V3EInterAreaRouter LSType = 0xa024
	V3EExternal        LSType = 0xc025
	V3ENSSA            LSType = 0xa027
	V3ELink            LSType = 0x8028
	V3EIntraAreaPrefix LSType = 0xa029

	V3RouterInformation LSType = 0xa00c
	V3Locator           LSType = 0xa02a
	V3LocatorAS         LSType = 0xc02a
)

// The parts of an OSPFv3 LS type (RFC 5340 A.4.2.1).
const (
	uBit         LSType = 0x8000
	scopeBits    LSType = 0x6000
	functionCode LSType = 0x1fff
	extension           = uBit | 0x20 // RFC 8362 §2
)

// OSPFv2's opaque types: the top octet of an opaque LSA's link-state ID.
const (
	OpaqueTE                = 1
	OpaqueGrace             = 3
	OpaqueRouterInformation = 4
	OpaqueExtendedPrefix    = 7
	OpaqueExtendedLink      = 8
	OpaqueExtendedASBR      = 11
)

// OpaqueID returns the link-state ID of an OSPFv2 opaque LSA.
func OpaqueID(opaqueType uint8, id uint32) ID { return ID(opaqueType)<<24 | ID(id&0xffffff) }

// Opaque reports whether t is one of OSPFv2's opaque types.
func (t LSType) Opaque(v Version) bool { return v == V2 && t >= V2OpaqueLink && t <= V2OpaqueAS }

// UBit reports whether an OSPFv3 router that does not know t floods it all the same.
func (t LSType) UBit() bool { return t&uBit != 0 }

// Extended reports whether t is one of RFC 8362's types.
func (t LSType) Extended() bool {
	return t&extension == extension && legacyKind(t&^extension) != KindUnknown
}

// Extend returns the RFC 8362 type that stands for the OSPFv3 legacy type t.
func (t LSType) Extend() LSType { return t | extension }

// Scope is how far an LSA is flooded.
type Scope uint8

// The scopes. An LSA whose type has [NoScope] is discarded.
const (
	NoScope Scope = iota
	LinkScope
	AreaScope
	ASScope
)

func (s Scope) String() string { return enumName(uint8(s), "none", "link", "area", "as") }

// Scope returns the flooding scope of t.
func (t LSType) Scope(v Version) Scope {
	if v == V2 {
		switch t {
		case V2Router, V2Network, V2Summary, V2ASBRSummary, V2NSSA, V2OpaqueArea:
			return AreaScope
		case V2External, V2OpaqueAS:
			return ASScope
		case V2OpaqueLink:
			return LinkScope
		default:
			return NoScope
		}
	}
	switch {
	case t&scopeBits == scopeBits:
		return NoScope
	case !t.UBit() && v3Kind(t) == KindUnknown:
		return LinkScope // RFC 5340 §4.5.2
	default:
		return LinkScope + Scope(t&scopeBits>>13)
	}
}

// Kind is what an LSA describes, whichever version or encoding it is in.
type Kind uint8

// The kinds, each with the type of its [Body].
const (
	KindUnknown           Kind = iota // *UnknownLSA
	KindRouter                        // *RouterLSA
	KindNetwork                       // *NetworkLSA
	KindInterAreaPrefix               // *PrefixLSA
	KindInterAreaRouter               // *InterAreaRouterLSA
	KindExternal                      // *PrefixLSA
	KindNSSA                          // *PrefixLSA
	KindLink                          // *LinkLSA; OSPFv3
	KindIntraAreaPrefix               // *PrefixLSA; OSPFv3
	KindGrace                         // *GraceLSA
	KindRouterInformation             // *RouterInformationLSA
	KindExtendedPrefix                // *PrefixLSA; OSPFv2
	KindExtendedLink                  // *ExtendedLinkLSA; OSPFv2
	KindLocator                       // *LocatorLSA; OSPFv3
	KindTE                            // *TELSA
	KindExtendedASBR                  // *InterAreaRouterLSA; OSPFv2
)

func (k Kind) String() string {
	return enumName(uint8(k), "unknown", "router", "network", "inter-area-prefix", "inter-area-router",
		"external", "nssa", "link", "intra-area-prefix", "grace", "router-information",
		"extended-prefix", "extended-link", "srv6-locator", "traffic-engineering", "extended-inter-area-asbr")
}

// Kind returns the kind of the LSA that k names.
func (k Key) Kind(v Version) Kind {
	if v == V3 {
		return v3Kind(k.Type)
	}
	switch k.Type {
	case V2Router, V2Network, V2Summary, V2ASBRSummary, V2NSSA:
		return legacyKind(0x2000 | k.Type)
	case V2External:
		return KindExternal
	case V2OpaqueLink, V2OpaqueArea, V2OpaqueAS:
		return opaqueKind(k.Type, uint8(k.ID>>24))
	default:
		return KindUnknown
	}
}

func opaqueKind(t LSType, opaqueType uint8) Kind {
	switch {
	case opaqueType == OpaqueRouterInformation:
		return KindRouterInformation
	case opaqueType == OpaqueGrace && t == V2OpaqueLink:
		return KindGrace
	case opaqueType == OpaqueExtendedPrefix && t != V2OpaqueLink:
		return KindExtendedPrefix
	case opaqueType == OpaqueExtendedLink && t == V2OpaqueArea:
		return KindExtendedLink
	case opaqueType == OpaqueTE && t == V2OpaqueArea:
		return KindTE
	case opaqueType == OpaqueExtendedASBR && t == V2OpaqueArea:
		return KindExtendedASBR
	default:
		return KindUnknown
	}
}

func v3Kind(t LSType) Kind {
	switch {
	case t == V3TE:
		return KindTE
	case t&^uBit == V3Grace:
		return KindGrace
	case t&functionCode == V3RouterInformation&functionCode:
		return KindRouterInformation
	case t&functionCode == V3Locator&functionCode:
		return KindLocator
	case t&extension == extension:
		return legacyKind(t &^ extension)
	default:
		return legacyKind(t)
	}
}

func legacyKind(t LSType) Kind {
	switch t {
	case V3Router:
		return KindRouter
	case V3Network:
		return KindNetwork
	case V3InterAreaPrefix:
		return KindInterAreaPrefix
	case V3InterAreaRouter:
		return KindInterAreaRouter
	case V3External:
		return KindExternal
	case V3NSSA:
		return KindNSSA
	case V3Link:
		return KindLink
	case V3IntraAreaPrefix:
		return KindIntraAreaPrefix
	default:
		return KindUnknown
	}
}
