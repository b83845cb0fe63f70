//go:build srkernel

package soak

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

var (
	duration = flag.Duration("soak", 10*time.Second, "how long the faults go on")
	seed     = flag.Uint64("soak.seed", 1, "the seed that orders the faults")
)

// r1 is never restarted, so that whatever it leaks adds up. It is a border router.
const topology = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 12
routers:
  - {name: r1, locators: ["fc00:0:1::/48"], args: [--metrics, "` + metricsAddress + `"]}
  - {name: r2, locators: ["fc00:0:2::/48"]}
  - {name: r3, daemon: frr}
  - {name: r4, daemon: bird}
  - {name: r5}
links:
  - {routers: [r1, r2], name: a}
  - {routers: [r1, r3], name: b}
  - {routers: [r1, r2, r3, r4], name: lan, priorities: {r2: 0, r3: 0, r4: 0}}
  - {routers: [r1, r5], name: c, area: 1}`

func TestFaultsLeaveNoTrace(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, topology)
	l.Converge()
	s := &soak{Lab: l, r1: l.Router("r1"), random: rand.New(rand.NewPCG(*seed, 0))}

	// Some things are made when first used, and belong in the baseline.
	for _, f := range []fault{s.reconfigure, s.control, s.subscribe} {
		l.Must(s.once(t.Context(), f))
	}
	var before footprint
	l.Eventually("r1 is at rest", func(ctx context.Context) (err error) {
		if before, err = measure(ctx, s.r1); err == nil && before.labels != 1+adjacencies+1 {
			err = fmt.Errorf("%d labels and indexes are allocated", before.labels)
		}
		return errors.Join(err, kernelEqualsAFT(ctx, s.r1))
	})

	count := s.run(t.Context())
	l.Converge()
	for _, name := range []string{"r1", "r2", "r5"} {
		l.Eventually(name+"'s kernel equals its computed FIB", func(ctx context.Context) error { return kernelEqualsAFT(ctx, l.Router(name)) })
	}
	var after footprint
	l.Eventually("r1 is back at its baseline", func(ctx context.Context) (err error) {
		after, err = measure(ctx, s.r1)
		return errors.Join(err, after.within(before))
	})
	t.Logf("%d faults in %v; before %+v, after %+v", count, *duration, before, after)
}

// adjacencies is how many r1 has, in both versions. It also has a Prefix-SID in each.
const adjacencies = 2 * 6

type soak struct {
	*labtest.Lab
	r1     *lab.Router
	random *rand.Rand
}

// A fault does something, and returns how to undo it.
type fault func(context.Context) (undo func() error, err error)

func (*soak) once(ctx context.Context, f fault) error {
	undo, err := f(ctx)
	if err != nil {
		return err
	}
	return undo()
}

// run has one fault of each kind in force at a time, each for a random while.
func (s *soak) run(ctx context.Context) (count int) {
	faults := []fault{s.flap, s.restart, s.reconfigure, s.control, s.subscribe}
	undos := make([]func() error, len(faults))
	toggle := func(i int) {
		var err error
		if undo := undos[i]; undo != nil {
			undos[i], err = nil, undo()
		} else {
			undos[i], err = faults[i](ctx)
			count++
		}
		s.Must(err)
	}
	pace := time.NewTicker(500 * time.Millisecond)
	defer pace.Stop()
	for i := range faults {
		toggle(i)
	}
	for end := time.Now().Add(*duration); time.Now().Before(end); <-pace.C {
		toggle(s.random.IntN(len(faults)))
	}
	for i := range faults {
		if undos[i] != nil {
			toggle(i)
		}
	}
	return count
}

func (s *soak) flap(ctx context.Context) (func() error, error) {
	link := s.Link([]string{"a", "b", "lan", "c"}[s.random.IntN(4)])
	return func() error { return link.Restore(ctx) }, link.Cut(ctx)
}

func (s *soak) restart(ctx context.Context) (func() error, error) {
	r := s.Router([]string{"r2", "r5", "r2", "r4", "r5", "r3"}[s.random.IntN(6)])
	signal := []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM}[s.random.IntN(2)]
	return func() error { return r.Start(ctx) }, r.Stop(ctx, signal)
}

func (s *soak) reconfigure(ctx context.Context) (func() error, error) {
	path, value := s.Link("a").End("r1").Path(lab.V2)+"/config/metric", fmt.Sprint(1+s.random.IntN(30))
	switch s.random.IntN(3) {
	case 0:
		path, value = lab.NetworkInstance+"/segment-routing/locators/locator[name=extra]/config", `{"prefix": "fc00:1:1::/48"}`
	case 1:
		path, value = s.Link("b").End("r1").Path(lab.V3)+"/config/passive", "true"
	}
	return func() error { return s.r1.Configure(ctx) }, s.r1.Update(ctx, path, value)
}

// control plays a controller that takes labels and installs paths.
func (s *soak) control(ctx context.Context) (func() error, error) {
	conn, err := s.r1.Conn()
	if err != nil {
		return nil, err
	}
	const owner = "soak"
	put, allocate := &seguev1.UpdatePathsRequest{Owner: owner}, &seguev1.AllocateLabelsRequest{Owner: owner}
	var names []string
	for i := range 20 {
		name := fmt.Sprint("object", i)
		names = append(names, name)
		allocate.Reservations = append(allocate.Reservations, &seguev1.Reservation{Name: name, Pool: seguev1.Pool_POOL_SRLB})
		put.PutPaths = append(put.PutPaths, &seguev1.Path{
			Name: name, Prefix: "192.0.2.2/32", DataPlane: seguev1.DataPlane_DATA_PLANE_MPLS,
			Elements: []*seguev1.Element{{Id: &seguev1.Element_Node{Node: "192.0.2.1"}}, {Id: &seguev1.Element_Node{Node: "192.0.2.2"}}},
		})
	}
	paths, labels := seguev1.NewPathServiceClient(conn), seguev1.NewLabelServiceClient(conn)
	_, errPaths := paths.UpdatePaths(ctx, put)
	_, errLabels := labels.AllocateLabels(ctx, allocate)
	return func() error {
		_, errPaths := paths.UpdatePaths(ctx, &seguev1.UpdatePathsRequest{Owner: owner, DeletePaths: names})
		_, errLabels := labels.ReleaseLabels(ctx, &seguev1.ReleaseLabelsRequest{Owner: owner, Names: names})
		return errors.Join(errPaths, errLabels)
	}, errors.Join(errPaths, errLabels)
}

// subscribe streams everything to a client that stops reading after the first message.
func (s *soak) subscribe(ctx context.Context) (func() error, error) {
	conn, err := grpc.NewClient("unix://"+s.r1.Socket(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return nil, err
	}
	stream, err := gnmi.NewGNMIClient(conn).Subscribe(ctx)
	if err == nil {
		err = stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: &gnmi.SubscriptionList{
			Encoding: gnmi.Encoding_PROTO, Subscription: []*gnmi.Subscription{{Path: &gnmi.Path{}, Mode: gnmi.SubscriptionMode_ON_CHANGE}},
		}}})
	}
	if err == nil {
		_, err = stream.Recv()
	}
	return conn.Close, err
}
