//go:build lab || srkernel

package manual

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// A reader follows a session in its lab.
type reader struct {
	*labtest.Lab
	t           *testing.T
	home        string   // the working directory, which all routers share
	path        []string // of the shell
	definitions string   // the functions and variables that earlier commands have set
}

// runSessions runs the sessions that need one of these kernels.
func runSessions(t *testing.T, kernels ...string) {
	for _, s := range allSessions(t) {
		if slices.Contains(kernels, s.Kernel) {
			t.Run(s.Name, func(t *testing.T) {
				t.Parallel()
				newReader(t, s).follow(s.Steps)
			})
		}
	}
}

func newReader(t *testing.T, s *session) *reader {
	topology, err := lab.Parse(must(os.ReadFile(filepath.Join(docs, "labs", s.Lab+".yaml"))))
	if err != nil {
		t.Fatal(err)
	}
	for i := range topology.Routers {
		if r := &topology.Routers[i]; s.Kernel == "" && cmp.Or(r.Daemon, lab.Segue) == lab.Segue {
			r.Args = append(r.Args, "--fib", "none")
		}
	}
	r := &reader{t: t, home: t.TempDir(), path: []string{must(filepath.Abs(filepath.Dir(lab.Binary("segue")))), os.Getenv("PATH")}}
	for _, tool := range regexp.MustCompile(`(?m)^[\w-]+`).FindAllString(string(must(os.ReadFile("../../scripts/tools.txt"))), -1) {
		if slices.ContainsFunc(s.Steps, func(s step) bool { return s.Kind == "command" && strings.Contains(s.Text, tool+" ") }) {
			r.path = append(r.path, r.link(labtest.Tool(t, tool), t.TempDir(), tool))
		}
	}
	for _, dir := range []string{"docs", "examples"} {
		r.link(filepath.Join(labtest.Root(t), dir), r.home, dir)
	}
	r.Lab = labtest.Create(t, string(must(yaml.Marshal(topology))))
	for _, router := range r.Routers {
		// An FRR router that the page configures starts then.
		if !slices.ContainsFunc(s.Steps, func(s step) bool { return s.Kind == "frr" && slices.Contains(r.routers(s), router) }) {
			r.Must(router.Start(t.Context()))
		}
	}
	return r
}

// link gives target a name in dir, which it returns.
func (r *reader) link(target, dir, name string) string {
	if err := os.Symlink(target, filepath.Join(dir, name)); err != nil {
		r.t.Fatal(err)
	}
	return dir
}

func (r *reader) routers(s step) []*lab.Router {
	switch {
	case len(s.On) == 0:
		return r.Routers[:1]
	case s.On[0] == "all":
		return slices.DeleteFunc(slices.Clone(r.Routers), func(r *lab.Router) bool { return r.Daemon != lab.Segue })
	}
	var named []*lab.Router
	for _, name := range s.On {
		if r.Router(name) == nil {
			r.t.Fatalf("line %d: the lab has no router %s", s.Line, name)
		}
		named = append(named, r.Router(name))
	}
	return named
}

func (r *reader) follow(steps []step) {
	for _, s := range steps {
		for _, router := range r.routers(s) {
			var err error
			switch s.Kind {
			case "file":
				err = os.WriteFile(filepath.Join(r.home, s.Where), []byte(s.Text), 0o644)
			case "frr":
				err = errors.Join(os.WriteFile(filepath.Join(router.Dir(), "ospfd.conf"), []byte(s.Text), 0o644), router.Start(r.t.Context()))
			case "config":
				err = r.load(router, s)
			case "command":
				err = r.command(router, s)
			}
			if err != nil {
				r.t.Fatalf("line %d: %v", s.Line, err)
			}
		}
	}
}

// places has where a configuration goes if the page does not say, by its first member.
var places = map[string]string{
	"network-instances": "/", "routing-policy": "/", "keychains": "/",
	"ospfv2": "v2/..", "ospfv3": "v3/..", "global": "v2", "areas": "v2",
}

// load merges a configuration into a router's, or brings up a lab's topology.
func (r *reader) load(router *lab.Router, s step) error {
	if s.Where == "topology" {
		labtest.Up(r.t, s.Text)
		return nil
	}
	first := regexp.MustCompile(`(?m)^[{\s"]*(?:[\w-]+:)?([\w-]+)"?:`).FindStringSubmatch(s.Text)
	if first == nil {
		return errors.New("the configuration is empty")
	}
	root, below, _ := strings.Cut(cmp.Or(s.Where, places[first[1]], "instance"), "/")
	roots := map[string]string{"instance": lab.NetworkInstance, "v2": lab.V2.Path(), "v3": lab.V3.Path()}
	cmd := router.Command(r.t.Context(), lab.Binary("segue"), "config", "set", filepath.Join("/", cmp.Or(roots[root], root), below), "-")
	cmd.Stdin = strings.NewReader("---\n" + s.Text) // one line alone would be taken for a leaf's value
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
}

var definition = regexp.MustCompile(`^(\w+\(\) \{|(export )?\w+=(\S*|'[^']*'|"[^"]*")$)`)

// command types a command. One that is not a daemon is repeated until it does as the page says.
func (r *reader) command(router *lab.Router, s step) error {
	// A lab has no systemd, and no user or group called segue.
	line := strings.NewReplacer("sudo ", "", " -g segue", "", " -o segue", "", "/var/lib/segue", router.StateDir(), "/etc/segue", r.home,
		"systemctl enable --now segued", "segued --config "+r.home+"/segue.yaml").Replace(s.Text)
	line, background := strings.CutSuffix(line, " &")
	switch {
	case line == "systemctl disable --now frr":
		return router.Stop(r.t.Context(), syscall.SIGTERM)
	case line == "systemctl kill --signal KILL segued":
		return router.Stop(r.t.Context(), syscall.SIGKILL)
	case line == "systemctl restart segued":
		return router.Restart(r.t.Context(), syscall.SIGTERM)
	case definition.MatchString(line):
		r.definitions += line + "\n"
		return nil
	case strings.HasPrefix(line, "segued ") && !s.Fails:
		return r.startDaemon(router, line)
	case background:
		return r.leaveRunning(router, line)
	}
	var first error
	r.Eventually(fmt.Sprintf("line %d: %s", s.Line, s.Text), func(ctx context.Context) error {
		err := r.attempt(ctx, router, line, s)
		first = cmp.Or(first, err)
		if err != nil && err.Error() != first.Error() {
			return fmt.Errorf("%w\nThe first attempt: %w", err, first)
		}
		return err
	})
	return nil
}

// startDaemon runs segued, and waits until it answers: the next command may edit its file.
func (r *reader) startDaemon(router *lab.Router, line string) error {
	flag := regexp.MustCompile(` --state-dir \S+`).FindString(line)
	if flag == "" {
		flag = " --state-dir " + router.StateDir()
		line += flag
	}
	if err := r.leaveRunning(router, line); err != nil {
		return err
	}
	r.Eventually(line, func(ctx context.Context) error { return r.attempt(ctx, router, "segue config history"+flag, step{}) })
	return nil
}

// leaveRunning starts a command that must last as long as the session.
func (r *reader) leaveRunning(router *lab.Router, line string) error {
	cmd := r.shell(r.t.Context(), router, line)
	cmd.Stdout, cmd.Stderr = r.t.Output(), r.t.Output()
	if err := cmd.Start(); err != nil {
		return err
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := cmd.Wait(); r.t.Context().Err() == nil {
			r.t.Errorf("%s: it ended: %v", line, err)
		}
	}()
	r.t.Cleanup(func() { <-ended })
	return nil
}

// attempt runs a command once. If the page ends its output with ^C, it is stopped once it has printed the rest.
func (r *reader) attempt(ctx context.Context, router *lab.Router, line string, s step) error {
	want, endless := s.Output, slices.Contains(s.Output, "^C")
	limit := labtest.Patience
	if endless {
		want, limit = want[:len(want)-1], limit/6 // one that began too early has another try
	}
	ctx, stop := context.WithTimeout(ctx, limit)
	defer stop()
	cmd := r.shell(ctx, router, line)
	pipe := must(cmd.StdoutPipe())
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return err
	}
	var out string
	for in, more := bufio.NewReader(pipe), true; more; {
		text, err := in.ReadString('\n')
		out += text
		more = err == nil && (!endless || labtest.HasLines(out, want...) != nil)
	}
	if endless {
		stop()
	}
	if err := cmd.Wait(); !endless && (err != nil) != s.Fails {
		return fmt.Errorf("%v, after:\n%s", cmd.ProcessState, out)
	}
	if err := labtest.HasLines(out, want...); err != nil {
		return err
	}
	r.t.Logf("%s$ %s\n%s", router.Name, line, out)
	return nil
}

func (r *reader) shell(ctx context.Context, router *lab.Router, line string) *exec.Cmd {
	cmd := router.Command(ctx, "bash", "-e", "-o", "pipefail", "-c", r.definitions+line)
	cmd.Dir, cmd.Env = r.home, append(cmd.Env, "PATH="+strings.Join(r.path, ":"), "no_proxy=*")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.WaitDelay = time.Second
	return cmd
}
