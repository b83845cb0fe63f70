//go:build lab

package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestThePathFollowsTheTopologyAndGoesWithTheController(t *testing.T) {
	l := labtest.Up(t, `
sr: true
routers:
  - {name: r1, args: [--fib, none]}
  - {name: r2, args: [--fib, none]}
  - {name: r3, args: [--fib, none]}
  - {name: r4, args: [--fib, none]}
  - {name: r5, args: [--fib, none]}
links:
  - {routers: [r1, r2]}
  - {routers: [r2, r4]}
  - {routers: [r1, r3]}
  - {routers: [r3, r4], metric: 20}
  - {routers: [r1, r5]}
  - {routers: [r5, r4], metric: 30}`)
	conn, err := dial("unix://"+l.Router("r1").Socket(), "", "", "")
	l.Must(err)
	defer conn.Close()
	out, err := os.Create(filepath.Join(t.TempDir(), "out"))
	l.Must(err)
	defer out.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	done := make(chan error, 1)
	go func() {
		done <- (&controller{to: "192.0.2.4", avoid: "192.0.2.2", lease: 9 * time.Second, out: out}).run(ctx, conn)
	}()

	// follows returns the index that the controller last printed, once that is beside these routers.
	follows := func(routers string) (index string) {
		l.Eventually("the path follows "+routers, func(context.Context) error {
			text, err := os.ReadFile(out.Name())
			lines := strings.Split(strings.TrimSpace(string(text)), "\n")
			var got string
			index, got, _ = strings.Cut(lines[len(lines)-1], " follows ")
			return errors.Join(err, labtest.Same("routers", routers, got))
		})
		return index
	}
	owners := func(want int) func(context.Context) error {
		return func(ctx context.Context) error {
			reply, err := seguev1.NewOwnerServiceClient(conn).ListOwners(ctx, &seguev1.ListOwnersRequest{})
			return errors.Join(err, labtest.Same("owners", want, len(reply.GetOwners())))
		}
	}
	before := follows("[192.0.2.1 192.0.2.3 192.0.2.4]")
	l.Eventually("r1 knows the other way", func(ctx context.Context) error {
		_, err := seguev1.NewTopologyServiceClient(conn).ComputePath(ctx, &seguev1.ComputePathRequest{To: "192.0.2.4", Via: []string{"192.0.2.5"}, Strict: true})
		return err
	})
	l.Must(l.Link("r3-r4").Cut(ctx))
	l.Must(labtest.Same("ID", before, follows("[192.0.2.1 192.0.2.5 192.0.2.4]")))
	earlier, err := os.ReadFile(out.Name())
	l.Must(err)
	l.Must(l.Router("r2").Stop(ctx, syscall.SIGINT))
	l.Eventually("the controller warns that the router to avoid has gone", func(context.Context) error {
		text, err := os.ReadFile(out.Name())
		since := strings.TrimPrefix(string(text), string(earlier))
		return errors.Join(err, labtest.Same("a warning in "+since, true, strings.Contains(since, "warning: nothing to avoid")))
	})
	l.Must(owners(1)(ctx))
	stop()
	t.Log("the controller ended with", <-done)
	l.Eventually("the lease runs out", owners(0))
}
