//go:build lab

package test

import (
	"errors"
	"io"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
)

func TestDemoOnThisKernel(t *testing.T) {
	t.Parallel()
	if lab.HasMPLS() {
		checkDemo(t, "r1 -> r2 label 22006", "r5 -> r2 label 22500", "The routers are removed....")
		return
	}
	checkDemo(t,
		"192.0.2.6/32 v2 INTRA_AREA 0.0.0.0 30 INSTALLED r1-r2 10.0.1.2",
		"r1 -> r2 IP to 192.0.2.6", "r2 -> r3 IP to 192.0.2.6", "r3 -> r6 IP to 192.0.2.6",
		"== 4. A link fails", "Without protection, * of * pings were lost: ...", "r2 -> r5 IP to 192.0.2.6",
		"r2$ ip route show 192.0.2.6", "192.0.2.6 ... dev r2-r5 ... metric 21", "With protection, * of * pings were lost: ...",
		"Path scenic to 2001:db8::6/128, ipv6 2001:db8:99::6/128, is up.",
		"r1 -> r4 IP to 2001:db8:99::6", "r4 -> r5 ...", "r5 -> r2 ...", "r2 -> r3 ...", "r3 -> r6 IP to 2001:db8:99::6",
		"== * What was left out", "SIDs, labels and routing by delay, because the kernel has no MPLS routing....", "The routers are removed....")
}

func TestDemoShowsOneChapter(t *testing.T) {
	t.Parallel()
	out, err := startDemo(t, "--chapter", "path").output()
	if err != nil || hasLines(out, "== 1. Six routers", "== 2. A preferred path", "r4 -> r5 ...") != nil || strings.Contains(out, "A link fails") {
		t.Errorf("%v, after:\n%s", err, out)
	}
}

func (d *installedDemo) output() (string, error) {
	out, err := io.ReadAll(d.out)
	return string(out), errors.Join(err, d.Wait())
}

func TestDemoLeavesNothingBehindOnCtrlC(t *testing.T) {
	t.Parallel()
	d := startDemo(t)
	out, status := d.finish(func() {
		if err := syscall.Kill(-d.Process.Pid, syscall.SIGINT); err != nil {
			t.Fatal(err)
		}
	})
	if status != 130 || strings.Contains(out, "preferred path") || !strings.Contains(out, "The routers are removed.") {
		t.Errorf("exit status %d, after:\n%s", status, out)
	}
}
