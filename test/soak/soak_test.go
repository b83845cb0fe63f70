//go:build srkernel

package soak

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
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
	duration = flag.Duration("soak", 5*time.Second, "how long the faults go on")
	seed     = flag.Uint64("soak.seed", 1, "the seed that orders the faults")
)

// r1 is never restarted, so that whatever it leaks adds up. It is a border router.
var topology = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 12
routers:
  - {name: r1, locators: ["fc00:0:1::/48"], args: [--metrics, "` + metricsAddress + `"], ` + features(1, policy) + `}
  - {name: r2, locators: ["fc00:0:2::/48"], ` + features(2, "") + `}
  - {name: r3, daemon: frr}
  - {name: r4, daemon: bird}
  - {name: r5, ` + features(5, "") + `}
links:
  - {routers: [r1, r2], name: a}
  - {routers: [r1, r3], name: b}
  - {routers: [r1, r2, r3, r4], name: lan, priorities: {r2: 0, r3: 0, r4: 0}}
  - {routers: [r1, r5], name: c, area: 1}`

// policy is r1's. It has to avoid whichever links fail.
const policy = `
  "segment-routing": {
    "sr-policies": {"sr-policy": [{"name": "to-r2", "config": {"color": 1, "endpoint": "192.0.2.2"},
      "candidate-paths": {"candidate-path": [{"preference": 100, "config": {"type": "DYNAMIC"}}]}}]},
    "steering": {"route": [
      {"prefix": "198.51.100.0/24", "config": {"policy-color": 1, "policy-endpoint": "192.0.2.2"}},
      {"prefix": "203.0.113.0/24", "config": {"flex-algo-id": 128, "flex-algo-endpoint": "192.0.2.2"}}]}},`

// features gives router n fast reroute, micro-loop avoidance, a flexible algorithm and a VRF, and some more settings.
func features(n int, more string) string {
	const protection = `"fast-reroute": {"config": {"enabled": true, "protection": "NODE"}}, "micro-loop-avoidance": {"config": {"enabled": true, "delay": 1000}}`
	return fmt.Sprintf("extra: %q", fmt.Sprintf(`{"network-instances": {"network-instance": [
{"name": "DEFAULT", %[2]s
  "flex-algorithm": {"flex-algorithm-definition": {"algorithm": [{"flex-algo-id": 128, "config": {"metric-type": "IGP"}}]}},
  "protocols": {"protocol": [
    {"identifier": "OSPF3", "name": "v3", "ospfv3": {"global": {%[3]s}}},
    {"identifier": "OSPF", "name": "v2", "ospfv2": {"global": {%[3]s, "segment-routing": {
      "flex-algorithm-bindings": {"flex-algorithm-binding": [{"flex-algo-id": 128, "config": {"advertised": true, "participate": true}}]},
      "flex-algo-prefix-sids": {"flex-algo-prefix-sid": [{"prefix": "192.0.2.%[1]d/32", "flex-algo-id": 128, "config": {"index": 20%[1]d}}]}}}}}]}},
{"name": "blue", "config": {"type": "L3VRF", "router-id": "192.0.2.%[1]d"}, "protocols": {"protocol": [
  {"identifier": "OSPF", "name": "v2", "ospfv2": {"areas": {"area": [{"identifier": 0, "interfaces": {"interface": [{"id": "blue"},
    {"id": "v", "config": {"network-type": "POINT_TO_POINT_NETWORK"}, "timers": {"config": {"hello-interval": 2, "dead-interval": 12}}}]}}]}}}]}}]}}`,
		n, more, protection))
}

// makeVRF joins r1 and r2 in the VRF blue. r5 never has its device.
func makeVRF(l *labtest.Lab) {
	l.IP("r1", "link add v type veth peer name v netns "+l.Router("r2").Namespace())
	for n := 1; n <= 2; n++ {
		l.IP(fmt.Sprint("r", n), "link add blue up type vrf table 10", "link set dev v master blue up",
			fmt.Sprintf("address add 172.16.0.%d/32 dev blue", n), fmt.Sprintf("address add 172.16.1.%d/24 dev v", n))
	}
}

func (s *soak) checkVRF(ctx context.Context) error {
	routes, err := s.r1.IP(ctx, "route show vrf blue proto ospf")
	if err == nil && !strings.HasPrefix(routes, "172.16.0.2 via 172.16.1.2") {
		err = fmt.Errorf("the VRF has the routes %q", routes)
	}
	return err
}

func TestFaultsLeaveNoTrace(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, topology)
	makeVRF(l)
	l.Converge()
	s := &soak{Lab: l, r1: l.Router("r1"), random: rand.New(rand.NewPCG(*seed, 0))}

	// Some things are made when first used, and belong in the baseline.
	for _, f := range []fault{s.reconfigure, s.control, s.subscribe} {
		l.Must(s.once(t.Context(), f))
	}
	var before footprint
	l.Eventually("r1 is at rest", func(ctx context.Context) (err error) {
		if err := errors.Join(s.checkVRF(ctx), kernelEqualsAFT(ctx, s.r1)); err != nil {
			return err
		}
		before, err = measure(ctx, s.r1)
		return errors.Join(err, labtest.Same("labels and indexes", allocations, before.labels))
	})

	count := s.run(t.Context())
	l.Converge()
	for _, name := range []string{"r1", "r2", "r5"} {
		l.Eventually(name+"'s kernel equals its computed FIB", func(ctx context.Context) error { return kernelEqualsAFT(ctx, l.Router(name)) })
	}
	var after footprint
	l.Eventually("r1 is back at its baseline", func(ctx context.Context) (err error) {
		after, err = measure(ctx, s.r1)
		return errors.Join(err, after.within(before), s.checkVRF(ctx))
	})
	t.Logf("%d faults in %v; before %+v, after %+v", count, *duration, before, after)
}

// allocations is how many r1 has: two Adj-SIDs for each of six adjacencies in both versions, three Prefix-SIDs, and a Binding SID.
const allocations = 2*6*2 + 3 + 1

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
	switch s.random.IntN(5) {
	case 0:
		path, value = lab.NetworkInstance+"/segment-routing/locators/locator[name=extra]/config", `{"prefix": "fc00:1:1::/48"}`
	case 1:
		path, value = s.Link("b").End("r1").Path(lab.V3)+"/config/passive", "true"
	case 2:
		path, value = lab.V2.Path()+"/global/fast-reroute/config/enabled", "false"
	case 3:
		path, value = lab.NetworkInstance+"/flex-algorithm/flex-algorithm-definition/algorithm[flex-algo-id=128]/config", `{"metric-type": "MIN_DELAY", "priority": 250}`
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
