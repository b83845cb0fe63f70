package daemon

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestWrongFlagsAreNamed(t *testing.T) {
	for _, flag := range []string{"--fib", "--log-level", "--log-format"} {
		cmd := Command()
		cmd.SetArgs([]string{"--state-dir", t.TempDir(), flag, "loud"})
		if err := cmd.Execute(); err == nil || !strings.HasPrefix(err.Error(), flag+" is ") {
			t.Errorf("%s: %v", flag, err)
		}
	}
}

// The test plays systemd's side of sd_notify(3).
func TestSystemdHearsOfEachStage(t *testing.T) {
	dir := t.TempDir()
	address := &net.UnixAddr{Net: "unixgram", Name: filepath.Join(dir, "notify")}
	systemd, err := net.ListenUnixgram(address.Net, address)
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	t.Setenv("NOTIFY_SOCKET", address.Name)
	t.Setenv("WATCHDOG_USEC", "300000")
	hear := func(want string) {
		t.Helper()
		notice, deadlineErr := make([]byte, 256), systemd.SetReadDeadline(time.Now().Add(30*time.Second))
		for !strings.HasPrefix(string(notice), want) {
			if _, err := systemd.Read(notice); err != nil {
				t.Fatalf("waiting for %q: %v", want, errors.Join(deadlineErr, err))
			}
		}
	}
	signal := func(s syscall.Signal) {
		if err := syscall.Kill(os.Getpid(), s); err != nil {
			t.Fatal(err)
		}
	}

	cmd, done := Command(), make(chan error)
	cmd.SetArgs([]string{"--state-dir", dir, "--fib", "none", "--log-format", "json"})
	cmd.SetErr(t.Output())
	go func() { done <- cmd.Execute() }()
	hear("READY=1")
	hear("WATCHDOG=1")
	hear("WATCHDOG=1")
	signal(syscall.SIGHUP)
	hear("RELOADING=1\nMONOTONIC_USEC=")
	hear("READY=1")
	signal(syscall.SIGTERM)
	hear("STOPPING=1")
	if err := <-done; err != nil {
		t.Error(err)
	}
}
