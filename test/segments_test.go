//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// expectHops waits until a ping makes exactly these hops.
func expectHops(l *labtest.Lab, from string, to netip.Addr, hops ...string) {
	l.Eventually(fmt.Sprint("a ping from ", from, " to ", to), func(ctx context.Context) error {
		return l.Takes(func() error { return l.Router(from).Ping(ctx, to) }, hops...)
	})
}

// Router N has the SRGB from 2N000, index N for IPv4 and 100+N for IPv6.
const threeAreas = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 20
routers:
  - {name: r1, srgb: [21000-21999]}
  - {name: r2, srgb: [22000-22999], area: 0}
  - {name: r3, srgb: [23000-23999], area: 0}
  - {name: r4, srgb: [24000-24999], php: explicit-null,
     externals: {prefixes: [198.51.100.0/24, "2001:db8:e0::/64"], type: 2, metric: 20}}
  - {name: h, daemon: host}
links:
  - {routers: [r1, r2], area: 1}
  - {routers: [r2, r3]}
  - {routers: [r3, r4], area: 2}
  - {routers: [h, r1], area: 1}`

func TestLabelsCrossThreeAreas(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, threeAreas)
	r4 := l.Router("r4")
	expectHops(l, "r1", r4.Loopback4(), "r1>r2 [22004]", "r2>r3 [23004]", "r3>r4 [0]")
	expectHops(l, "r1", r4.Loopback6(), "r1>r2 [22104]", "r2>r3 [23104]", "r3>r4 [2]")
	expectHops(l, "r4", l.Router("r1").Loopback6(), "r4>r3 [23101]", "r3>r2 [22101]", "r2>r1")

	t.Run("to an external prefix", func(t *testing.T) {
		l := l.For(t)
		for i, in := range []lab.Instance{lab.V2, lab.V3} {
			prefix, index := r4.Externals.Prefixes[i], 70+i
			path := fmt.Sprintf("%s/global/segment-routing/prefix-sids/prefix-sid[prefix=%v]/config", in.Path(), prefix)
			l.Must(r4.Update(t.Context(), path, fmt.Sprintf(`{"index": %d, "label-options": "NO_PHP"}`, index)))
			expectHops(l, "r1", lab.FirstHost(prefix),
				fmt.Sprintf("r1>r2 [%d]", 22000+index), fmt.Sprintf("r2>r3 [%d]", 23000+index), fmt.Sprintf("r3>r4 [%d]", 24000+index))
		}
	})

	// The border router pops the range's label, and must then route what it covered.
	t.Run("to an address range", func(t *testing.T) {
		l := l.For(t)
		r3 := l.Router("r3")
		for i, in := range []lab.Instance{lab.V2, lab.V3} {
			to := []netip.Addr{r4.Loopback4(), r4.Loopback6()}[i]
			prefix := netip.PrefixFrom(to, to.BitLen()-2)
			l.Must(r3.Update(t.Context(), in.Path(), fmt.Sprintf(`{
				"global": {"segment-routing": {"prefix-sids": {"prefix-sid": [{"prefix": "%v", "config": {"index": %d}}]}}},
				"areas": {"area": [{"identifier": "0.0.0.2", "address-ranges": {"address-range": [{"prefix": "%[1]v"}]}}]}}`, prefix, 40+i)))
			expectHops(l, "r1", to, fmt.Sprintf("r1>r2 [%d]", 22040+i), fmt.Sprintf("r2>r3 [%d]", 23040+i), fmt.Sprintf("r3>r4 [%d]", 2*i))
		}
	})

	t.Run("a full-size packet draws ICMP too big, and then arrives", func(t *testing.T) {
		l := l.For(t)
		for to, payload := range map[netip.Addr]string{r4.Loopback4(): "1472", r4.Loopback6(): "1452"} {
			ping := func(ctx context.Context, fragmenting string) (string, error) {
				out, err := l.Router("h").Command(ctx, "ping", "-n", "-c1", "-W5", "-M", fragmenting, "-s", payload, to.String()).CombinedOutput()
				return strings.ReplaceAll(string(out), " ", ""), err
			}
			l.Eventually("the host is told the MTU", func(ctx context.Context) error {
				if out, err := ping(ctx, "do"); !strings.Contains(out, "mtu=1496") {
					return errors.Join(errors.New(out), err)
				}
				return nil
			})
			l.Eventually("its fragments arrive", func(ctx context.Context) error {
				_, err := ping(ctx, "want")
				return err
			})
		}
	})
}

// r1 ─ r2 ─ bird ─ frr ─ r3
const throughOthers = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 20
routers:
  - {name: r1, srgb: [21000-21999]}
  - {name: r2, srgb: [22000-22999], php: no-php}
  - {name: r3, srgb: [23000-23999], php: no-php}
  - {name: bird, daemon: bird, sr: false}
  - {name: frr, daemon: frr, sr: false}
links:
  - {routers: [r1, r2]}
  - {routers: [r2, bird]}
  - {routers: [bird, frr]}
  - {routers: [frr, r3]}`

func TestSRMPLSAmongRoutersWithoutIt(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, throughOthers)
	r1, r3, bird := l.Router("r1"), l.Router("r3"), l.Router("bird")

	t.Run("they flood OSPFv3's SIDs, and are sent no label", func(t *testing.T) {
		l := l.For(t)
		l.Eventually("r1 knows r3's SID", func(ctx context.Context) error {
			leaves, err := r1.Leaves(ctx, lab.NetworkInstance+"/segment-routing/sids")
			for path, value := range leaves {
				if strings.Contains(path, "prefix-2001:db8::3/128") && strings.HasSuffix(path, "/index") {
					return labtest.Same("index", "103", value)
				}
			}
			return errors.Join(err, fmt.Errorf("it is not in %v", leaves))
		})
		expectHops(l, "r1", l.Router("r2").Loopback6(), "r1>r2 [22102]")
		expectHops(l, "r1", r3.Loopback6(), "r1>r2", "r2>bird", "bird>frr", "frr>r3")
	})

	// The mapping server is on the far side of both.
	t.Run("BIRD is reached through a mapped SID", func(t *testing.T) {
		l := l.For(t)
		for i, to := range []netip.Addr{bird.Loopback4(), bird.Loopback6()} {
			path := fmt.Sprintf("%s/segment-routing/mappings/mapping[prefix=%v]/config", lab.NetworkInstance, hostprefix.Of(to))
			l.Must(r3.Update(t.Context(), path, fmt.Sprintf(`{"range-size": 1, "index": %d}`, 51+i)))
			expectHops(l, "r1", to, fmt.Sprintf("r1>r2 [%d]", 22051+i), "r2>bird")
		}
	})
}

// The shortest way from r1 to r4 is the direct link.
//
//	h ─ r1 ─ r2 ─ r3 ─ r4
//	     └────────┴────┘
const detour = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 20
routers:
  - {name: r1, srgb: [21000-21999]}
  - {name: r2, srgb: [22000-22999]}
  - {name: r3, srgb: [23000-23999]}
  - {name: r4, srgb: [24000-24999]}
  - {name: h, daemon: host}
links:
  - {routers: [h, r1]}
  - {routers: [r1, r2]}
  - {routers: [r2, r3]}
  - {routers: [r3, r4]}
  - {routers: [r1, r3]}
  - {routers: [r1, r4]}`

func TestBindingFollowsItsEROAndThenItsBackup(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, detour)
	var backups []func()
	for i, in := range []lab.Instance{lab.V2, lab.V3} {
		loopback := func(name string) netip.Addr { return l.Router(name).Loopback(in.Family()) }
		to, binding, adjacency, node := loopback("r4"), 15400+i, 15023+i, 23004+100*i
		l.Must(l.Router("r2").Update(t.Context(), l.Link("r2-r3").End("r2").Path(in)+"/segment-routing/adjacency-sids",
			fmt.Sprintf(`{"adjacency-sid": [{"label": %d}]}`, adjacency)))
		hop := func(index int, name string, loose bool) string {
			return fmt.Sprintf(`{"index": %d, "config": {"address": "%v", "loose": %v}}`, index, loopback(name), loose)
		}
		l.Must(l.Router("r1").Update(t.Context(), fmt.Sprintf("%s/segment-routing/bindings/binding[name=%s]", lab.NetworkInstance, in),
			fmt.Sprintf(`{"config": {"prefix": "%v/%d", "label": %d}, "primary": {"hop": [%s, %s, %s]}, "backup": {"hop": [%s, %s]}}`,
				to, to.BitLen(), binding, hop(1, "r2", false), hop(2, "r3", false), hop(3, "r4", true), hop(1, "r3", false), hop(2, "r4", true))))

		end := l.Link("h-r1").End("r1")
		l.IP("h", fmt.Sprintf("route add %v encap mpls %d via %v", to, binding, []netip.Addr{end.Addr4(), end.Addr6()}[i]))
		first := fmt.Sprintf("h>r1 [%d]", binding)
		expectHops(l, "h", to, first, fmt.Sprintf("r1>r2 [%d %d]", adjacency, node), fmt.Sprintf("r2>r3 [%d]", node), "r3>r4")
		backups = append(backups, func() { expectHops(l, "h", to, first, fmt.Sprintf("r1>r3 [%d]", node), "r3>r4") })
	}
	l.Must(l.Link("r2-r3").Cut(t.Context()))
	for _, expect := range backups {
		expect()
	}
}
