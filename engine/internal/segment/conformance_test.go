package segment_test

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// RFC 8665 §3.1 to §3.3.
func TestCapabilitiesAreAdvertisedInEachArea(t *testing.T) {
	run(t, versions, 3, func(t *testing.T, n network) {
		n.chain(0, 1)
		n.edit(2, func(sr *config.SegmentRouting) {
			sr.StrictSPF, sr.SRGB = true, config.Block{{First: 1000, Size: 100}, {First: 500, Size: 100}}
		})
		n.up()
		want := unhex(t, "0008 0002 0001 0000"+ // algorithms 0 and 1
			"0009 000c 000064 00 0001 0003 0003e8 00  0009 000c 000064 00 0001 0003 0001f4 00"+ // the SRGB
			"000e 000c 00000a 00 0001 0003 0000c8 00") // the SRLB
		for _, at := range []int{1, 3} {
			if !slices.ContainsFunc(n.r[at].Snapshot(state.LSAs).LSAs.Rows, func(l state.LSA) bool {
				return l.AdvertisingRouter == n.r[2].ID && l.Scope == state.AreaScope &&
					bytes.Contains(l.Raw, want[:40]) && bytes.Contains(l.Raw, want[40:])
			}) {
				t.Errorf("r%d has no LSA of area scope with %x", at, want)
			}
		}
	})
}

// RFC 8665 §3.2 and §3.3.
func TestInvalidBlocksAreRefused(t *testing.T) {
	overlapping := config.Block{{First: 100, Size: 10}, {First: 109, Size: 10}}
	for cause, block := range map[string]config.Block{"overlap": overlapping, "is not a range": {{First: 100}}} {
		for _, sr := range []config.SegmentRouting{{Enabled: true, SRGB: block}, {Enabled: true, SRLB: block}} {
			in := config.NewInstance("main", config.V2, 1)
			in.SegmentRouting = sr
			if err := (&config.Config{Instances: []config.Instance{in}}).Validate(); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%+v: got %v, want %q", sr, err, cause)
			}
		}
	}
}

func read(t *testing.T, v config.Version, key wire.Key, body string) advert.Content {
	t.Helper()
	var c advert.Content
	lsa := wire.NewLSA(v, wire.LSAHeader{Key: key, Sequence: wire.InitialSequence}, unhex(t, body))
	advert.NewReader(advert.Dialect{Version: v, Family: config.IPv4}).Read(lsa, &c)
	return c
}

func opaque(kind config.ID) wire.Key { return wire.Key{Type: wire.V2OpaqueArea, ID: kind << 24} }

// RFC 8665 §3.4.
func TestOnlyTheFirstPreferenceCounts(t *testing.T) {
	if got := *read(t, config.V2, opaque(4), "000f 0004 07 000000  000f 0004 c8 000000").Capabilities.SRMSPreference; got != 7 {
		t.Errorf("the preference is %d, want 7", got)
	}
}

// In each body, TT is the MT-ID (RFC 4915) of the only SID.
func TestOnlyTopologyZeroIsUsed(t *testing.T) {
	segments := func(c advert.Content) (n int) {
		for _, p := range c.PrefixSegments {
			n += len(p.SIDs)
		}
		for _, r := range c.Ranges {
			n += len(r.SIDs)
		}
		return n + len(c.AdjacencySegments) + len(c.Bindings)
	}
	for body, key := range map[string]wire.Key{
		"0001 0014 01 20 00 00 c0000201  0002 0008 00 00 TT 00 00000001":                 opaque(7),
		"0002 0018 20 00 0004 00 000000 c0000201  0002 0008 20 00 TT 00 00000001":        opaque(7),
		"8001 0018 00 20 00 00 c0000201  0003 000c 00 00 TT 00  0001 0003 003a98 00":     opaque(7),
		"0001 0018 01000000 02020202 0a000001  0002 0007 60 00 TT 00 003a98 00":          opaque(8),
		"0001 001c 02000000 0a000002 0a000001  0003 000b 60 00 TT 00 03030303 003a98 00": opaque(8),
	} {
		for topology, want := range map[string]int{"00": 1, "20": 0} {
			if c := read(t, config.V2, key, strings.Replace(body, "TT", topology, 1)); segments(c) != want || c.Malformed > 0 {
				t.Errorf("%s with MT-ID %s gives %+v", body, topology, c)
			}
		}
	}
}

// RFC 8666 §5.
func TestARangeIsReadFromEachExtendedPrefixLSA(t *testing.T) {
	const mapping = "0009 0018 20 00 0004 00 000000 c0000201  0004 0008 20 00 0000 00000001"
	for typ, start := range map[wire.LSType]string{
		wire.V3EIntraAreaPrefix: "0000 a021 00000000 00000000", wire.V3EInterAreaPrefix: "", wire.V3EExternal: "", wire.V3NSSA.Extend(): "",
	} {
		c := read(t, config.V3, wire.Key{Type: typ}, start+mapping)
		if len(c.Ranges) != 1 || c.Ranges[0].InterArea != (typ == wire.V3EInterAreaPrefix) || len(c.Prefixes) > 0 {
			t.Errorf("LS type %v gives %+v", typ, c)
		}
	}
}

// In each body, RR is a reserved octet.
func TestReservedBitsAreIgnored(t *testing.T) {
	for _, c := range []struct {
		version config.Version
		key     wire.Key
		body    string
		// flags has the octet FF with its reserved bits clear, then set.
		flags [2]string
	}{
		{config.V2, opaque(4), "0009 000c 000064 RR 0001 0003 0003e8 00  000e 000c 000064 RR 0001 0003 0001f4 00  000f 0004 07 RRRRRR", [2]string{}},
		{config.V2, opaque(7), "0002 0018 20 00 0004 00 RRRRRR c0000201  0002 0008 FF RR 00 00 00000001", [2]string{"20", "a3"}},
		{config.V2, opaque(8), "0001 0028 02000000 0a000001 0a000002  0002 0007 FF RR 00 00 003a98 00  0003 000b FF RR 00 00 03030303 003a99 00", [2]string{"60", "67"}},
		{config.V3, wire.Key{Type: wire.V3EIntraAreaPrefix}, "0000 a021 00000000 00000000  0009 0018 20 00 0004 RR RRRRRR c0000201  0004 0008 FF 00 RRRR 00000001", [2]string{"20", "a3"}},
		{config.V3, wire.Key{Type: wire.V3ERouter}, "00000013  0001 002c 02 00 000a 00000001 00000002 02020202" +
			"0005 0007 FF 00 RRRR 003a98 00  0006 000b FF 00 RRRR 03030303 003a99 00", [2]string{"60", "67"}},
	} {
		want := read(t, c.version, c.key, strings.NewReplacer("RR", "00", "FF", c.flags[0]).Replace(c.body))
		got := read(t, c.version, c.key, strings.NewReplacer("RR", "ff", "FF", c.flags[1]).Replace(c.body))
		if want.Malformed > 0 || want.Capabilities == nil && len(want.Ranges)+len(want.AdjacencySegments) == 0 {
			t.Errorf("%s says nothing: %v", c.body, want.Fault)
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Prefix{}, netip.Addr{}), cmpopts.IgnoreUnexported(advert.Capabilities{})); diff != "" {
			t.Errorf("%s (-clear +set):\n%s", c.body, diff)
		}
	}
}

// RFC 8666 §8.1. In full mode, a prefix in the same LSAs without the NU bit would give a route.
func TestAMappingGivesNoRoute(t *testing.T) {
	run(t, []sim.Protocol{sim.V3Extended}, 3, func(t *testing.T, n network) {
		n.chain(1, 0)
		block := netip.MustParsePrefix("3fff::/20")
		n.r[1].Edit(func(c *config.Config) {
			c.Mappings = []config.Mapping{
				{Prefix: netip.MustParsePrefix("3fff::/64"), Size: 1, Index: 50},
				{Prefix: netip.MustParsePrefix("3fff:1::/64"), Size: 1, Index: 51, ASScope: true},
			}
		})
		n.up()
		view, carriers := n.r[3].Snapshot(state.Routes|state.LSAs), 0
		for _, l := range view.LSAs.Rows {
			if bytes.Contains(l.Raw[20:], []byte{64, byte(wire.PrefixNU), 0, 0, 0x3f, 0xff}) {
				carriers++
			}
		}
		if carriers != 2 || slices.ContainsFunc(view.Routes.Rows, func(r state.Route) bool { return block.Overlaps(r.Prefix) }) {
			t.Errorf("%d LSAs have the NU bit, want 2, and the routes are %+v", carriers, view.Routes.Rows)
		}
	})
}
