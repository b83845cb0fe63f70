package wire

// Top-level TLVs of OSPFv2's Extended Prefix and Extended Link Opaque LSAs (RFC 7684, 8665).
const (
	tlvExtendedPrefix = 1
	tlvExtendedLink   = 1
	tlvRangeV2        = 2
)

// Top-level TLVs of OSPFv3's extended LSAs (RFC 8362, 8666).
const (
	tlvRouterLink      = 1
	tlvAttachedRouters = 2
	tlvInterAreaPrefix = 3
	tlvInterAreaRouter = 4
	tlvExternalPrefix  = 5
	tlvIntraAreaPrefix = 6
	tlvIPv6LinkLocal   = 7
	tlvIPv4LinkLocal   = 8
	tlvRangeV3         = 9
)

// Top-level TLVs from the experimental range of both versions.
const (
	tlvPath    = 32768
	tlvBinding = 32769
)

// Sub-TLVs of OSPFv3's extended LSAs that OSPFv2 lacks (RFC 8362, 9513).
const (
	subIPv6Forwarding = 1
	subIPv4Forwarding = 2
	subRouteTag       = 3
	subEndXStructure  = 30
	subEndX           = 31
	subLANEndX        = 32
)

// TLVs of the Router Information LSA, and the sub-TLV of its ranges.
const (
	tlvInformational    = 1
	tlvFunctional       = 2
	tlvHostname         = 7
	tlvAlgorithms       = 8
	tlvSRGB             = 9
	tlvNodeMSD          = 12
	tlvSRLB             = 14
	tlvSRMSPreference   = 15
	tlvDefinition       = 16
	tlvSRv6Capabilities = 20

	subFirstLabel = 1
)

// Sub-TLVs of a Flexible Algorithm Definition (RFC 9350 §7).
const (
	subExclude = 1 + iota
	subIncludeAny
	subIncludeAll
	subDefinitionFlags
	subExcludeSRLG
)

// The TLV of OSPFv2's Extended Inter-Area ASBR LSA (RFC 9350 §10.1.1).
const tlvExtendedASBR = 1

// The TE LSA's Link TLV, and the sub-TLVs that identify its link (RFC 3630, 4203, 5329).
const (
	tlvTELink = 2

	subTELinkType    = 1
	subTELinkID      = 2
	subTELocalIPv4   = 3
	subTERemoteIPv4  = 4
	subTEIdentifiers = 11
	subTENeighborID  = 18
	subTELocalIPv6   = 19
	subTERemoteIPv6  = 20
)

// attributeCodePoints number the link attributes within one kind of parent TLV.
// One that cannot occur there is zero.
type attributeCodePoints struct {
	metric, maxBandwidth, group, extendedGroup, srlg uint16
	delay, minMaxDelay, delayVariation, loss         uint16
}

var (
	teCodePoints = attributeCodePoints{
		metric: 5, maxBandwidth: 6, group: 9, srlg: 16, extendedGroup: 26, delay: 27, minMaxDelay: 28, delayVariation: 29, loss: 30,
	}
	// linkCodePoints are those beside a link's ASLAs, in both versions (RFC 9492 §7).
	linkCodePoints = attributeCodePoints{maxBandwidth: 23}
)

// TLVs of the grace-LSA.
const (
	tlvGracePeriod  = 1
	tlvGraceReason  = 2
	tlvGraceAddress = 3
)

// The SRv6 Locator LSA's TLV and sub-TLVs.
const (
	tlvLocator = 1

	subEndSID            = 1
	subLocatorForwarding = 2
	subLocatorTag        = 3
	subEndStructure      = 10
)

// Sub-TLVs of the PPR TLV. The draft gives the prefix and the metric one number.
const (
	subPathPrefix   = 1
	subPathMetric   = 1
	subPathID       = 2
	subPathElement  = 3
	subPathNeighbor = 4
	subPathSource   = 5
)

// codePoints are the numbers that the versions give to the same TLV.
type codePoints struct {
	prefixRange, prefixSID     uint16
	adjSID, lanAdjSID, linkMSD uint16
	prefixMetric, asbrMetric   uint16
	asla                       uint16
	attributes                 attributeCodePoints // within an ASLA

	// Within a TE LSA:
	routerAddress, farEnd uint16

	// Within a Binding TLV, as in the drafts:
	binding, bindingSID, eroMetric uint16
	primary, backup                eroCodePoints
}

// eroCodePoints has zero for an ERO that its version lacks.
type eroCodePoints struct {
	ipv4, ipv6, unnumbered uint16
}

var (
	v2CodePoints = codePoints{
		prefixRange: tlvRangeV2, prefixSID: 2, adjSID: 2, lanAdjSID: 3, linkMSD: 6,
		prefixMetric: 3, asbrMetric: 1, asla: 10, routerAddress: 1, farEnd: subTELinkID,
		attributes: attributeCodePoints{srlg: 11, delay: 12, minMaxDelay: 13, delayVariation: 14, loss: 15, group: 19, extendedGroup: 20, metric: 22},
		binding:    3, bindingSID: 1, eroMetric: 8,
		primary: eroCodePoints{ipv4: 4, unnumbered: 5},
		backup:  eroCodePoints{ipv4: 6, unnumbered: 7},
	}
	v3CodePoints = codePoints{
		prefixRange: tlvRangeV3, prefixSID: 4, adjSID: 5, lanAdjSID: 6, linkMSD: 9,
		prefixMetric: 26, asbrMetric: 33, asla: 11, routerAddress: 3, farEnd: subTENeighborID,
		attributes: attributeCodePoints{srlg: 12, delay: 13, minMaxDelay: 14, delayVariation: 15, loss: 16, group: 20, extendedGroup: 21, metric: 22},
		binding:    7, bindingSID: 3, eroMetric: 8,
		primary: eroCodePoints{ipv4: 9, ipv6: 10, unnumbered: 11},
		backup:  eroCodePoints{ipv4: 12, ipv6: 13, unnumbered: 14},
	}
)

func (c Codec) codePoints() *codePoints {
	if c.Version == V2 {
		return &v2CodePoints
	}
	return &v3CodePoints
}

// prefixTLV returns the TLV that holds a prefix in an LSA of kind k.
func prefixTLV(k Kind) uint16 {
	switch k {
	case KindExtendedPrefix:
		return tlvExtendedPrefix
	case KindInterAreaPrefix:
		return tlvInterAreaPrefix
	case KindExternal, KindNSSA:
		return tlvExternalPrefix
	default:
		return tlvIntraAreaPrefix
	}
}
