package stamp

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// 1 January 1972 is 2,272,060,800 s, or 0x876ce580, in NTP's time (RFC 5905 figure 4).
var in1972 = time.Date(1972, 1, 1, 0, 0, 0, 0, time.UTC)

const (
	figure2 = "00000007 876ce580 80000000 0c01 0000  00000000 00000000 00000000 00000000 00000000 00000000 00000000"
	figure5 = "00000007 876ce581 40000000 0c01 0000  876ce581 00000000  00000007 876ce580 80000000 0c01 0000  fe 000000"
)

func TestPacketsMatchRFC8762sFigures(t *testing.T) {
	if got := request(7, in1972.Add(500*time.Millisecond)); !bytes.Equal(got, unhex(figure2)) {
		t.Errorf("sent %x", got)
	}
	received := in1972.Add(time.Second)
	for name, tt := range map[string]struct{ request, want []byte }{
		"4.3.1":                     {unhex(figure2), unhex(figure5)},
		"4.3: the rest is copied":   {unhex(figure2 + "abcdef"), unhex(figure5 + "abcdef")},
		"4.2.1: MBZ is ignored":     {append(unhex(figure2)[:16], bytes.Repeat([]byte{1}, 28)...), unhex(figure5)},
		"4.6: TWAMP Light":          {unhex(figure2)[:14], unhex(figure5)},
		"less than any test packet": {unhex(figure2)[:13], nil},
	} {
		if got := reflection(tt.request, 254, received, received.Add(250*time.Millisecond)); !bytes.Equal(got, tt.want) {
			t.Errorf("%s: reflected %x", name, got)
		}
	}
}

func TestTheReflectorsTimeIsReadInEitherFormat(t *testing.T) {
	const echo = "00000007 876ce580 80000000 0c01 0000 fe"
	for packet, want := range map[string]time.Duration{
		figure5: 250 * time.Millisecond,
		"00000000 00000000 40000000 0001 0000 ffffffff c0000000" + echo: 500 * time.Millisecond, // the end of an era
		"00000000 00000002 00000001 4001 0000 00000001 3b9ac9ff" + echo: 2 * time.Nanosecond,    // PTP
		"00000000 00000001 00000000 0001 0000 00000002 00000000" + echo: -1,                     // sent before it came
	} {
		got, ok := parseReply(unhex(packet))
		if ok != (want >= 0) || ok && got != (reply{7, 0x876ce58080000000, want}) {
			t.Errorf("%s: got %+v, %v, want %v", packet, got, ok, want)
		}
	}
}

func TestTheReflectorAnswersOnlyNeighboursAndWithinItsRate(t *testing.T) {
	r, neighbor := newReflector(endpoint{port: 862}), netip.MustParseAddrPort("[fe80::2%eth0]:50000")
	r.admit(neighbor.Addr().WithZone(""))
	if r.accepts(netip.MustParseAddrPort("[fe80::3%eth0]:50000"), in1972) {
		t.Error("a stranger is answered")
	}
	answered := 0
	for i := range 2000 { // for two seconds
		if r.accepts(neighbor, in1972.Add(time.Duration(i)*time.Millisecond)) {
			answered++
		}
	}
	if answered != 2*maxRate {
		t.Errorf("%d are answered", answered)
	}
	if !r.dismiss(neighbor.Addr()) || r.accepts(neighbor, in1972.Add(time.Hour)) {
		t.Error("a former neighbour is answered")
	}
}

func FuzzSTAMP(f *testing.F) {
	f.Add(unhex(figure2))
	f.Add(unhex(figure5))
	f.Fuzz(func(t *testing.T, b []byte) {
		parseReply(b)
		answer := reflection(b, 255, in1972, in1972)
		if answer == nil {
			return
		}
		if r, ok := parseReply(answer); !ok || r.held != 0 || r.sequence != be.Uint32(b) || len(answer) != max(len(b), packetLength) {
			t.Fatalf("reflected as %x", answer)
		}
	})
}
