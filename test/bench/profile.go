package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/segue-routing/segue/internal/lab"
)

// buildProfiledSegued builds a segued that gives profiles, beside them. See cmd/segued/profile.go.
func buildProfiledSegued(ctx context.Context, dir string) (string, error) {
	path, err := filepath.Abs(filepath.Join(dir, "segued"))
	if err != nil {
		return "", err
	}
	build := exec.CommandContext(ctx, "go", "build", "-tags", "grpcnotrace,profile", "-o", path, "./cmd/segued")
	build.Stderr = os.Stderr
	return path, build.Run()
}

// profiled runs a case. If profiles are wanted, it saves one of the processor meanwhile and one of the heap afterwards.
func (t *trial) profiled(name string, run func() error) error {
	if t.profiles == "" || t.daemon != lab.Segue {
		return run()
	}
	path := filepath.Join(t.profiles, fmt.Sprintf("%s-%s-%d-%s", t.column, t.instance, t.routers, name))
	return errors.Join(t.saveProfile(path, "cpu", run), t.saveProfile(path, "heap", func() error { return nil }))
}

func (t *trial) saveProfile(path, kind string, meanwhile func() error) error {
	var conn *net.UnixConn
	err := t.router.Do(func() (err error) {
		conn, err = net.DialUnix("unix", nil, &net.UnixAddr{Name: "@segued-profile"})
		return err
	})
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := fmt.Fprintln(conn, kind); err != nil {
		return err
	}
	failure := errors.Join(meanwhile(), conn.CloseWrite())
	profile, err := io.ReadAll(conn)
	return errors.Join(failure, err, os.WriteFile(path+"."+kind, profile, 0o644))
}
