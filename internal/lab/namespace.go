package lab

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"
)

// A namespace is a network namespace, by the name that `ip netns` gives it.
type namespace string

// do runs f on a thread that is inside the namespace.
func (ns namespace) do(f func() error) error {
	target, err := os.Open("/run/netns/" + string(ns))
	if err != nil {
		return err
	}
	defer target.Close()

	runtime.LockOSThread()
	home, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer home.Close()
	defer func() {
		// A thread that cannot go home stays locked, and so ends with its goroutine.
		if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
			runtime.UnlockOSThread()
		}
	}()
	if err := unix.Setns(int(target.Fd()), unix.CLONE_NEWNET); err != nil {
		return fmt.Errorf("entering namespace %s: %w", ns, err)
	}
	return f()
}

// ip runs ip(8) commands, given without the word "ip", in one process.
func (ns namespace) ip(ctx context.Context, commands ...string) (string, error) {
	return ipBatch(ctx, []string{"-netns", string(ns)}, commands)
}

func ipBatch(ctx context.Context, options, commands []string) (string, error) {
	cmd := exec.CommandContext(ctx, "ip", append(options, "-batch", "-")...)
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	out, err := output(cmd)
	if err != nil {
		// ip names the failed command only by its line.
		for i, command := range commands {
			if strings.HasSuffix(err.Error(), fmt.Sprintf("Command failed -:%d", i+1)) {
				return out, fmt.Errorf("ip %s: %w", command, err)
			}
		}
	}
	return out, err
}

// output runs cmd, and puts what it wrote to standard error into the error.
func output(cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return string(out), fmt.Errorf("%w: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(out), nil
}

// sysctl applies settings written "net/ipv4/ip_forward=1", passing over those
// that this kernel lacks.
func (ns namespace) sysctl(settings ...string) error {
	return ns.do(func() error {
		for _, setting := range settings {
			name, value, _ := strings.Cut(setting, "=")
			if err := os.WriteFile("/proc/sys/"+name, []byte(value), 0); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		return nil
	})
}

// HasMPLS reports whether the running kernel forwards labelled packets.
func HasMPLS() bool {
	_, err := os.Stat("/proc/sys/net/mpls/platform_labels")
	return err == nil
}
