//go:build lab

package tunnel

import (
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestWhichRoutesAreBlamed(t *testing.T) {
	const vxlan = "link add name t up type vxlan id 1 dstport 4789 remote 198.51.100.1"
	for name, c := range map[string]struct {
		commands []string
		prefix   string
		metric   string
		rounds   int
		cause    string
	}{
		"one that covers the far end": {[]string{vxlan}, "198.51.100.0/24", "200", 1, "198.51.100.0/24 leads into the tunnel t and covers its far end 198.51.100.1"},
		"an IPv6 one":                 {[]string{"link add name t up type vxlan id 1 dstport 4789 remote 2001:db8:ff::1"}, "::/0", "20", 1, "its far end 2001:db8:ff::1"},
		"one to elsewhere":            {[]string{vxlan}, "203.0.113.0/24", "20", 3, ""},
		"one of a worse metric":       {[]string{vxlan}, "0.0.0.0/0", "200", 3, ""},
		"with a route to the far end": {[]string{vxlan, "route add 198.51.100.1 via 10.0.1.2"}, "0.0.0.0/0", "20", 3, ""},
		"a tunnel tied to its link":   {[]string{vxlan + " dev wan"}, "0.0.0.0/0", "20", 3, ""},
		"a link that is no tunnel":    {[]string{"link add name t up type bridge"}, "0.0.0.0/0", "20", 3, ""},
		"no far end, and one flap":    {[]string{"tuntap add name t mode tun", "link set dev t up"}, "0.0.0.0/0", "20", 2, ""},
		"no far end, and two flaps":   {[]string{"tuntap add name t mode tun", "link set dev t up"}, "0.0.0.0/0", "20", 3, "most likely"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := labtest.Create(t, `{routers: [{name: a}, {name: b}], links: [{name: wan, routers: [a, b]}]}`)
			l.IP("a", append(c.commands, "route add default via 10.0.1.2 metric 100")...)
			var loops *Loops
			var link *net.Interface
			l.Must(l.Router("a").Do(func() (err error) {
				link, err = net.InterfaceByName("t")
				if err == nil {
					loops, err = Open(slog.New(slog.DiscardHandler))
				}
				return err
			}))
			defer loops.Close()
			key, route := fib.Key{Prefix: netip.MustParsePrefix(c.prefix)}, c.prefix+" dev t metric "+c.metric
			flap := func(meanwhile func()) {
				l.IP("a", "route add "+route)
				loops.Observe([]fib.Result{{Entry: fib.Entry{Key: key, Action: &fib.Action{NextHops: []fib.NextHop{{Link: link.Index}}}}}})
				meanwhile()
				l.IP("a", "route delete "+route)
				loops.Observe([]fib.Result{{Entry: fib.Entry{Key: key}}})
			}
			for range c.rounds {
				flap(func() {})
			}
			if got := loops.Problems(); (len(got) == 1) != (c.cause != "") || len(got) > 0 && !strings.Contains(got[0].Cause, c.cause) {
				t.Errorf("the problems are %q, want %q", got, c.cause)
			}
			loops.Reconfigured()
			if got := loops.Problems(); got != nil {
				t.Errorf("after a change of configuration, the problems are %q", got)
			}
			flap(loops.Reconfigured)
			if got := loops.Problems(); got != nil {
				t.Errorf("after a change of configuration took the route away, the problems are %q", got)
			}
		})
	}
}
