package wire

import "net/netip"

// The algorithms of segment routing (RFC 8665 §3.1).
const (
	AlgorithmSPF       = 0
	AlgorithmStrictSPF = 1
)

// SID is an SR-MPLS SID: a 20-bit label, or an index into the SRGB.
type SID struct {
	Value   uint32
	IsLabel bool
}

// LabelRange is one range of an SRGB or SRLB.
type LabelRange struct {
	First, Size uint32
}

// MSD is one maximum SID depth (RFC 8476).
type MSD struct {
	Type, Value uint8
}

// The MSD types (RFC 8491, RFC 9352 §4).
const (
	MSDBaseMPLS     = 1
	MSDSegmentsLeft = 41
	MSDEndPop       = 42
	MSDHEncaps      = 44
	MSDEndD         = 45
)

// PrefixSID is a Prefix-SID sub-TLV (RFC 8665 §5, RFC 8666 §6). Its V and L
// flags are SID.IsLabel.
type PrefixSID struct {
	SID          SID
	NoPHP        bool // NP
	Mapped       bool // M
	ExplicitNull bool // E
	Algorithm    uint8
	MTID         uint8 // OSPFv2
}

// AdjSID is an Adj-SID or LAN Adj-SID sub-TLV (RFC 8665 §6, RFC 8666 §7). Its V
// and L flags are SID.IsLabel.
type AdjSID struct {
	SID        SID
	Neighbor   ID   // of a LAN Adj-SID; otherwise zero
	Backup     bool // B
	Group      bool // G
	Persistent bool // P
	Weight     uint8
	MTID       uint8 // OSPFv2
}

// PrefixRange is an Extended Prefix Range TLV (RFC 8665 §4, RFC 8666 §5).
type PrefixRange struct {
	Prefix netip.Prefix // the first
	Size   uint16
	// InterArea is the IA flag. OSPFv3 has none, and says the same by carrying
	// the range in an E-Inter-Area-Prefix-LSA.
	InterArea bool
	SIDs      []PrefixSID
	Unknown   []TLV
}

// Binding is the experimental Binding TLV: the SIDs of paths to a prefix.
type Binding struct {
	Prefix  netip.Prefix
	Paths   []BindingPath
	Unknown []TLV
}

// BindingPath is a SID/Label Binding sub-TLV.
type BindingPath struct {
	SID             SID
	SRv6            netip.Addr // if valid, the binding's SID instead
	Mirror          bool       // M
	Weight          uint8
	MTID            uint8 // OSPFv2
	HasMetric       bool
	Metric          uint32
	Primary, Backup []Hop
	Unknown         []TLV
}

// Hop is one ERO sub-TLV: an address or, without one, an unnumbered interface.
type Hop struct {
	Loose     bool
	Address   netip.Addr
	Router    ID
	Interface uint32
}

// SRv6Capabilities is the TLV of that name (RFC 9513 §2).
type SRv6Capabilities struct {
	OAM     bool // the O flag
	Unknown []TLV
}

// RouteType is a type of route, numbered as in the SRv6 Locator TLV.
type RouteType uint8

// The route types.
const (
	AnyRoute RouteType = iota
	IntraArea
	InterArea
	External1
	External2
	NSSA1
	NSSA2
)

func (t RouteType) String() string {
	return enumName(uint8(t), "any", "intra-area", "inter-area", "external-1", "external-2", "nssa-1", "nssa-2")
}

// Type2 reports whether t has a type 2 external metric.
func (t RouteType) Type2() bool { return t == External2 || t == NSSA2 }

// Base leaves the metric type out: it returns External1 for External2 and NSSA1 for NSSA2.
func (t RouteType) Base() RouteType {
	if t.Type2() {
		return t - 1
	}
	return t
}

// LocatorLSA is the body of an SRv6 Locator LSA (RFC 9513 §7).
type LocatorLSA struct {
	Locators []Locator
	Unknown  []TLV
}

// UnreachableLocator is the metric of a locator that gives no route.
const UnreachableLocator = 0xffffffff

// Locator is an SRv6 Locator TLV.
type Locator struct {
	Prefix            netip.Prefix
	Type              RouteType
	Algorithm         uint8
	Options           PrefixOptions
	Metric            uint32
	Tag               uint32
	ForwardingAddress netip.Addr
	EndSIDs           []EndSID
	Unknown           []TLV
}

// EndSID is an SRv6 End SID sub-TLV (RFC 9513 §8).
type EndSID struct {
	SID       netip.Addr
	Behavior  uint16       // from the registry of SRv6 Endpoint Behaviors
	Structure SIDStructure // zero if not advertised
	Unknown   []TLV
}

// EndXSID is an SRv6 End.X or LAN End.X SID sub-TLV (RFC 9513 §9).
type EndXSID struct {
	SID        netip.Addr
	Behavior   uint16
	Neighbor   ID   // of a LAN End.X SID; otherwise zero
	Backup     bool // B
	Set        bool // S
	Persistent bool // P
	Algorithm  uint8
	Weight     uint8
	Structure  SIDStructure // zero if not advertised
	Unknown    []TLV
}

// SIDStructure holds the lengths in bits of an SRv6 SID's parts (RFC 9513 §10).
type SIDStructure struct {
	Block, Node, Function, Argument uint8
}

// Path is the experimental PPR TLV (draft-chunduri-lsr-ospf-preferred-path-routing-04).
// Decoding checks its syntax only, not that it describes a path.
type Path struct {
	InterArea bool // IA
	Attached  bool // A
	MTID      uint8
	Prefix    netip.Prefix // at the tail
	ID        PathID
	Elements  []PathElement // from head to tail
	HasMetric bool
	Metric    uint32
	Source    ID // the Source Router ID, or zero
	Unknown   []TLV
}

// PathIDType is the data plane of a PPR-ID.
type PathIDType uint8

// The PPR-ID types.
const (
	PathMPLS PathIDType = 1 + iota
	PathIPv4
	PathIPv6
	PathSRv6
)

func (t PathIDType) String() string { return enumName(uint8(t), "", "mpls", "ipv4", "ipv6", "srv6") }

// PathID is a PPR-ID sub-TLV.
type PathID struct {
	Type      PathIDType
	Algorithm uint8
	SID       SID          // of PathMPLS
	Prefix    netip.Prefix // of the others
}

// ElementType is a PDE-ID Type.
type ElementType uint8

// The element types, with the field of [PathElement] that holds the value.
const (
	ElementService       ElementType = iota // Service
	ElementSID                              // SID
	ElementPrefixSID                        // SID
	ElementAdjSID                           // SID
	ElementIPv4Node                         // Address
	ElementIPv4Interface                    // Address
	ElementIPv4LAN                          // Address and Neighbor
	ElementIPv6Node                         // Address
	ElementIPv6Interface                    // Address
	ElementIPv6LAN                          // Address and Neighbor
	ElementSRv6Node                         // Address
	ElementSRv6Adjacency                    // Address
)

func (t ElementType) String() string {
	return enumName(uint8(t), "service", "sid", "prefix-sid", "adj-sid", "ipv4-node", "ipv4-interface", "ipv4-lan",
		"ipv6-node", "ipv6-interface", "ipv6-lan", "srv6-node", "srv6-adjacency")
}

// PathElement is a PPR-PDE sub-TLV.
type PathElement struct {
	Type           ElementType
	NonTopological bool // always so for ElementService
	NextLoose      bool // L: the next topological element is a loose hop
	Destination    bool // D
	Egress         bool // E
	SID            SID
	Address        netip.Addr
	Neighbor       ID
	Service        []byte // at most 255 octets
	Unknown        []TLV
}
