//go:build lab

package test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// loneDaemon is a segued with no links and no FIB, in a network namespace of its own.
type loneDaemon struct {
	*grpc.ClientConn
	cmd    *exec.Cmd
	exited chan struct{}
}

func launchAlone(t *testing.T, dir string) *loneDaemon {
	t.Helper()
	return launchAloneWith(t, dir, "--config", filepath.Join(labtest.Root(t), "examples", "minimal.yaml"))
}

func launchAloneWith(t *testing.T, dir string, args ...string) *loneDaemon {
	t.Helper()
	var log bytes.Buffer
	d := &loneDaemon{exited: make(chan struct{})}
	d.cmd = exec.Command(filepath.Join(os.Getenv("SEGUE_BIN"), "segued"), append(args, "--fib", "none", "--state-dir", dir)...)
	d.cmd.Stderr, d.cmd.SysProcAttr = &log, &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	if err := d.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(d.exited)
		if err := d.cmd.Wait(); d.cmd.ProcessState.Exited() {
			t.Errorf("segued ended by itself (%v):\n%s", err, &log)
		}
	}()
	var err error
	d.ClientConn, err = grpc.NewClient("unix:"+filepath.Join(dir, "segued.sock"), grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: backoff.Config{BaseDelay: 5 * time.Millisecond, Multiplier: 1, MaxDelay: 5 * time.Millisecond}, MinConnectTimeout: time.Minute}))
	t.Cleanup(d.kill)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func (d *loneDaemon) kill() {
	_ = d.cmd.Process.Kill() // it may be dead already
	<-d.exited
	if d.ClientConn != nil {
		d.Close()
	}
}

// setPair writes n to two leaves in one Set.
func (d *loneDaemon) setPair(ctx context.Context, n int) error {
	const global = "/network-instances/network-instance[name=DEFAULT]/protocols/protocol[identifier=OSPF][name=v2]/ospfv2/global/config/"
	var req gnmi.SetRequest
	for _, leaf := range []string{"hostname", "max-lsas"} {
		path, _ := ygot.StringToStructuredPath(global + leaf)
		req.Update = append(req.Update, &gnmi.Update{Path: path, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_StringVal{StringVal: fmt.Sprint(n)}}})
	}
	_, err := gnmi.NewGNMIClient(d).Set(ctx, &req)
	return err
}

// allocatePair reserves two indexes in one batch.
func (d *loneDaemon) allocatePair(ctx context.Context, n int) ([]*seguev1.Reservation, error) {
	response, err := seguev1.NewLabelServiceClient(d).AllocateLabels(ctx, &seguev1.AllocateLabelsRequest{Owner: "te", Reservations: []*seguev1.Reservation{
		{Name: fmt.Sprint(n, "a"), Pool: seguev1.Pool_POOL_SRGB}, {Name: fmt.Sprint(n, "b"), Pool: seguev1.Pool_POOL_SRGB},
	}})
	return response.GetReservations(), err
}

// holdings waits for the daemon, and returns the number in the pair of leaves and the reservations.
func (d *loneDaemon) holdings(t *testing.T) (n int, reserved map[string]uint32) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	commit, err := seguev1.NewConfigServiceClient(d).GetCommit(ctx, &seguev1.GetCommitRequest{}, grpc.WaitForReady(true))
	if err != nil {
		t.Fatal(err)
	}
	if _, after, ok := strings.Cut(commit.GetContent(), `max-lsas": `); ok {
		if _, err := fmt.Sscanf(after, "%d", &n); err != nil || !strings.Contains(commit.GetContent(), fmt.Sprintf(`hostname": "%d"`, n)) {
			t.Fatalf("half a Set was kept:\n%s", commit.GetContent())
		}
	}
	reserved = map[string]uint32{}
	for req := (&seguev1.ListLabelsRequest{Owner: "te"}); ; {
		page, err := seguev1.NewLabelServiceClient(d).ListLabels(ctx, req)
		if err != nil {
			t.Fatal(err)
		}
		for _, a := range page.GetAllocations() {
			reserved[a.GetName()] = a.GetValue()
		}
		req.PageToken = page.GetNextPageToken()
		if req.PageToken == "" {
			return n, reserved
		}
	}
}

func TestSIGKILLLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	const daemons, kills, maxPairs = 4, 200, 3000
	for seed := range uint64(daemons) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			dir, random := t.TempDir(), rand.New(rand.NewPCG(seed, 0))
			lastSet, pairs, acknowledged := 0, 0, map[string]uint32{}
			for round := 0; ; round++ {
				d := launchAlone(t, dir)
				// The request in flight at the kill may have been kept, whole.
				n, reserved := d.holdings(t)
				if n != lastSet && n != lastSet+1 || len(reserved) != 2*pairs && len(reserved) != 2*pairs+2 {
					t.Fatalf("Set %d and %d reservations were acknowledged, and Set %d and %d are there", lastSet, 2*pairs, n, len(reserved))
				}
				for name, index := range acknowledged {
					if got, ok := reserved[name]; !ok || got != index {
						t.Fatalf("reservation %s had index %d, and now has %d (%t)", name, index, got, ok)
					}
				}
				if round == kills/daemons {
					return
				}
				lastSet, pairs, acknowledged = n, len(reserved)/2, reserved

				// Both are well under way before the moment of the kill is drawn.
				var clients, busy sync.WaitGroup
				busy.Add(2)
				repeat := func(request func() error) {
					started := sync.OnceFunc(busy.Done)
					defer started()
					err := request()
					for ; err == nil; err = request() {
						started()
					}
					if code := status.Code(err); code != codes.Unavailable && code != codes.Canceled {
						t.Error(err)
					}
				}
				clients.Go(func() {
					repeat(func() (err error) {
						if err = d.setPair(t.Context(), lastSet+1); err == nil {
							lastSet++
						}
						return err
					})
				})
				clients.Go(func() {
					repeat(func() error {
						// Short of exhausting the SRGB, it asks for the same again.
						got, err := d.allocatePair(t.Context(), min(pairs, maxPairs))
						for _, r := range got {
							acknowledged[r.GetName()] = r.GetValue()
						}
						pairs = len(acknowledged) / 2
						return err
					})
				})
				busy.Wait()
				time.Sleep(time.Duration(random.Int64N(int64(10 * time.Millisecond))))
				d.kill()
				clients.Wait()
			}
		})
	}
}

func TestAFullDiskRefusesTheChange(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	fill := smallDisk(t, dir)
	d := launchAlone(t, dir)
	d.holdings(t)
	filler := fill()

	// The store has a few free pages to use up first.
	untilFull := func(request func(n int) error) (done int) {
		for ; done < 1000; done++ {
			if err := request(done + 1); status.Code(err) == codes.ResourceExhausted && strings.Contains(err.Error(), "no space left") {
				return done
			} else if err != nil {
				t.Fatal(err)
			}
		}
		t.Fatal("nothing was refused")
		return 0
	}
	sets := untilFull(func(n int) error { return d.setPair(t.Context(), n) })
	pairs := untilFull(func(n int) error { _, err := d.allocatePair(t.Context(), n); return err })
	expect := func() {
		t.Helper()
		if n, reserved := d.holdings(t); n != sets || len(reserved) != 2*pairs {
			t.Fatalf("Set %d and %d reservations are there, want %d and %d", n, len(reserved), sets, 2*pairs)
		}
	}
	expect()

	if err := os.Remove(filler); err != nil {
		t.Fatal(err)
	}
	sets++
	if err := d.setPair(t.Context(), sets); err != nil {
		t.Fatal(err)
	}
	d.kill()
	d = launchAlone(t, dir)
	expect()
}
