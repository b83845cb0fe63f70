//go:build srkernel

package test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// Router N has index N and an SRGB from 2N000, and the path has index 500.
func TestDemoWithLabelsAndSRv6(t *testing.T) {
	t.Parallel()
	checkDemo(t,
		"r6 PREFIX index 6 192.0.2.6/32 N 21006 INSTALLED r1-r2 10.0.1.2 swap 22006",
		"21006 as to 22006 via inet 10.0.1.2 dev r1-r2 proto ospf",
		"r1 -> r2 label 22006", "r2 -> r3 label 23006", "r3 -> r6 IP to 192.0.2.6",
		"== 4. A link fails", "Without protection, * of * pings were lost: ...",
		"r1 -> r2 label 22006", "r2 -> r5 label 25006", "r5 -> r6 IP to 192.0.2.6",
		"192.0.2.6 ... mpls 25006 ... dev r2-r5 ... metric 21", "With protection, * of * pings were lost: ...",
		"== 5. SRv6", "r1 -> r4 SID fc00:0:4:... segments left 1", "r5 -> r6 SID fc00:0:6:... segments left 0",
		"Path scenic to 192.0.2.6/32, mpls 500, is up.",
		"r1 -> r4 label 24500", "r4 -> r5 label 25500", "r5 -> r2 label 22500", "r2 -> r3 label 23500", "r3 -> r6 label 26500",
		"without the path, 4 segments: 21004 24005 25002 22006", "The routers are removed....")
}

// TestFirstRouterPage types the page's commands, and expects the output that it shows.
func TestFirstRouterPage(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(filepath.Join(labtest.Root(t), "docs", "first-router.md"))
	if err != nil {
		t.Fatal(err)
	}
	l := labtest.Create(t, `{routers: [{name: r1, daemon: host}, {name: r2, daemon: frr}], links: [{routers: [r1, r2], name: eth1}]}`)
	l.IP("r1", "route delete default")
	home := t.TempDir()
	shell := func(ctx context.Context, router, line string) *exec.Cmd {
		cmd := l.Router(router).Command(ctx, "sh", "-c", strings.ReplaceAll(line, "sudo ", ""))
		cmd.Dir, cmd.Env = home, append(cmd.Env, "PATH="+filepath.Dir(lab.Binary("segue"))+":"+os.Getenv("PATH"))
		return cmd
	}
	steps := 0
	for _, block := range regexp.MustCompile("(?s)```(console|frr)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		if block[1] == "frr" {
			l.Must(os.WriteFile(filepath.Join(l.Router("r2").Dir(), "ospfd.conf"), []byte(block[2]), 0o644))
			l.Must(l.Start(t.Context()))
			continue
		}
		for step := range strings.SplitSeq(regexp.MustCompile(`(?m)^(r\d)\$ `).ReplaceAllString(block[2], "\x00$1 ")[1:], "\x00") {
			lines := strings.Split(strings.TrimSpace(step), "\n")
			router, line, _ := strings.Cut(lines[0], " ")
			if steps++; strings.Contains(line, "segued ") {
				daemon := shell(t.Context(), router, "exec "+line+" --state-dir $SEGUE_STATE_DIR")
				l.Must(daemon.Start())
				t.Cleanup(func() { _ = daemon.Wait() })
				continue
			}
			l.Eventually(line, func(ctx context.Context) error {
				out, err := shell(ctx, router, line).CombinedOutput()
				if err != nil {
					return fmt.Errorf("%w: %s", err, out)
				}
				return hasLines(string(out), lines[1:]...)
			})
		}
	}
	if steps < 10 {
		t.Errorf("the page has only %d commands", steps)
	}
}
