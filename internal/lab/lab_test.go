//go:build lab

package lab_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestFaultsMoveTrafficBetweenFRRAndBIRD(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2, v3]
routers:
  - {name: a, daemon: frr}
  - {name: b, daemon: bird}
  - {name: c, daemon: frr}
  - {name: h, daemon: host}
links:
  - {routers: [a, b], auth: {v2: md5}}
  - {routers: [b, c], addressing: peer}
  - {routers: [a, c], addressing: unnumbered}
  - {routers: [h, a]}`)
	ctx, a, c, direct := t.Context(), l.Router("a"), l.Router("c"), l.Link("a-c")
	takes := func(what string, hops ...string) {
		t.Helper()
		l.Eventually(what, func(ctx context.Context) error {
			return errors.Join(
				l.Takes(func() error { return l.Router("h").Ping(ctx, c.Loopback4()) }, hops...),
				l.Takes(func() error { return a.Ping(ctx, c.Loopback6()) }, hops[1:]...))
		})
	}
	l.Converge()
	takes("the direct link", "h>a", "a>c")
	l.Must(direct.Drop(ctx))
	if out, _ := a.IP(ctx, "link show dev a-c"); !strings.Contains(out, "LOWER_UP") {
		t.Errorf("Drop took the carrier away: %s", out)
	}
	takes("round a silent link", "h>a", "a>b", "b>c")
	l.Must(direct.Cut(ctx))
	if out, _ := a.IP(ctx, "link show dev a-c"); strings.Contains(out, "LOWER_UP") {
		t.Errorf("Cut left the carrier: %s", out)
	}
	l.Must(direct.Restore(ctx))
	takes("the restored link", "h>a", "a>c")

	route, err := a.Route(ctx, c.Loopback6())
	l.Must(err)
	l.Must(labtest.Same("hops", []lab.Hop{{Via: direct.End("c").LinkLocal(), Dev: "a-c"}}, route.Hops))
	for router, command := range map[string][]string{
		"a": {"vtysh", "-c", "show ip ospf neighbor"},
		"b": {"birdc", "show ospf neighbors ospf_v2"},
	} {
		if out, err := l.Router(router).Exec(ctx, command[0], command[1:]...); !strings.Contains(out, "192.0.2.3") {
			t.Errorf("%s does not find its own daemon: %v\n%s", command[0], err, out)
		}
	}
}

func TestADaemonThatDiesIsNoticed(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, "routers: [{name: a, daemon: bird}]")
	a := l.Router("a")
	l.Must(syscall.Kill(a.PIDs()[0], syscall.SIGKILL))
	ctx, cancel := context.WithTimeout(t.Context(), labtest.Patience)
	defer cancel()
	if err := l.Wait(ctx, func() error { return errors.New("never") }); !strings.Contains(err.Error(), "a: bird exited") {
		t.Errorf("Wait: %v", err)
	}
	l.Must(a.Restart(ctx, syscall.SIGTERM))
	_, err := a.BIRDC(ctx, "show status")
	l.Must(err)
}

func TestALabGoesWithItsCreatorUnlessDetached(t *testing.T) {
	if mode := os.Getenv("LAB_TEST_CREATOR"); mode != "" {
		l := labtest.Up(t, "routers: [{name: a, daemon: bird}]")
		if mode == "detached" {
			l.Must(l.Detach())
		}
		fmt.Println(l.Name, l.Router("a").PIDs()[0])
		l.Must(syscall.Kill(os.Getpid(), syscall.SIGKILL))
	}
	t.Parallel()
	for _, mode := range []string{"attached", "detached"} {
		creator := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		creator.Env = append(os.Environ(), "LAB_TEST_CREATOR="+mode)
		out, _ := creator.Output()
		var name string
		var pid int
		if _, err := fmt.Sscan(string(out), &name, &pid); err != nil {
			t.Fatalf("%s: %v\n%s", mode, err, out)
		}
		if mode == "detached" {
			l, err := lab.Open(name)
			if err != nil {
				t.Fatal(err)
			}
			_, err = l.Router("a").BIRDC(t.Context(), "show status")
			if err := errors.Join(err, l.Down()); err != nil {
				t.Fatal(err)
			}
		}
		ctx, cancel := context.WithTimeout(t.Context(), labtest.Patience)
		err := new(lab.Lab).Wait(ctx, func() error {
			left, _ := filepath.Glob("/run/*/*" + name + "*")
			if _, err := os.Stat(fmt.Sprintf("/proc/%d/ns/net", pid)); err == nil {
				left = append(left, "bird")
			}
			return labtest.Same("left behind", nil, left)
		})
		cancel()
		if err != nil {
			t.Errorf("%s: %v", mode, err)
		}
	}
}
