package wire

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// tlv lays out a padded TLV.
func tlv(typ int, value string) string {
	n := len(unhex(value))
	return fmt.Sprintf("%04x%04x%s%s", typ, n, value, strings.Repeat("00", aligned(n)-n))
}

// The three costs of a fault.
const (
	rejected   = "the LSA is rejected"
	lsaIgnored = "the LSA is ignored"
	tlvIgnored = "the TLV is ignored"
)

const (
	prefixV2  = "01 20 00 40 c0000201"
	prefixV3  = "00000000 20 00 0000 20010db8"
	linkV2    = "01000000 02020202 0a000001"
	flexAlgo  = "04 00 0000 10000000"
	teLink    = "0001 0001 01000000  0002 0004 02020202"
	linkV3    = "01 00 000a 00000001 00000002 02020202"
	locator   = "01 00 20 00 00000000 fcbb0000"
	srv6SID   = "fcbb0000 00010000 00000000 00000000"
	pathStart = "0000 00 00  0001 0008 00 04 20 00 c0000204"
	pathID    = "0002 000a 0000 01 04 00 00 000001f4 0000"
	element   = "0003 000a 01 04 04 00 4000 c0000204 0000"
)

var (
	eRouter = Key{Type: V3ERouter}
	eIntra  = Key{Type: V3EIntraAreaPrefix}
	eInter  = Key{Type: V3EInterAreaPrefix}
	located = Key{Type: V3Locator}
)

var faults = []struct {
	name  string
	codec Codec
	key   Key
	body  string
	cost  string
	rest  string // the body without what is ignored
}{
	{"more links than there are", v2, Key{Type: V2Router}, "00000002 02020202 0a000001 0100000a", rejected, ""},
	{"TOS metrics beyond the end", v2, Key{Type: V2Router}, "00000001 02020202 0a000001 0101000a", rejected, ""},
	{"short external", v2, Key{Type: V2External}, "ffffff00 00000001", rejected, ""},
	{"unaligned opaque LSA", v2, informationV2, "000700017200", rejected, ""},
	{"part of a link", v3, Key{Type: V3Router}, "00000013 0100000a", rejected, ""},
	{"prefix length 129", v3, Key{Type: V3InterAreaPrefix}, "00000001 81000000" + srv6SID + "00000000", rejected, ""},
	{"F bit without an address", v3, Key{Type: V3External}, "02000001 00000000", rejected, ""},
	{"more prefixes than there are", v3, Key{Type: V3Link}, "01000013" + srv6SID + "ffffffff", rejected, ""},
	{"RFC 7684 5: TLV overruns the LSA", v2, extendedPrefix, "0001 000c" + prefixV2, rejected, ""},
	{"RFC 7684 5: sub-TLV overruns its TLV", v2, extendedPrefix, tlv(1, prefixV2+"0002 0008"), rejected, ""},
	{"RFC 7684 5: less than a header is left", v2, extendedLink, tlv(1, "01000000 01010101 0a000001 0002"), rejected, ""},
	{"RFC 8362 4.2: no Attached-Routers", v3, Key{Type: V3ENetwork}, "00000013", rejected, ""},
	{"RFC 8362 4.3: no Inter-Area-Prefix", v3, eInter, tlv(6, prefixV3), rejected, ""},
	{"RFC 8362 4.7: no address of this family", v3, Key{Type: V3ELink}, "01000013" + tlv(8, "0a000001"), rejected, ""},
	{"RFC 8362 6.3: short forwarding address", v3, Key{Type: V3EExternal}, tlv(5, prefixV3+tlv(1, "0a000001")), rejected, ""},
	{"RFC 8362 6.3: short End.X", v3, eRouter, "00000013" + tlv(1, linkV3+tlv(31, srv6SID)), rejected, ""},

	{"mask with a hole", v2, Key{Type: V2Summary}, "ff00ff00 00000001", lsaIgnored, ""},
	{"RFC 3623 A: no reason", v3, Key{Type: V3Grace}, tlv(1, "00000078"), lsaIgnored, ""},
	{"TLV overruns a Router Information LSA", v2, informationV2, "0007 0008 72310000", lsaIgnored, ""},
	{"RFC 8665 9: Prefix-SID of 9 octets", v2, extendedPrefix, tlv(1, prefixV2+tlv(2, "00000000 0000000100")), lsaIgnored, ""},
	{"RFC 8665 9: V flag on an index", v2, extendedPrefix, tlv(1, prefixV2+tlv(2, "0c000000 00000001")), lsaIgnored, ""},
	{"RFC 8665 9: short SRMS Preference", v2, informationV2, tlv(15, "80"), lsaIgnored, ""},
	{"RFC 8665 9: short first label", v2, informationV2, tlv(9, "00006400"+tlv(1, "3e80")), lsaIgnored, ""},
	{"RFC 8666 10: Adj-SID of 9 octets", v3, eRouter, "00000013" + tlv(1, linkV3+tlv(5, "00000000 0000000100")), lsaIgnored, ""},

	{"RFC 5838 2.3: IPv6 prefix in an IPv4 instance", v3IPv4, Key{Type: V3IntraAreaPrefix},
		"0002 2001 00000000 01010101  40000001 20010db8 00000000  08000001 0a000000", tlvIgnored, "0001 2001 00000000 01010101  08000001 0a000000"},
	{"RFC 7684 2.1: unknown family", v2, extendedPrefix, tlv(1, "01 20 07 00 c0000201") + tlv(1, prefixV2), tlvIgnored, tlv(1, prefixV2)},
	{"RFC 7684 3.1: second link", v2, extendedLink, tlv(1, "01000000 01010101 0a000001") + tlv(1, "01000000 02020202 0a000101"),
		tlvIgnored, tlv(1, "01000000 01010101 0a000001")},
	{"RFC 8362 4.3: second prefix", v3, eInter, tlv(3, prefixV3) + tlv(3, "00000000 00000000"), tlvIgnored, tlv(3, prefixV3)},
	{"RFC 8476 2: odd length", v2, informationV2, tlv(12, "010a01") + tlv(7, "72"), tlvIgnored, tlv(7, "72")},
	{"RFC 8665 3.1: second SR-Algorithm", v2, informationV2, tlv(8, "00") + tlv(8, "0001"), tlvIgnored, tlv(8, "00")},
	{"RFC 8665 3.2: two first labels", v2, informationV2, tlv(9, "00006400"+tlv(1, "003e80")+tlv(1, "003e80")) + tlv(8, "00"), tlvIgnored, tlv(8, "00")},
	{"RFC 8665 3.3: size 0", v2, informationV2, tlv(14, "00000000"+tlv(1, "003e80")) + tlv(8, "00"), tlvIgnored, tlv(8, "00")},
	{"RFC 8665 5: V without L", v2, extendedPrefix, tlv(1, prefixV2+tlv(2, "08000000 003e80")), tlvIgnored, tlv(1, prefixV2)},
	{"RFC 8666 7.1: L without V", v3, eRouter, "00000013" + tlv(1, linkV3+tlv(5, "20000000 00000001")), tlvIgnored, "00000013" + tlv(1, linkV3)},
	{"RFC 9513 7.1: route type 7", v3, located, tlv(1, "07"+locator[2:]) + tlv(1, locator), tlvIgnored, tlv(1, locator)},
	{"RFC 9513 7.1: length 0", v3, located, tlv(1, "01000000 00000000") + tlv(1, locator), tlvIgnored, tlv(1, locator)},
	{"RFC 9513 8: short End SID", v3, located, tlv(1, locator+tlv(1, srv6SID)), tlvIgnored, tlv(1, locator)},
	{"RFC 9513 10: two structures", v3, located, tlv(1, locator+tlv(1, "00000001"+srv6SID+tlv(10, "20101000")+tlv(10, "20101000"))), tlvIgnored, tlv(1, locator)},
	{"RFC 9513 10: 129 bits", v3, eRouter, "00000013" + tlv(1, linkV3+tlv(31, "00050000 00000000"+srv6SID+tlv(30, "40201011"))),
		tlvIgnored, "00000013" + tlv(1, linkV3)},
	{"RFC 9513 10: structure of 8 octets", v3, located, tlv(1, locator+tlv(1, "00000001"+srv6SID+tlv(10, "20101000 00000000"))), tlvIgnored, tlv(1, locator)},
	{"RFC 9513 2: second Capabilities", v3, Key{Type: V3RouterInformation}, tlv(20, "00000000") + tlv(20, "40000000"), tlvIgnored, tlv(20, "00000000")},
	{"RFC 7684 5: attribute overruns its ASLA", v2, extendedLink, tlv(1, linkV2+tlv(10, flexAlgo+"0016 0008 00000007")), rejected, ""},
	{"RFC 7684 5: mask overruns its ASLA", v2, extendedLink, tlv(1, linkV2+tlv(10, "08000000 10000000")), rejected, ""},
	{"RFC 8362 6.3: short Min/Max Delay", v3, eRouter, "00000013" + tlv(1, linkV3+tlv(11, flexAlgo+tlv(14, "00000001"))), rejected, ""},
	{"RFC 8362 6.3: short prefix metric", v3, eInter, tlv(3, prefixV3+tlv(26, "80000000")), rejected, ""},
	{"RFC 9492 5: mask of 1 octet", v2, extendedLink, tlv(1, linkV2+tlv(10, "01000000 10000000"+tlv(22, "00000007"))), tlvIgnored, tlv(1, linkV2)},
	{"RFC 9492 5: user mask of 12 octets", v3, eRouter, "00000013" + tlv(1, linkV3+tlv(11, "000c0000")), tlvIgnored, "00000013" + tlv(1, linkV3)},
	{"RFC 9492 5: second TE metric", v2, extendedLink, tlv(1, linkV2+tlv(10, flexAlgo+tlv(22, "00000007")+tlv(22, "00000008"))),
		tlvIgnored, tlv(1, linkV2+tlv(10, flexAlgo+tlv(22, "00000007")))},
	{"RFC 7471 4.1.2: delay of 8 octets", v2, extendedLink, tlv(1, linkV2+tlv(10, flexAlgo+tlv(12, "00000001 00000001")+tlv(22, "00000007"))),
		tlvIgnored, tlv(1, linkV2+tlv(10, flexAlgo+tlv(22, "00000007")))},
	{"bandwidth that is not a number", v2, extendedLink, tlv(1, linkV2+tlv(23, "7fc00000")), tlvIgnored, tlv(1, linkV2)},
	{"RFC 7308 2.1: empty extended group", v2, teV2, tlv(2, teLink+tlv(26, "")), tlvIgnored, tlv(2, teLink)},
	{"RFC 7308 2.3.1: groups that disagree", v2, teV2, tlv(2, teLink+tlv(26, "00000001 00000004")+tlv(9, "00000002")), tlvIgnored, tlv(2, teLink+tlv(26, "00000002 00000004"))},
	{"RFC 4203 1.3: half an SRLG", v2, teV2, tlv(2, teLink+tlv(16, "00000001 0002")), tlvIgnored, tlv(2, teLink)},
	{"RFC 3630 2.4.2: no Link ID", v2, teV2, tlv(2, tlv(1, "01")), tlvIgnored, ""},
	{"RFC 3630 2.4.2: second link", v2, teV2, tlv(2, teLink) + tlv(2, teLink), tlvIgnored, tlv(2, teLink)},
	{"RFC 5329 4.1: Link ID in place of Neighbor ID", v3, Key{Type: V3TE}, tlv(2, teLink), tlvIgnored, ""},
	{"TLV overruns a TE LSA", v2, teV2, "0002 0100", lsaIgnored, ""},
	{"RFC 9350 5.3: algorithm 127", v2, informationV2, tlv(16, "7f000080") + tlv(8, "00"), tlvIgnored, tlv(8, "00")},
	{"RFC 9350 5.2: second definition", v2, informationV2, tlv(16, "80000001") + tlv(16, "800000ff"), tlvIgnored, tlv(16, "80000001")},
	{"RFC 9350 7.1: two exclude rules", v2, informationV2, tlv(16, "80000080"+tlv(1, "00000001")+tlv(1, "00000002")), tlvIgnored, ""},
	{"RFC 9350 7.4: flags of 1 octet", v2, informationV2, tlv(16, "80000080"+tlv(4, "80")), tlvIgnored, ""},
	{"RFC 9350 9: second prefix metric", v2, extendedPrefix, tlv(1, prefixV2+tlv(3, "80000000 00000001")+tlv(3, "80000000 00000002")),
		tlvIgnored, tlv(1, prefixV2+tlv(3, "80000000 00000001"))},
	{"RFC 9350 9: metric of algorithm 0", v2, extendedPrefix, tlv(1, prefixV2+tlv(3, "00000000 00000001")), tlvIgnored, tlv(1, prefixV2)},
	{"RFC 9350 10.1.1: ASBR without a sub-TLV", v2, extendedASBR, tlv(1, "09090909"), lsaIgnored, ""},
	{"node element with a neighbor", v2, extendedPrefix, tlv(tlvPath, pathStart+pathID+tlv(3, "01040400 4000 0a000001 0000"+tlv(4, "04040404"))), tlvIgnored, ""},
	{"OSPFv2 path of AF 1", v2, extendedPrefix, tlv(tlvPath, "0000 01 00"+tlv(1, "00042000 20010db8")+pathID+element), tlvIgnored, ""},
	{"path prefix shorter than its mask", v2, extendedPrefix, tlv(tlvPath, "00000000"+tlv(1, "00031900 c00002")+pathID+element), tlvIgnored, ""},
	{"part of an address as a PPR-ID", v2, extendedPrefix, tlv(tlvPath, pathStart+tlv(2, "0000 02 03 00 00 c63364")+element), tlvIgnored, ""},
	{"path without an ID", v2, extendedPrefix, tlv(tlvPath, pathStart+element) + tlv(1, prefixV2), tlvIgnored, tlv(1, prefixV2)},
	{"path without elements", v2, extendedPrefix, tlv(tlvPath, pathStart+pathID), tlvIgnored, ""},
	{"path without a prefix", v2, extendedPrefix, tlv(tlvPath, "00000000"+pathID+element), tlvIgnored, ""},
	{"path with an overrun", v3, eIntra, referenced + tlv(tlvPath, "00000100 0001 0100"), tlvIgnored, referenced},
	{"element of type 12", v2, extendedPrefix, tlv(tlvPath, pathStart+pathID+tlv(3, "010c0400 0000 c0000204")+element), tlvIgnored, ""},
	{"topological service", v2, extendedPrefix, tlv(tlvPath, pathStart+pathID+tlv(3, "01000100 0000 01")+element), tlvIgnored, ""},
	{"LAN element without a neighbor", v2, extendedPrefix, tlv(tlvPath, pathStart+pathID+tlv(3, "01060400 0000 0a000001")+element), tlvIgnored, ""},
	{"draft -11 6: a binding's second SID", v2, extendedPrefix, tlv(tlvBinding, prefixV2+tlv(3, "00000000"+tlv(1, "003a98")+tlv(1, "003a99"))),
		tlvIgnored, tlv(tlvBinding, prefixV2+tlv(3, "00000000"+tlv(1, "003a98")))},
	{"Prefix-SID with a reserved label", v2, extendedPrefix, tlv(1, prefixV2+tlv(2, "4c000000 000003")), tlvIgnored, tlv(1, prefixV2)},
	{"Adj-SID with a reserved label", v3, eRouter, "00000013" + tlv(1, linkV3+tlv(5, "60000000 00000f")), tlvIgnored, "00000013" + tlv(1, linkV3)},
	{"binding without a SID", v2, extendedPrefix, tlv(tlvBinding, prefixV2+tlv(3, "00000000")+tlv(3, "00000000"+tlv(1, "003a98"))),
		tlvIgnored, tlv(tlvBinding, prefixV2+tlv(3, "00000000"+tlv(1, "003a98")))},
}

func TestAFaultCostsWhatItsRFCSays(t *testing.T) {
	for _, tt := range faults {
		t.Run(tt.name, func(t *testing.T) {
			l := lsaOf(tt.codec, tt.key, unhex(tt.body))
			got, reported, err := tt.codec.Decode(l)
			var cost string
			switch {
			case ReasonOf(tt.codec.Validate(l)) == MalformedLSA && err != nil:
				cost = rejected
			case ReasonOf(err) == MalformedTLV:
				cost = lsaIgnored
			case len(reported) == 1 && ReasonOf(reported[0]) == MalformedTLV:
				cost = tlvIgnored
				want, _, err := tt.codec.Decode(lsaOf(tt.codec, tt.key, unhex(tt.rest)))
				if d := diff(want, got); err != nil || d != "" {
					t.Error(err, d)
				}
			}
			if cost != tt.cost {
				t.Errorf("got %q (%v, %v), want %q", cost, err, reported, tt.cost)
			}
		})
	}
}

func TestValidateChecksTheHeader(t *testing.T) {
	good := lsaOf(v2, Key{Type: V2OpaqueArea}, unhex("00000000"))
	damaged := lsaOf(v2, Key{Type: V2OpaqueArea}, unhex("00000000"))
	damaged[LSAHeaderLen]++
	for want, l := range map[Reason]LSA{
		"":             NewLSA(V2, LSAHeader{Key: good.Key(V2), Sequence: MaxSequence}, nil),
		BadLength:      good[:LSAHeaderLen],
		BadLSAChecksum: damaged,
		BadLSAType:     lsaOf(v2, Key{Type: 6}, nil),
		MalformedLSA:   NewLSA(V2, LSAHeader{Key: good.Key(V2), Sequence: math.MinInt32}, nil),
	} {
		if err := v2.Validate(l); ReasonOf(err) != want {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWhatCannotBeEncodedIsAnError(t *testing.T) {
	one := func(p Prefix) Body { return &PrefixLSA{Prefixes: []Prefix{p}} }
	for _, tt := range []struct {
		codec Codec
		key   Key
		body  Body
		want  string
	}{
		{v2, Key{Type: V2Router}, &RouterLSA{Links: make([]RouterLink, 6000)}, "too-large: router LSA of 72024 octets is over the limit of 65400"},
		{v2, Key{Type: V2Summary}, one(Prefix{Prefix: pfx("::/0")}), "unencodable: ::/0 is not an IPv4 prefix"},
		{v3, Key{Type: V3External}, one(Prefix{Prefix: pfx("::/0"), ForwardingAddress: addr("10.0.0.1")}), "unencodable: 10.0.0.1 is not an IPv6 address"},
		{v2, extendedPrefix, one(Prefix{Prefix: pfx("10.0.0.0/8"), SIDs: []PrefixSID{{SID: label(1 << 20)}}}), "unencodable: label 1048576 has more than 20 bits"},
		{v2, informationV2, &RouterInformationLSA{Hostname: strings.Repeat("a", 256)}, "unencodable: a hostname of 256 octets is over the limit of 255"},
		{
			v2, extendedPrefix, &PrefixLSA{Bindings: []Binding{{Prefix: pfx("10.0.0.0/8"), Paths: []BindingPath{{Primary: []Hop{{Address: addr("::1")}}}}}}},
			"unencodable: hop ::1: OSPFv2 has no IPv6 ERO",
		},
	} {
		if b, err := tt.codec.AppendBody([]byte{1}, tt.key, tt.body); err == nil || err.Error() != tt.want || len(b) != 1 {
			t.Errorf("got %v and %d octets, want %s", err, len(b), tt.want)
		}
	}
}
