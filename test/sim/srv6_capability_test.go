package sim_test

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// RFC 9513 §4. The types are IANA's: 41 Segments Left, 42 End Pop, 44 H.Encaps, 45 End D.
func TestTheSRv6MSDsAreThoseOfTheKernel(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(2)
		addLocators(r...)
		r[1].Capabilities.EndPSP, r[1].Capabilities.MaxSegments = errors.New("no PSP"), 8
		n.up()
		for i, want := range []string{"\x00\x0c\x00\x08\x29\x7f\x2a\x7f\x2c\x7f\x2d\x7f", "\x00\x0c\x00\x06\x29\x08\x2c\x08\x2d\x08"} {
			lsas := n.lsas(r[0], wire.KindRouterInformation, r[i].ID)
			if !slices.ContainsFunc(lsas, func(l wire.LSA) bool { return strings.Contains(string(l), want) }) {
				t.Errorf("%s advertises %x, want the TLV %x", r[i].Name, lsas, want)
			}
		}
	})
}

// RFC 9513 §6: its other routers might choose another.
func TestNoFunctionIsChosenForABindingInAnAnycastLocator(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(2)
		addLocators(r...)
		addLocator(r[0], config.Locator{Name: "shared", Prefix: netip.MustParsePrefix("fc00:0:ff::/48"), Anycast: true})
		n.up()
		for function, refused := range []bool{true, false} {
			err := r[0].Try(func(c *config.Config) {
				c.Bindings = []config.Binding{{
					Name: config.Name{Name: "b"}, Prefix: r[1].LoopbackPrefix(n.Family), Locator: "shared", Function: uint32(0x100 * function),
					Primary: []config.ERO{{Address: r[1].Loopback(n.Family)}},
				}}
			})
			if (err != nil) != refused || refused && !strings.Contains(err.Error(), "anycast") {
				t.Errorf("function %#x gave %v", 0x100*function, err)
			}
		}
	})
}
