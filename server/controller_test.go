package server_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/emptypb"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server"
)

func reservations(names ...string) []*seguev1.Reservation {
	var all []*seguev1.Reservation
	for _, name := range names {
		all = append(all, &seguev1.Reservation{Name: name, Pool: seguev1.Pool_POOL_SRLB})
	}
	return all
}

func update(t testing.TB, text string) *seguev1.UpdatePathsRequest {
	t.Helper()
	r := &seguev1.UpdatePathsRequest{}
	must(t, prototext.Unmarshal([]byte(text), r))
	return r
}

const (
	onMPLS    = `prefix: "192.0.2.4" data_plane: DATA_PLANE_MPLS `
	scenic    = onMPLS + `elements {node: "192.0.2.1"} elements {node: "192.0.2.3"} elements {node: "192.0.2.4" loose: true}`
	viaR3     = `prefix: "192.0.2.4/32" primary {address: "192.0.2.3"}`
	oneOfEach = `owner: "te" put_paths {name: "p" ` + scenic + `} put_bindings {name: "b" ` + viaR3 + `}`
)

// held lists the allocations, page by page.
func (d *daemon) held(t testing.TB) []string {
	t.Helper()
	var all []string
	for r := (&seguev1.ListLabelsRequest{PageSize: 7}); ; {
		page, err := d.ListLabels(t.Context(), r)
		must(t, err)
		for _, a := range page.GetAllocations() {
			all = append(all, fmt.Sprint(a.GetLabel(), " ", a.GetUse()))
		}
		r.PageToken = page.GetNextPageToken()
		if r.GetPageToken() == "" {
			return all
		}
	}
}

func (d *daemon) expectHeld(t testing.TB, when string, want ...string) {
	t.Helper()
	if got := d.held(t); !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", when, got, want)
	}
}

func TestConcurrentAllocatorsNeverShareALabel(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{})
	var all sync.WaitGroup
	var mu sync.Mutex
	var want []string
	for controller := range 8 {
		all.Go(func() {
			for i := range 10 {
				owner, name := fmt.Sprint("c", controller), fmt.Sprint("n", i)
				r := &seguev1.AllocateLabelsRequest{Owner: owner, Reservations: reservations(name, "spare")}
				if i%2 == 1 { // all of them want these
					r.Reservations[0].Value = new(uint32(15900 + i))
				}
				reply, err := d.AllocateLabels(t.Context(), r)
				if err != nil {
					expectCode(t, err, codes.AlreadyExists, "is in use by reservation c")
					continue
				}
				if _, err := d.ReleaseLabels(t.Context(), &seguev1.ReleaseLabelsRequest{Owner: owner, Names: []string{"spare"}}); err != nil {
					t.Error(err)
				}
				mu.Lock()
				want = append(want, fmt.Sprintf("%d reservation %s/%s", reply.GetReservations()[0].GetValue(), owner, name))
				mu.Unlock()
			}
		})
	}
	all.Wait()
	slices.Sort(want)
	if len(want) != 8*5+5 {
		t.Errorf("%d reservations were granted, want 45", len(want))
	}
	d.expectHeld(t, "the list has each label once", want...)
}

func TestObjectsOutliveRetriesRestartsAndReplaces(t *testing.T) {
	t.Parallel()
	d, ctx := startDaemon(t, server.Options{}), t.Context()
	dry, err := d.UpdatePaths(ctx, update(t, oneOfEach+` dry_run: true`))
	must(t, err)
	d.expectHeld(t, "after a dry run")

	commit, err := d.GetCommit(ctx, &seguev1.GetCommitRequest{})
	must(t, err)
	replace := &gnmi.SetRequest{Replace: []*gnmi.Update{{Path: &gnmi.Path{}, Val: &gnmi.TypedValue{
		Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(strings.Replace(commit.GetContent(), "65999", "16999", 1))},
	}}}}
	for i, event := range []func(){
		func() {},
		func() { d.restart(t) },
		func() { _, err := gnmi.NewGNMIClient(d.conn).Set(ctx, replace); must(t, err) },
	} {
		if reply, err := d.UpdatePaths(ctx, update(t, oneOfEach)); !proto.Equal(reply, dry) {
			t.Errorf("try %d: %v, %v; want %v", i, reply, err, dry)
		}
		event()
		d.expectHeld(t, fmt.Sprint("after event ", i), "15000 binding te/b", "16500 preferred-path te/p")
	}

	for _, want := range []uint32{1, 0} {
		if reply, err := d.UpdatePaths(ctx, update(t, `owner: "te" delete_paths: "p"`)); err != nil || reply.GetDeleted() != want {
			t.Errorf("delete: %v, %v; want %d", reply, err, want)
		}
	}
	d.restart(t)
	if reply, err := d.DeleteOwner(ctx, &seguev1.DeleteOwnerRequest{Owner: "te"}); !proto.Equal(reply.GetOwner(), &seguev1.Owner{Name: "te", Bindings: 1}) {
		t.Errorf("the owner had %v, %v", reply, err)
	}
	d.restart(t)
	d.expectHeld(t, "at the end")
}

func TestAConfigurationThatStrandsAPathIsRefused(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{})
	_, err := d.UpdatePaths(t.Context(), update(t, `owner: "te" put_paths {name: "p" id_index: 5000 `+scenic+`}`))
	must(t, err)
	_, err = d.ApplyConfig(t.Context(), &seguev1.ApplyConfigRequest{Content: []byte(lonelyRouter(16999))})
	if err == nil || !strings.Contains(err.Error(), "te/p: this configuration would strand it") {
		t.Errorf("while running: %v", err)
	}
	d.stop()
	d.writeConfig(t, lonelyRouter(16999))
	if err := d.start(t); err == nil || !strings.Contains(err.Error(), "te/p") || !strings.Contains(err.Error(), "start without --config") {
		t.Fatalf("at the start: %v", err)
	}
	d.opts.ConfigFile = ""
	must(t, d.start(t))
	d.expectHeld(t, "without the file", "21000 preferred-path te/p")
}

func TestABadBatchIsRefusedWholeAndByName(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{})
	path := func(fields string) string { return `put_paths {name: "x" ` + fields + `}` }
	for rest, want := range map[string]string{
		`put_paths {` + scenic + `}`:                                                      "put_paths[1]: a name is required",
		`put_paths {name: "a\x1b[2J"}`:                                                    `"a\x1b[2J" has a slash or a character that is not printable`,
		`delete_paths: "p"`:                                                               "te/p: the request names it twice",
		`lease {nanos: 1}`:                                                                "lease: it must be between",
		path(`prefix: "192.0.2.4"`):                                                       "te/x: data_plane",
		path(onMPLS):                                                                      "te/x: it has no tail",
		path(onMPLS + `elements {}`):                                                      "te/x: element 1: it names no",
		path(onMPLS + `elements {node: "r1"}`):                                            `element 1: node: "r1" is not an IP address`,
		path(scenic + ` elements {node: "::9"}`):                                          "element 4",
		path(scenic + ` id_index: 50000`):                                                 "index 50000 is outside the SRGB (50000 labels)",
		path(scenic + ` id_prefix: "10.0.0.1"`):                                           "give id_index",
		path(scenic + ` elements {node: "192.0.2.3"}`):                                    "element 4: it repeats element 2",
		path(onMPLS + strings.Repeat(`elements {sid_index: 1}`, 256)):                     "the limit is 255",
		path(`prefix: "192.0.2.4/24" data_plane: DATA_PLANE_IPV4`):                        "did you mean 192.0.2.0/24?",
		path(strings.Replace(scenic, "MPLS", "IPV4", 1)):                                  "the PPR-ID must be given",
		path(strings.Replace(scenic, "MPLS", "IPV4", 1) + ` id_prefix: "2001:db8::9"`):    "PPR-ID",
		`put_bindings {name: "x" weight: 256 ` + viaR3 + `}`:                              "weight: 256",
		`put_bindings {name: "x" label: 16 ` + viaR3 + `}`:                                "label 16 is outside the SRLB",
		`put_bindings {name: "x" prefix: "2001:db8::4" primary {address: "2001:db8::3"}}`: "no OSPF instance routes IPv6",
		strings.Repeat(`delete_bindings: "x" `, 20_000):                                   "the limit is 20000",
	} {
		_, err := d.UpdatePaths(t.Context(), update(t, oneOfEach+rest))
		expectCode(t, err, codes.InvalidArgument, want)
	}
	d.expectHeld(t, "after the refusals")
	_, err := d.ListPaths(t.Context(), &seguev1.ListPathsRequest{PageToken: "page2"})
	expectCode(t, err, codes.InvalidArgument, "page_token")
}

func TestALeaseRunsOutAndOnlyTakesWhatItCovers(t *testing.T) {
	t.Parallel()
	d, ctx := startDaemon(t, server.Options{}), t.Context()
	for _, r := range []*seguev1.AllocateLabelsRequest{
		{Reservations: reservations("kept")}, {Reservations: reservations("leased"), Lease: durationpb.New(time.Second)},
	} {
		_, err := d.AllocateLabels(ctx, r)
		must(t, err)
	}
	d.restart(t)
	eventually(t, "the lease has run out", func() bool { return len(d.held(t)) == 1 })
	_, err := d.RenewLeases(ctx, &seguev1.RenewLeasesRequest{})
	expectCode(t, err, codes.NotFound, "nothing with a lease")
	d.restart(t)
	if held := d.held(t); len(held) != 1 || !strings.HasSuffix(held[0], "/kept") {
		t.Errorf("after a restart: %q", held)
	}
}

func TestWaitingAndWatchingShowTheEnginesVerdict(t *testing.T) {
	t.Parallel()
	d, ctx := startDaemon(t, server.Options{}), t.Context()
	stream, err := d.WatchPaths(ctx, &seguev1.WatchPathsRequest{Owner: "te"})
	must(t, err)
	known, sequence := map[string]*seguev1.BindingStatus{}, uint64(0)
	watchUntil := func(done func() bool) {
		for sequence == 0 || !done() {
			m, err := stream.Recv()
			must(t, err)
			sequence++
			if m.GetSequence() != sequence || m.GetSynced() != (sequence == 1) {
				t.Fatalf("message %d is %v", sequence, m)
			}
			for _, b := range m.GetBindings() {
				known[b.GetKey()] = b
			}
			for _, key := range m.GetRemovedBindings() {
				delete(known, key)
			}
		}
	}
	watchUntil(func() bool { return true })
	for _, owner := range []string{"other", "te", "te"} { // the last is a retry, which changes nothing
		reply, err := d.UpdatePaths(ctx, update(t, fmt.Sprintf(`owner: %q wait_for_fib: true put_bindings {name: "b" %s}`, owner, viaR3)))
		must(t, err)
		b := reply.GetBindings()[0]
		if b.GetStatus() != seguev1.ForwardingStatus_FORWARDING_STATUS_NOT_INSTALLED || !strings.Contains(b.GetReason(), "hop 1 (192.0.2.3)") {
			t.Errorf("the binding is %v", b)
		}
		watchUntil(func() bool { return owner == "other" || proto.Equal(known[b.GetKey()], b) })
	}
	_, err = d.DeleteOwner(ctx, &seguev1.DeleteOwnerRequest{Owner: "te"})
	must(t, err)
	watchUntil(func() bool { return len(known) == 0 })
}

// FuzzControllerRPCs sends any bytes that decode as a request. None may crash the
// daemon, fail as Internal, or store something that the next start refuses.
func FuzzControllerRPCs(f *testing.F) {
	rpcs := []struct {
		method  string
		request proto.Message
		seed    string
	}{
		{seguev1.PathService_UpdatePaths_FullMethodName, &seguev1.UpdatePathsRequest{}, oneOfEach + ` lease {seconds: 60}`},
		{seguev1.PathService_UpdatePaths_FullMethodName, &seguev1.UpdatePathsRequest{}, `delete_paths: "p" put_paths {name: "q" id_index: 9 metric: 1 area: "0" ` + onMPLS +
			`elements {prefix_sid_index: 1} elements {interface_address: "10.0.0.1" neighbor: "192.0.2.2"} elements {service: "s" egress: true} elements {adjacency_sid_label: 15000}}`},
		{seguev1.PathService_ListPaths_FullMethodName, &seguev1.ListPathsRequest{}, `owner: "te" page_size: 1 page_token: "YWZ0ZXIgcA"`},
		{seguev1.PathService_ListBindings_FullMethodName, &seguev1.ListBindingsRequest{}, `name: "b"`},
		{seguev1.LabelService_AllocateLabels_FullMethodName, &seguev1.AllocateLabelsRequest{}, `owner: "te" reservations {name: "r" pool: POOL_SRGB value: 9}`},
		{seguev1.LabelService_ReleaseLabels_FullMethodName, &seguev1.ReleaseLabelsRequest{}, `owner: "te" names: "r"`},
		{seguev1.LabelService_ListLabels_FullMethodName, &seguev1.ListLabelsRequest{}, `pool: POOL_SRLB page_size: 2`},
		{seguev1.TopologyService_Trace_FullMethodName, &seguev1.TraceRequest{}, `label: 15000 from: "r1"`},
		{seguev1.TopologyService_Trace_FullMethodName, &seguev1.TraceRequest{}, `destination: "192.0.2.4"`},
		{seguev1.TopologyService_ComputePath_FullMethodName, &seguev1.ComputePathRequest{}, `to: "r1" via: "192.0.2.1" avoid_links {from: "r1" to: "r1" interface: "1"}`},
		{seguev1.OwnerService_RenewLeases_FullMethodName, &seguev1.RenewLeasesRequest{}, `owner: "te"`},
		{seguev1.OwnerService_DeleteOwner_FullMethodName, &seguev1.DeleteOwnerRequest{}, `owner: "gone"`},
		{seguev1.ConfigService_GetCommit_FullMethodName, &seguev1.GetCommitRequest{}, `id: 1`},
		{seguev1.DaemonService_SetDebug_FullMethodName, &seguev1.SetDebugRequest{}, `interface: "lo"`},
	}
	for i, rpc := range rpcs {
		must(f, prototext.Unmarshal([]byte(rpc.seed), rpc.request))
		data, err := proto.Marshal(rpc.request)
		must(f, err)
		f.Add(uint8(i), data)
	}
	d := startDaemon(f, server.Options{})
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		rpc := rpcs[int(which)%len(rpcs)]
		request := rpc.request.ProtoReflect().New().Interface()
		if proto.Unmarshal(data, request) != nil {
			return
		}
		err := d.conn.Invoke(t.Context(), rpc.method, request, &emptypb.Empty{})
		if !slices.Contains([]codes.Code{codes.OK, codes.InvalidArgument, codes.NotFound, codes.AlreadyExists, codes.ResourceExhausted}, status.Code(err)) {
			t.Fatalf("%s %v: %v", rpc.method, request, err)
		}
	})
	d.restart(f)
}
