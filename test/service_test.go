//go:build lab

package test

import (
	"context"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// The test plays systemd's part: it gives segued the unit's capabilities and no root,
// and listens for its notices.
func TestSeguedRunsAsItsUnitDescribes(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, `
ospf: [v2, v3]
routers: [{name: p, daemon: bird}, {name: s}, {name: q, daemon: bird}]
links: [{routers: [p, s]}, {routers: [s, q]}]`)
	l.Must(errors.Join(l.Router("p").Start(t.Context()), l.Router("q").Start(t.Context())))
	s := l.Router("s")

	cmd := unprivilegedSegued(t, l, unitCapabilities(t))
	var notices net.PacketConn
	l.Must(s.Do(func() (err error) {
		notices, err = net.ListenPacket("unixgram", "@notify")
		return err
	}))
	defer notices.Close()
	expect := func(notice string) {
		t.Helper()
		l.Must(notices.SetDeadline(time.Now().Add(labtest.Patience)))
		for buf := make([]byte, 256); ; {
			n, _, err := notices.ReadFrom(buf)
			if err != nil {
				t.Fatalf("waiting for %s: %v", notice, err)
			}
			if strings.Contains(string(buf[:n]), notice) {
				return
			}
		}
	}
	cmd.Env = []string{"NOTIFY_SOCKET=@notify", "WATCHDOG_USEC=30000000"}
	cmd.Stderr = t.Output()
	l.Must(s.Do(cmd.Start))
	t.Cleanup(func() { _ = cmd.Wait() })

	expect("READY=1")
	expect("WATCHDOG=1")
	l.Converge()
	l.Must(cmd.Process.Signal(syscall.SIGHUP))
	expect("RELOADING=1")
	expect("READY=1")
	l.Must(cmd.Process.Signal(syscall.SIGTERM))
	expect("STOPPING=1")
	l.Must(cmd.Wait())
	for _, in := range s.OSPF {
		route, err := s.Route(t.Context(), l.Router("p").Loopback(in.Family()))
		l.Must(errors.Join(err, labtest.Same("the route left behind", "", route.Text)))
	}
}

func TestMissingPrivilegesGetOneSentence(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, "routers: [{name: s}]")
	for missing, held := range map[string][]uintptr{"CAP_NET_ADMIN": nil, "CAP_NET_RAW": {unix.CAP_NET_ADMIN}} {
		cmd := unprivilegedSegued(t, l, held)
		var out strings.Builder
		cmd.Stderr = &out
		l.Must(l.Router("s").Do(cmd.Start))
		err := cmd.Wait()
		if said := out.String(); err == nil || strings.Count(said, "\n") != 1 || !strings.Contains(said, missing) {
			t.Errorf("got %v and %q, want a failure and one line that names %s", err, said, missing)
		}
	}
}

func TestWithNoFIBSeguedServesWithoutPrivileges(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, "{routers: [{name: s}, {name: h}], links: [{routers: [s, h]}]}")
	cmd := unprivilegedSegued(t, l, nil)
	cmd.Args, cmd.Stderr = append(cmd.Args, "--fib", "none"), t.Output()
	l.Must(l.Router("s").Do(cmd.Start))
	defer func() { l.Must(errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())) }()
	l.Eventually("the interface says why it is down", func(ctx context.Context) error {
		out, err := exec.CommandContext(ctx, lab.Binary("segue"), "--state-dir", filepath.Join(cmd.Dir, "state"), "show", "interfaces").CombinedOutput()
		if err != nil || !strings.Contains(string(out), "CAP_NET_RAW") {
			return errors.Join(err, errors.New(string(out)))
		}
		return nil
	})
}

// unprivilegedSegued prepares router s's daemon to run as nobody, from a directory of its own.
func unprivilegedSegued(t *testing.T, l *labtest.Lab, capabilities []uintptr) *exec.Cmd {
	const nobody = 65534
	dir, err := os.MkdirTemp("", "segued") //nolint:usetesting // Only root can enter t.TempDir's.
	l.Must(err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	// Were this process to write the program, a concurrent fork could keep it busy.
	l.Must(exec.CommandContext(t.Context(), "install", "-t", dir, lab.Binary("segued"), l.Router("s").ConfigFile()).Run())
	l.Must(os.Chown(dir, nobody, nobody))

	ctx, cancel := context.WithTimeout(t.Context(), 2*labtest.Patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, filepath.Join(dir, "segued"),
		"--config", filepath.Base(l.Router("s").ConfigFile()), "--state-dir", filepath.Join(dir, "state"))
	cmd.Dir = dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}, AmbientCaps: capabilities}
	return cmd
}

func unitCapabilities(t *testing.T) []uintptr {
	unit, err := os.ReadFile(filepath.Join(labtest.Root(t), "deploy", "segued.service"))
	if err != nil {
		t.Fatal(err)
	}
	known := map[string]uintptr{"CAP_NET_ADMIN": unix.CAP_NET_ADMIN, "CAP_NET_RAW": unix.CAP_NET_RAW, "CAP_NET_BIND_SERVICE": unix.CAP_NET_BIND_SERVICE}
	var capabilities []uintptr
	for name := range strings.FieldsSeq(string(regexp.MustCompile(`AmbientCapabilities=(.*)`).FindSubmatch(unit)[1])) {
		c, ok := known[name]
		if !ok {
			t.Fatalf("the unit has %s, which this test does not know", name)
		}
		capabilities = append(capabilities, c)
	}
	return capabilities
}
