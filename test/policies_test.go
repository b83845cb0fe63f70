//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// r1's shortest way to r4 is the link direct. r5 joins r2 and r3, by the links e and f.
//
//	r1 ─ a ─ r2 ─ b ─ r4
//	 └── c ─ r3 ─ d ──┘
const policiesLab = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 12
routers:
  - {name: r1, srgb: [21000-21999], locators: ["fc00:0:1::/48"]}
  - {name: r2, srgb: [22000-22999], locators: ["fc00:0:2::/48"]}
  - {name: r3, srgb: [23000-23999], locators: ["fc00:0:3::/48"]}
  - {name: r4, srgb: [24000-24999], locators: ["fc00:0:4::/48"]}
  - {name: r5, srgb: [25000-25999]}
links:
  - {routers: [r1, r2], name: a}
  - {routers: [r2, r4], name: b}
  - {routers: [r1, r3], name: c}
  - {routers: [r3, r4], name: d, metric: 15}
  - {routers: [r2, r5], name: e, metric: 30}
  - {routers: [r5, r3], name: f, metric: 30}
  - {routers: [r1, r4], name: direct}`

func TestSRPolicies(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, policiesLab)
	l.Converge()
	n, r1 := pathsNetwork{l}, l.Router("r1")
	segue := func(line string) {
		t.Log("segue ", line, "\n", runOn(l, "r1", lab.Binary("segue"), strings.Fields(line)...))
	}

	segue("policy add split --to r4 --color 10 --segments r2,~r4@3 --segments 21003,23004")
	segue("policy add split6 --to r4 --color 10 --data-plane srv6 --segments r2,~r4@3 --segments ~r3,r4")
	for policy, prefix := range map[string]string{"split": "198.51.100.0/24", "split6": "2001:db8:100::/120"} {
		segue("policy steer " + prefix + " " + policy)
		l.IP("r4", "route add local "+prefix+" dev lo")
		sharesThreeToOne(l, netip.MustParsePrefix(prefix))
	}

	segue("policy add around --to r4 --color 20 --avoid-link r1:r4")
	segue("policy add around6 --to r4 --color 20 --avoid-link r1:r4 --data-plane srv6")
	segue("policy steer 192.0.2.4 around")
	segue("policy steer 2001:db8::4 around6")
	n.crosses("192.0.2.4", "a [22004]", "b")
	takesLinks(l, "2001:db8::4", "a", "b")

	// The way round to r3 needs two labels, and r1 may now push one.
	n.Must(r1.Update(t.Context(), lab.NetworkInstance+"/protocols/protocol[identifier=OSPF][name=v2]/ospfv2/global/segment-routing/config/msd", "1"))
	segue("policy add long --to r3 --color 30 --avoid-link r1:r3 --avoid-link r1:r4 --signal")
	segue("policy steer 192.0.2.3 long")
	crossesWithOneLabel(l, "a", "b", "d")
	segue("path add given --srv6 fc00:0:3:9000::/127 --via r1,r2,r4,r3")
	segue("policy add given6 --to r3 --color 30 --data-plane srv6 --path given")
	segue("policy steer 2001:db8::3 given6")
	takesLinks(l, "2001:db8::3", "a", "b", "d")
	segue("policy steer 203.0.113.0/24 given6")
	l.IP("r3", "route add local 203.0.113.0/24 dev lo")
	takesLinks(l, "203.0.113.1", "a", "b", "d")
	segue("show policies")
	countsPacketsOfABindingSID(l)

	n.Must(l.Link("b").Cut(t.Context()))
	crossesWithOneLabel(l, "a", "e", "f")
	takesLinks(l, "2001:db8::3", "c")
	n.crosses("192.0.2.4", "c [23004]", "d")
	takesLinks(l, "2001:db8::4", "c", "d")
	segue("policy show split")

	// SRv6 carries IPv4 too. IPv6 cannot take an IPv4 next hop, so it goes back to its shortest path.
	segue("policy steer 192.0.2.4 around6")
	segue("policy steer 2001:db8::4 around")
	takesLinks(l, "192.0.2.4", "c", "d")
	takesLinks(l, "2001:db8::4", "direct")

	bsid := segmentRouting + "/te-policies/te-policy[color=20][endpoint=192.0.2.4]/state/bsid"
	before, err := r1.Leaf(t.Context(), bsid)
	n.Must(err)
	n.Must(r1.Restart(t.Context(), syscall.SIGKILL))
	l.Eventually("the policy is back with its Binding SID", func(ctx context.Context) error {
		return segueSays(ctx, r1, "policy list around", "around 20 192.0.2.4 "+before+" 100 dynamic 21003,23004 INSTALLED")
	})
	crossesWithOneLabel(l, "a", "e", "f")
	segue("policy delete around around6")
	takesLinks(l, "192.0.2.4", "direct")
}

const longPolicy = segmentRouting + "/te-policies/te-policy[color=30][endpoint=192.0.2.3]"

// crossesWithOneLabel checks that a ping from r1 to r3 has the PPR-ID of the policy long on each of some links.
func crossesWithOneLabel(l *labtest.Lab, links ...string) {
	takesLinks(l, "192.0.2.3", links...)
	var index int
	l.Eventually("the policy has a PPR-ID", func(ctx context.Context) error {
		found, err := l.Router("r1").Leaves(ctx, longPolicy+"/candidate-paths/candidate-path/state/ppr-id")
		if err == nil {
			index, err = strconv.Atoi(strings.Join(slices.Collect(maps.Values(found)), ","))
		}
		return err
	})
	srgbs, want := map[string]int{"a": 22000, "b": 24000, "d": 23000, "e": 25000, "f": 23000}, []string{}
	for _, link := range links {
		want = append(want, fmt.Sprintf("%s [%d]", link, srgbs[link]+index))
	}
	pathsNetwork{l}.crosses("192.0.2.3", want...)
}

// countsPacketsOfABindingSID has r4 send packets for r3 to the Binding SID of the policy long.
func countsPacketsOfABindingSID(l *labtest.Lab) {
	r1, to := l.Router("r1"), netip.MustParseAddr("198.18.0.1")
	l.Must(r1.Update(context.Background(), segmentRouting+"/label-counters/config/enabled", "true"))
	bsid, err := r1.Leaf(context.Background(), longPolicy+"/state/bsid")
	l.Must(err)
	l.IP("r3", "route add local 198.18.0.1 dev lo")
	l.IP("r4", fmt.Sprintf("route add %v encap mpls %s via %v dev direct", to, bsid, l.Link("direct").End("r1").Addr4()))
	count := func(ctx context.Context) (int, error) {
		text, err := r1.Leaf(ctx, longPolicy+"/state/counters/in-pkts")
		n, _ := strconv.Atoi(text)
		return n, err
	}
	l.Eventually("each packet to the Binding SID is counted", func(ctx context.Context) error {
		before, err := count(ctx)
		for i := 0; i < 3 && err == nil; i++ {
			err = l.Router("r4").Ping(ctx, to)
		}
		after, _ := count(ctx)
		return errors.Join(err, labtest.Same("the rise in packets", 3, after-before), segueSays(ctx, r1, "policy show long", fmt.Sprint("Packets to the SID ", after)))
	})
}

// takesLinks checks the links that a ping from r1 crosses.
func takesLinks(l *labtest.Lab, to string, want ...string) {
	l.Eventually(fmt.Sprint("a ping to ", to, " crosses ", want), func(ctx context.Context) error {
		packets, err := l.Trace(func() error { return l.Router("r1").Ping(ctx, netip.MustParseAddr(to)) })
		if err != nil {
			return err
		}
		var got []string
		for _, p := range packets {
			got = append(got, p.Link)
		}
		return labtest.Same("the links", want, got)
	})
}

// sharesThreeToOne pings 100 addresses of a prefix. The kernel hashes them with a random
// seed, so the bounds are four standard deviations from the 75 that are expected.
func sharesThreeToOne(l *labtest.Lab, prefix netip.Prefix) {
	l.Eventually(fmt.Sprint("three in four flows to ", prefix, " leave by link a"), func(ctx context.Context) error {
		packets, err := l.Trace(func() (err error) {
			for to, i := prefix.Addr().Next(), 0; i < 100 && err == nil; to, i = to.Next(), i+1 {
				err = l.Router("r1").Ping(ctx, to)
			}
			return err
		})
		count := map[string]int{}
		for _, p := range packets {
			count[p.Link]++
		}
		if err == nil && (count["a"] < 57 || count["a"] > 93 || count["a"]+count["c"] != 100) {
			err = fmt.Errorf("the links carried %v", count)
		}
		return err
	})
}
