package wire

import (
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/ident"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// A Codec reads and writes the LSA bodies of one instance. OSPFv3's prefixes do
// not say which family they are in (RFC 5838), so it has to know.
type Codec struct {
	Version Version
	Family  ident.Family
}

// A Body is the decoded body of an LSA. [Kind] says which type goes with which LSA.
type Body interface {
	encode(e *encoder)
}

// TLV is a TLV or sub-TLV that is not known here.
type TLV struct {
	Type  uint16
	Value []byte
}

// UnknownLSA is the body of an LSA whose type or opaque type is not known here.
type UnknownLSA struct {
	Data []byte
}

// RouterLSA is the body of a router-LSA or E-Router-LSA.
type RouterLSA struct {
	Flags   RouterFlags
	Options Options // OSPFv3
	Links   []RouterLink
	Unknown []TLV
}

// LinkType is the type of a router's link.
type LinkType uint8

// The link types.
const (
	PointToPoint LinkType = 1 + iota
	Transit
	Stub // OSPFv2
	Virtual
)

func (t LinkType) String() string {
	return enumName(uint8(t), "", "point-to-point", "transit", "stub", "virtual")
}

// RouterLink is a link in a router-LSA, a Router-Link TLV or an Extended Link TLV.
type RouterLink struct {
	Type              LinkType
	Metric            uint16 // not in an Extended Link TLV
	ID                ID     // OSPFv2's Link ID, OSPFv3's Neighbor Router ID
	Data              uint32 // OSPFv2's Link Data, OSPFv3's Interface ID
	NeighborInterface uint32 // OSPFv3
	Topologies        []TopologyMetric

	AdjSIDs  []AdjSID
	EndXSIDs []EndXSID
	MSDs     []MSD
	ASLAs    []ASLA
	Common   te.Attributes // those of every application: the maximum bandwidth
	Unknown  []TLV
}

// TopologyMetric is an OSPFv2 metric for another TOS or topology (RFC 4915).
type TopologyMetric struct {
	MTID   uint8
	Metric uint32
	// In external and NSSA-LSAs only:
	Type2             bool
	ForwardingAddress netip.Addr
	Tag               uint32
}

// ExtendedLinkLSA is the body of an OSPFv2 Extended Link Opaque LSA.
type ExtendedLinkLSA struct {
	Links   []RouterLink // at most one (RFC 7684 §3.1)
	Unknown []TLV
}

// NetworkLSA is the body of a network-LSA or E-Network-LSA.
type NetworkLSA struct {
	Mask     uint32  // OSPFv2
	Options  Options // OSPFv3
	Attached []ID
	Unknown  []TLV
}

// InterAreaRouterLSA is the body of an ASBR-summary-LSA, an
// (E-)Inter-Area-Router-LSA or an Extended Inter-Area ASBR LSA.
type InterAreaRouterLSA struct {
	Router           ID // of an ASBR-summary-LSA, from the link-state ID
	Metric           uint32
	Options          Options // OSPFv3
	Topologies       []TopologyMetric
	AlgorithmMetrics []AlgorithmMetric
	UnknownSub       []TLV // within the Inter-Area-Router TLV
	Unknown          []TLV
}

// LinkLSA is the body of a link-LSA or E-Link-LSA.
type LinkLSA struct {
	Priority uint8
	Options  Options
	Address  netip.Addr // in the instance's family
	Prefixes []Prefix
	Unknown  []TLV
}

// PrefixLSA is the body of every LSA that is about prefixes. An inter-area,
// external or NSSA-LSA has at most one in Prefixes.
type PrefixLSA struct {
	// Referenced is the router- or network-LSA of an intra-area-prefix-LSA. In
	// an OSPFv3 external LSA it has a type and ID, or is zero.
	Referenced Key
	Prefixes   []Prefix
	Ranges     []PrefixRange
	Paths      []Path
	Bindings   []Binding
	Unknown    []TLV
}

// Prefix is a prefix and what one LSA or TLV says about it.
type Prefix struct {
	Prefix  netip.Prefix  // without host bits
	Options PrefixOptions // OSPFv3
	Metric  uint32

	// In external and NSSA-LSAs:
	Type2             bool
	HasTag            bool // OSPFv3; a tag other than zero is always encoded
	Tag               uint32
	ForwardingAddress netip.Addr // the zero Addr if there is none

	// In an OSPFv2 Extended Prefix TLV:
	LSType LSType // its Route Type: 0 for any, or 1, 3, 5 or 7
	Flags  PrefixFlags

	Topologies       []TopologyMetric
	SIDs             []PrefixSID
	AlgorithmMetrics []AlgorithmMetric
	Unknown          []TLV
}

// PrefixFlags are the flags of an OSPFv2 Extended Prefix TLV.
type PrefixFlags uint8

// The prefix flags (RFC 7684 §2.1, RFC 9983).
const (
	PrefixAttached PrefixFlags = 0x80
	PrefixNode     PrefixFlags = 0x40
	PrefixAnycast  PrefixFlags = 0x10
)

func (f PrefixFlags) String() string { return bitNames(uint32(f), "", "", "", "", "AC", "E", "N", "A") }

// GraceLSA is the body of a grace-LSA (RFC 3623 appendix A, RFC 5187).
type GraceLSA struct {
	Period  uint32 // seconds
	Reason  RestartReason
	Address netip.Addr // OSPFv2, on networks with several neighbors
	Unknown []TLV
}

// RestartReason is why a router restarts.
type RestartReason uint8

// The restart reasons.
const (
	RestartUnknown RestartReason = iota
	RestartSoftware
	RestartUpgrade
	RestartSwitchover
)

func (r RestartReason) String() string {
	return enumName(uint8(r), "unknown", "software-restart", "software-upgrade", "switchover")
}

// RouterInformationLSA is the body of a Router Information LSA (RFC 7770).
type RouterInformationLSA struct {
	Informational  Capabilities
	Functional     uint32
	Hostname       string // as received: it may hold any octets
	Algorithms     []uint8
	SRGB, SRLB     []LabelRange
	MSDs           []MSD
	SRMSPreference *uint8
	SRv6           *SRv6Capabilities
	Definitions    []Definition
	Unknown        []TLV

	// unpaddedRanges records that the length of each range TLV left out its
	// sub-TLV's padding. Routers differ on that.
	unpaddedRanges bool
}

// Capabilities are the first 32 Router Informational Capability bits.
type Capabilities uint32

// The informational capabilities (RFC 7770 §2.5).
const (
	CapableOfRestart Capabilities = 1 << (31 - iota)
	CapableOfHelping
	CapableOfStubRouter
)
