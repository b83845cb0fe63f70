//go:build lab || srkernel

package test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

var hasLines = labtest.HasLines

// An installedDemo is `segue demo`, run from copies of the binaries with nothing else about.
type installedDemo struct {
	*exec.Cmd
	t   *testing.T
	dir string
	out *bufio.Reader
}

func startDemo(t *testing.T, args ...string) *installedDemo {
	d := &installedDemo{t: t, dir: t.TempDir()}
	if out, err := exec.CommandContext(t.Context(), "cp", lab.Binary("segue"), lab.Binary("segued"), d.dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 4*labtest.Patience)
	t.Cleanup(cancel)
	d.Cmd = exec.CommandContext(ctx, filepath.Join(d.dir, "segue"), append([]string{"demo"}, args...)...)
	d.Dir, d.Env, d.Stderr = "/", []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin"}, t.Output()
	d.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // as a shell's foreground job has
	out, err := d.StdoutPipe()
	d.out = bufio.NewReader(out)
	if errors.Join(err, d.Start()) != nil {
		t.Fatal("the demo does not start")
	}
	return d
}

// daemons returns the command lines of the demo's own.
func (d *installedDemo) daemons() (lines []string) {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, name := range files {
		if line, _ := os.ReadFile(name); strings.HasPrefix(string(line), d.dir+"/segued\x00") {
			lines = append(lines, string(line))
		}
	}
	return lines
}

// finish reads the output, calling midway as the third chapter starts, and checks that nothing is left behind.
func (d *installedDemo) finish(midway func()) (out string, status int) {
	for !strings.Contains(out, "== 3.") {
		line, err := d.out.ReadString('\n')
		out += line
		if err != nil {
			d.t.Fatalf("the demo ended early (%v):\n%s", d.Wait(), out)
		}
	}
	daemons := d.daemons()
	if len(daemons) != 6 {
		d.t.Fatalf("the demo's daemons are %q, want six", daemons)
	}
	name := regexp.MustCompile(`/run/segue-lab/([^/]+)/`).FindStringSubmatch(daemons[0])[1]
	midway()
	rest, _ := io.ReadAll(d.out)
	_ = d.Wait() // its status is returned
	namespaces, _ := filepath.Glob("/run/netns/segue-" + name + "*")
	files, _ := filepath.Glob("/run/segue-lab/" + name)
	if left := slices.Concat(namespaces, files); len(left) > 0 {
		d.t.Errorf("the demo left %q", left)
	}
	// A process that has been killed takes a moment to go.
	ctx, cancel := context.WithTimeout(d.t.Context(), labtest.Patience)
	defer cancel()
	err := new(lab.Lab).Wait(ctx, func() error { return labtest.Same("daemons left", nil, d.daemons()) })
	if err != nil {
		d.t.Error(err)
	}
	return out + string(rest), d.ProcessState.ExitCode()
}

func checkDemo(t *testing.T, lines ...string) {
	out, status := startDemo(t).finish(func() {})
	t.Log(out)
	if err := hasLines(out, lines...); err != nil || status != 0 {
		t.Errorf("exit status %d: %v", status, err)
	}
}
