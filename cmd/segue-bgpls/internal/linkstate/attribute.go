package linkstate

import (
	"math"
	"slices"
	"strings"
	"unicode"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The TLVs of the BGP-LS Attribute.
const (
	// RFC 9552 §5.3. The type after each router ID's is its IPv6 twin.
	tlvNodeFlags         = 1024
	tlvNodeName          = 1026
	tlvLocalRouterID     = 1028
	tlvRemoteRouterID    = 1030
	tlvAdminGroup        = 1088
	tlvMaxBandwidth      = 1089
	tlvTEMetric          = 1092
	tlvIGPMetric         = 1095
	tlvSRLG              = 1096
	tlvIGPFlags          = 1152
	tlvRouteTag          = 1153
	tlvPrefixMetric      = 1155
	tlvForwardingAddress = 1156

	// RFC 9085
	tlvSRCapabilities = 1034
	tlvSRAlgorithm    = 1035
	tlvSRLocalBlock   = 1036
	tlvSRMSPreference = 1037
	tlvAdjSID         = 1099
	tlvLANAdjSID      = 1100
	tlvPrefixSID      = 1158
	tlvRange          = 1159
	tlvSIDLabel       = 1161
	tlvPrefixFlags    = 1170

	// RFC 9514
	tlvSRv6Capabilities = 1038
	tlvEndXSID          = 1106
	tlvLANEndXSID       = 1108
	tlvLocator          = 1162
	tlvBehavior         = 1250
	tlvSIDStructure     = 1252

	// RFC 9351
	tlvDefinition      = 1039
	tlvExcludeAny      = 1040
	tlvIncludeAny      = 1041
	tlvIncludeAll      = 1042
	tlvDefinitionFlags = 1043
	tlvAlgorithmMetric = 1044
	tlvExcludeSRLG     = 1045
	tlvUnsupported     = 1046

	// RFC 8571
	tlvDelay          = 1114
	tlvMinMaxDelay    = 1115
	tlvDelayVariation = 1116
	tlvLoss           = 1117

	// RFC 8814, RFC 9294 and RFC 9104
	tlvNodeMSD            = 266
	tlvLinkMSD            = 267
	tlvASLA               = 1122
	tlvExtendedAdminGroup = 1173
)

func (s scope) nodeAttribute(r *seguev1.Router) (a tlvs) {
	const external, abr, router, v6 = 0x20, 0x10, 0x08, 0x04
	flags := bit(r.GetBoundaryRouter(), external) | bit(r.GetBorderRouter(), abr)
	if s.protocol == ospfv3 {
		flags |= bit(!r.GetNoTransit(), router) | bit(!r.GetNoIpv6(), v6)
	}
	// The TLV is optional. ExaBGP 4.2 ends the session if it has only the bits of an ordinary OSPFv3 router.
	if flags == 0 || flags > router|v6 || r.GetNoTransit() {
		a.add(tlvNodeFlags, u8(flags))
	}
	a.addAny(tlvNodeName, nodeName(r.GetHostname()))
	a.addRouterID(tlvLocalRouterID, r.GetTeAddress())
	a.addAny(tlvNodeMSD, each(r.GetMsds(), msd))
	a.addAny(tlvSRAlgorithm, each(r.GetAlgorithms(), u8))
	a.addBlock(tlvSRCapabilities, r.GetSrgb())
	a.addBlock(tlvSRLocalBlock, r.GetSrlb())
	if r.MappingPreference != nil {
		a.add(tlvSRMSPreference, u8(r.GetMappingPreference()))
	}
	if r.GetSrv6() {
		a.add(tlvSRv6Capabilities, u16(bit(r.GetSrv6Oam(), 0x4000)), u16(0))
	}
	for _, d := range r.GetDefinitions() {
		a = append(a, s.definition(d))
	}
	return a
}

// nodeName keeps to 255 octets of ASCII (RFC 9552 §5.3.1.3).
func nodeName(hostname string) string {
	name := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, hostname)
	return name[:min(len(name), 255)]
}

func (l *tlvs) addRouterID(ipv4Type uint32, text string) {
	l.addAny(ipv4Type+bit(strings.Contains(text, ":"), 1), address(text))
}

func msd(m *seguev1.Msd) string { return u8(m.GetType()) + u8(m.GetValue()) }

func (l *tlvs) addBlock(typ uint32, block []*seguev1.LabelRange) {
	if len(block) > 0 {
		l.add(typ, u16(0), each(block, func(r *seguev1.LabelRange) string { return u24(r.GetSize()) + newTLV(tlvSIDLabel, u24(r.GetFirst())) }))
	}
}

// definition follows RFC 9351 §3.
func (s scope) definition(d *seguev1.AlgorithmDefinition) tlv {
	var rules tlvs
	rules.addAny(tlvExcludeAny, each(d.GetExcludeAny(), u32))
	rules.addAny(tlvIncludeAny, each(d.GetIncludeAny(), u32))
	rules.addAny(tlvIncludeAll, each(d.GetIncludeAll(), u32))
	rules.addAny(tlvDefinitionFlags, each(d.GetFlags(), u32))
	rules.addAny(tlvExcludeSRLG, each(d.GetExcludeSrlgs(), u32))
	if unknown := d.GetUnknownSubTlvs(); len(unknown) > 0 {
		rules.add(tlvUnsupported, u8(s.protocol), each(unknown, u16))
	}
	return newTLV(tlvDefinition, u8(d.GetAlgorithm()), u8(d.GetMetricType()), u8(d.GetCalculationType()), u8(d.GetPriority()), rules.encode())
}

func linkAttribute(l *seguev1.Link) (a tlvs) {
	a.add(tlvIGPMetric, u16(l.GetMetric()))
	a.addAny(tlvLinkMSD, each(l.GetMsds(), msd))
	a.addTE(l.GetAttributes())
	// On a LAN, the SIDs to routers other than the DR name their neighbour.
	adjSID, endXSID, neighbor := uint32(tlvAdjSID), uint32(tlvEndXSID), ""
	if l.GetType() == seguev1.LinkType_LINK_TYPE_LAN && l.GetTo() != l.GetDesignatedRouter() {
		adjSID, endXSID, neighbor = tlvLANAdjSID, tlvLANEndXSID, address(l.GetTo())
	}
	for _, s := range l.GetSids() {
		if s.GetType() == seguev1.SidType_SID_TYPE_ADJACENCY {
			a.add(adjSID, u8(flagBits(s.GetFlags(), "B", "V", "L", "G", "P")), u8(s.GetWeight()), u16(0), neighbor, labelOrIndex(s))
		} else {
			a.add(endXSID, u16(s.GetBehavior()), u8(flagBits(s.GetFlags(), "B", "S", "P")), u8(s.GetAlgorithm()), u8(s.GetWeight()), u8(0),
				neighbor, address(s.GetAddress()), structure(s).encode())
		}
	}
	return a
}

// applicationBits are those of the Standard Application Identifier Bit Mask.
var applicationBits = map[seguev1.LinkApplication]te.Applications{
	seguev1.LinkApplication_LINK_APPLICATION_RSVP_TE:   te.RSVPTE,
	seguev1.LinkApplication_LINK_APPLICATION_SR_POLICY: te.SRPolicy,
	seguev1.LinkApplication_LINK_APPLICATION_LFA:       te.LFA,
	seguev1.LinkApplication_LINK_APPLICATION_FLEX_ALGO: te.FlexAlgo,
}

// addTE follows RFC 9294 §3 and §4. What came in an ASLA goes in one. At the top level
// go the attributes of the TE LSA, those of RSVP-TE that it lacks, and the bandwidth, which is everyone's.
func (l *tlvs) addTE(sets []*seguev1.LinkAttributes) {
	var top, rsvp tlvs
	var bandwidth string
	for _, set := range sets {
		var mask te.Applications
		for _, application := range set.GetApplications() {
			mask |= applicationBits[application]
		}
		specific := teAttributes(set)
		if mask != 0 && specific != nil {
			l.add(tlvASLA, u8(4), u8(0), u16(0), u8(uint32(mask)), u24(0), specific.encode())
		}
		legacy := slices.Contains(set.GetApplications(), seguev1.LinkApplication_LINK_APPLICATION_LEGACY_TE)
		if legacy {
			top = specific
		} else if mask&te.RSVPTE != 0 {
			rsvp = specific
		}
		if set.MaxBandwidth != nil && (legacy || bandwidth == "") {
			bandwidth = u32(math.Float32bits(set.GetMaxBandwidth()))
		}
	}
	l.addAny(tlvMaxBandwidth, bandwidth)
	*l = append(*l, top...)
	for _, t := range rsvp {
		if !slices.ContainsFunc(top, func(other tlv) bool { return attributeOf(other) == attributeOf(t) }) {
			*l = append(*l, t)
		}
	}
}

// attributeOf returns a TLV's type. The two forms of administrative group are one attribute, since they must agree (RFC 7308 §2.3.1).
func attributeOf(t tlv) string {
	if strings.HasPrefix(t, u16(tlvExtendedAdminGroup)) {
		return u16(tlvAdminGroup)
	}
	return t[:2]
}

// teAttributes returns those that may differ between applications.
func teAttributes(set *seguev1.LinkAttributes) (a tlvs) {
	const anomalous = 0x80
	groups := te.GroupsOf(set.GetAdminGroups()...)
	if len(groups) > 0 {
		a.add(tlvAdminGroup, u32(groups[0]))
	}
	if len(groups) > 1 {
		a.add(tlvExtendedAdminGroup, each(groups, u32))
	}
	a.addAny(tlvSRLG, each(set.GetSrlgs(), u32))
	if set.TeMetric != nil {
		a.add(tlvTEMetric, u32(set.GetTeMetric()))
	}
	if set.Delay != nil {
		a.add(tlvDelay, u8(bit(set.GetDelayAnomalous(), anomalous)), u24(set.GetDelay()))
	}
	if set.MinDelay != nil {
		a.add(tlvMinMaxDelay, u8(bit(set.GetMinMaxDelayAnomalous(), anomalous)), u24(set.GetMinDelay()), u8(0), u24(set.GetMaxDelay()))
	}
	if set.DelayVariation != nil {
		a.add(tlvDelayVariation, u8(0), u24(set.GetDelayVariation()))
	}
	if set.Loss != nil {
		a.add(tlvLoss, u8(bit(set.GetLossAnomalous(), anomalous)), u24(set.GetLoss()))
	}
	return a
}

func (s scope) prefixAttribute(p *seguev1.Prefix) (a tlvs) {
	a.add(tlvPrefixMetric, u32(p.GetMetric()))
	a.addAny(tlvForwardingAddress, address(p.GetForwardingAddress()))
	if p.GetTag() != 0 {
		a.add(tlvRouteTag, u32(p.GetTag()))
	}
	options := wire.PrefixOptions(p.GetOptions())
	a.addFlags(tlvIGPFlags, bit(options&wire.PrefixLA != 0, 0x20)|bit(options&wire.PrefixP != 0, 0x10))
	if s.protocol == ospfv3 {
		a.addPrefixOptions(options)
	}
	return a
}

// addPrefixOptions leaves the low bits to the IGP Flags TLV. ExaBGP 4.2 ends the session if it finds them here.
func (l *tlvs) addPrefixOptions(options wire.PrefixOptions) {
	l.addFlags(tlvPrefixFlags, uint32(options&(wire.PrefixN|wire.PrefixAC)))
}

func (l *tlvs) addFlags(typ, flags uint32) {
	if flags != 0 {
		l.add(typ, u8(flags))
	}
}

func (s scope) segmentsAttribute(p *seguev1.PrefixSegments) (a tlvs) {
	if s.protocol == ospfv2 {
		a.addFlags(tlvPrefixFlags, flagBits(p.GetFlags(), "A", "N", "", "AC"))
	} else {
		a.addFlags(tlvPrefixFlags, flagBits(p.GetFlags(), "AC", "", "N"))
		a.addFlags(tlvIGPFlags, flagBits(p.GetFlags(), "", "", "A")) // RFC 8666 §6: the LA bit
	}
	for _, sid := range p.GetSids() {
		a = append(a, prefixSID(sid))
	}
	for _, m := range p.GetAlgorithmMetrics() {
		a.add(tlvAlgorithmMetric, u8(m.GetAlgorithm()), u8(bit(m.GetType2(), 0x80)), u16(0), u32(m.GetMetric()))
	}
	for _, r := range p.GetRanges() {
		for _, sid := range r.GetSids() { // RFC 9085 §2.3.5 has room for one
			a.add(tlvRange, u8(bit(r.GetInterArea() && s.protocol == ospfv2, 0x80)), u8(0), u16(r.GetSize()), prefixSID(sid))
		}
	}
	return a
}

func prefixSID(s *seguev1.Sid) tlv {
	return newTLV(tlvPrefixSID, u8(flagBits(s.GetFlags(), "", "NP", "M", "E", "V", "L")), u8(s.GetAlgorithm()), u16(0), labelOrIndex(s))
}

func labelOrIndex(s *seguev1.Sid) string {
	if _, ok := s.GetValue().(*seguev1.Sid_Label); ok {
		return u24(s.GetLabel())
	}
	return u32(s.GetIndex())
}

func locatorAttribute(l *seguev1.Locator) (a tlvs) {
	a.add(tlvLocator, u8(l.GetOptions()), u8(l.GetAlgorithm()), u16(0), u32(l.GetMetric()))
	a.addPrefixOptions(wire.PrefixOptions(l.GetOptions()))
	return a
}

func srv6SIDAttribute(s *seguev1.Sid) tlvs {
	return append(structure(s), newTLV(tlvBehavior, u16(s.GetBehavior()), u8(0), u8(s.GetAlgorithm())))
}

func structure(s *seguev1.Sid) (a tlvs) {
	if parts := s.GetStructure(); parts != nil {
		a.add(tlvSIDStructure, u8(parts.GetBlock()), u8(parts.GetNode()), u8(parts.GetFunction()), u8(parts.GetArgument()))
	}
	return a
}

// join makes an attribute of at most room octets from the sorted TLVs of one NLRI.
// It returns the number of TLVs that did not fit.
func join(all []countedTLV, room int) (attribute string, omitted int) {
	var joined []byte
	var last tlv
	for _, counted := range all {
		t := counted.tlv
		isFlags := strings.HasPrefix(t, u16(tlvIGPFlags)) || strings.HasPrefix(t, u16(tlvPrefixFlags))
		switch {
		case isFlags && strings.HasPrefix(last, t[:2]): // two LSAs each have some of a prefix's flags
			joined[len(joined)-1] |= t[len(t)-1]
		case len(joined)+len(t) > room:
			omitted++
		default:
			joined, last = append(joined, t...), t
		}
	}
	return string(joined), omitted
}
