package wire

import (
	"encoding/hex"
	flags "flag"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// TestMain seeds the property tests, unless -rapid.seed does.
func TestMain(m *testing.M) {
	if err := flags.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

var (
	v2     = Codec{V2, ident.IPv4}
	v3     = Codec{V3, ident.IPv6}
	v3IPv4 = Codec{V3, ident.IPv4}

	addr = netip.MustParseAddr
	pfx  = netip.MustParsePrefix
)

func id(s string) ID { return ident.IDFromAddr(addr(s)) }

func label(n uint32) SID { return SID{n, true} }
func index(n uint32) SID { return SID{n, false} }

// unhex reads hexadecimal with any white space, and comments from # to the end of a line.
func unhex(s string) []byte {
	var digits strings.Builder
	for line := range strings.Lines(s) {
		line, _, _ = strings.Cut(line, "#")
		digits.WriteString(strings.Join(strings.Fields(line), ""))
	}
	b, err := hex.DecodeString(digits.String())
	if err != nil {
		panic(err)
	}
	return b
}

func lsaOf(c Codec, key Key, body []byte) LSA {
	return NewLSA(c.Version, LSAHeader{Key: key, Sequence: InitialSequence}, body)
}

func diff[T any](want, got T) string {
	return cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}),
		cmpopts.IgnoreUnexported(RouterInformationLSA{}))
}

type capture struct {
	src, dst netip.Addr
	payload  []byte
}

func (c capture) version() Version { return Version(c.payload[0]) }

func (c capture) parse(t testing.TB) Packet {
	t.Helper()
	p, err := Parse(c.version(), c.payload)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func captures(t testing.TB) map[string]capture {
	t.Helper()
	text, err := os.ReadFile("testdata/packets.txt")
	if err != nil {
		t.Fatal(err)
	}
	all := map[string]capture{}
	for line := range strings.Lines(string(text)) {
		if f := strings.Fields(line); f[0] != "#" {
			all[f[0]] = capture{addr(f[1]), addr(f[2]), unhex(f[3])}
		}
	}
	return all
}
