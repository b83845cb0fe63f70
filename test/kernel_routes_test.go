//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

var hubFarEnd = netip.MustParseAddr("198.51.100.1")

// branchAndHub joins two routers by a tunnel, whose far end the branch reaches by a
// default route from DHCP. Through it the hub advertises default routes, and its loopback.
func branchAndHub(t *testing.T) (l *labtest.Lab, branch *lab.Router) {
	t.Parallel()
	l = labtest.Create(t, `{routers: [{name: branch}, {name: hub}], links: [{name: wan, routers: [branch, hub]}]}`)
	for _, end := range []struct{ router, n, local, remote string }{{"branch", "1", "10.0.1.1", "198.51.100.1"}, {"hub", "2", "198.51.100.1", "10.0.1.1"}} {
		l.IP(end.router, "link add name to-hub up type vxlan id 1 dstport 4789 local "+end.local+" remote "+end.remote,
			"address add 10.9.0."+end.n+"/24 dev to-hub")
	}
	l.IP("hub", "address add 198.51.100.1/32 dev wan")
	l.IP("branch", "route add default via 10.0.1.2 proto dhcp metric 100")
	area := backbone("{id: lo}", ospfLink("to-hub", 4))
	writeInstances(l, l.Router("branch"), networkInstance("DEFAULT", "192.0.2.1", bothVersions("config: {}", area)))
	writeInstances(l, l.Router("hub"), networkInstance("DEFAULT", "192.0.2.2", bothVersions("default-route: {config: {enabled: true, always: true}}", area)))
	l.Must(l.Start(t.Context()))
	return l, l.Router("branch")
}

const noDefaultPolicy = `{
  "defined-sets": {"prefix-sets": {"prefix-set": [{"name": "default", "prefixes": {"prefix": [
    {"ip-prefix": "0.0.0.0/0", "masklength-range": "exact"}, {"ip-prefix": "::/0", "masklength-range": "exact"}]}}]}},
  "policy-definitions": {"policy-definition": [{"name": "no-default", "statements": {"statement": [
    {"name": "10", "conditions": {"match-prefix-set": {"config": {"prefix-set": "default"}}}, "actions": {"config": {"policy-result": "REJECT_ROUTE"}}},
    {"name": "20", "actions": {"config": {"policy-result": "ACCEPT_ROUTE"}}}]}}]}}`

func setKernel(l *labtest.Lab, r *lab.Router, leaf, v2, v3 string) {
	for in, value := range map[lab.Instance]string{lab.V2: v2, lab.V3: v3} {
		l.Must(r.Update(context.Background(), in.Path()+"/global/kernel/config/"+leaf, value))
	}
}

func ipSays(ctx context.Context, r *lab.Router, args string, lines ...string) error {
	out, err := r.Exec(ctx, "ip", strings.Fields(args)...)
	return errors.Join(err, hasLines(out, lines...))
}

func TestADefaultRouteThatSwallowsItsTunnel(t *testing.T) {
	t.Parallel()
	for name, mend := range map[string]func(*labtest.Lab, *lab.Router){
		"metric": func(l *labtest.Lab, branch *lab.Router) {
			setKernel(l, branch, "metric", "200", "200")
			l.Eventually("the routes have the new metric alone", func(ctx context.Context) error {
				return errors.Join(ospfRoutesIn(ctx, branch, "main", "default", "192.0.2.2", "2001:db8::2", "default"),
					ipSays(ctx, branch, "-4 route", "default ... dhcp metric 100", "default ... to-hub proto ospf metric 200..."),
					ipSays(ctx, branch, "-6 route", "default ... proto ospf metric 200..."))
			})
		},
		"install-policy": func(l *labtest.Lab, branch *lab.Router) {
			l.Must(branch.Update(context.Background(), "/routing-policy", noDefaultPolicy))
			setKernel(l, branch, "install-policy", `["no-default"]`, `["no-default"]`)
			l.Eventually("the default routes are known and kept out", func(ctx context.Context) error {
				return errors.Join(ospfRoutesIn(ctx, branch, "main", "192.0.2.2", "2001:db8::2"),
					segueSays(ctx, branch, "show routes --status not-installed",
						"0.0.0.0/0 v2 EXTERNAL_2 ... NOT_INSTALLED to-hub 10.9.0.2 the install policy rejects it",
						"::/0 v3 EXTERNAL_2 ... the install policy rejects it"))
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			l, branch := branchAndHub(t)
			const loop = "problem host routing loop: OSPF's route 0.0.0.0/0 leads into the tunnel to-hub and covers its far end 198.51.100.1..."
			l.Eventually("doctor names the loop", func(ctx context.Context) error { return segueSays(ctx, branch, "doctor", loop) })
			l.Eventually("the adjacency fails", func(context.Context) error {
				return labtest.Same("it has failed", true, strings.Contains(branch.Log(), "adjacency down"))
			})
			l.Must(segueSays(t.Context(), branch, "doctor", loop)) // whether or not the route is there at this moment

			mend(l, branch)
			l.Converge()
			l.Must(ipSays(t.Context(), branch, "route get "+hubFarEnd.String(), "... dev wan ..."))
			l.Eventually("doctor finds nothing", func(ctx context.Context) error {
				out, err := branch.Exec(ctx, lab.Binary("segue"), "doctor")
				if err != nil {
					return fmt.Errorf("%w:\n%s", err, out)
				}
				return nil
			})
		})
	}
}

func TestAPreferredSourceIsUsedWhileTheHostHasIt(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `{ospf: [v2, v3], routers: [{name: r1}, {name: r2}], links: [{routers: [r1, r2]}]}`)
	r1 := l.Router("r1")
	sources := func(what, v4, v6 string) {
		l.Eventually(what, func(ctx context.Context) error {
			return errors.Join(ipSays(ctx, r1, "route get 192.0.2.2", "... src "+v4+" ..."), ipSays(ctx, r1, "route get 2001:db8::2", "... src "+v6+" ..."))
		})
	}
	missing := func(ctx context.Context) error {
		return errors.Join(ospfRoutesIn(ctx, r1, "main", "192.0.2.2", "2001:db8::2"), segueSays(ctx, r1, "doctor",
			"problem ospf v2: no link has the preferred source 203.0.113.1...", "problem ospf v3: no link has the preferred source 2001:db8:ff::1..."))
	}
	setKernel(l, r1, "preferred-source", `"203.0.113.1"`, `"2001:db8:ff::1"`)
	l.Eventually("the routes do without it", missing)
	l.IP("r1", "address add 203.0.113.1/32 dev lo", "address add 2001:db8:ff::1/128 dev lo")
	sources("it is used", "203.0.113.1", "2001:db8:ff::1")
	l.Must(segueSays(t.Context(), r1, "doctor", "ok ospf 2 instances"))
	l.IP("r1", "address delete 203.0.113.1/32 dev lo", "address delete 2001:db8:ff::1/128 dev lo")
	l.Eventually("the routes outlast it", missing)
	setKernel(l, r1, "preferred-source", `"192.0.2.1"`, `"2001:db8::1"`)
	sources("another is used", "192.0.2.1", "2001:db8::1")
	l.Converge()
}
