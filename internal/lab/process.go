package lab

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// A process is the file that records a daemon that should be running, so that any
// program that opens the lab can find it. The file holds the process's ID and,
// since IDs are reused, its start time.
type process string

func (p process) start(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // out of Ctrl-C's reach
	if err := cmd.Start(); err != nil {
		return err
	}
	started, _ := startTime(cmd.Process.Pid)
	go cmd.Wait() //nolint:errcheck // This only reaps; died tells of an exit.

	// Whoever reads the file meanwhile must not take half of it for a death.
	draft := string(p) + ".new"
	if err := os.WriteFile(draft, fmt.Appendln(nil, cmd.Process.Pid, started), 0o600); err != nil {
		return err
	}
	return os.Rename(draft, string(p))
}

func (p process) stop(ctx context.Context, signal syscall.Signal) error {
	pid, running := p.pid()
	if err := os.Remove(string(p)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if !running {
		return nil
	}
	if err := syscall.Kill(pid, signal); err != nil && !errors.Is(err, syscall.ESRCH) { // it may have just exited by itself
		return err
	}
	return poll(ctx, 5*time.Millisecond, func() error {
		if _, alive := startTime(pid); alive {
			return errors.New("it is still running")
		}
		return nil
	}, func() error { return nil })
}

// pid returns the process's ID, if it is running.
func (p process) pid() (pid int, ok bool) {
	data, _ := os.ReadFile(string(p))
	var recorded string
	if _, err := fmt.Sscan(string(data), &pid, &recorded); err != nil {
		return 0, false
	}
	started, alive := startTime(pid)
	return pid, alive && started == recorded
}

func (p process) running() bool {
	_, ok := p.pid()
	return ok
}

// died reports whether the process has exited without being stopped.
func (p process) died() bool {
	recorded := func() bool {
		_, err := os.Stat(string(p))
		return err == nil
	}
	// Asking before and after tolerates a concurrent start or stop.
	return recorded() && !p.running() && recorded() && !p.running()
}

// startTime reads a live process's start time from proc_pid_stat(5).
func startTime(pid int) (started string, alive bool) {
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return "", false
	}
	const state, threads, start = 0, 17, 19 // counted from after the command's name
	fields := strings.Fields(string(data[strings.LastIndexByte(string(data), ')')+1:]))
	if len(fields) <= start {
		return "", false
	}
	// A zombie still holds its files and sockets until its last thread has gone.
	return fields[start], fields[state] != "Z" || fields[threads] != "1"
}
