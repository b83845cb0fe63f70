//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// In both rings the link r2-r3 fails. No shortest path takes r5-r1, so each repair must name it by an Adj-SID or End.X SID.
// The dead interval outlasts the test, so that the daemons that run do not notice those that are stopped.
//
//	r1 ─ r2 ─╳─ r3 ─ r4 ─ r5
//	└──────── 100 ────────┘
const ringLinks = `
dead: 600
links:
  - {routers: [r1, r2]}
  - {routers: [r2, r3], attributes: {srlgs: [7]}}
  - {routers: [r3, r4]}
  - {routers: [r4, r5]}
  - {routers: [r5, r1], metric: 100}`

// The link "duct" would be the better repair, but it shares a risk with r2-r3. OSPFv3 bypasses FRR, which has no segment routing in it.
const mplsRing = ringLinks + `
  - {routers: [r2, r3], name: duct, metric: 11, attributes: {srlgs: [7]}}
  - {routers: [r3, r5], metric: 20, addressing: link-local}
ospf: [v2, v3]
sr: true
routers:
  - {name: r1, srgb: [21000-21999]}
  - {name: r2, srgb: [22000-22999]}
  - {name: r3, srgb: [23000-23999]}
  - {name: r4, srgb: [24000-24999], daemon: frr, ospf: [v2]}
  - {name: r5, srgb: [25000-25999]}`

// The link "spare" would be r1's better repair, but r1 protects against the loss of r2 itself.
const srv6Ring = ringLinks + `
  - {routers: [r1, r2], name: spare, metric: 11}
ospf: [v3]
routers:
  - {name: r1, locators: ["fc00:0:1::/48"], extra-ospf: {v3: "global: {fast-reroute: {config: {enabled: true, protection: NODE}}}"}}
  - {name: r2, locators: ["fc00:0:2::/48"], extra-ospf: {v3: "global: {fast-reroute: {config: {enabled: true}}}"}}
  - {name: r3, locators: ["fc00:0:3::/48"], extra-ospf: {v3: "global: {fast-reroute: {config: {enabled: true}}}"}}
  - {name: r4, daemon: frr}
  - {name: r5, locators: ["fc00:0:5::/48"]}`

// The kernel switches IP routes by itself, and only label entries need the daemons beside the failure.
func TestTILFAOnSRMPLS(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, mplsRing)
	r1, r2, r3, r5 := l.Router("r1"), l.Router("r2"), l.Router("r3"), l.Router("r5")
	loopback := func(r *lab.Router) []netip.Prefix { return []netip.Prefix{hostprefix.Of(r.Loopback4())} }
	awaitRing(l, loopback)
	l.Eventually("every label is installed", func(ctx context.Context) error { return checkRingLabels(ctx, l) })
	for _, step := range []struct {
		at    *lab.Router
		index uint32
		link  string
	}{{r1, 103, "r1-r2"}, {r2, 103, "r2-r3"}, {r5, 103, "r3-r5"}, {r3, 105, "r3-r5"}, {r1, 102, "r1-r2"}, {r3, 102, "r2-r3"}} {
		l.Eventually("OSPFv3 has its labels", func(ctx context.Context) error {
			labels, err := step.at.Labels(ctx)
			return errors.Join(err, labtest.Same(step.at.Name, []string{step.link}, labels[uint32(step.at.SRGB[0].First)+step.index].Devs()))
		})
	}
	towardsR5, towardsR1 := adjacencyLabel(l, r1, "r5-r1", netip.Addr.Is4), adjacencyLabel(l, r5, "r5-r1", netip.Addr.Is4)
	towardsR5InV3, unprotected := adjacencyLabel(l, r1, "r5-r1", netip.Addr.Is6), adjacencyLabel(l, r2, "r2-r3", netip.Addr.Is4)

	// The others never converge, so the repairs must outlast the SPF of these two.
	for _, r := range []*lab.Router{r2, r3} {
		// A link that came up later would be a first change, and avoidance would give up at the cut.
		l.Eventually(r.Name+" knows every link", func(ctx context.Context) error {
			links, err := r.Leaves(ctx, lab.NetworkInstance+"/protocols/protocol/known-links/known-link/state/metric")
			return errors.Join(err, labtest.Same("six links in OSPFv2 and five in OSPFv3, each way", 2*(6+5), len(links)))
		})
		for _, in := range r.OSPF {
			l.Must(r.Update(t.Context(), in.Path()+"/global",
				`{"fast-reroute": {"config": {"enabled": true, "srlg": true}}, "micro-loop-avoidance": {"config": {"enabled": true, "delay": 60000}}}`))
		}
	}
	protected := adjacencyLabel(l, r2, "r2-r3", netip.Addr.Is4, unprotected)
	awaitBackups(l, loopback)
	awaitStandby(l, r2, r3.Loopback6(), "r1-r2")
	awaitStandby(l, r3, r2.Loopback6(), "r3-r5")
	awaitStandby(l, r3, r1.Loopback6(), "r3-r5")
	beyond := l.Link("r3-r4").End("r3").Addr4()
	l.IP("r1", fmt.Sprintf("route add %v encap mpls %d via %v", beyond, protected, l.Link("r1-r2").End("r2").Addr4()))

	signalDaemons(l, syscall.SIGSTOP, l.Routers...)
	l.Must(l.Link("duct").Cut(t.Context()))
	cutRing(l, loopback)
	l.Must(l.Takes(func() error { return r2.Ping(t.Context(), r3.Loopback4()) },
		fmt.Sprintf("r2>r1 [%d 25003]", towardsR5), "r1>r5 [25003]", "r5>r4 [24003]", "r4>r3"))
	l.Must(l.Takes(func() error { return r3.Ping(t.Context(), r2.Loopback4()) },
		fmt.Sprintf("r3>r4 [24005 %d 21002]", towardsR1), fmt.Sprintf("r4>r5 [%d 21002]", towardsR1), "r5>r1 [21002]", "r1>r2"))
	l.Must(l.Takes(func() error { return r2.Ping(t.Context(), r3.Loopback6()) },
		fmt.Sprintf("r2>r1 [%d 25103]", towardsR5InV3), "r1>r5 [25103]", "r5>r3"))

	signalDaemons(l, syscall.SIGCONT, r2, r3)
	// r2 keeps the label of its lost adjacency for ten seconds, so this comes first.
	l.Eventually("the protected Adj-SID still leads to r3", func(ctx context.Context) error { return r1.Ping(ctx, beyond) })
	// These two routes push labels, so the kernel keeps them on the dead link until the daemon writes them anew.
	l.Eventually("r2 and r3 have reacted", func(ctx context.Context) error {
		there, thereErr := r2.Route(ctx, l.Router("r4").Loopback4())
		back, backErr := r3.Route(ctx, r1.Loopback4())
		return errors.Join(thereErr, backErr, labtest.Same("links", []string{"r1-r2", "r3-r4"}, slices.Concat(there.Devs(), back.Devs())))
	})
	l.Converge()
	// r1 still sends by its old route, and r2 turns the packet round.
	l.Must(l.Takes(func() error { return r1.Ping(t.Context(), r3.Loopback4()) },
		"r1>r2 [22003]", fmt.Sprintf("r2>r1 [%d 25003]", towardsR5), "r1>r5 [25003]", "r5>r4 [24003]", "r4>r3"))
}

// With SRv6 no daemon need run at all.
func TestTILFAOnSRv6(t *testing.T) {
	labtest.RequireSRKernel(t)
	n := srv6Network{labtest.Up(t, srv6Ring)}
	prefixes := func(r *lab.Router) []netip.Prefix {
		return append(slices.Clone(r.Locators), hostprefix.Of(r.Loopback6()))
	}
	awaitRing(n.Lab, prefixes)
	towardsR5 := n.sid("r1", "fc00:0:1::/48", map[string]string{"interface": "r5-r1"})
	towardsR1 := n.sid("r5", "fc00:0:5::/48", map[string]string{"interface": "r5-r1"})
	atR1, atR3, atR5 := n.behavior("r1", "fc00:0:1::/48", "End.DT6"), n.behavior("r3", "fc00:0:3::/48", "End.DT6"), n.behavior("r5", "fc00:0:5::/48", "End.DT6")
	awaitBackups(n.Lab, prefixes)
	awaitStandby(n.Lab, n.Router("r1"), n.Router("r4").Loopback6(), "r5-r1")

	signalDaemons(n.Lab, syscall.SIGSTOP, n.Routers...)
	cutRing(n.Lab, prefixes)
	n.Must(n.PingAll(t.Context()))

	r2, r3 := n.Router("r2"), n.Router("r3")
	packets, err := n.Trace(func() error { return r3.Ping(t.Context(), r2.Loopback6()) })
	n.Must(err)
	n.Must(labtest.Same("the links and active SIDs", []string{"r3-r4 " + towardsR1, "r4-r5 " + towardsR1, "r5-r1 " + atR1, "r1-r2 2001:db8::2"}, activeSIDs(packets)))

	// A packet that is already on its way to a SID is repaired by the backup of the locator.
	n.IP("r1", fmt.Sprintf("route add %v encap seg6 mode encap segs %s dev r1-r2 metric 1", r3.Loopback6(), atR3))
	packets, err = n.Trace(func() error { return n.Router("r1").Ping(t.Context(), r3.Loopback6()) })
	n.Must(errors.Join(err, labtest.Same("the links and active SIDs",
		[]string{"r1-r2 " + atR3, "r1-r2 " + towardsR5, "r5-r1 " + atR5, "r4-r5 " + atR3, "r3-r4 " + atR3}, activeSIDs(packets))))

	// Now r2 has lost every link.
	n.Must(errors.Join(n.Link("spare").Cut(t.Context()), n.Link("r1-r2").Cut(t.Context())))
	n.Eventually("r1 goes round r2", func(ctx context.Context) error { return n.Router("r1").Ping(ctx, n.Router("r4").Loopback6()) })
}

// ringLink returns the link of the shortest path from one router to another.
func ringLink(from, to *lab.Router) string {
	if to.Number < from.Number {
		return fmt.Sprintf("r%d-r%d", from.Number-1, from.Number)
	}
	return fmt.Sprintf("r%d-r%d", from.Number, from.Number+1)
}

// checkRingRoutes checks some routers' kernel routes to the prefixes of every other router.
func checkRingRoutes(ctx context.Context, l *labtest.Lab, at []*lab.Router, prefixes func(*lab.Router) []netip.Prefix, ok func(route lab.Route, link string) bool) error {
	for _, from := range at {
		routes, err := from.Routes(ctx, from.OSPF[0].Family())
		if err != nil {
			return err
		}
		for _, to := range l.Routers {
			for _, p := range prefixes(to) {
				if to != from && !ok(routes[p], ringLink(from, to)) {
					return fmt.Errorf("%s's route to %v is %q, with the standby %v", from.Name, p, routes[p].Text, routes[p].Standby)
				}
			}
		}
	}
	return nil
}

func awaitRing(l *labtest.Lab, prefixes func(*lab.Router) []netip.Prefix) {
	l.Eventually("every router has its shortest paths", func(ctx context.Context) error {
		return checkRingRoutes(ctx, l, l.Routers, prefixes, func(r lab.Route, link string) bool { return slices.Equal(r.Devs(), []string{link}) })
	})
}

func awaitBackups(l *labtest.Lab, prefixes func(*lab.Router) []netip.Prefix) {
	l.Eventually("every route over r2-r3 has a backup in the kernel", func(ctx context.Context) error {
		return checkRingRoutes(ctx, l, l.Routers[1:3], prefixes, func(r lab.Route, link string) bool { return link != "r2-r3" || len(r.Standby) > 0 })
	})
}

// awaitStandby waits until a router's route to an address has its backup on a link.
func awaitStandby(l *labtest.Lab, r *lab.Router, to netip.Addr, link string) {
	l.Eventually(fmt.Sprint(r.Name, " has a backup to ", to), func(ctx context.Context) error {
		route, err := r.Route(ctx, to)
		return errors.Join(err, labtest.Same("its links", []string{link}, lab.Route{Hops: route.Standby}.Devs()))
	})
}

// cutRing cuts r2-r3, and waits until the kernels at its ends have noticed.
func cutRing(l *labtest.Lab, prefixes func(*lab.Router) []netip.Prefix) {
	l.Must(l.Link("r2-r3").Cut(context.Background()))
	l.Eventually("the link has no carrier", func(ctx context.Context) error {
		return checkRingRoutes(ctx, l, l.Routers[1:3], prefixes, func(r lab.Route, _ string) bool {
			return !slices.ContainsFunc(r.Hops, func(h lab.Hop) bool { return h.Dev == "r2-r3" && !h.Dead })
		})
	})
}

// checkRingLabels fails until each router forwards the Prefix-SID of each other one.
func checkRingLabels(ctx context.Context, l *labtest.Lab) error {
	for _, from := range l.Routers {
		labels, err := from.Labels(ctx)
		if err != nil {
			return err
		}
		for _, to := range l.Routers {
			entry := labels[uint32(from.SRGB[0].First+to.Number)]
			if to != from && !slices.Equal(entry.Devs(), []string{ringLink(from, to)}) {
				return fmt.Errorf("%s's label for %s is %q", from.Name, to.Name, entry.Text)
			}
		}
	}
	return nil
}

// adjacencyLabel waits for a router's Adj-SID to a link's next hop of one family, other than some.
func adjacencyLabel(l *labtest.Lab, r *lab.Router, link string, family func(netip.Addr) bool, except ...uint32) (found uint32) {
	l.Eventually(r.Name+" has an Adj-SID for "+link, func(ctx context.Context) error {
		labels, err := r.Labels(ctx)
		for label, route := range labels {
			local := int(label) >= r.SRLB.First && int(label) <= r.SRLB.Last && !slices.Contains(except, label)
			if local && slices.Equal(route.Devs(), []string{link}) && family(route.Hops[0].Via) {
				found = label
				return nil
			}
		}
		return errors.Join(err, errors.New("it has none"))
	})
	return found
}

// signalDaemons sends SIGSTOP or SIGCONT to the routers' processes, and waits until it has had its effect.
func signalDaemons(l *labtest.Lab, signal syscall.Signal, routers ...*lab.Router) {
	var pids []int
	for _, r := range routers {
		pids = append(pids, r.PIDs()...)
	}
	for _, pid := range pids {
		l.Must(syscall.Kill(pid, signal))
	}
	l.Eventually(fmt.Sprint("the daemons are ", signal), func(context.Context) error {
		for _, pid := range pids {
			status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
			if err != nil || strings.Contains(string(status), "State:\tT") != (signal == syscall.SIGSTOP) {
				return errors.Join(err, fmt.Errorf("process %d is not", pid))
			}
		}
		return nil
	})
}
