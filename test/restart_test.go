//go:build lab

package test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// restarting returns a line of three routers in which the middle one may restart gracefully.
func restarting(p peer, ends, middle lab.Daemon) string {
	settings := map[lab.Daemon]string{
		lab.Segue: `"global: {graceful-restart: {config: {enabled: true}}}"`,
		lab.FRR:   `" graceful-restart grace-period 120\n graceful-restart helper enable"`,
		lab.BIRD:  `"graceful restart on;"`,
	}
	router := func(name string, daemon lab.Daemon) string {
		var extra []string
		for _, in := range p.instances {
			extra = append(extra, string(in)+": "+settings[daemon])
		}
		return "  - {name: " + name + ", daemon: " + string(daemon) + ", extra-ospf: {" + strings.Join(extra, ", ") + "}}\n"
	}
	return "dead: 20\nlinks: [{routers: [r1, r2]}, {routers: [r2, r3]}]\nrouters:\n" + router("r1", ends) + router("r2", middle) + router("r3", ends)
}

// streams waits for a quiet network, and starts a stream across r2 in each of the instances' families.
func streams(t *testing.T, l *labtest.Lab, instances []lab.Instance) (finish func()) {
	l.Converge()
	quiet(l)
	var all []func()
	for _, in := range instances {
		all = append(all, stream(t, l, "r1", "r3", in.Family()))
	}
	return func() {
		for _, finish := range all {
			finish()
		}
	}
}

func TestPeersHelpSegueRestartAfterACrash(t *testing.T) { peersHelp(t, syscall.SIGKILL) }

func TestPeersHelpSegueRestartAsPlanned(t *testing.T) { peersHelp(t, syscall.SIGTERM) }

func peersHelp(t *testing.T, signal syscall.Signal) {
	eachPeer(t, func(t *testing.T, p peer) {
		l := p.up(t, restarting(p, p.daemon, lab.Segue))
		hitless := p.instances
		if p.daemon == lab.BIRD {
			hitless = nil // BIRD 2.0 drops its routes if it calculates while the adjacency forms again
		}
		r2, finish := l.Router("r2"), streams(t, l, hitless)
		before := kernelState(t, l, r2)
		l.Must(r2.Restart(t.Context(), signal))
		logged(l, r2, 1, settled)
		logged(l, r2, len(p.instances), restarted)
		quiet(l)
		finish()
		l.Must(labtest.Same("the kernel", before, kernelState(t, l, r2)))
	})
}

// restartPeer makes a planned restart, the only kind that FRR 8.4 and BIRD have.
func restartPeer(ctx context.Context, l *labtest.Lab, r *lab.Router) error {
	var err error
	if r.Daemon == lab.FRR {
		_, err4 := r.VTY(ctx, "ospfd", "graceful-restart prepare ip ospf")
		_, err6 := r.VTY(ctx, "ospf6d", "graceful-restart prepare ipv6 ospf")
		logged(l, l.Router("r1"), 2, helping)
		logged(l, l.Router("r3"), 2, helping)
		err = errors.Join(err4, err6, r.Stop(ctx, syscall.SIGTERM, "ospfd", "ospf6d"))
	} else {
		_, err = r.BIRDC(ctx, "graceful restart")
		err = errors.Join(err, r.Stop(ctx, 0)) // it exits by itself
		r.Args = []string{"-R"}
	}
	return errors.Join(err, r.Start(ctx))
}

const helping = `"helping a neighbor to restart"`

func TestSegueHelpsPeersRestart(t *testing.T) {
	eachPeer(t, func(t *testing.T, p peer) {
		l := p.up(t, restarting(p, lab.Segue, p.daemon))
		// FRR's zebra deletes its IPv6 routes before it writes them again.
		hitless := p.v2OnlyIfFRR().instances
		if p.daemon == lab.BIRD {
			// If its adjacencies are back before its first tick, BIRD 2.0 flushes its own router-LSA for a second.
			hitless = nil
		}
		finish := streams(t, l, hitless)
		helpers := func() string { return kernelState(t, l, l.Router("r1")) + kernelState(t, l, l.Router("r3")) }
		before := helpers()
		l.Must(restartPeer(t.Context(), l, l.Router("r2")))
		for _, name := range []string{"r1", "r3"} {
			logged(l, l.Router(name), len(p.instances), helping, "it has restarted")
			l.Eventually(name+" is adjacent", func(ctx context.Context) error { return full(ctx, l.Router(name), 1) })
		}
		finish()
		if hitless != nil {
			l.Must(labtest.Same("the helpers' kernels", before, helpers()))
		}
		l.Converge()
	})
}

func TestNeighborsRerouteAtOnceAfterACleanStop(t *testing.T) { cleanStop(t, syscall.SIGTERM, false) }
func TestSIGINTWithdrawsDespiteGracefulRestart(t *testing.T) { cleanStop(t, syscall.SIGINT, true) }

func cleanStop(t *testing.T, signal syscall.Signal, gracefulRestart bool) {
	eachPeer(t, func(t *testing.T, p peer) {
		l := p.up(t, `
dead: 600
routers: [{name: r1, daemon: PEER}, {name: r2, daemon: SEGUE}, {name: r3, daemon: SEGUE}]
links: [{routers: [r1, r2]}, {routers: [r2, r3]}, {routers: [r1, r3], metric: 100}]`)
		r1, r2, r3 := l.Router("r1"), l.Router("r2"), l.Router("r3")
		takes := func(hops ...string) {
			inEach(l, r1, "the path", func(ctx context.Context, in lab.Instance) error {
				return l.Takes(func() error { return r1.Ping(ctx, r3.Loopback(in.Family())) }, hops...)
			})
		}
		for _, in := range r2.OSPF {
			l.Must(r2.Update(t.Context(), in.Path()+"/global/graceful-restart/config/enabled", strconv.FormatBool(gracefulRestart)))
		}
		takes("r1>r2", "r2>r3")
		l.Must(errors.Join(r2.Stop(t.Context(), signal), labtest.Same("r2's kernel", "", kernelState(t, l, r2))))
		takes("r1>r3")
	})
}
