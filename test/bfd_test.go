//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// The dead interval is far longer than the test waits, so only BFD can notice the failure.
const bfdTriangle = `
dead: 600
routers: [{name: r1, daemon: SEGUE}, {name: r2, daemon: PEER}, {name: r3, daemon: SEGUE}]
links:
  - {routers: [r1, r2], bfd: true}
  - {routers: [r1, r3]}
  - {routers: [r2, r3]}`

// inEach waits until a condition holds in each of a router's instances.
func inEach(l *labtest.Lab, r *lab.Router, what string, condition func(context.Context, lab.Instance) error) {
	for _, in := range r.OSPF {
		l.Eventually(what+" in "+string(in), func(ctx context.Context) error { return condition(ctx, in) })
	}
}

// peerSessionsUp checks how many BFD sessions FRR or BIRD has Up.
func peerSessionsUp(ctx context.Context, r *lab.Router, want int) (err error) {
	var out string
	if r.Daemon == lab.FRR {
		out, err = r.VTY(ctx, "bfdd", "show bfd peers brief")
	} else {
		out, err = r.BIRDC(ctx, "show bfd sessions")
	}
	if got := len(regexp.MustCompile(`(?i)\sup\s`).FindAllString(out, -1)); err == nil && got != want {
		return fmt.Errorf("%s has %d sessions up, want %d:\n%s", r.Name, got, want, out)
	}
	return err
}

func TestBFDReroutesRoundASilentFailure(t *testing.T) {
	eachPeer(t, func(t *testing.T, p peer) {
		l := p.up(t, bfdTriangle)
		r1, r2, link := l.Router("r1"), l.Router("r2"), l.Link("r1-r2")
		paths := func(what string, there, back []string) {
			inEach(l, r1, what, func(ctx context.Context, in lab.Instance) error {
				return errors.Join(
					l.Takes(func() error { return r1.Ping(ctx, r2.Loopback(in.Family())) }, there...),
					l.Takes(func() error { return r2.Ping(ctx, r1.Loopback(in.Family())) }, back...))
			})
		}
		up := func() {
			inEach(l, r1, "BFD is up", func(ctx context.Context, in lab.Instance) error {
				return errors.Join(leafIs(ctx, r1, neighborLeaf(link.End("r1"), in, "bfd-state"), "UP"), peerSessionsUp(ctx, r2, len(p.instances)))
			})
			paths("the direct link is used", []string{"r1>r2"}, []string{"r2>r1"})
		}
		up()
		l.Must(link.Drop(t.Context()))
		paths("both ends reroute", []string{"r1>r3", "r3>r2"}, []string{"r2>r3", "r3>r1"})
		l.Must(link.Restore(t.Context()))
		up()
	})
}

// RFC 5882 §3.2. FRR 8.4 and BIRD 2.0 reset the adjacency once, whoever sends them AdminDown.
// slowBFD keeps a busy machine from failing the sessions between the Segue routers of a link.
func slowBFD(t *testing.T, l *labtest.Lab, link *lab.Link) {
	for _, e := range link.Ends {
		for _, in := range e.Router.OSPF {
			l.Must(e.Router.Update(t.Context(), e.Path(in)+"/enable-bfd/config/detection-multiplier", "30"))
		}
	}
}

func TestTurningBFDOffIsNotAFailure(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2, v3]
routers: [{name: r1}, {name: r2}]
links: [{routers: [r1, r2], bfd: true}]`)
	r1, r2, link := l.Router("r1"), l.Router("r2"), l.Link("r1-r2")
	sessions := func(state string) {
		inEach(l, r2, "BFD is "+state, func(ctx context.Context, in lab.Instance) error {
			return errors.Join(leafIs(ctx, r2, neighborLeaf(link.End("r2"), in, "bfd-state"), state), full(ctx, r2, 1))
		})
	}
	slowBFD(t, l, link)
	sessions("UP")
	for _, in := range r1.OSPF {
		l.Must(r1.Update(t.Context(), link.End("r1").Path(in)+"/enable-bfd/config/enabled", "false"))
	}
	sessions("ADMIN_DOWN")
	l.Eventually("the sockets are closed", func(ctx context.Context) error {
		out, err := r1.Exec(ctx, "ss", "--udp", "--all", "--no-header")
		return errors.Join(err, labtest.Same("UDP sockets", "", out))
	})
	l.Must(labtest.Same("adjacencies lost", 0, strings.Count(r1.Log()+r2.Log(), "adjacency down")))
}
