package segment

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

type lsas = map[advert.Source]advert.Content

// rule is what router 1 must make of some LSAs, on top of [fixture.populate].
type rule struct {
	lsas                lsas
	entries, advertised []string
	reasons             string
}

func check(t *testing.T, rules map[string]rule) {
	t.Helper()
	for name, r := range rules {
		t.Run(name, func(t *testing.T) {
			f := newFixture().populate()
			for src, content := range r.lsas {
				f.set(src, content)
			}
			f.compute()
			if diff := cmp.Diff(r.entries, f.entries()); diff != "" {
				t.Errorf("FIB (-want +got):\n%s", diff)
			}
			if diff := cmp.Diff(r.advertised, f.advertised()); r.advertised != nil && diff != "" {
				t.Errorf("advertised (-want +got):\n%s", diff)
			}
			if got := f.reasons(); got != r.reasons {
				t.Errorf("reasons: got %q, want %q", got, r.reasons)
			}
		})
	}
}

func sidOf(router config.ID, sid wire.PrefixSID) lsas {
	return lsas{source(backbone, router, segmentLSA): segments(fmt.Sprintf("192.0.2.%d/32", router), wire.IntraArea, sid)}
}

func with(l lsas, src advert.Source, c advert.Content) lsas {
	l[src] = c
	return l
}

func summary(p string, t wire.RouteType) advert.Content {
	return advert.Content{Prefixes: []advert.Prefix{{Prefix: pfx(p), Type: t, Metric: 10}}}
}

// RFC 8665 §5.
func TestLastHopFlags(t *testing.T) {
	seven, label := wire.SID{Value: 7}, wire.SID{Value: 555, IsLabel: true}
	pop := []string{"label 1007 via 2 []"}
	check(t, map[string]rule{
		"NP clear pops":       {lsas: sidOf(2, index(7)), entries: pop},
		"E without NP pops":   {lsas: sidOf(2, wire.PrefixSID{SID: seven, ExplicitNull: true}), entries: pop},
		"M overrides NP":      {lsas: sidOf(2, wire.PrefixSID{SID: seven, Mapped: true, NoPHP: true, ExplicitNull: true}), entries: pop},
		"NP keeps":            {lsas: sidOf(2, wire.PrefixSID{SID: seven, NoPHP: true}), entries: []string{"192.0.2.2/32 via 2 [2007]", "label 1007 via 2 [2007]"}},
		"NP and E give null":  {lsas: sidOf(2, wire.PrefixSID{SID: seven, NoPHP: true, ExplicitNull: true}), entries: []string{"192.0.2.2/32 via 2 [0]", "label 1007 via 2 [0]"}},
		"label form, near":    {lsas: sidOf(2, wire.PrefixSID{SID: label, NoPHP: true}), entries: []string{"192.0.2.2/32 via 2 [555]"}},
		"label form, distant": {lsas: sidOf(5, wire.PrefixSID{SID: label, NoPHP: true})},
		"the next hop's count though it is not on the best path": {
			lsas:    with(sidOf(5, index(7)), source(backbone, 2, segmentLSA), segments("192.0.2.5/32", wire.IntraArea, wire.PrefixSID{SID: seven, NoPHP: true, ExplicitNull: true})),
			entries: []string{"192.0.2.5/32 via 2 [0]", "label 1007 via 2 [0]"},
		},
	})
}

// RFC 8665 §3.1 and §5, RFC 7684 §2.1.
func TestIgnoredSIDs(t *testing.T) {
	check(t, map[string]rule{
		"algorithm not advertised": {lsas: sidOf(5, wire.PrefixSID{Algorithm: 1}), reasons: "0.0.0.5 does not advertise algorithm 1"},
		"no algorithms at all":     {lsas: with(sidOf(5, index(7)), source(backbone, 5, informationLSA), advert.Content{}), reasons: "0.0.0.5 does not advertise algorithm 0"},
		"unreachable":              {lsas: sidOf(9, index(7)), reasons: "0.0.0.9 is unreachable"},
		"a later LSA": {
			lsas:    with(sidOf(2, index(7)), source(backbone, 2, segmentLSA+1), segments("192.0.2.2/32", wire.IntraArea, index(6))),
			entries: []string{"label 1007 via 2 []"},
		},
		"a prefix with no SID, and capabilities for the AS, are ordinary": {
			lsas: with(with(sidOf(2, index(7)), source(advert.ASScope(), 2, informationLSA), advert.Content{Capabilities: &advert.Capabilities{}}),
				source(backbone, 3, segmentLSA), segments("192.0.2.3/32", wire.IntraArea)),
			entries: []string{"label 1007 via 2 []"},
		},
	})
}

// RFC 8660 §2.3, §2.4 and §2.10.1, with the SRGB of RFC 8665 §3.2.
func TestNextHopsSRGB(t *testing.T) {
	srgb := func(n uint32, ranges ...wire.LabelRange) lsas {
		return with(sidOf(5, index(n)), source(backbone, 2, informationLSA), advert.Content{Capabilities: &advert.Capabilities{Algorithms: []uint8{0}, SRGB: ranges}})
	}
	rules := map[string]rule{
		"none":        {lsas: srgb(7), reasons: "next hop 0.0.0.2 has no SRGB"},
		"overlapping": {lsas: srgb(7, wire.LabelRange{First: 100, Size: 100}, wire.LabelRange{First: 150, Size: 100}), reasons: "next hop 0.0.0.2 has no SRGB"},
		"too small":   {lsas: srgb(7, wire.LabelRange{First: 100, Size: 7}), reasons: "index 7 is outside the SRGB of next hop 0.0.0.2 (7 labels)"},
		"the other next hops are used": {
			lsas:    with(with(srgb(7), source(backbone, 3, routerLSA), router(3, []config.ID{1, 5})), source(backbone, 5, routerLSA), router(5, []config.ID{2, 3}, "192.0.2.5/32")),
			entries: []string{"192.0.2.5/32 via 2 [] via 3 [3007]", "label 1007 via 3 [3007]"},
		},
	}
	for n, label := range map[uint32]uint32{0: 100, 99: 199, 100: 1000, 199: 1099, 200: 500} {
		r := rule{
			lsas:    srgb(n, wire.LabelRange{First: 100, Size: 100}, wire.LabelRange{First: 1000, Size: 100}, wire.LabelRange{First: 500, Size: 100}),
			entries: []string{fmt.Sprintf("192.0.2.5/32 via 2 [%d]", label)},
		}
		if n < 100 {
			r.entries = append(r.entries, fmt.Sprintf("label %d via 2 [%d]", 1000+n, label))
		} else {
			r.reasons = fmt.Sprintf("index %d is outside the SRGB (100 labels)", n)
		}
		rules[fmt.Sprint("three ranges, index ", n)] = r
	}
	check(t, rules)
}

// RFC 8660 §2.5.1 and §2.6.
func TestOneIndexHasOneWinner(t *testing.T) {
	rival := func(p string) lsas {
		return with(with(sidOf(5, index(7)), source(backbone, 3, routerLSA), router(3, []config.ID{1}, p)), source(backbone, 3, segmentLSA), segments(p, wire.IntraArea, index(7)))
	}
	check(t, map[string]rule{
		"the shorter prefix": {
			lsas: rival("203.0.113.0/24"), entries: []string{"label 1007 via 3 []"}, reasons: "conflict: index 7 goes to 203.0.113.0/24",
			advertised: []string{"area 0.0.0.1 inter-area 203.0.113.0/24 7 [NP]"},
		},
		"then the lower address": {
			lsas: rival("192.0.2.6/32"), entries: []string{"192.0.2.5/32 via 2 [2007]", "label 1007 via 2 [2007]"}, reasons: "conflict: index 7 goes to 192.0.2.5/32",
		},
		"anycast is no conflict": {lsas: rival("192.0.2.5/32"), entries: []string{"label 1007 via 3 []"}},
	})
}

// RFC 8665 §5 and §7.2.
func TestBorderRouterChoosesTheSID(t *testing.T) {
	anycast := func() lsas { // router 3 is nearer than 5
		sid := wire.PrefixSID{SID: wire.SID{Value: 7}, NoPHP: true, ExplicitNull: true}
		return with(sidOf(5, sid), source(backbone, 3, routerLSA), router(3, []config.ID{1}, "192.0.2.5/32"))
	}
	const far = "198.51.100.1/32"
	check(t, map[string]rule{
		"that of the best path": {
			lsas:    with(anycast(), source(backbone, 3, segmentLSA), segments("192.0.2.5/32", wire.IntraArea, index(8))),
			entries: []string{"label 1007 via 3 []", "label 1008 via 3 []"}, advertised: []string{"area 0.0.0.1 inter-area 192.0.2.5/32 8 [NP]"},
		},
		"or else any other, with NP and without E": {
			lsas: anycast(), entries: []string{"label 1007 via 3 []"}, advertised: []string{"area 0.0.0.1 inter-area 192.0.2.5/32 7 [NP]"},
		},
		"from the backbone for an inter-area route": {
			lsas:    lsas{source(backbone, 5, routeLSA): summary(far, wire.InterArea), source(backbone, 5, segmentLSA): segments(far, wire.InterArea, index(9))},
			entries: []string{far + " via 2 [2009]", "label 1009 via 2 [2009]"}, advertised: []string{"area 0.0.0.1 inter-area " + far + " 9 [NP]"},
		},
		"never one that the border router on the path has no label for": {
			lsas:    lsas{source(backbone, 5, routeLSA): summary(far, wire.InterArea), source(backbone, 3, segmentLSA): segments(far, wire.InterArea, index(9))},
			reasons: "every shortest path from 0.0.0.2 has a router that cannot forward index 9, such as 0.0.0.5",
		},
	})
}

// RFC 8661 §3.2, RFC 8665 §4 and §5.
func TestMappings(t *testing.T) {
	prefer := func(id config.ID, preference uint8) advert.Content {
		c := capable(id)
		c.Capabilities.SRMSPreference = &preference
		return c
	}
	two := func(first string, size uint16, n uint32) lsas {
		return lsas{source(backbone, 2, rangeLSA): mapped("192.0.2.5/32", 2, 20, false), source(backbone, 3, rangeLSA): mapped(first, size, n, false)}
	}
	uses := func(n int) []string {
		return []string{fmt.Sprintf("192.0.2.5/32 via 2 [%d]", 2000+n), fmt.Sprintf("label %d via 2 [%d]", 1000+n, 2000+n)}
	}
	const far = "198.51.100.1/32"
	beyond := func(scope advert.Scope, t wire.RouteType, attached bool) lsas {
		return lsas{
			source(scope, 2, routeLSA): summary(far, t), source(backbone, 3, rangeLSA): mapped(far, 1, 9, false),
			source(scope, 2, segmentLSA): {PrefixSegments: []advert.PrefixSegments{{Prefix: pfx(far), Type: t, Attached: attached}}},
		}
	}
	check(t, map[string]rule{
		"a Prefix-SID beats a mapping": {
			lsas:    with(sidOf(5, index(7)), source(backbone, 3, rangeLSA), mapped("192.0.2.5/32", 1, 3, false)),
			entries: uses(7), reasons: "the Prefix-SID from 0.0.0.5 (7) is preferred",
		},
		"the higher preference": {
			lsas:    with(two("192.0.2.5/32", 9, 30), source(backbone, 3, informationLSA), prefer(3, 129)),
			entries: uses(30), reasons: "the mapping from 0.0.0.3 (index 30, preference 129) is preferred",
		},
		"a range that a preferred one covers is not passed on": {
			lsas: with(lsas{source(backbone, 2, rangeLSA): mapped(far, 1, 20, false), source(backbone, 3, rangeLSA): mapped(far, 2, 30, false)},
				source(backbone, 3, informationLSA), prefer(3, 129)),
			advertised: []string{"area 0.0.0.1 range " + far + "+2 30 [IA]"},
		},
		"preference 0 never": {
			lsas:    with(two("192.0.2.5/32", 1, 10), source(backbone, 3, informationLSA), prefer(3, 0)),
			entries: uses(20), reasons: "0.0.0.3 has mapping preference 0",
		},
		"the smaller range": {lsas: two("192.0.2.5/32", 1, 30), entries: uses(30), reasons: "the mapping from 0.0.0.3 (index 30, preference 128) is preferred"},
		"the smaller index": {
			lsas: two("192.0.2.5/32", 2, 10), entries: uses(10), reasons: "the mapping from 0.0.0.3 (index 10, preference 128) is preferred",
			advertised: []string{"area 0.0.0.1 range 192.0.2.5/32+2 10 [IA]"},
		},
		"the smaller first address": {
			lsas: two("192.0.2.4/32", 2, 30), entries: append(uses(31)[:1], "label 1030 via 4 []", uses(31)[1]),
			reasons: "the mapping from 0.0.0.3 (index 31, preference 128) is preferred",
		},
		"not a range that starts at a label": {lsas: lsas{source(backbone, 3, rangeLSA): {Ranges: []advert.Range{
			{Prefix: pfx("192.0.2.5/32"), Size: 1, SIDs: []wire.PrefixSID{{SID: wire.SID{Value: 20, IsLabel: true}, Mapped: true}}},
		}}}},
		"the lowest LSA of one server": {
			lsas:    lsas{source(backbone, 3, rangeLSA): mapped("192.0.2.5/32", 1, 30, false), source(backbone, 3, rangeLSA+1): mapped("192.0.2.5/32", 1, 10, false)},
			entries: uses(30),
		},
		"intra-area is passed on before inter-area": {
			lsas:       lsas{source(backbone, 3, rangeLSA): mapped(far, 1, 10, true), source(area1, 4, rangeLSA): mapped(far, 1, 30, false)},
			advertised: []string{"area 0.0.0.0 range " + far + "+1 30 [IA]"},
		},
		"inter-area is passed on only from the backbone": {
			lsas:       lsas{source(backbone, 3, rangeLSA): mapped(far, 1, 10, true), source(area1, 4, rangeLSA): mapped(far, 2, 30, true)},
			advertised: []string{"area 0.0.0.1 range " + far + "+1 10 [IA]"},
		},
		"PHP before a border router with the A flag":   {lsas: beyond(backbone, wire.InterArea, true), entries: []string{"label 1009 via 2 []"}},
		"PHP before a boundary router with the A flag": {lsas: beyond(advert.ASScope(), wire.External1, true), entries: []string{"label 1009 via 2 []"}},
		"no PHP without it":                            {lsas: beyond(backbone, wire.InterArea, false), entries: []string{far + " via 2 [2009]", "label 1009 via 2 [2009]"}},
	})
}

// RFC 8665 §5: it is the M flag that voids NP and E, not the kind of TLV.
func TestARangeWithoutTheMFlagHasItsRoutersLastHopFlags(t *testing.T) {
	from := func(router config.ID, sid wire.PrefixSID) lsas {
		sid.SID.Value = 7
		return lsas{source(backbone, router, rangeLSA): {Ranges: []advert.Range{{Prefix: pfx("192.0.2.2/32"), Size: 1, SIDs: []wire.PrefixSID{sid}}}}}
	}
	pop := []string{"label 1007 via 2 []"}
	check(t, map[string]rule{
		"NP clear":           {lsas: from(2, wire.PrefixSID{}), entries: pop},
		"NP":                 {lsas: from(2, wire.PrefixSID{NoPHP: true}), entries: []string{"192.0.2.2/32 via 2 [2007]", "label 1007 via 2 [2007]"}},
		"NP and E":           {lsas: from(2, wire.PrefixSID{NoPHP: true, ExplicitNull: true}), entries: []string{"192.0.2.2/32 via 2 [0]", "label 1007 via 2 [0]"}},
		"M overrides them":   {lsas: from(2, wire.PrefixSID{Mapped: true, NoPHP: true, ExplicitNull: true}), entries: pop},
		"not the next hop's": {lsas: from(3, wire.PrefixSID{NoPHP: true}), entries: pop},
	})
}

func TestOneNewSIDCostsOnePrefix(t *testing.T) {
	f := newFixture().populate()
	for _, id := range []config.ID{2, 3, 5} {
		for src, c := range sidOf(id, index(uint32(id))) {
			f.set(src, c)
		}
		if id != 5 {
			f.compute()
		}
	}
	if got := f.compute().SIDs; len(got) != 1 {
		t.Errorf("the calculation looked at %v", got)
	}
}
