package ppr

import (
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func address(n int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)}) }

func sample() wire.Path {
	return wire.Path{
		Prefix: netip.MustParsePrefix("10.0.0.3/32"), ID: wire.PathID{Type: wire.PathMPLS, SID: wire.SID{Value: 500}},
		HasMetric: true, Metric: 10, Source: 3,
		Elements: []wire.PathElement{
			{Type: wire.ElementIPv4Node, Address: address(1)},
			{Type: wire.ElementIPv4Node, Address: address(2), NextLoose: true},
			{NonTopological: true, Service: []byte("nat"), Egress: true, NextLoose: true},
			{Type: wire.ElementIPv4Node, Address: address(3), Destination: true},
			{NonTopological: true, Service: []byte("log")},
		},
	}
}

// Draft §2.4: L is about the next topological element, whichever element before it says so, and D is on the last.
func TestTheLooseAndDestinationFlagsSkipServices(t *testing.T) {
	tlv := sample()
	for unset := range 3 { // the first element has no L in any case
		received := sample()
		received.Elements[unset].NextLoose = false
		a, err := read(&received)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(tlv, write(a), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})); diff != "" {
			t.Errorf("without L on element %d (-want +written):\n%s", unset+1, diff)
		}
		if e := a.path.Elements; e[1].Loose || !e[3].Loose {
			t.Errorf("without L on element %d, the elements are %+v", unset+1, e)
		}
	}
}

func TestAFaultyPathIsIgnoredAndCounted(t *testing.T) {
	for cause, spoil := range map[string]func(*wire.Path){
		"it repeats element 1":      func(p *wire.Path) { p.Elements[1].Address = address(1) },
		"no element has the D flag": func(p *wire.Path) { p.Elements[3].Destination = false },
		"follows the tail":          func(p *wire.Path) { p.Elements[0].Destination = true },
		"1 to 128 octets":           func(p *wire.Path) { p.Elements[2].Service = make([]byte, 129) },
		"the PPR-ID is IPv6": func(p *wire.Path) {
			p.ID = wire.PathID{Type: wire.PathIPv6, Prefix: netip.MustParsePrefix("2001:db8::/64")}
		},
		"the limit is 255": func(p *wire.Path) {
			for i := range config.MaxElements {
				p.Elements = slices.Insert(p.Elements, 0, wire.PathElement{Type: wire.ElementIPv4Node, Address: address(10 + i)})
			}
		},
	} {
		tlv := sample()
		spoil(&tlv)
		var log strings.Builder
		l := &Layer{env: env.Env{Log: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))}}
		l.Observe(advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{AdvRouter: 1}}, new(advert.Content), &advert.Content{Paths: []advert.Path{tlv}})
		if l.malformed != 1 || len(l.byKey) > 0 || !strings.Contains(log.String(), cause) {
			t.Errorf("%s: counted %d, kept %d, and logged %q", cause, l.malformed, len(l.byKey), log.String())
		}
	}
}
