//go:build lab

package test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// smallDisk mounts a file system of one megabyte on dir, and returns what fills it.
func smallDisk(t *testing.T, dir string) (fill func() (filler string)) {
	t.Helper()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=1m,mode=700"); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	return func() string {
		t.Helper()
		filler := filepath.Join(dir, "filler")
		if os.WriteFile(filler, make([]byte, 1<<20), 0o600) == nil {
			t.Fatal("the disk is not full")
		}
		return filler
	}
}

func TestRoutingGoesOnWithAFullDisk(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, `
routers: [{name: r1}, {name: r2, daemon: frr}, {name: r3, daemon: frr}]
links: [{routers: [r1, r2]}, {routers: [r2, r3]}, {routers: [r1, r3]}]`)
	r1 := l.Router("r1")
	l.Must(os.MkdirAll(r1.StateDir(), 0o700))
	fill := smallDisk(t, r1.StateDir())
	l.Must(l.Start(t.Context()))
	takes := func(what string, hops ...string) {
		t.Helper()
		l.Eventually(what, func(ctx context.Context) error {
			return l.Takes(func() error { return r1.Ping(ctx, l.Router("r2").Loopback4()) }, hops...)
		})
	}
	takes("the direct path", "r1>r2")

	fill()
	sets := 0
	l.Eventually("a Set is refused", func(ctx context.Context) error {
		sets++ // the store has a few free pages to use up first
		err := r1.Update(ctx, lab.V2.Path()+"/global/config/hostname", fmt.Sprintf(`"r1-%d"`, sets))
		if err == nil || !strings.Contains(err.Error(), "no space left") {
			return fmt.Errorf("got %q", fmt.Sprint(err))
		}
		return nil
	})
	l.Must(l.Link("r1-r2").Cut(t.Context()))
	takes("the detour", "r1>r3", "r3>r2")

	l.Must(r1.Restart(t.Context(), syscall.SIGKILL))
	l.Must(l.Link("r1-r2").Restore(t.Context()))
	takes("the direct path, after a restart", "r1>r2")
}
