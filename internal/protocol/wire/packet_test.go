package wire

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

// rebuild encodes again what was decoded from p, short of sealing it.
func rebuild(p Packet) []byte {
	b := AppendHeader(nil, p.Header)
	if p.Type == HelloPacket {
		b = AppendHello(b, p.Hello())
	}
	if p.Type == DescriptionPacket {
		d := p.Description()
		d.Flags = ^d.Flags
		b = AppendDescription(b, d)
		SetDescriptionFlags(b, ^d.Flags)
	}
	for h := range p.Headers() {
		b = h.Append(b, p.Version)
	}
	for k := range p.Requests() {
		b = AppendRequest(b, k)
	}
	for l := range p.LSAs() {
		b = AppendLSA(b, l, l.Age())
	}
	return b
}

func TestPacketsEncodeAsBIRDSentThem(t *testing.T) {
	all := captures(t)
	for _, version := range []string{"v2", "v3"} {
		for _, typ := range []string{"hello", "description", "request", "update", "ack"} {
			t.Run(version+"-"+typ, func(t *testing.T) {
				c := all["bird-"+version+"-"+typ]
				p := c.parse(t)
				got := Seal(rebuild(p), nil, 0, c.src)
				if p.Version == V3 {
					SetChecksumV3(got, c.src, c.dst)
				}
				if !bytes.Equal(got, c.payload) {
					t.Errorf("got  %x\nwant %x", got, c.payload)
				}
			})
		}
	}
}

func TestPacketsDecodeToBIRDsConfiguration(t *testing.T) {
	all := captures(t)
	r1, r2 := id("1.1.1.1"), id("2.2.2.2")
	for _, d := range []string{
		diff(Hello{Mask: 0xffffff00, HelloInterval: 1, DeadInterval: 4, Options: OptionE, Priority: 1, Neighbors: []ID{r2}},
			all["bird-v2-hello"].parse(t).Hello()),
		diff(Hello{InterfaceID: 2, HelloInterval: 1, DeadInterval: 4, Options: OptionV6 | OptionE | OptionR | OptionAF, Priority: 1, Neighbors: []ID{r2}},
			all["bird-v3-hello"].parse(t).Hello()),
		diff(Description{MTU: 1500, Options: OptionO | OptionE, Sequence: 0xbb6f5845}, all["bird-v2-description"].parse(t).Description()),
		diff(Description{MTU: 1500, Options: 0x113, Sequence: 0x8b6e1748}, all["bird-v3-description"].parse(t).Description()),
		diff([]Key{{V2External, id("198.51.100.255"), r1}, {V2Router, r1, r1}}, slices.Collect(all["bird-v2-request"].parse(t).Requests())),
		diff(LSAHeader{Key{V3External, 1, r2}, InitialSequence, 3, 0xf075, 40, 0}, slices.Collect(all["bird-v3-ack"].parse(t).Headers())[0]),
		diff(Header{V3, UpdatePacket, r1, 0, 64}, all["bird-v3-update-ipv4"].parse(t).Header),
	} {
		if d != "" {
			t.Error(d)
		}
	}
}

func TestBIRDsLSAsDecodeAndEncodeBack(t *testing.T) {
	external := func(prefix string, hasTag bool) *PrefixLSA {
		return &PrefixLSA{Prefixes: []Prefix{{Prefix: pfx(prefix), Metric: 20, Type2: true, Tag: 99, HasTag: hasTag}}}
	}
	all := captures(t)
	for _, tt := range []struct {
		capture string
		codec   Codec
		n       int
		want    Body
	}{
		{"bird-v2-update", v2, 0, external("198.51.100.0/24", false)},
		{"bird-v3-update", v3, 0, external("2001:db8:e::/48", true)},
		{"bird-v3-update-ipv4", v3IPv4, 0, external("198.51.100.0/24", true)},
		{"bird-v3-update-ipv4", v3IPv4, 3, &LinkLSA{Priority: 1, Options: 0x112, Address: addr("10.0.1.1"), Prefixes: []Prefix{{Prefix: pfx("10.0.1.0/24")}}}},
	} {
		l := slices.Collect(all[tt.capture].parse(t).LSAs())[tt.n]
		checkBoth(t, tt.codec, l, tt.want)
	}
}

func TestMalformedPacketsHaveAReason(t *testing.T) {
	const header = "01010101 00000000 0000 0000"
	for _, tt := range []struct {
		name    string
		version Version
		packet  string
		want    Reason
	}{
		{"short header", V3, "0301", Truncated},
		{"other version", V3, "0205 0010" + header, BadVersion},
		{"type 6", V3, "0306 0010" + header, BadPacketType},
		{"length beyond the payload", V3, "0305 0024" + header, BadLength},
		{"length within the header", V3, "0305 000c" + header, BadLength},
		{"hello without a body", V3, "0301 0010" + header, BadLength},
		{"part of a request", V3, "0303 0014" + header + "00002001", BadLength},
		{"update without a count", V3, "0304 0010" + header, BadLength},
		{"update with too high a count", V3, "0304 0014" + header + "ffffffff", Truncated},
		{"LSA of length 0", V3, "0304 0028" + header + "00000001 0001 2001 00000000 01010101 80000001 0000 0000", BadLength},
		{"LSA beyond the packet", V3, "0304 0028" + header + "00000001 0001 2001 00000000 01010101 80000001 0000 0018", BadLength},
		{"checksum", V2, "0205 0018" + header + "0000000000000000", BadChecksum},
	} {
		if _, err := Parse(tt.version, unhex(tt.packet)); ReasonOf(err) != tt.want {
			t.Errorf("%s: got %v, want %s", tt.name, err, tt.want)
		}
	}
}

func TestChecksumV3CoversTheAddresses(t *testing.T) {
	c := captures(t)["bird-v3-update"]
	if err := c.parse(t).VerifyChecksumV3(c.src, c.dst); err != nil {
		t.Error(err)
	}
	if err := c.parse(t).VerifyChecksumV3(c.src, addr("ff02::6")); ReasonOf(err) != BadChecksum {
		t.Errorf("with another destination: got %v", err)
	}
}

const llsBlock = "fff6 0003 0001 0004 00000001" // RFC 5613 §2.2, with Extended Options

func TestAnLLSBlockIsTolerated(t *testing.T) {
	src := addr("fe80::1")
	for v, l := range map[Version]Options{V2: OptionL2, V3: OptionL3} {
		want := Hello{Options: l, Neighbors: []ID{1}}
		b := Seal(AppendHello(AppendHeader(nil, Header{Version: v, Type: HelloPacket}), want), nil, 0, src)
		p, err := Parse(v, append(b, unhex(llsBlock)...))
		if err != nil || p.Verify(nil, src) != nil || diff(want, p.Hello()) != "" {
			t.Errorf("OSPFv%d: got %+v, %v", v, p.Hello(), err)
		}
	}
}

func TestReadingAnUpdateAllocatesNothing(t *testing.T) {
	c := captures(t)["bird-v2-update"]
	allocs := testing.AllocsPerRun(10, func() {
		p, _ := Parse(V2, c.payload)
		for l := range p.LSAs() {
			if v2.Validate(l) != nil {
				t.Fail()
			}
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

func TestDescribeGivesALineToEachItem(t *testing.T) {
	b := AppendHeader(nil, Header{Version: V2, Type: UpdatePacket, RouterID: id("1.1.1.1")})
	for _, l := range []LSA{
		lsaOf(v2, Key{Type: V2OpaqueArea, ID: OpaqueID(OpaqueRouterInformation, 0)}, unhex("0007 0004 72311b0a")),
		lsaOf(v2, Key{Type: V2OpaqueArea, ID: OpaqueID(OpaqueExtendedPrefix, 1)}, unhex("0001 0014 01200040 02020202 0002 0008 40000000 00000014")),
		lsaOf(v2, Key{Type: V2Network}, nil),
	} {
		b = AppendLSA(b, l, 1)
	}
	p, err := Parse(V2, Seal(b, &AuthKey{Secret: []byte("hunter2")}, 0, addr("10.0.0.1")))
	if err != nil {
		t.Fatal(err)
	}
	lines := v2.Describe(p)
	for i, line := range lines {
		lines[i], _, _ = strings.Cut(line, " checksum=")
	}
	want := []string{
		"OSPFv2 ls-update router=1.1.1.1 area=0.0.0.0 instance=0 length=120 auth=simple",
		"  router-information LSA type=10 id=4.0.0.0 router=0.0.0.0 sequence=0x80000001 age=1",
		`    body hostname="r1\x1b\n"`,
		"  extended-prefix LSA type=10 id=7.0.0.1 router=0.0.0.0 sequence=0x80000001 age=1",
		"    body",
		"      prefixes prefix=2.2.2.2/32 lstype=0x1 flags=N",
		"        sids sid=index:20 nophp",
		"  network LSA type=2 id=0.0.0.0 router=0.0.0.0 sequence=0x80000001 age=1",
		"    invalid: malformed-lsa: network LSA does not fit its length of 20",
	}
	if d := diff(want, lines); d != "" {
		t.Error(d)
	}
}
