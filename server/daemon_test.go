package server_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server"
)

// lonelyRouter has only a passive loopback, so it needs no privileges and sends no packet.
func lonelyRouter(lastGlobalLabel int) string {
	return fmt.Sprintf(`
network-instances:
  network-instance:
    - name: DEFAULT
      mpls: {global: {reserved-label-blocks: {reserved-label-block: [
        {local-id: global, config: {lower-bound: 16000, upper-bound: %d}}]}}}
      segment-routing:
        srgbs: {srgb: [{local-id: srgb, config: {dataplane-type: MPLS, mpls-label-blocks: [global]}}]}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global:
                config: {router-id: 192.0.2.1, hostname: r1}
                segment-routing: {config: {enabled: true, srgb: srgb}}
              areas: {area: [{identifier: 0, interfaces: {interface: [{id: lo, config: {passive: true}}]}}]}
`, lastGlobalLabel)
}

// daemon is a server in the test's process, with clients on its Unix socket.
type daemon struct {
	*server.Server
	opts server.Options
	log  lockedBuffer
	stop func()

	conn *grpc.ClientConn
	seguev1.LabelServiceClient
	seguev1.PathServiceClient
	seguev1.OwnerServiceClient
	seguev1.TopologyServiceClient
	seguev1.ConfigServiceClient
	seguev1.DaemonServiceClient
}

type lockedBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.text.String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDaemon(t testing.TB, opts server.Options) *daemon {
	// A socket's path has no room for the test's name.
	dir, err := os.MkdirTemp("", "segue") //nolint:usetesting // see above
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	d := &daemon{opts: opts}
	d.opts.StateDir, d.opts.ConfigFile, d.opts.NoFIB = filepath.Join(dir, "state"), filepath.Join(dir, "router.yaml"), true
	d.opts.Logger = slog.New(slog.NewTextHandler(&d.log, nil))
	d.writeConfig(t, lonelyRouter(65999))
	return d
}

func startDaemon(t testing.TB, opts server.Options) *daemon {
	d := newDaemon(t, opts)
	must(t, d.start(t))
	return d
}

func (d *daemon) writeConfig(t testing.TB, content string) {
	must(t, os.WriteFile(d.opts.ConfigFile, []byte(content), 0o600))
}

func (d *daemon) start(t testing.TB) error {
	ctx, cancel := context.WithCancel(t.Context())
	s, err := server.Start(ctx, d.opts)
	if err != nil {
		cancel()
		return err
	}
	c, err := grpc.NewClient("unix://"+filepath.Join(d.opts.StateDir, server.SocketName), grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	d.Server, d.conn = s, c
	d.stop = sync.OnceFunc(func() {
		cancel()
		if err := s.Wait(); err != nil {
			t.Error(err)
		}
		c.Close()
	})
	t.Cleanup(d.stop)
	d.LabelServiceClient, d.PathServiceClient = seguev1.NewLabelServiceClient(c), seguev1.NewPathServiceClient(c)
	d.OwnerServiceClient, d.TopologyServiceClient = seguev1.NewOwnerServiceClient(c), seguev1.NewTopologyServiceClient(c)
	d.ConfigServiceClient, d.DaemonServiceClient = seguev1.NewConfigServiceClient(c), seguev1.NewDaemonServiceClient(c)
	return nil
}

func (d *daemon) restart(t testing.TB) {
	d.stop()
	must(t, d.start(t))
}

func expectCode(t testing.TB, err error, code codes.Code, words string) {
	t.Helper()
	if s := status.Convert(err); s.Code() != code || !strings.Contains(s.Message(), words) {
		t.Errorf("got %v, want %v with %q", err, code, words)
	}
}

func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}
