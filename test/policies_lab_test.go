//go:build lab

package test

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/grpc"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// Release 2c8afe2 wrote the store, and was killed. It had its examples/preferred-paths.yaml, a Set that
// steers a prefix, and a controller's label, path and leased binding. Never regenerate it.
func TestAStoreOfTheFirstReleaseOpensWholeAndTakesPolicies(t *testing.T) {
	t.Parallel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	zipped, err := os.Open(filepath.Join(labtest.Root(t), "test", "testdata", "store-2c8afe2.db.gz"))
	must(err)
	defer zipped.Close()
	unzipped, err := gzip.NewReader(zipped)
	must(err)
	content, err := io.ReadAll(unzipped)
	must(errors.Join(err, os.WriteFile(filepath.Join(dir, "segue.db"), content, 0o600)))

	says := func(command string, lines ...string) {
		t.Helper()
		out, err := exec.CommandContext(t.Context(), lab.Binary("segue"), append(strings.Fields(command), "--state-dir", dir)...).CombinedOutput()
		must(errors.Join(hasLines(string(out), lines...), err))
	}
	start := func() *loneDaemon {
		d := launchAloneWith(t, dir)
		_, err := seguev1.NewOwnerServiceClient(d).ListOwners(t.Context(), &seguev1.ListOwnersRequest{}, grpc.WaitForReady(true))
		must(err)
		says("label list", "SRGB 500 - scenic ...", "SRGB 501 te detour ...", "SRLB 15000 te gold ...", "SRLB 15001 te to-r4 ...")
		says("path list", "native ipv6 2001:db8:99::4/128 ...", "scenic-backup mpls 500 ...", "detour mpls 501 192.0.2.1 192.0.2.1,192.0.2.2,~192.0.2.5 ...")
		says("binding list", "to-r4 192.0.2.1 label 15001 192.0.2.4/32 192.0.2.3,~192.0.2.4 ...")
		says("show steering", "198.51.100.0/24 mpls 500 ...", "203.0.113.0/24 mpls 501 ...")
		says("config history", "2 2026-12-21 09:31:32 UTC root gNMI Set", "1 2026-12-21 09:31:14 UTC segued file ...")
		return d
	}
	d := start()
	says("policy add one --owner te --to 192.0.2.4 --color 1 --segments 16004")
	says("policy add two --owner te --to 192.0.2.4 --color 2 --disjoint-from one --signal")
	says("policy steer 192.0.2.4 two")
	d.kill()
	start()
	says("policy list", "one 1 192.0.2.4 15002 ...", "two 2 192.0.2.4 15003 ...")
	says("show steering", "192.0.2.4/32 color 2 to 192.0.2.4 ...")
}

func TestThePythonControllerKeepsTwoDisjointPolicies(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
sr: true
routers:
  - {name: r1, args: [--fib, none]}
  - {name: r2, args: [--fib, none]}
  - {name: r3, args: [--fib, none]}
links: [{routers: [r1, r3]}, {routers: [r1, r2]}, {routers: [r2, r3]}]`)
	root, dir := labtest.Root(t), t.TempDir()
	page, err := os.ReadFile(filepath.Join(root, "docs", "controller-api.md"))
	l.Must(errors.Join(err, os.Symlink(filepath.Join(root, "proto"), filepath.Join(dir, "proto"))))
	recipe := exec.CommandContext(t.Context(), "sh", "-ec", regexp.MustCompile("(?m)^mkdir python\n[^`]*").FindString(string(page)))
	recipe.Dir = dir
	if out, err := recipe.CombinedOutput(); err != nil {
		t.Fatalf("the manual's recipe: %v: %s", err, out)
	}

	out, err := os.Create(filepath.Join(dir, "out"))
	l.Must(err)
	defer out.Close()
	controller := exec.CommandContext(t.Context(), filepath.Join(root, "examples", "python", "controller.py"), "unix://"+l.Router("r1").Socket(), "192.0.2.3")
	controller.Env, controller.Stdout, controller.Stderr = append(os.Environ(), "PYTHONPATH="+filepath.Join(dir, "python")), out, out
	l.Must(controller.Start())
	prints := func(line string) {
		l.Eventually("the controller prints "+line, func(context.Context) error {
			text, err := os.ReadFile(out.Name())
			return errors.Join(err, hasLines(string(text), line))
		})
	}
	prints("main leaves by r1-r3; spare leaves by r1-r2")
	l.Must(l.Link("r1-r3").Cut(t.Context()))
	prints("main leaves by r1-r2; spare is down: candidate path 100: disjoint from color 1 to 192.0.2.3: no path from r1 to r3 meets the constraints")

	l.Must(errors.Join(controller.Process.Signal(os.Interrupt), controller.Wait()))
	conn, err := l.Router("r1").Conn()
	l.Must(err)
	left, err := seguev1.NewPolicyServiceClient(conn).ListPolicies(t.Context(), &seguev1.ListPoliciesRequest{})
	l.Must(errors.Join(err, labtest.Same("policies left", 0, len(left.GetPolicies()))))
}
