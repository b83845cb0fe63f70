package wire

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"
)

var codecs = []Codec{v2, v3, v3IPv4}

// FuzzPacket covers the framing of every packet type, authentication and the text form.
func FuzzPacket(f *testing.F) {
	for _, c := range captures(f) {
		f.Add(c.payload)
	}
	for _, l := range layouts() {
		b := AppendLSA(AppendHeader(nil, Header{Version: l.codec.Version, Type: UpdatePacket}), l.lsa(), 1)
		f.Add(Seal(b, &AuthKey{Algorithm: HMACSHA1}, 1, addr("::1")))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, c := range codecs {
			p, err := Parse(c.Version, b)
			if err != nil {
				checkReason(t, err)
				continue
			}
			checkPrintable(t, c.Describe(p))
			for _, key := range []*AuthKey{nil, {Algorithm: MD5}, {Algorithm: HMACSHA256}, {Algorithm: HMACSHA1, Extended: true}} {
				if key != nil && p.Verify(key, addr("::2")) == nil && p.Version == V3 {
					t.Fatal("a packet passed with another source address")
				}
				if p.Version == V3 && p.options()&OptionL3 != 0 { // rebuild drops the LLS block
					continue
				}
				again, err := Parse(c.Version, Seal(rebuild(p), key, 1, addr("::1")))
				if err != nil || again.Verify(key, addr("::1")) != nil || again.Header != p.Header {
					t.Fatalf("rebuilt as %+v, %v", again.Header, err)
				}
			}
		}
	})
}

// FuzzLSA covers every decoder of bodies: the type and ID choose among them.
func FuzzLSA(f *testing.F) {
	add := func(c Codec, l LSA) {
		f.Add(uint8(slices.Index(codecs, c)), uint16(l.Type(c.Version)), uint32(l.ID()), l.Body())
	}
	for _, l := range layouts() {
		add(l.codec, l.lsa())
	}
	for _, tt := range faults {
		add(tt.codec, lsaOf(tt.codec, tt.key, unhex(tt.body)))
	}
	for name, c := range map[string]Codec{"bird-v2-update": v2, "bird-v3-update": v3, "bird-v3-update-ipv4": v3IPv4} {
		for l := range captures(f)[name].parse(f).LSAs() {
			add(c, l)
		}
	}
	add(v2, lsaOf(v2, Key{Type: V2Network}, unhex("ffffff00 01010101")))
	add(v3, lsaOf(v3, Key{Type: V3Network}, unhex("00000013 01010101")))

	f.Fuzz(func(t *testing.T, codec uint8, typ uint16, id uint32, b []byte) {
		c := codecs[int(codec)%len(codecs)]
		l := lsaOf(c, Key{Type: LSType(typ), ID: ID(id)}, b[:min(len(b), MaxBodyLen/2)])
		body, faults, err := c.Decode(l)
		if err != nil {
			checkReason(t, err)
			return
		}
		text := text{version: c.Version}
		text.lsa(c, l)
		checkPrintable(t, text.lines)
		if len(faults) > 0 { // what is left may lack a TLV that is required
			return
		}
		// Decoding loses only what has no meaning, so nothing changes the second time.
		key := l.Key(c.Version)
		first, err := c.AppendBody(nil, key, body)
		if err != nil {
			t.Fatal(err)
		}
		again, faults, err := c.Decode(lsaOf(c, key, first))
		if err != nil || len(faults) > 0 || !reflect.DeepEqual(body, again) && diff(body, again) != "" {
			t.Fatalf("encoded as %x: %v, %v, %s", first, err, faults, diff(body, again))
		}
		if second, err := c.AppendBody(nil, key, again); err != nil || !bytes.Equal(first, second) {
			t.Fatalf("encoded as %x, then as %x, %v", first, second, err)
		}
	})
}

func checkReason(t *testing.T, err error) {
	t.Helper()
	if ReasonOf(err) == "" {
		t.Fatalf("%v has no reason", err)
	}
}

func checkPrintable(t *testing.T, lines []string) {
	t.Helper()
	for _, line := range lines {
		if strings.ContainsFunc(line, unicode.IsControl) {
			t.Fatalf("control character in %q", line)
		}
	}
}
