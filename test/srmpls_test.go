//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// Router N has index N and an SRGB from 2N000. Each daemon has each PHP mode once.
//
//	   ┌─ r2 ─┐
//	r1 ┤      lan ─ r4 ─ r5 ─ r6
//	   └─ r3 ─┘
const besideFRR = `
sr: true
hello: 2
dead: 12
routers:
  - {name: r1, daemon: segue, srgb: [21000-21999], php: pop}
  - {name: r2, daemon: frr,   srgb: [22000-22999], php: no-php}
  - {name: r3, daemon: frr,   srgb: [23000-23999], php: explicit-null}
  - {name: r4, daemon: segue, srgb: [24000-24999], php: no-php}
  - {name: r5, daemon: frr,   srgb: [25000-25999], php: pop}
  - {name: r6, daemon: segue, srgb: [26000-26999], php: explicit-null}
links:
  - {routers: [r1, r2]}
  - {routers: [r1, r3]}
  - {routers: [r2, r3, r4], name: lan}
  - {routers: [r4, r5]}
  - {routers: [r5, r6]}`

// For each router, the next hops towards r1 to r6, with the label that packets leave with.
// By RFC 8665 §5 and RFC 8660 §2.10.1 that is the next hop's SRGB plus the index; but
// at the penultimate hop it is none with PHP, and 0 with explicit null.
var outgoing = map[string][6]string{
	"r1": {"", "r2 [22002]", "r3 [0]", "r2 [22004], r3 [23004]", "r2 [22005], r3 [23005]", "r2 [22006], r3 [23006]"},
	"r2": {"r1", "", "r3 [0]", "r4 [24004]", "r4 [24005]", "r4 [24006]"},
	"r3": {"r1", "r2 [22002]", "", "r4 [24004]", "r4 [24005]", "r4 [24006]"},
	"r4": {"r2 [22001], r3 [23001]", "r2 [22002]", "r3 [0]", "", "r5", "r5 [25006]"},
	"r5": {"r4 [24001]", "r4 [24002]", "r4 [24003]", "r4 [24004]", "", "r6 [0]"},
	"r6": {"r5 [25001]", "r5 [25002]", "r5 [25003]", "r5 [25004]", "r5", ""},
}

func TestSRMPLSBesideFRR(t *testing.T) {
	labtest.RequireSRKernel(t)
	t.Parallel()
	l := labtest.Up(t, besideFRR)
	l.Converge()
	for _, r := range l.Routers {
		l.Eventually(r.Name+"'s kernel has the RFC's labels", func(ctx context.Context) error { return checkLabels(ctx, l, r) })
	}

	t.Run("every ping carries them at every hop", func(t *testing.T) {
		for _, from := range l.Routers {
			for i, to := range l.Routers {
				if from == to {
					continue
				}
				packets, err := l.Trace(func() error { return from.Ping(t.Context(), to.Loopback4()) })
				if err != nil || len(packets) == 0 || packets[len(packets)-1].To != to.Name {
					t.Errorf("%s to %s: %v: %v", from.Name, to.Name, packets, err)
				}
				for _, p := range packets {
					if allowed := outgoing[p.From][i]; !slices.Contains(strings.Split(allowed, ", "), hop(p.To, p.Labels)) {
						t.Errorf("%s to %s: the hop %v is not one of %q", from.Name, to.Name, p, allowed)
					}
				}
			}
		}
	})

	// FRR pushes an Adj-SID of r4's, which sends the packet where no shortest path would.
	t.Run("each Adj-SID leads to its neighbor", func(t *testing.T) {
		l := l.For(t)
		r4, r5 := l.Router("r4"), l.Router("r5")
		table, err := r4.Labels(t.Context())
		l.Must(err)
		labels := map[string]uint32{}
		for label, route := range table {
			if int(label) >= r4.SRLB.First && int(label) <= r4.SRLB.Last {
				labels[nextHops(l, route)] = label
			}
		}
		l.Must(labtest.Same("neighbors with an Adj-SID", []string{"r2", "r3", "r5"}, slices.Sorted(maps.Keys(labels))))
		l.IP("r5", fmt.Sprintf("route add 192.0.2.3/32 metric 1 encap mpls %d via 10.0.4.4", labels["r2"]))
		l.Must(l.Takes(func() error { return r5.Ping(t.Context(), l.Router("r3").Loopback4()) },
			fmt.Sprintf("r5>r4 [%d]", labels["r2"]), "r4>r2", "r2>r3 [0]"))
	})
}

// checkLabels compares a router's label table, and the labels that its IP routes push.
func checkLabels(ctx context.Context, l *labtest.Lab, r *lab.Router) error {
	labels, labelsErr := r.Labels(ctx)
	routes, routesErr := r.Routes(ctx, config.IPv4)
	var swapped, pushed [6]string
	for i, to := range l.Routers {
		if to != r {
			swapped[i] = nextHops(l, labels[uint32(r.SRGB[0].First+to.Number)])
			prefix, _ := to.Loopback4().Prefix(32)
			pushed[i] = nextHops(l, routes[prefix])
		}
	}
	return errors.Join(labelsErr, routesErr,
		labtest.Same("label table", outgoing[r.Name], swapped),
		labtest.Same("IP routes", outgoing[r.Name], pushed))
}

func nextHops(l *labtest.Lab, route lab.Route) string {
	var hops []string
	for _, h := range route.Hops {
		name := h.Via.String()
		if link := l.Link(h.Dev); link != nil {
			if i := slices.IndexFunc(link.Ends, func(e *lab.End) bool { return e.Addr4() == h.Via }); i >= 0 {
				name = link.Routers[i]
			}
		}
		hops = append(hops, hop(name, h.Labels))
	}
	slices.Sort(hops)
	return strings.Join(hops, ", ")
}

func hop(router string, labels []uint32) string {
	if len(labels) == 0 {
		return router
	}
	return fmt.Sprint(router, " ", labels)
}
