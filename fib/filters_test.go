//go:build lab

package fib_test

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func (r *router) nft(commands string) string {
	out, err := r.node.Exec(context.Background(), "nft", commands)
	r.lab.Must(err)
	return out
}

// guards waits until the table has so many locators, and the given texts.
func (r *router) guards(locators int, texts ...string) {
	r.lab.Eventually("the table of locators", func(context.Context) error {
		out := r.nft("list ruleset")
		err := labtest.Same("locators", locators, strings.Count(out, "fc00:"))
		for _, text := range texts {
			err = errors.Join(err, labtest.Same(text, true, strings.Contains(out, text)))
		}
		return err
	})
}

func TestTheBoundaryFollowsTheLocatorsAndHeals(t *testing.T) {
	l, a := setUp(t)
	a.nft("add table inet others")
	needs := func(locators ...string) fib.Needs {
		n := fib.Needs{Links: []int{a.index("x")}}
		for _, p := range locators {
			n.Locators = append(n.Locators, netip.MustParsePrefix(p))
		}
		return n
	}
	a.Prepare(needs("fc00:0:2::/48", "fc00:0:1:5::/64", "fc00:0:1::/48", "fc00:0:2::/48", "::/0", "8000::/1", "fe80::/64", "ffff::/16"))
	a.guards(2, "fc00:0:1::/48", "fc00:0:2::/48", `{ "x" }`)
	a.Prepare(needs("fc00:0:1:5::/64", "fc00:0:2::/48", "fc00:0:3::/48"))
	a.guards(3, "fc00:0:1:5::/64", "fc00:0:2::/48", "fc00:0:3::/48")
	a.Prepare(needs("fc00::/32", "fc00:0:3::/48"))
	a.guards(1, "fc00::/32", "table inet others")

	saved := a.nft("list ruleset")
	big := needs()
	for i := range 5000 {
		big.Locators = append(big.Locators, netip.PrefixFrom(netip.AddrFrom16([16]byte{0: 0xfc, 3: 1, 4: byte(i >> 8), 5: byte(i)}), 48))
	}
	a.Prepare(big)
	a.guards(5000)
	a.Prepare(needs("fc00:0:7::/48"))
	for _, damage := range []string{"flush ruleset", "flush chain ip6 segue outside", "flush set ip6 segue locators", "flush ruleset\n" + saved} {
		a.guards(1, "fc00:0:7::/48")
		a.nft(damage)
		a.guards(1, "fc00:0:7::/48", "!= local counter")
	}

	t.Log("a new run keeps the table for as long as it keeps the routes")
	a.install(many(1, a.hop4("x", "b"))...)
	a.stop()
	a = start(t, l, "a")
	a.Prepare(needs("fc00:0:8::/48"))
	a.install(many(1, a.hop4("x", "b"))...)
	a.guards(1, "fc00:0:7::/48")
	a.Settle()
	a.guards(1, "fc00:0:8::/48")
	l.Must(labtest.Same("problems", nil, a.Problems()))
	a.Prepare(fib.Needs{})
	a.stop()
	l.Must(labtest.Same("the tables", "table inet others\n", a.nft("list tables")))
}

func TestAProtocolThatMarksOthersRoutesIsRefused(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, twoLinks)
	for _, protocol := range []uint8{2, 3, 4, 12, 16, 186} {
		err := l.Router("a").Do(func() error {
			_, err := fib.OpenWith(quiet, fib.Options{Protocol: protocol})
			return err
		})
		if err == nil || !strings.Contains(err.Error(), "not Segue's") {
			t.Errorf("protocol %d: got %v, want a refusal", protocol, err)
		}
	}
}
