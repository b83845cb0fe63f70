package server_test

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/types/known/emptypb"
	"google.golang.org/protobuf/types/known/wrapperspb"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server"
)

func TestStartRefusesAndLeavesNothingRunning(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	for want, change := range map[string]func(*daemon){
		"--listen needs --tls-cert":  func(d *daemon) { d.opts.Listen = "127.0.0.1:0" },
		"no effect without --listen": func(d *daemon) { d.opts.Insecure = true },
		"cannot go with --users":     func(d *daemon) { d.opts.Listen, d.opts.Insecure, d.opts.Users = "127.0.0.1:0", true, "users" },
		"absent.pem: no such file": func(d *daemon) {
			d.opts.Listen, d.opts.TLSCert, d.opts.TLSKey, d.opts.Users = "127.0.0.1:0", "absent.pem", "k", "u"
		},
		"address already in use": func(d *daemon) { d.opts.Listen, d.opts.Insecure = taken.Addr().String(), true },
		"a shorter --state-dir":  func(d *daemon) { d.opts.StateDir += strings.Repeat("x", 100) },
		"router.yaml: line 17":   func(d *daemon) { d.writeConfig(t, strings.Replace(lonelyRouter(16999), "passive", "pasive", 1)) },
	} {
		d := newDaemon(t, server.Options{})
		change(d)
		if err := d.start(t); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSocketIsPrivateAndASecondDaemonLeavesItAlone(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{})
	if err := (&daemon{opts: d.opts}).start(t); err == nil {
		t.Error("a second daemon started in the same directory")
	}
	info, err := os.Stat(filepath.Join(d.opts.StateDir, server.SocketName))
	must(t, err)
	if info.Mode().Perm() != 0o600 {
		t.Errorf("the socket's mode is %v", info.Mode())
	}
	health, err := grpc_health_v1.NewHealthClient(d.conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{Service: "gnmi.gNMI"})
	if health.GetStatus() != grpc_health_v1.HealthCheckResponse_SERVING {
		t.Errorf("health: %v, %v", health, err)
	}
}

func TestStoppingEndsStreamsAndEveryTask(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	d := startDaemon(t, server.Options{})
	stream, err := d.WatchPaths(t.Context(), &seguev1.WatchPathsRequest{})
	must(t, err)
	_, err = stream.Recv()
	must(t, err)
	go d.stop()
	_, err = stream.Recv()
	expectCode(t, err, codes.Unavailable, "the daemon is stopping")
	d.stop()
	if d.Ping(t.Context()) == nil {
		t.Error("a stopped engine answers")
	}
}

func TestReloadAppliesAGoodFileAndReportsABadOne(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{})
	for _, c := range []struct {
		content  string
		problems int
	}{{lonelyRouter(16999), 0}, {"nonsense: 1", 1}, {lonelyRouter(16999), 0}} {
		d.writeConfig(t, c.content)
		err := d.Reload(t.Context())
		status, _ := d.GetStatus(t.Context(), &seguev1.GetStatusRequest{})
		labels, _ := d.ListLabels(t.Context(), &seguev1.ListLabelsRequest{Pool: seguev1.Pool_POOL_SRGB})
		if (err != nil) != (c.problems > 0) || len(status.GetProblems()) != c.problems || labels.GetBlocks()[0].GetRanges()[0].GetSize() != 1000 {
			t.Errorf("%.20q: %v, %v, %v", c.content, err, status.GetProblems(), labels)
		}
	}
}

func TestConfigHistoryAndRollBack(t *testing.T) {
	t.Parallel()
	d, ctx, smaller := startDaemon(t, server.Options{}), t.Context(), []byte(lonelyRouter(16999))
	checked, err := d.ValidateConfig(ctx, &seguev1.ValidateConfigRequest{Content: smaller})
	must(t, err)
	if len(checked.GetChanges()) != 1 || checked.GetChanges()[0].GetOldValue() != "65999" || checked.GetChanges()[0].GetNewValue() != "16999" {
		t.Errorf("validate: %v", checked)
	}
	_, err = d.ApplyConfig(ctx, &seguev1.ApplyConfigRequest{Content: []byte("nonsense: 1")})
	expectCode(t, err, codes.InvalidArgument, "nonsense")
	_, err = d.ApplyConfig(ctx, &seguev1.ApplyConfigRequest{Content: smaller})
	must(t, err)
	_, err = d.RollbackConfig(ctx, &seguev1.RollbackConfigRequest{})
	must(t, err)
	history, err := d.ListCommits(ctx, &seguev1.ListCommitsRequest{})
	me, _ := d.GetStatus(ctx, &seguev1.GetStatusRequest{})
	must(t, err)
	if len(history.GetCommits()) != 3 || history.GetCommits()[0].GetUser() != me.GetUser() {
		t.Errorf("history: %v, want three commits, the last by %s", history, me.GetUser())
	}
	for id, want := range map[uint64]string{0: "65999", 2: "16999"} {
		if c, err := d.GetCommit(ctx, &seguev1.GetCommitRequest{Id: id}); !strings.Contains(c.GetContent(), want) {
			t.Errorf("commit %d: %v, %v; want %s", id, c, err, want)
		}
	}
}

func TestSetDebug(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{})
	_, err := d.SetDebug(t.Context(), &seguev1.SetDebugRequest{Interface: "absent", Enabled: true})
	expectCode(t, err, codes.NotFound, `"absent"`)
	for _, want := range []string{"lo", ""} {
		reply, err := d.SetDebug(t.Context(), &seguev1.SetDebugRequest{Interface: "lo", Enabled: want != ""})
		must(t, err)
		if strings.Join(reply.GetDebugInterfaces(), " ") != want {
			t.Errorf("got %v, want %q", reply, want)
		}
	}
}

func TestLimitsRefuseAtOnceAndSpareTheLocalSocket(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{Listen: "127.0.0.1:0", Insecure: true})
	remote := seguev1.NewPathServiceClient(d.dialInsecure(t))
	watch := func(c seguev1.PathServiceClient) error {
		stream, err := c.WatchPaths(t.Context(), &seguev1.WatchPathsRequest{})
		if err == nil {
			_, err = stream.Recv()
		}
		return err
	}
	for range 1024 {
		must(t, watch(remote))
	}
	expectCode(t, watch(remote), codes.ResourceExhausted, "1024 streams")
	must(t, watch(d))
	_, err := d.ApplyConfig(t.Context(), &seguev1.ApplyConfigRequest{Content: make([]byte, 17<<20)})
	expectCode(t, err, codes.ResourceExhausted, "larger than max")
	_, err = d.ListPaths(t.Context(), &seguev1.ListPathsRequest{Name: strings.Repeat("x", 1<<20)})
	expectCode(t, err, codes.ResourceExhausted, "the limit is 1048576")
	expectCode(t, d.conn.Invoke(t.Context(), seguev1.PathService_ListPaths_FullMethodName, wrapperspb.Bytes([]byte{0xff}), &emptypb.Empty{}), codes.InvalidArgument, "UTF-8")
}
