package wire

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

// RFC 2328 §13.1
func TestWhichInstanceIsMoreRecent(t *testing.T) {
	for _, tt := range []struct {
		name string
		a, b LSAHeader
		want int
	}{
		{"sequence numbers are signed", LSAHeader{Sequence: 1}, LSAHeader{Sequence: InitialSequence, Checksum: 9}, 1},
		{"the highest sequence number", LSAHeader{Sequence: MaxSequence}, LSAHeader{Sequence: -1, Age: MaxAge}, 1},
		{"checksums are unsigned", LSAHeader{Checksum: 0x8000}, LSAHeader{Checksum: 1, Age: MaxAge}, 1},
		{"MaxAge wins", LSAHeader{Age: MaxAge}, LSAHeader{Age: MaxAge - 1}, 1},
		{"both at MaxAge", LSAHeader{Age: MaxAge}, LSAHeader{Age: MaxAge + 5}, 0},
		{"younger by over MaxAgeDiff", LSAHeader{Age: 1}, LSAHeader{Age: 902}, 1},
		{"younger by MaxAgeDiff", LSAHeader{Age: 1}, LSAHeader{Age: 901}, 0},
	} {
		if got, back := tt.a.Compare(tt.b), tt.b.Compare(tt.a); got != tt.want || back != -tt.want {
			t.Errorf("%s: got %d and %d, want %d", tt.name, got, back, tt.want)
		}
	}
}

func TestAgeIgnoresDoNotAgeAndStopsAtMaxAge(t *testing.T) {
	l := lsaOf(v2, Key{}, nil)
	for field, want := range map[uint16]uint16{5: 5, 0x8005: 5, 4000: MaxAge} {
		be.PutUint16(l, field)
		if l.Age() != want || !l.ChecksumOK() {
			t.Errorf("age field %#x: got %d, checksum right: %v", field, l.Age(), l.ChecksumOK())
		}
	}
}

func TestScopeAndKindFollowFromTheType(t *testing.T) {
	for _, tt := range []struct {
		v     Version
		key   Key
		scope Scope
		kind  Kind
	}{
		{V2, Key{Type: 4}, AreaScope, KindInterAreaRouter},
		{V2, Key{Type: 5}, ASScope, KindExternal},
		{V2, Key{Type: 6}, NoScope, KindUnknown},
		{V2, Key{Type: 7}, AreaScope, KindNSSA},
		{V2, Key{Type: 8}, NoScope, KindUnknown},
		{V2, Key{Type: 9, ID: 3 << 24}, LinkScope, KindGrace},
		{V2, Key{Type: 10, ID: 1 << 24}, AreaScope, KindTE},
		{V2, Key{Type: 10, ID: 2 << 24}, AreaScope, KindUnknown},
		{V2, Key{Type: 11, ID: 4 << 24}, ASScope, KindRouterInformation},
		{V2, Key{Type: 11, ID: 8 << 24}, ASScope, KindUnknown},
		{V3, Key{Type: 0x000b}, LinkScope, KindGrace},
		{V3, Key{Type: 0x8028}, LinkScope, KindLink},
		{V3, Key{Type: 0xa027}, AreaScope, KindNSSA},
		{V3, Key{Type: 0xc02a}, ASScope, KindLocator},
		{V3, Key{Type: 0xc063}, ASScope, KindUnknown},
		{V3, Key{Type: 0x4063}, LinkScope, KindUnknown}, // RFC 5340 §4.5.2: unknown, U bit clear
		{V3, Key{Type: 0xe063}, NoScope, KindUnknown},
	} {
		if scope, kind := tt.key.Type.Scope(tt.v), tt.key.Kind(tt.v); scope != tt.scope || kind != tt.kind {
			t.Errorf("OSPFv%d %v: got %v %v, want %v %v", tt.v, tt.key, scope, kind, tt.scope, tt.kind)
		}
	}
}

// plainFletcher is RFC 905 annex B.4, an octet at a time.
func plainFletcher(b []byte) bool {
	var c0, c1 int
	for _, octet := range b {
		c0 = (c0 + int(octet)) % 255
		c1 = (c1 + c0) % 255
	}
	return c0 == 0 && c1 == 0
}

func TestChecksumAgreesWithThePlainAlgorithm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := lsaOf(v2, Key{}, rapid.SliceOf(rapid.Byte()).Draw(t, "body"))
		if !plainFletcher(l[2:]) || !l.ChecksumOK() {
			t.Fatal("a fresh checksum is wrong")
		}
		l[rapid.IntRange(2, len(l)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "octet")
		if l.ChecksumOK() != plainFletcher(l[2:]) {
			t.Fatal("the algorithms disagree")
		}
	})
	longest := make([]byte, math.MaxUint16-LSAHeaderLen)
	for i := range longest {
		longest[i] = 0xfe
	}
	if l := lsaOf(v2, Key{}, longest); !plainFletcher(l[2:]) || !l.ChecksumOK() {
		t.Error("the longest LSA's checksum is wrong")
	}
}

func TestCheckOctets00AndFFAreEquivalent(t *testing.T) {
	for _, at := range []int{16, 17} {
		l := lsaOf(v2, Key{Type: V2OpaqueArea}, nil)
		for n := ID(1); l[at] != 0xff; n++ {
			l = lsaOf(v2, Key{Type: V2OpaqueArea, ID: n}, nil)
		}
		l[at] = 0
		if v2.Validate(l) != nil {
			t.Errorf("checksum %#04x: %v", l.Checksum(), v2.Validate(l))
		}
	}
}
