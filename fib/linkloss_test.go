//go:build lab || srkernel

package fib_test

import (
	"context"
	"flag"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

const twoLinks = `
routers: [{name: a, daemon: host}, {name: b, daemon: host}]
links: [{name: x, routers: [a, b]}, {name: y, routers: [a, b]}]`

var (
	ownRoutes    = flag.Int("own-routes", 10000, "routes that BenchmarkLinkLoss can give next hops of their own")
	sharedRoutes = flag.Int("shared-routes", 40000, "routes that always share their next hops in BenchmarkLinkLoss")
)

// BenchmarkLinkLoss times a failure until every route uses the other link. Unprotected,
// that includes writing the new routes, which are ready at once as if SPF took no time.
func BenchmarkLinkLoss(b *testing.B) {
	for _, shape := range []string{"shared", "gateways", "labels"} {
		for _, failure := range []string{"unprotected", "carrier", "bfd"} {
			if shape != "gateways" || failure != "bfd" { // each gateway would be a neighbour of its own
				b.Run(shape+"/"+failure, func(b *testing.B) { timeLinkLoss(b, shape, failure) })
			}
		}
	}
}

// routesOfShape returns the benchmark's entries. In the shape "gateways" a gateway for each prefix stands in for its label.
func routesOfShape(shape string, primary fib.NextHop, backup ...fib.NextHop) (entries []fib.Entry) {
	routes := many(*ownRoutes+*sharedRoutes, primary)
	protect(routes[0], backup...)
	for i := range *ownRoutes {
		hops := append([]fib.NextHop{primary}, backup...)
		for j := range hops {
			switch shape {
			case "labels":
				hops[j].Labels = []uint32{uint32(16000 + i)}
			case "gateways":
				hops[j].Gateway, hops[j].OnLink = netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)}), true
			}
		}
		routes[i] = protect(forward(routes[i].Key, hops[0]), hops[1:]...)
		if shape == "labels" {
			entries = append(entries, fib.Entry{Key: fib.Key{Label: uint32(16000 + i)}, Action: routes[i].Action})
		}
	}
	return append(entries, routes...)
}

func timeLinkLoss(b *testing.B, shape, failure string) {
	l := labtest.Up(b, twoLinks)
	a := start(b, l, "a")
	if shape == "labels" && a.Capabilities().MPLS != nil {
		b.Skip("this kernel has no MPLS")
	}
	x, y, end := a.hop4("x", "b"), a.hop4("y", "b"), l.Link("x").End("a")
	a.Prepare(fib.Needs{IPv4: true, Links: []int{x.Link, y.Link}})
	before, after := routesOfShape(shape, x, y), []fib.Entry(nil)
	if failure == "unprotected" {
		before, after = routesOfShape(shape, x), routesOfShape(shape, y)
	}
	routes := before[len(before)-*ownRoutes-*sharedRoutes:]
	sample := []fib.Entry{routes[*ownRoutes-1], routes[len(routes)-1]}
	for i := range 30 {
		sample = append(sample, routes[i*len(routes)/30])
	}
	onX := func(e fib.Entry) bool { return lab.SourceFor(e.Key.Prefix.Addr()) == end.Addr4() }
	offY := func(e fib.Entry) bool { return lab.SourceFor(e.Key.Prefix.Addr()) != l.Link("y").End("a").Addr4() }

	var total time.Duration
	for b.Loop() {
		a.install(before...)
		a.awaitBackup(false, before...)
		a.awaitRest()
		next, cut := slices.Clone(after), make(chan error, 1)
		l.Must(a.node.Do(func() error {
			if failure == "bfd" {
				cut <- nil
			} else {
				go func() { cut <- end.Cut(b.Context()) }()
				poll(b, func() bool { return !onX(sample[0]) || !onX(sample[1]) })
			}
			start := time.Now()
			a.SetNeighborLost(x.Link, x.Gateway, failure == "bfd")
			a.Apply(next)
			poll(b, func() bool { return !slices.ContainsFunc(sample, offY) })
			total += time.Since(start)
			return <-cut
		}))
		a.SetNeighborLost(x.Link, x.Gateway, false)
		l.Must(l.Link("x").Restore(b.Context()))
	}
	b.ReportMetric(float64(total.Nanoseconds())/float64(b.N), "ns/op")
}

// awaitRest waits until the FIB has done nothing for longer than it puts an audit off.
func (r *router) awaitRest() {
	last, since := r.Stats(), time.Now()
	r.lab.Eventually("the FIB rests", func(context.Context) error {
		if now := r.Stats(); now != last {
			last, since = now, time.Now()
		}
		return labtest.Same("resting", true, time.Since(since) > 2*time.Second)
	})
}

func poll(b *testing.B, done func() bool) {
	for deadline := time.Now().Add(labtest.Patience); !done(); time.Sleep(100 * time.Microsecond) {
		if time.Now().After(deadline) {
			b.Error("the routes did not move")
			return
		}
	}
}
