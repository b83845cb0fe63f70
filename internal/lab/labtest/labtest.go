// Package labtest runs a lab for the length of a test. Its callers need root, so
// they go in files with the build tag lab, or srkernel if they forward MPLS or SRv6.
package labtest

import (
	"context"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// Patience bounds each wait. It is only reached on the way to a failure, so it
// allows for a busy machine and for QEMU.
var Patience = 90 * time.Second

func init() {
	flag.DurationVar(&Patience, "patience", Patience, "how long a lab waits for a condition")
}

// A Lab is a lab that fails its test when something goes wrong.
type Lab struct {
	*lab.Lab
	t testing.TB
}

// Up builds a topology and starts its daemons. When the test ends the lab is
// removed; a daemon that has died fails the test, and a failed test shows the logs.
func Up(t testing.TB, topology string) *Lab {
	t.Helper()
	l := Create(t, topology)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	l.Must(l.Start(ctx))
	return l
}

// Create is Up without starting the daemons.
func Create(t testing.TB, topology string) *Lab {
	t.Helper()
	parsed, err := lab.Parse([]byte(topology))
	if err != nil {
		t.Fatal(err)
	}
	created, err := lab.Create(t.Context(), parsed, lab.Options{})
	if err != nil {
		t.Fatal(err)
	}
	l := &Lab{created, t}
	t.Cleanup(func() {
		if err := l.Healthy(); err != nil {
			t.Error(err)
		}
		if t.Failed() {
			l.report()
		}
		if err := l.Down(); err != nil {
			t.Error(err)
		}
	})
	return l
}

// For returns the same lab, reporting to a subtest.
func (l *Lab) For(t testing.TB) *Lab { return &Lab{l.Lab, t} }

// Must ends the test if err is not nil.
func (l *Lab) Must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

// IP runs ip(8) commands on a router.
func (l *Lab) IP(router string, commands ...string) {
	l.t.Helper()
	_, err := l.Router(router).IP(l.t.Context(), commands...)
	l.Must(err)
}

// Eventually waits until condition returns nil, or ends the test with its last complaint.
func (l *Lab) Eventually(what string, condition func(context.Context) error) {
	l.t.Helper()
	ctx, cancel := context.WithTimeout(l.t.Context(), Patience)
	defer cancel()
	start := time.Now()
	if err := l.Wait(ctx, func() error { return condition(ctx) }); err != nil {
		l.t.Fatalf("%s: %v", what, err)
	}
	l.t.Logf("%s: after %.1f s", what, time.Since(start).Seconds())
}

// Converge waits until every router can ping every other.
func (l *Lab) Converge() {
	l.t.Helper()
	l.Eventually("all routers reach each other", l.PingAll)
}

// Capture records the named links, or all, until the test ends.
func (l *Lab) Capture(links ...string) *lab.Capture {
	l.t.Helper()
	c, err := l.Lab.Capture(links...)
	l.Must(err)
	l.t.Cleanup(func() { c.Close() })
	return c
}

// Takes returns an error unless send succeeds, and its echo request makes exactly
// these hops, written as [lab.Packet.String] does: "r1>r2 [16003]", "r2>r3".
func (l *Lab) Takes(send func() error, hops ...string) error {
	packets, err := l.Trace(send)
	var got []string
	for _, p := range packets {
		got = append(got, p.String())
	}
	if err != nil {
		return fmt.Errorf("%w, after the hops %q", err, got)
	}
	return Same("hops", hops, got)
}

// Same returns an error that shows how got differs from want, for use in a condition.
func Same[T any](what string, want, got T) error {
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})); diff != "" {
		return fmt.Errorf("%s (-want +got):\n%s", what, diff)
	}
	return nil
}

// report logs what is needed to understand a failure.
func (l *Lab) report() {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	for _, r := range l.Routers {
		const shown = 40
		lines := strings.Split(r.Log(), "\n")
		lines = lines[max(0, len(lines)-shown):]
		v4, _ := r.Routes(ctx, ident.IPv4)
		v6, _ := r.Routes(ctx, ident.IPv6)
		labels, _ := r.Labels(ctx)
		l.t.Logf("%s (%s):\n%s%s%s%s", r.Name, r.Daemon, strings.Join(lines, "\n"), table(v4), table(v6), table(labels))
	}
}

func table[K comparable](routes map[K]lab.Route) string {
	const shown = 40
	var lines []string
	for _, r := range routes {
		if r.Protocol != "kernel" {
			lines = append(lines, r.Text+"\n")
		}
	}
	slices.Sort(lines)
	return strings.Join(lines[:min(shown, len(lines))], "")
}

// RequireSRKernel fails the test unless the kernel is one that forwards labels.
func RequireSRKernel(t testing.TB) {
	t.Helper()
	if !lab.HasMPLS() {
		t.Fatal("this kernel has no MPLS: run the test with `make test-srkernel`")
	}
}

// Tool returns the path of one of the tools that scripts/tools.txt pins.
func Tool(t testing.TB, name string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), filepath.Join(Root(t), "scripts", "tool"), name)
	cmd.Stderr = t.Output()
	path, err := cmd.Output()
	if err != nil {
		t.Fatalf("scripts/tool %s: %v", name, err)
	}
	return strings.TrimSpace(string(path))
}

// Root returns the directory of the module under test.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != "/"; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("the working directory is not inside the module")
	return ""
}
