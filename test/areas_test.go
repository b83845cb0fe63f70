//go:build lab

package test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
)

// One border router with an area of each type round it.
const star = `
routers:
  - {name: abr, daemon: BORDER, externals: {prefixes: [198.51.100.0/26, "2001:db8:e0::/64"], type: 2, metric: 70}}
  - {name: core, daemon: INSIDE, externals: {prefixes: [198.51.100.64/26, "2001:db8:e1::/64"], type: 1, metric: 100, tag: 17}}
  - {name: normal, daemon: INSIDE, externals: {prefixes: [198.51.100.128/26, "2001:db8:e2::/64"], type: 2, metric: 200, tag: 18}}
  - {name: stub, daemon: INSIDE}
  - {name: total, daemon: INSIDE}
  - {name: nssa, daemon: INSIDE, externals: {prefixes: [198.51.100.192/26, "2001:db8:e3::/64"], type: 1, metric: 300, tag: 19}}
  - {name: totalnssa, daemon: INSIDE}
links:
  - {name: a0, routers: [abr, core], metrics: {abr: 1, core: 10}}
  - {name: a1, routers: [abr, normal], metrics: {abr: 2, normal: 20}, area: 1}
  - {name: a2, routers: [abr, stub], metrics: {abr: 3, stub: 30}, area: 2}
  - {name: a3, routers: [abr, total], metrics: {abr: 4, total: 40}, area: 3}
  - {name: a4, routers: [abr, nssa], metrics: {abr: 5, nssa: 50}, area: 4}
  - {name: a5, routers: [abr, totalnssa], metrics: {abr: 6, totalnssa: 60}, area: 5}
areas:
  - {id: 1, ranges: [10.0.2.0/23, "2001:db8:2::/48"]}
  - {id: 2, type: stub}
  - {id: 3, type: stub, no-summary: true}
  - {id: 4, type: nssa}
  - {id: 5, type: nssa, no-summary: true}`

const (
	fromABR    = "198.51.100.0/26 2001:db8:e0::/64"
	fromCore   = "198.51.100.64/26 2001:db8:e1::/64"
	fromNormal = "198.51.100.128/26 2001:db8:e2::/64"
	fromNSSA   = "198.51.100.192/26 2001:db8:e3::/64"
	summary    = "10.0.2.0/23 2001:db8:2::/48"
	everything = "0.0.0.0/0 ::/0"
)

var starRoutes = []expectation{
	// RFC 2328 §16.2: the cost to the border router, plus that of its summary.
	{"abr", "core", intra(1, "a0")},
	{"abr", "nssa", intra(5, "a4")},
	{"core", "normal", inter(12, "a0")},
	{"core", "stub", inter(13, "a0")},
	{"core", "total", inter(14, "a0")},
	{"normal", "core", inter(21, "a1")},
	{"normal", "nssa", inter(25, "a1")},
	{"stub", "core", inter(31, "a2")},
	{"nssa", "core", inter(51, "a4")},

	// §12.4.3: a range stands in for the networks in it.
	{"core", summary, inter(12, "a0")},
	{"core", "10.0.2.0/24 2001:db8:2::/64", route{}},

	// §16.4: type 1 adds the way to the boundary router, and type 2 keeps it apart.
	{"abr", fromCore, route{"E1", 101, 0, 17, "a0"}},
	{"normal", fromCore, route{"E1", 121, 0, 17, "a1"}},
	{"core", fromABR, route{"E2", 10, 70, 0, "a0"}},
	{"core", fromNormal, route{"E2", 12, 200, 18, "a0"}},

	// §12.4.3.1: a stub area has a default route in the place of externals.
	{"stub", fromCore, route{}},
	{"stub", everything, inter(31, "a2")},
	{"total", "core", route{}},
	{"total", everything, inter(41, "a3")},

	// RFC 3101 §3.2: an NSSA's externals go out, translated, and no others come in.
	{"abr", fromNSSA, route{"E1", 305, 0, 19, "a4"}},
	{"core", fromNSSA, route{"E1", 315, 0, 19, "a0"}},
	{"normal", fromNSSA, route{"E1", 325, 0, 19, "a1"}},
	{"nssa", fromCore, route{}},

	// RFC 3101 §2.7: without summaries, an NSSA's default route is itself a summary.
	{"totalnssa", "core", route{}},
	{"totalnssa", everything, inter(61, "a5")},
}

// wrongBehindFRR picks the routes that FRR 8.4 gets wrong as a border router, whoever
// its neighbors are; pings still check them. It translates an NSSA-LSA with metric 20 in
// OSPFv2 and with its tag's octets reversed in OSPFv3, where it also overprices a range.
func wrongBehindFRR(e expectation) bool {
	return e.to == fromNSSA && e.on != "abr" || e.to == summary
}

func TestEachAreaType(t *testing.T) {
	t.Parallel()
	for name, roles := range map[string]*strings.Replacer{
		"Segue on the border": strings.NewReplacer("BORDER", "SEGUE", "INSIDE", "PEER"),
		"Segue inside":        strings.NewReplacer("BORDER", "PEER", "INSIDE", "SEGUE"),
	} {
		t.Run(name, func(t *testing.T) {
			eachPeer(t, func(t *testing.T, p peer) {
				l := p.up(t, roles.Replace(star))
				expected := slices.Clone(starRoutes)
				if l.Router("abr").Daemon == lab.FRR {
					expected = slices.DeleteFunc(expected, wrongBehindFRR)
				}
				expectRoutes(l, expected)
				l.Converge()
				l.Eventually("the external networks answer", func(ctx context.Context) error {
					var errs []error
					for _, in := range p.instances {
						for _, external := range []string{fromABR, fromCore, fromNormal, fromNSSA} {
							for _, from := range []string{"core", "normal", "stub", "total", "nssa", "totalnssa"} {
								errs = append(errs, l.Router(from).Ping(ctx, lab.FirstHost(destination(l, external, in))))
							}
						}
					}
					return errors.Join(errs...)
				})
			})
		})
	}
}

// Area 2 touches the backbone only through a virtual link across area 1 (RFC 2328 §15).
func TestVirtualLink(t *testing.T) {
	eachPeer(t, func(t *testing.T, p peer) {
		if p.instances[0] == lab.V3IPv4 {
			t.Skip("RFC 5838 §2.8: only IPv6 unicast has virtual links")
		}
		// BIRD's OSPFv2 finds the far end's address only on a network with a Designated Router.
		kind := map[lab.Daemon]string{lab.FRR: "point-to-point", lab.BIRD: "broadcast"}[p.daemon]
		l := p.v2OnlyIfFRR().up(t, `
routers:
  - {name: core, daemon: PEER}
  - {name: s, daemon: SEGUE}
  - {name: transit, daemon: SEGUE}
  - {name: p, daemon: PEER, area: 1}
  - {name: far, daemon: SEGUE}
links:
  - {routers: [core, s], metric: 1}
  - {routers: [s, transit], metric: 10, area: 1, type: `+kind+`}
  - {routers: [transit, p], metric: 100, area: 1, type: `+kind+`}
  - {routers: [p, far], metric: 1000, area: 2}
virtual-links: [{routers: [s, p], transit: 1}]`)
		expectRoutes(l, []expectation{
			{"core", "far", inter(1111, "core-s")},
			{"s", "far", inter(1110, "s-transit")},
			{"transit", "far", inter(1100, "transit-p")},
			{"p", "core", intra(111, "transit-p")},
			{"far", "core", inter(1111, "p-far")},
		})
		l.Converge()
	})
}
