package control

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/test/sim"
)

// disk is a store that can be full.
type disk struct {
	sync.Mutex
	records map[string][]byte
	full    bool
}

func (d *disk) Objects() (map[string][]byte, error) { return d.records, nil }

func (d *disk) PutObjects(batch map[string][]byte) error {
	d.Lock()
	defer d.Unlock()
	if d.full {
		return status.Error(codes.ResourceExhausted, "the disk is full")
	}
	maps.Copy(d.records, batch)
	maps.DeleteFunc(d.records, func(_ string, v []byte) bool { return v == nil })
	return nil
}

func (d *disk) setFull(full bool) {
	d.Lock()
	defer d.Unlock()
	d.full = full
}

// onRing runs a test on a service of the first of four simulated routers.
func onRing(t *testing.T, test func(*testing.T, *sim.Network, *Service, *disk)) {
	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
		for i, r := range n.AddRouters(4) {
			n.Connect(r, n.Routers[(i+1)%4])
			r.EditInstances(func(in *config.Instance) {
				in.SegmentRouting = config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 16000, Size: 100}}, SRLB: config.Block{{First: 15000, Size: 100}}}
			})
			r.Ports[0].Edit(func(_ *config.Instance, lo *config.Interface) {
				lo.PrefixSIDs = []config.PrefixSID{{Prefix: r.LoopbackPrefix(config.IPv4), Index: uint32(i + 1)}}
			})
		}
		n.Start()
		n.Converge()
		d := &disk{records: map[string][]byte{}}
		s, _, err := New(n.Routers[0].Engine(), nil, d, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		go s.Run(t.Context())
		test(t, n, s, d)
	})
}

func reserve(t *testing.T, s *Service, name string, lease time.Duration) error {
	_, err := s.AllocateLabels(t.Context(), &seguev1.AllocateLabelsRequest{
		Owner: "te", Lease: durationpb.New(lease), Reservations: []*seguev1.Reservation{{Name: name, Pool: seguev1.Pool_POOL_SRGB}},
	})
	return err
}

func reserved(r *sim.Router) string {
	var names []string
	for _, a := range r.Snapshot(state.Allocations).Allocations.Rows {
		names = append(names, a.Holder.Name)
	}
	slices.Sort(names)
	return strings.TrimSpace(strings.Join(names, " "))
}

func TestLeasesEndOnTimeUnlessRenewed(t *testing.T) {
	onRing(t, func(t *testing.T, n *sim.Network, s *Service, d *disk) {
		renew := func() error {
			_, err := s.RenewLeases(t.Context(), &seguev1.RenewLeasesRequest{Owner: "te"})
			return err
		}
		start := time.Now()
		for _, step := range []struct {
			second int
			want   string
			then   func() error
		}{
			{0, "", func() error {
				return errors.Join(reserve(t, s, "long", time.Minute), reserve(t, s, "short", 10*time.Second))
			}},
			{9, "long short", renew},
			{18, "long short", func() error { return reserve(t, s, "short", 10*time.Second) }},
			{27, "long short", nil},
			{28, "long", nil},
			{68, "long", func() error { d.setFull(true); return nil }},
			{75, "long", func() error { d.setFull(false); return nil }},
			{79, "", nil},
		} {
			time.Sleep(time.Until(start.Add(time.Duration(step.second) * time.Second)))
			if got := reserved(n.Routers[0]); got != step.want {
				t.Errorf("after %d s: %q, want %q", step.second, got, step.want)
			}
			if step.then != nil {
				if err := step.then(); err != nil {
					t.Fatal(err)
				}
			}
		}
		if len(d.records) > 0 {
			t.Errorf("the store still has %q", d.records)
		}
	})
}

func TestAFullDiskRefusesTheChange(t *testing.T) {
	onRing(t, func(t *testing.T, n *sim.Network, s *Service, d *disk) {
		d.setFull(true)
		if err := reserve(t, s, "x", time.Hour); status.Code(err) != codes.ResourceExhausted || reserved(n.Routers[0]) != "" {
			t.Errorf("%v, and %q is reserved", err, reserved(n.Routers[0]))
		}
		d.setFull(false)
		if err := reserve(t, s, "x", time.Hour); err != nil || reserved(n.Routers[0]) != "x" {
			t.Errorf("with room again: %v", err)
		}
	})
}

func TestOwnersAreBounded(t *testing.T) {
	onRing(t, func(t *testing.T, _ *sim.Network, s *Service, _ *disk) {
		s.turn <- struct{}{}
		for i := range MaxOwners {
			s.note(objectKey{pathKind, config.Name{Owner: fmt.Sprint(i)}}, lease{})
		}
		s.unlock()
		if err := reserve(t, s, "x", time.Hour); status.Code(err) != codes.ResourceExhausted {
			t.Error(err)
		}
	})
}

func TestWaitForFIBReportsTheKernelsAnswer(t *testing.T) {
	onRing(t, func(t *testing.T, n *sim.Network, s *Service, _ *disk) {
		n.Routers[0].Refuse(func(e fib.Entry) error {
			if e.Key.Label == 15051 {
				return errors.New("no memory")
			}
			return nil
		})
		r := &seguev1.UpdatePathsRequest{Owner: "te", WaitForFib: true}
		for _, label := range []uint32{15050, 15051} {
			r.PutBindings = append(r.PutBindings, &seguev1.Binding{
				Name: fmt.Sprint(label), Label: label, Prefix: "10.0.0.2", Primary: []*seguev1.ExplicitHop{{Address: "10.0.0.2"}},
			})
		}
		for _, tail := range []string{"10.0.0.2", "10.0.0.3"} { // the second is no neighbour
			r.PutPaths = append(r.PutPaths, &seguev1.Path{
				Name: tail, Prefix: tail, DataPlane: seguev1.DataPlane_DATA_PLANE_MPLS,
				Elements: []*seguev1.Element{{Id: &seguev1.Element_Node{Node: "10.0.0.1"}}, {Id: &seguev1.Element_Node{Node: tail}}},
			})
		}
		reply, err := s.UpdatePaths(t.Context(), r)
		if err != nil {
			t.Fatal(err)
		}
		if got := reply.GetPaths(); got[0].GetStatus() != seguev1.ForwardingStatus_FORWARDING_STATUS_INSTALLED || got[1].GetState() != seguev1.PathState_PATH_STATE_DOWN {
			t.Errorf("got %v", got)
		}
		if again, err := s.UpdatePaths(t.Context(), r); !proto.Equal(again, reply) {
			t.Errorf("a retry: %v, %v", again, err)
		}
		// Each takes the other's place, and the answers must be about what they are now.
		r.PutPaths[0].Name, r.PutPaths[1].Name = r.GetPutPaths()[1].GetName(), r.GetPutPaths()[0].GetName()
		if swapped, err := s.UpdatePaths(t.Context(), r); err != nil ||
			swapped.GetPaths()[0].GetStatus() != seguev1.ForwardingStatus_FORWARDING_STATUS_INSTALLED || swapped.GetPaths()[1].GetState() != seguev1.PathState_PATH_STATE_DOWN {
			t.Errorf("swapped: %v, %v", swapped, err)
		}
		if got := reply.GetBindings(); got[0].GetStatus() != seguev1.ForwardingStatus_FORWARDING_STATUS_INSTALLED || !strings.Contains(got[1].GetReason(), "no memory") {
			t.Errorf("got %v", got)
		}
	})
}

// mirror is a client of WatchTopology that takes a while over each message.
type mirror struct {
	grpc.ServerStream
	t     *testing.T
	delay time.Duration
	mu    sync.Mutex
	items map[string]proto.Message
}

func (m *mirror) Context() context.Context { return m.t.Context() }

func (m *mirror) Send(r *seguev1.WatchTopologyResponse) error {
	defer time.Sleep(m.delay)
	m.mu.Lock()
	defer m.mu.Unlock()
	absorb(m, r.GetRouters())
	absorb(m, r.GetLinks())
	absorb(m, r.GetPrefixes())
	absorb(m, r.GetSids())
	for _, key := range r.GetRemoved() {
		if m.items[key] == nil {
			m.t.Errorf("%s is removed, and was never sent", key)
		}
		delete(m.items, key)
	}
	return nil
}

func absorb[T interface {
	proto.Message
	GetKey() string
}](m *mirror, items []T) {
	for _, item := range items {
		if proto.Equal(m.items[item.GetKey()], item) {
			m.t.Errorf("%s is sent again unchanged", item.GetKey())
		}
		m.items[item.GetKey()] = item
	}
}

func TestAWatcherOfTheTopologyEndsWithTheSnapshot(t *testing.T) {
	onRing(t, func(t *testing.T, n *sim.Network, s *Service, _ *disk) {
		random := rand.New(rand.NewPCG(1, 2))
		watch := func(delay time.Duration, once bool) *mirror {
			m := &mirror{t: t, delay: delay, items: map[string]proto.Message{}}
			go s.WatchTopology(&seguev1.WatchTopologyRequest{SnapshotOnly: once}, m) //nolint:errcheck // a failure leaves the mirror behind
			synctest.Wait()
			return m
		}
		watchers := []*mirror{watch(0, false), watch(20*time.Second, false)}
		for range 20 {
			for range 3 {
				link := n.Links[random.IntN(len(n.Links))]
				[]func(){link.Cut, link.Restore, link.Restore, func() { link.SetCost(uint16(1 + random.IntN(20))) }}[random.IntN(4)]()
				time.Sleep(time.Duration(random.IntN(15)) * time.Second)
			}
			n.Converge()
			time.Sleep(time.Minute)
			want := watch(0, true).items
			for _, m := range watchers {
				m.mu.Lock()
				if len(want) < 6 || !maps.EqualFunc(m.items, want, proto.Equal) {
					t.Errorf("with a delay of %v:\n got %v\nwant %v", m.delay, m.items, want)
				}
				m.mu.Unlock()
			}
		}
	})
}

func TestEveryFieldSurvivesTheStore(t *testing.T) {
	for _, text := range []string{
		`put_paths {name: "p" prefix: "192.0.2.4/32" data_plane: DATA_PLANE_MPLS id_index: 0 metric: 0 area: "0.0.0.0" source_router: "192.0.2.4"
			elements {node: "192.0.2.1"} elements {interface_address: "10.0.0.1"} elements {interface_address: "10.0.1.1" neighbor: "192.0.2.2"}
			elements {prefix_sid_index: 3 loose: true} elements {adjacency_sid_label: 15000} elements {sid_label: 16004} elements {sid_index: 5} elements {service: "\xff" egress: true}}`,
		`put_paths {name: "p" prefix: "2001:db8::4/128" data_plane: DATA_PLANE_SRV6 id_prefix: "fc00::1/128" elements {node: "2001:db8::1"}
			elements {interface_address: "2001:db8:1::1"} elements {srv6_node_sid: "fc00:2::"} elements {srv6_adjacency_sid: "fc00:2:1::"}} lease {seconds: 5}`,
		`put_bindings {name: "b" prefix: "192.0.2.0/24" label: 15000 metric: 7 weight: 2 mirror: true
			primary {address: "192.0.2.3" loose: true} backup {router_id: "192.0.2.2" interface_id: 4}}`,
		`put_bindings {name: "b" prefix: "2001:db8::/64" locator: "main" function: 9}`,
		`put_policies {name: "p" color: 7 endpoint: "2001:db8::4" label: 15001 locator: "main" function: 9
			candidate_paths {preference: 2 segment_lists {weight: 3 segments {node: "2001:db8::2"} segments {adjacency: "2001:db8::3"} segments {label: 16} segments {srv6_sid: "fc00::1"}}}
			candidate_paths {preference: 3 id_index: 0} candidate_paths {preference: 4 id_prefix: "fc00::/127"}
			candidate_paths {preference: 100 dynamic {signal_preferred_path: true disjoint {color: 8 endpoint: "2001:db8::5" type: DISJOINTNESS_TYPE_SRLG}
				via: "r2" strict: true avoid_routers: "r3" avoid_links {from: "r1" to: "r4" interface: "0.0.0.2"}
				constraints {metric: PATH_METRIC_TE exclude_any: 1 include_any: 40 include_all: 3 exclude_srlgs: 4 max_delay: 5}}}}`,
	} {
		want, got, records := &seguev1.UpdatePathsRequest{}, &seguev1.UpdatePathsRequest{}, map[string][]byte{}
		if err := prototext.Unmarshal([]byte(`owner: "te" `+text), want); err != nil {
			t.Fatal(err)
		}
		b, err := readUpdate("te", want)
		err = errors.Join(err, encode(b.change.Put, b.lease, records))
		if err := errors.Join(err, proto.Unmarshal(records[putKeys(b.change.Put)[0].stored()], got)); err != nil || !proto.Equal(got, want) {
			t.Errorf("%v:\n got %v\nwant %v", err, got, want)
		}
	}
}

func TestADamagedRecordStopsTheStart(t *testing.T) {
	for _, record := range []string{"\xff", ""} {
		_, _, err := New(nil, nil, &disk{records: map[string][]byte{"path/te/p": []byte(record)}}, nil)
		if err == nil || !strings.Contains(err.Error(), `"path/te/p" is damaged`) {
			t.Errorf("%q: %v", record, err)
		}
	}
}

func TestEnumerationsAgree(t *testing.T) {
	got := fmt.Sprint(
		[]seguev1.Pool{seguev1.Pool(config.SRLBLabels), seguev1.Pool(config.SRGBIndexes)},
		convert([]config.DataPlane{config.MPLS, config.NativeIPv4, config.NativeIPv6, config.SRv6}, func(d config.DataPlane) seguev1.DataPlane { return seguev1.DataPlane(d) }),
		convert([]state.Status{state.Known, state.Installed, state.NotInstalled, state.Pending}, func(s state.Status) seguev1.ForwardingStatus {
			return pathStatus(&state.Path{Outcome: state.Outcome{Status: s}}).GetStatus()
		}),
		convert([]state.PathState{state.PathDown, state.PathUp, state.PathStandby}, func(s state.PathState) seguev1.PathState { return pathStatus(&state.Path{State: s}).GetState() }),
		convert([]state.PathRole{state.OffPath, state.Head, state.Transit, state.Tail}, func(r state.PathRole) seguev1.PathRole { return pathStatus(&state.Path{Role: r}).GetRole() }),
		convert([]state.SIDType{state.PrefixSID, state.AdjacencySID, state.BindingSID, state.PreferredPathSID, state.SRv6End, state.SRv6EndX},
			func(s state.SIDType) seguev1.SidType { return sidMessage(state.SID{Type: s}).GetType() }),
		convert([]query.Result{query.Forwarded, query.Delivered, query.Broken, query.LeftView}, func(r query.Result) seguev1.TraceResult { return hopMessage(query.Hop{Result: r}).GetResult() }),
	)
	got = strings.NewReplacer("POOL_", "", "DATA_PLANE_", "", "FORWARDING_STATUS_", "", "PATH_STATE_", "", "PATH_ROLE_", "", "SID_TYPE_", "", "TRACE_RESULT_", "").Replace(got)
	const want = "[SRLB SRGB] [MPLS IPV4 IPV6 SRV6] [KNOWN INSTALLED NOT_INSTALLED PENDING] [DOWN UP STANDBY] [OFF_PATH HEAD TRANSIT TAIL] " +
		"[PREFIX ADJACENCY BINDING PREFERRED_PATH SRV6_END SRV6_END_X] [FORWARDED DELIVERED BROKEN LEFT_VIEW]"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
