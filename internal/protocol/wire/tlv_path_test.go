package wire

import (
	"strings"
	"testing"
)

// wantSame checks that two bodies decode alike, with no fault.
func wantSame(t *testing.T, codec Codec, key Key, plain, other string) {
	t.Helper()
	var bodies [2]Body
	for i, text := range []string{plain, other} {
		body, faults, err := codec.Decode(lsaOf(codec, key, unhex(text)))
		bodies[i] = body
		if err != nil || len(faults) > 0 {
			t.Errorf("%s: %v %v", text, err, faults)
		}
	}
	if d := diff(bodies[0], bodies[1]); d != "" {
		t.Errorf("%s: %s", other, d)
	}
}

// PPR draft §2.2 and §2.3
func TestEachFormOfAPathsPrefixAndIDIsRead(t *testing.T) {
	path := func(prefix, id string) string { return tlv(tlvPath, "00000000"+tlv(1, prefix)+tlv(2, id)+element) }
	const prefix, id = "00 04 18 00 c0000200", "0000 02 04 18 00 c6336400"
	for _, forms := range [][2]string{
		{path(prefix, id), path("00 03 18 00 c00002", id)},
		{path(prefix, id), path(prefix+tlv(9, "01"), id)},
		{path("00 04 00 00 00000000", id), path("00 00 00 00", id)},
		{path(prefix, id), path(prefix, "0000 02 03 18 00 c63364")},
		{path(prefix, "0000 02 04 20 00 c6336401"), path(prefix, "0000 02 04 00 00 c6336401")},
	} {
		wantSame(t, v2, extendedPrefix, forms[0], forms[1])
	}
}

// RFC 9513 §2, §8 and §9; PPR draft §2 and §3. RR is a reserved octet, and OO, II and LL are flags beside reserved bits.
func TestReservedBitsOfSRv6AndPathsAreIgnored(t *testing.T) {
	unset := strings.NewReplacer("RR", "00", "OO", "40", "II", "80", "LL", "40")
	set := strings.NewReplacer("RR", "ff", "OO", "ff", "II", "bf", "LL", "5f")
	const pathEnd = "0002 000a RRRR 01 04 RR 00 000001f4 0000  0003 000a 01 02 04 RR LLRR 00000004 0000"
	for _, c := range []struct {
		codec Codec
		key   Key
		body  string
	}{
		{v3, Key{Type: V3RouterInformation}, "0014 0004 OORR RRRR"},
		{v3, located, "0001 0024" + locator + "0001 0014 RR RR 0001" + srv6SID},
		{v3, eRouter, "00000013 0001 004c" + linkV3 + "001f 0018 0005 LL RR 00 00 RRRR" + srv6SID + "0020 001c 0005 LL RR 00 00 RRRR 03030303" + srv6SID},
		{v2, extendedPrefix, "8000 0030 IIRR 00 RR  0001 0008 00 04 20 RR c0000204" + pathEnd},
		{v3, eIntra, referenced + "8000 0030 IIRR 01 RR  0001 0008 20 20 RRRR 20010db8" + pathEnd},
	} {
		wantSame(t, c.codec, c.key, unset.Replace(c.body), set.Replace(c.body))
	}
}

// PPR draft §2 and §3
func TestEachExtendedPrefixLSAHoldsSeveralPaths(t *testing.T) {
	two := strings.Repeat(tlv(tlvPath, "00000000"+tlv(1, "20200000 c0000204")+pathID+element), 2)
	for typ, body := range map[LSType]string{V3EIntraAreaPrefix: referenced + two, V3EInterAreaPrefix: two, V3EExternal: two, V3ENSSA: two} {
		got, faults, err := v3IPv4.Decode(lsaOf(v3IPv4, Key{Type: typ}, unhex(body)))
		if l, ok := got.(*PrefixLSA); !ok || len(l.Paths) != 2 {
			t.Errorf("LS type %v gave %+v (%v, %v)", typ, got, faults, err)
		}
	}
}

// PPR draft §2.5
func TestTheLowestOfAPathsMetricsCounts(t *testing.T) {
	path := func(metrics string) string { return tlv(tlvPath, pathStart+pathID+element+metrics) }
	low, high := tlv(1, "00000005"), tlv(1, "00000009")
	wantSame(t, v2, extendedPrefix, path(low), path(low+high))
	wantSame(t, v2, extendedPrefix, path(low), path(high+low))
}
