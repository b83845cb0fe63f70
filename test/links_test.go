//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

const alternating = `
routers:
  - {name: s1, daemon: SEGUE}
  - {name: p1, daemon: PEER}
  - {name: s2, daemon: SEGUE}
  - {name: p2, daemon: PEER}
`

// A link costs what its sending end says, so each direction has its own sum.
func TestPointToPointLinksWithEachKindOfAddress(t *testing.T) {
	eachPeer(t, func(t *testing.T, p peer) {
		borrowed := "unnumbered"
		if p.instances[0] == lab.V3IPv4 { // where BIRD finds no next hop over such a link
			borrowed = "numbered"
		}
		l := p.up(t, alternating+`
links:
  - {routers: [s1, p1], metrics: {s1: 1, p1: 2}}
  - {routers: [p1, s2], metrics: {p1: 10, s2: 20}, addressing: `+borrowed+`}
  - {routers: [s2, p2], metrics: {s2: 100, p2: 200}, addressing: peer}`)
		expectRoutes(l, []expectation{
			{"s1", "p1", intra(1, "s1-p1")}, {"s1", "s2", intra(11, "s1-p1")}, {"s1", "p2", intra(111, "s1-p1")},
			{"p1", "s1", intra(2, "s1-p1")}, {"p1", "s2", intra(10, "p1-s2")}, {"p1", "p2", intra(110, "p1-s2")},
			{"s2", "s1", intra(22, "p1-s2")}, {"s2", "p1", intra(20, "p1-s2")}, {"s2", "p2", intra(100, "s2-p2")},
			{"p2", "s1", intra(222, "s2-p2")}, {"p2", "p1", intra(220, "s2-p2")}, {"p2", "s2", intra(200, "s2-p2")},
		})
		l.Converge()
	})
}

// Segue is the Designated Router of network a, and the peer that of network b.
func TestNetworksWithADesignatedRouter(t *testing.T) {
	t.Parallel()
	for _, kind := range []lab.LinkType{lab.Broadcast, lab.NBMA} {
		t.Run(string(kind), func(t *testing.T) {
			eachPeer(t, func(t *testing.T, p peer) {
				if kind == lab.NBMA {
					p = p.v2OnlyIfFRR()
				}
				l := p.up(t, alternating+strings.ReplaceAll(`
links:
  - {name: a, type: KIND, routers: [s1, p1, s2, p2], metrics: {s1: 1, p1: 2, s2: 3, p2: 4}, priorities: {s1: 9, s2: 0, p1: 0, p2: 0}}
  - {name: b, type: KIND, routers: [s1, p1, s2, p2], metrics: {s1: 1, p1: 2, s2: 3, p2: 4}, priorities: {p1: 9, s1: 0, s2: 0, p2: 0}}`,
					"KIND", string(kind)))
				expectRoutes(l, fullMesh(l, "a b"))
				l.Converge()
				if !*control {
					expectRoles(l)
				}
			})
		})
	}
}

func expectRoles(l *labtest.Lab) {
	s1 := l.Router("s1")
	l.Eventually("the election's result", func(ctx context.Context) error {
		var errs []error
		for _, in := range s1.OSPF {
			a, b := l.Link("a").End("s1").Path(in), l.Link("b").End("s1").Path(in)
			errs = append(errs,
				leafIs(ctx, s1, a+"/state/interface-state", "DR"),
				leafIs(ctx, s1, b+"/state/interface-state", "DR_OTHER"),
				leafIs(ctx, s1, b+"/state/dr-router-id", l.Router("p1").ID().String()))
		}
		// RFC 2328 §10.4: all three on a, but only the Designated Router on b.
		return errors.Join(append(errs, full(ctx, s1, 4), full(ctx, l.Router("s2"), 2))...)
	})
}

// Each in turn fails, and its backup takes over (RFC 2328 §7.4).
//
// FRR's OSPFv3 drops the link from its router-LSA when the Designated Router fails, and puts it
// back only at its next adjacency or change of role. Neither comes if it has become the new backup
// before it sees the failure. So s1 and p1 are elected alone, and each new backup is a Segue router.
func TestTheBackupDesignatedRouterTakesOver(t *testing.T) {
	eachPeer(t, func(t *testing.T, p peer) {
		l := labtest.Create(t, p.topology(alternating+`  - {name: s3, daemon: SEGUE}
links:
  - {name: a, routers: [s1, p1, s2, s3, p2], metrics: {s1: 1, p1: 2, s2: 3, p2: 4}, priorities: {s1: 9, p1: 8, s2: 7, s3: 6, p2: 5}}`))
		start := func(names ...string) {
			for _, name := range names {
				l.Must(l.Router(name).Start(t.Context()))
			}
		}
		start("s1", "p1")
		expectRoutes(l, []expectation{{"s1", "p1", intra(1, "a")}, {"p1", "s1", intra(2, "a")}})
		start("s2", "s3", "p2")
		expectRoutes(l, fullMesh(l, "a"))
		l.Must(l.Link("a").End("s1").Cut(t.Context()))
		expectRoutes(l, []expectation{{"p2", "s1", route{}}, {"s2", "s1", route{}}, {"p2", "s2", intra(4, "a")}, {"s2", "p1", intra(3, "a")}})
		l.Must(l.Link("a").End("p1").Cut(t.Context()))
		expectRoutes(l, []expectation{{"p2", "p1", route{}}, {"s2", "p1", route{}}, {"p2", "s2", intra(4, "a")}, {"s2", "p2", intra(3, "a")}})
	})
}

func TestPointToMultipoint(t *testing.T) {
	eachPeer(t, func(t *testing.T, p peer) {
		l := p.v2OnlyIfFRR().up(t, alternating+`
links:
  - {name: a, type: point-to-multipoint, routers: [s1, p1, s2, p2], metrics: {s1: 11, p1: 12, s2: 13, p2: 14}}`)
		expectRoutes(l, fullMesh(l, "a"))
		l.Converge()
	})
}

// fullMesh expects each router to reach each other one directly, at its own cost.
func fullMesh(l *labtest.Lab, via string) []expectation {
	var all []expectation
	for _, from := range l.Links[0].Ends {
		for _, to := range from.Others() {
			all = append(all, expectation{from.Router.Name, to.Router.Name, intra(from.Metric(), via)})
		}
	}
	return all
}

// Each mode has a link of its own between the same two routers, and all must be next hops.
func TestEachAuthenticationMode(t *testing.T) {
	hmacs := []lab.Algorithm{lab.HMACSHA1, lab.HMACSHA256, lab.HMACSHA384, lab.HMACSHA512}
	modes := map[lab.Daemon][]lab.Auth{
		lab.FRR:  {{V2: lab.Simple}, {V2: lab.MD5, V3: lab.HMACSHA256}},
		lab.BIRD: {{V2: lab.Simple}, {V2: lab.MD5}},
	}
	for _, h := range hmacs {
		modes[lab.BIRD] = append(modes[lab.BIRD], lab.Auth{V2: h, V3: h})
	}
	eachPeer(t, func(t *testing.T, p peer) {
		topology := "routers: [{name: s, daemon: SEGUE}, {name: p, daemon: PEER}]\nlinks:\n"
		var links []string
		for i, auth := range modes[p.daemon] {
			links = append(links, fmt.Sprint("mode", i))
			topology += fmt.Sprintf("  - {name: mode%d, routers: [s, p], auth: {v2: %q, v3: %q, key-id: 7, key: sesame}}\n", i, auth.V2, auth.V3)
		}
		l := p.up(t, topology)
		via := strings.Join(links, " ")
		expectRoutes(l, []expectation{{"s", "p", intra(10, via)}, {"p", "s", intra(10, via)}})
		l.Converge()
		if *control {
			return
		}

		// With other keys, nothing that has a key may stay up.
		s := l.Router("s")
		for _, in := range s.OSPF {
			for _, e := range s.Ends {
				if in == lab.V2 || e.Link.Auth.V3 != "" {
					l.Must(s.Update(t.Context(), fmt.Sprintf("/keychains/keychain[name=%s-%s]/keys/key[key-id=7]/config/secret-key", e.Link.Name, in), `"barley"`))
				}
			}
		}
		l.Eventually("only the links without a key remain", func(ctx context.Context) error {
			var errs []error
			for _, in := range s.OSPF {
				var want []string
				for _, e := range s.Ends {
					if in != lab.V2 && e.Link.Auth.V3 == "" {
						want = append(want, e.Link.Name)
					}
				}
				got, err := s.Route(ctx, l.Router("p").Loopback(in.Family()))
				errs = append(errs, err, labtest.Same(string(in)+" next hops", want, got.Devs()))
			}
			return errors.Join(errs...)
		})
	})
}

// s has three addresses: its primary one, a secondary in that subnet, and one in a
// second subnet, where q alone is.
func TestSecondaryAddresses(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, `
routers: [{name: s}, {name: p, daemon: frr}, {name: q, daemon: bird}]
links: [{name: lan, routers: [s, p, q]}]`)
	l.IP("s", "address add 10.0.1.101/24 dev lan", "address add 10.9.0.1/24 dev lan")
	l.IP("q", "address delete 10.0.1.3/24 dev lan", "address add 10.9.0.3/24 dev lan")
	l.Must(l.Start(t.Context()))
	expectRoutes(l, []expectation{
		{"s", "p", intra(10, "lan")},
		{"s", "q", intra(10, "lan")},
		{"p", "10.9.0.0/24", intra(20, "lan")},
		{"p", "q", intra(20, "lan")},
	})
	l.Converge()
}
