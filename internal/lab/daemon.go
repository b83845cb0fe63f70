package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// minLSInterval, in milliseconds, replaces RFC 2328's five seconds in FRR.
// It is just over MinLSArrival, below which neighbors would discard LSAs.
const minLSInterval = 1100

// A driver knows how one kind of daemon is configured and run on a router.
type driver interface {
	// files returns the configuration files, by their names in the router's directory.
	files() (map[string]string, error)
	// programs returns the daemon's processes, in the order in which they start.
	programs() []program
	// enter returns the words to put before a command that runs on the router.
	enter() []string
}

// A program is one process of a daemon.
type program struct {
	name   string
	path   string
	args   []string
	socket string // accepts connections once the process is ready
}

func (r *Router) driver() driver {
	switch r.Daemon {
	case Segue:
		return segue{r}
	case FRR:
		return frr{r}
	case BIRD:
		return bird{r}
	}
	return host{}
}

type host struct{}

func (host) files() (map[string]string, error) { return nil, nil }
func (host) programs() []program               { return nil }
func (host) enter() []string                   { return nil }

// mountOver returns the words that run a command with dir in the place of each of
// the machine's directories. `ip netns exec` has made the mounts private by then.
func mountOver(dir string, targets ...string) []string {
	var script text
	for _, t := range targets {
		script.line(`{ [ -d %[1]s ] || mkdir -p %[1]s; } && mount -n --bind "$0" %[1]s &&`, t)
	}
	return []string{"sh", "-c", script.String() + `exec "$@"`, dir}
}

// A text is a configuration file being written.
type text struct{ strings.Builder }

func (t *text) line(format string, args ...any) { fmt.Fprintf(t, format+"\n", args...) }

func (r *Router) writeFiles() error {
	files, err := r.driver().files()
	if err != nil {
		return err
	}
	// FRR drops root and writes here. The lab's own directory keeps other users out.
	if err := errors.Join(os.Mkdir(r.Dir(), 0o777), os.Chmod(r.Dir(), 0o777)); err != nil {
		return err
	}
	for name, content := range files {
		path := filepath.Join(r.Dir(), name)
		if err := errors.Join(os.WriteFile(path, []byte(content), 0o644), os.Chmod(path, 0o644)); err != nil {
			return err
		}
	}
	return nil
}

// Start starts those of the daemon's processes that are not running, and waits
// until each answers on its socket.
func (r *Router) Start(ctx context.Context) error {
	for _, p := range r.driver().programs() {
		if r.process(p).running() {
			continue
		}
		if err := r.start(ctx, p); err != nil {
			return fmt.Errorf("%s: starting %s: %w", r.Name, p.name, err)
		}
	}
	return nil
}

func (r *Router) start(ctx context.Context, p program) error {
	if _, err := os.Stat(p.path); err != nil {
		return fmt.Errorf("%s is not installed: %w", r.Daemon, err)
	}
	log, err := os.OpenFile(r.logFile(p), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := r.Command(context.WithoutCancel(ctx), p.path, p.args...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := r.process(p).start(cmd); err != nil {
		return err
	}
	return poll(ctx, 10*time.Millisecond, func() error {
		conn, err := net.Dial("unix", p.socket)
		if err != nil {
			return err
		}
		return conn.Close()
	}, func() error { return r.died(p) })
}

// Stop sends a signal to the daemon's processes and waits until they have exited.
// If names are given, such as FRR's "ospfd", only those processes stop.
func (r *Router) Stop(ctx context.Context, signal syscall.Signal, names ...string) error {
	defer r.hangUp()
	for _, p := range slices.Backward(r.driver().programs()) {
		if len(names) > 0 && !slices.Contains(names, p.name) {
			continue
		}
		if err := r.process(p).stop(ctx, signal); err != nil {
			return fmt.Errorf("%s: stopping %s: %w", r.Name, p.name, err)
		}
	}
	return nil
}

// Restart stops the daemon with a signal and starts it again.
func (r *Router) Restart(ctx context.Context, signal syscall.Signal) error {
	if err := r.Stop(ctx, signal); err != nil {
		return err
	}
	return r.Start(ctx)
}

// PIDs returns the IDs of the daemon's running processes.
func (r *Router) PIDs() []int {
	var pids []int
	for _, p := range r.driver().programs() {
		if pid, ok := r.process(p).pid(); ok {
			pids = append(pids, pid)
		}
	}
	return pids
}

// Log returns all that the daemon has logged, across restarts.
func (r *Router) Log() string {
	var all []byte
	for _, p := range r.driver().programs() {
		data, _ := os.ReadFile(r.logFile(p)) // a process that never started has none
		all = append(all, data...)
	}
	return string(all)
}

func (r *Router) healthy() error {
	for _, p := range r.driver().programs() {
		if err := r.died(p); err != nil {
			return r.wrap(err)
		}
	}
	return nil
}

func (r *Router) died(p program) error {
	if !r.process(p).died() {
		return nil
	}
	log, _ := os.ReadFile(r.logFile(p))
	const shown = 4000
	return fmt.Errorf("%s exited; its log ends:\n%s", p.name, log[max(0, len(log)-shown):])
}

func (r *Router) logFile(p program) string { return filepath.Join(r.Dir(), p.name+".log") }

func (r *Router) process(p program) process {
	return process(filepath.Join(r.Dir(), p.name+".process"))
}
