//go:build srkernel

package test

import (
	"context"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// With no PHP, r2 swaps a label in each direction.
const labelledLine = `
sr: true
hello: 2
dead: 60
routers:
  - {name: r1, php: no-php, HELPER}
  - {name: r2, daemon: segue, extra-ospf: {v2: "global: {graceful-restart: {config: {enabled: true}}}"}}
  - {name: r3, php: no-php, HELPER}
links: [{routers: [r1, r2]}, {routers: [r2, r3]}]`

func TestLabelledPingLosesNothingAcrossSIGKILL(t *testing.T) {
	labtest.RequireSRKernel(t)
	t.Parallel()
	for name, helper := range map[string]string{
		"segue": "daemon: segue",
		"frr":   `daemon: frr, extra-ospf: {v2: " graceful-restart helper enable"}`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := labtest.Up(t, strings.ReplaceAll(labelledLine, "HELPER", helper))
			r1, r2, r3 := l.Router("r1"), l.Router("r2"), l.Router("r3")
			l.Eventually("labels are used", func(ctx context.Context) error {
				return l.Takes(func() error { return r1.Ping(ctx, r3.Loopback4()) }, "r1>r2 [16003]", "r2>r3 [16003]")
			})
			l.Eventually("labels are used on the way back", func(ctx context.Context) error {
				return l.Takes(func() error { return r3.Ping(ctx, r1.Loopback4()) }, "r3>r2 [16001]", "r2>r1 [16001]")
			})
			quiet(l)
			before, capture := kernelState(t, l, r2), l.Capture()
			finish := stream(t, l, "r1", "r3", config.IPv4)
			l.Must(r2.Restart(t.Context(), syscall.SIGKILL))
			logged(l, r2, 1, restarted, settled)
			quiet(l)
			finish()
			l.Must(labtest.Same("the kernel", before, kernelState(t, l, r2)))

			packets, err := capture.Packets()
			l.Must(err)
			hops := map[string]bool{}
			for _, p := range packets {
				if p.EchoRequest() {
					hops[p.String()] = true
				}
			}
			l.Must(labtest.Same("hops", map[string]bool{"r1>r2 [16003]": true, "r2>r3 [16003]": true}, hops))

			l.Must(r2.Update(t.Context(), lab.V2.Path()+"/global/graceful-restart/config/enabled", "false"))
			l.Must(r2.Stop(t.Context(), syscall.SIGTERM))
			l.Must(labtest.Same("the kernel after a clean stop", "", kernelState(t, l, r2)))
		})
	}
}
