//go:build lab

package test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

var control = flag.Bool("control", false, "put the peer in Segue's place too, to check the interop tests' expectations")

// A peer is another implementation, and the instances that it runs side by side.
type peer struct {
	daemon    lab.Daemon
	instances []lab.Instance
}

var peers = []peer{
	{lab.FRR, []lab.Instance{lab.V2, lab.V3}},
	{lab.BIRD, []lab.Instance{lab.V2, lab.V3}},
	{lab.BIRD, []lab.Instance{lab.V3IPv4}},
}

func eachPeer(t *testing.T, test func(*testing.T, peer)) {
	t.Parallel()
	for _, p := range peers {
		t.Run(string(p.daemon)+"-"+p.list("+"), func(t *testing.T) {
			t.Parallel()
			test(t, p)
		})
	}
}

func (p peer) list(separator string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(p.instances), "[]"), " ", separator)
}

// v2OnlyIfFRR is for what FRR's OSPFv3 lacks.
func (p peer) v2OnlyIfFRR() peer {
	if p.daemon == lab.FRR {
		p.instances = []lab.Instance{lab.V2}
	}
	return p
}

// up starts a topology in which the words SEGUE and PEER stand for the daemons.
func (p peer) up(t *testing.T, topology string) *labtest.Lab {
	t.Helper()
	return labtest.Up(t, p.topology(topology))
}

func (p peer) topology(text string) string {
	subject := lab.Segue
	if *control {
		subject = p.daemon
	}
	return "ospf: [" + p.list(", ") + "]\n" + strings.NewReplacer("SEGUE", string(subject), "PEER", string(p.daemon)).Replace(text)
}

// An expectation is what one router must know of one destination: a router's name for
// its loopback, or a prefix of each family. The zero route means none.
type expectation struct {
	on, to string
	route  route
}

func intra(cost int, via string) route { return route{Type: "intra", Cost: cost, Via: via} }
func inter(cost int, via string) route { return route{Type: "inter", Cost: cost, Via: via} }

// destination returns the prefix of an instance's family that a name stands for.
func destination(l *labtest.Lab, name string, in lab.Instance) netip.Prefix {
	if r := l.Router(name); r != nil {
		addr := r.Loopback(in.Family())
		return hostprefix.Of(addr)
	}
	v4, v6, _ := strings.Cut(name, " ")
	if in == lab.V3 {
		return netip.MustParsePrefix(v6)
	}
	return netip.MustParsePrefix(v4)
}

// expectRoutes waits until every expectation holds at once, in every instance.
func expectRoutes(l *labtest.Lab, expectations []expectation) {
	l.Eventually("routes and metrics", func(ctx context.Context) error {
		var errs []error
		for _, r := range l.Routers {
			if !slices.ContainsFunc(expectations, func(e expectation) bool { return e.on == r.Name }) {
				continue
			}
			for _, in := range r.OSPF {
				errs = append(errs, checkRoutes(ctx, l, r, in, expectations))
			}
		}
		return errors.Join(errs...)
	})
}

func checkRoutes(ctx context.Context, l *labtest.Lab, r *lab.Router, in lab.Instance, expectations []expectation) error {
	table, err := routingTable(ctx, r, in)
	if err != nil {
		return err
	}
	var errs []error
	for _, e := range expectations {
		if e.on != r.Name {
			continue
		}
		prefix, want := destination(l, e.to, in), e.route
		if r.Daemon == lab.FRR && in == lab.V3 {
			want.Tag = 0
		}
		// ospf6d gives its loopback a cost, though RFC 5340 §4.4.3.9 says zero.
		if to := l.Router(e.to); to != nil && to.Daemon == lab.FRR && in == lab.V3 && want != (route{}) {
			want.Cost += 10
		}
		if got := table[prefix]; got != want {
			errs = append(errs, fmt.Errorf("%s (%s %s) to %v: got %+v, want %+v", r.Name, r.Daemon, in, prefix, got, want))
		}
	}
	return errors.Join(errs...)
}

// neighborLeaf returns the path of a leaf in the state of the neighbors at an end.
func neighborLeaf(e *lab.End, in lab.Instance, leaf string) string {
	return e.Path(in) + "/neighbors/neighbor/state/" + leaf
}

// leafIs checks the one leaf that a path matches. An identity may have a prefix.
func leafIs(ctx context.Context, r *lab.Router, path, want string) error {
	got, err := r.Leaf(ctx, path)
	if err == nil && got != want && !strings.HasSuffix(got, ":"+want) {
		return fmt.Errorf("%s: %s is %q, want %q", r.Name, path, got, want)
	}
	return err
}

// full checks that a Segue router has so many Full neighbors in each instance.
func full(ctx context.Context, r *lab.Router, want int) error {
	for _, in := range r.OSPF {
		states, err := r.Leaves(ctx, in.Path()+"/areas/area/interfaces/interface/neighbors/neighbor/state/adjacency-state")
		if err != nil {
			return err
		}
		var others []string
		for path, state := range states {
			if !strings.HasSuffix(state, "FULL") {
				others = append(others, path+" is "+state)
			}
		}
		if got := len(states) - len(others); got != want {
			slices.Sort(others)
			return fmt.Errorf("%s %s has %d Full neighbors, want %d; %q", r.Name, in, got, want, others[:min(3, len(others))])
		}
	}
	return nil
}
