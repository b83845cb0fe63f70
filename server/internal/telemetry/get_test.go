package telemetry

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/engine/state"
)

func depth(level uint32) []*gnmi_ext.Extension {
	return []*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_Depth{Depth: &gnmi_ext.Depth{Level: level}}}}
}

func edited[T any](v *T, edit func(*T)) *T {
	edit(v)
	return v
}

func TestCapabilitiesAdvertiseThreeEncodingsAndTheModels(t *testing.T) {
	resp, err := serve(t, newRouter().sources()).Capabilities(t.Context(), &gnmi.CapabilityRequest{})
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(resp.GetSupportedEncodings(), resp.GetGNMIVersion()); got != "[JSON JSON_IETF PROTO]0.10.0" {
		t.Errorf("got %s", got)
	}
	for name, want := range map[string]bool{"openconfig-network-instance": true, "segue": true, "segue-deviations": true, "openconfig-bgp": false} {
		if slices.ContainsFunc(resp.GetSupportedModels(), func(m *gnmi.ModelData) bool { return m.GetName() == name && m.GetVersion() != "" }) != want {
			t.Errorf("%s: want it listed with a version: %v", name, want)
		}
	}
}

func TestCapabilitiesRefusesExtensionsThatItWouldIgnore(t *testing.T) {
	c := serve(t, newRouter().sources())
	for want, extensions := range map[codes.Code][]*gnmi_ext.Extension{
		codes.InvalidArgument: depth(1),
		codes.Unimplemented:   {{Ext: &gnmi_ext.Extension_History{}}},
		codes.OK:              {{Ext: &gnmi_ext.Extension_MasterArbitration{}}},
	} {
		if _, err := c.Capabilities(t.Context(), &gnmi.CapabilityRequest{Extension: extensions}); status.Code(err) != want {
			t.Errorf("%v: got %v, want %v", extensions, err, want)
		}
	}
}

func TestValuesInEachEncoding(t *testing.T) {
	c := serve(t, fixture(t).sources())
	for _, tt := range []struct{ path, json, ietf, proto string }{
		{ni + "/kernel/state/counters/writes", `1152921504606846976`, `"1152921504606846976"`, "*gnmi.TypedValue_UintVal 1152921504606846976"},
		{aSID + "/state/local-label", `16002`, `16002`, "*gnmi.TypedValue_UintVal 16002"},
		{aSID + "/state/flags", `["N","NP"]`, `["N","NP"]`, "*gnmi.TypedValue_LeaflistVal [N NP]"},
		{peer + "/state/helping", `false`, `false`, "*gnmi.TypedValue_BoolVal false"},
		{peer + "/state/adjacency-state", `"FULL"`, `"openconfig-ospf-types:FULL"`, "*gnmi.TypedValue_StringVal FULL"},
		{"/interfaces/interface[name=lo]/state/type", `"softwareLoopback"`, `"iana-if-type:softwareLoopback"`, "*gnmi.TypedValue_StringVal softwareLoopback"},
		{peer + "/state/neighbor-hostname", `"r2\\xff\\x1b[0m"`, `"r2\\xff\\x1b[0m"`, `*gnmi.TypedValue_StringVal r2\xff\x1b[0m`},
		{ni + "/segment-routing/known-paths/known-path/hops/hop/state/service", `"Znc="`, `"Znc="`, "*gnmi.TypedValue_BytesVal Znc="},
		// OpenConfig has the bottom of the stack first, and names the reserved labels.
		{
			ni + "/afts/next-hops/next-hop/state/pushed-mpls-label-stack", `["IPV4_EXPLICIT_NULL",16002]`, `["IPV4_EXPLICIT_NULL",16002]`,
			"*gnmi.TypedValue_LeaflistVal [IPV4_EXPLICIT_NULL 16002]",
		},
	} {
		read := func(e gnmi.Encoding) *gnmi.TypedValue { return c.get(getOf(e, tt.path))[0].GetUpdate()[0].GetVal() }
		got := []string{
			string(read(gnmi.Encoding_JSON).GetJsonVal()), string(read(gnmi.Encoding_JSON_IETF).GetJsonIetfVal()),
			fmt.Sprintf("%T %s", read(scalars).GetValue(), valueText(read(scalars))),
		}
		if diff := cmp.Diff([]string{tt.json, tt.ietf, tt.proto}, got); diff != "" {
			t.Errorf("%s:\n%s", tt.path, diff)
		}
	}
}

func TestGet(t *testing.T) {
	const (
		json, ietf = gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF
		srgb       = ni + "/segment-routing/srgbs/srgb[local-id=g]"
		lsa        = v2 + "/database/lsa[advertising-router=192.0.2.2][id=192.0.2.2][scope=0.0.0.0][type=1]"
		v3         = ni + "/protocols/protocol[identifier=OSPF3][name=v3]/ospfv3"
	)
	ofType := func(dataType gnmi.GetRequest_DataType, p string) *gnmi.GetRequest {
		return edited(getOf(json, p), func(r *gnmi.GetRequest) { r.Type = dataType })
	}
	toDepth := func(level uint32, p string) *gnmi.GetRequest {
		return edited(getOf(json, p), func(r *gnmi.GetRequest) { r.Extension = depth(level) })
	}
	c := serve(t, fixture(t).sources())
	for _, tt := range []struct {
		name string
		req  *gnmi.GetRequest
		want []string
	}{
		{"CONFIG is what was set", ofType(gnmi.GetRequest_CONFIG, eth1), []string{eth1 + ` = {"id":"eth1","config":{"id":"eth1","metric":25}}`}},
		{"a default is in use", ofType(gnmi.GetRequest_CONFIG, eth1+"/config/priority"), []string{eth1 + "/config/priority = 1"}},
		{"state has defaults", getOf(json, eth1+"/timers/state/hello-interval"), []string{eth1 + "/timers/state/hello-interval = 10"}},
		{"STATE has the twins", ofType(gnmi.GetRequest_STATE, srgb+"/*/mpls-label-blocks"), []string{srgb + `/state/mpls-label-blocks = ["b"]`}},
		{"OPERATIONAL has not", ofType(gnmi.GetRequest_OPERATIONAL, srgb), []string{srgb + ` = {"local-id":"g","state":{"size":8000,"used":2}}`}},
		{"omitted keys expand", getOf(json, sids+"/sid/state/type"), []string{
			sids + `/sid[id=end][owner=192.0.2.1]/state/type = "SRV6_END"`,
			sids + `/sid[id=adjacency][owner=192.0.2.1]/state/type = "ADJACENCY"`,
			aSID + `/state/type = "PREFIX"`,
		}},
		{"a key of * expands", getOf(json, sids+"/sid[owner=192.0.2.2][id=*]/state/index"), []string{aSID + "/state/index = 2"}},
		{"an element of * expands", getOf(json, v2+"/*/areas/*/interfaces/*/state/metric"), []string{eth1 + "/state/metric = 25"}},
		{"... expands", getOf(json, v2+"/.../neighbor/state/adjacency-state"), []string{peer + `/state/adjacency-state = "FULL"`}},
		{"depth 1 has the leaves", toDepth(1, aSID), []string{aSID + ` = {"owner":"192.0.2.2","id":"prefix"}`}},
		{"what is there but deeper is not NotFound", toDepth(1, sids), nil},
		{"depth 2 has those of containers", toDepth(2, ni+"/kernel"), []string{ni + `/kernel = {"state":{"holding":false}}`}},
		{"keys come back as they were spelt", getOf(json, v3+"/areas/area[identifier=0]/interfaces/interface/state/cost"), []string{
			v3 + "/areas/area[identifier=0]/interfaces/interface[id=uplink]/state/cost = 25",
		}},
		{"an LSA is decoded", getOf(json, lsa+"/links"), []string{
			lsa + `/links = {"link":[{"position":1,"state":{"data":"10.0.1.2","id":"192.0.2.1","metric":10,"position":1,"type":"point-to-point"}}]}`,
		}},
		{"a policy has the counts of its Binding SID", getOf(json, ni+"/segment-routing/te-policies/te-policy/state/counters/in-pkts"), []string{
			ni + "/segment-routing/te-policies/te-policy[color=10][endpoint=2001:db8::4]/state/counters/in-pkts = 4",
		}},
		{"SIDs have the kernel's counts", getOf(json, sids+"/sid/state/counters/in-pkts"), []string{
			sids + "/sid[id=end][owner=192.0.2.1]/state/counters/in-pkts = 4", aSID + "/state/counters/in-pkts = 3",
		}},
		{"the AFT lacks what the kernel refused", getOf(json, ni+"/afts/ipv4-unicast/ipv4-entry/prefix"), []string{
			ni + `/afts/ipv4-unicast/ipv4-entry[prefix=192.0.2.2/32]/prefix = "192.0.2.2/32"`,
		}},
		{"use_models leaves augments out", edited(getOf(ietf, v2+"/ospfv2/global/state"), func(r *gnmi.GetRequest) {
			r.UseModels = []*gnmi.ModelData{{Name: "openconfig-network-instance"}}
		}), []string{v2 + `/ospfv2/global/state = {"openconfig-network-instance:log-adjacency-changes":true}`}},
		{"RFC 7951 qualifies the top members, and those of another module", edited(getOf(ietf, "/interfaces/interface[name=eth1]/subinterfaces"), func(r *gnmi.GetRequest) {
			r.Extension = depth(5)
		}), []string{`/interfaces/interface[name=eth1]/subinterfaces = {"openconfig-interfaces:subinterface":[{"index":0,` +
			`"openconfig-if-ip:ipv4":{"addresses":{"address":[{"ip":"10.0.1.1"}]}},` +
			`"openconfig-if-ip:ipv6":{"addresses":{"address":[{"ip":"fe80::1"}]}},"state":{"index":0}}]}`}},
	} {
		if diff := cmp.Diff(tt.want, lines(c.get(tt.req))); diff != "" {
			t.Errorf("%s:\n%s", tt.name, diff)
		}
	}
}

func TestSecretsAreNeverRead(t *testing.T) {
	c := serve(t, fixture(t).sources())
	for _, encoding := range encodings {
		if all := strings.Join(lines(c.get(getOf(encoding, "/keychains"))), "\n"); strings.Contains(all, "hunter2") || !strings.Contains(all, "MD5") {
			t.Errorf("got %s", all)
		}
	}
}

func TestAnUnconfiguredRouterHasItsNetworkInstance(t *testing.T) {
	c := serve(t, newRouter().sources())
	validate(t, c.get(getOf(scalars, "/")))
	req := edited(getOf(gnmi.Encoding_JSON, "/"), func(r *gnmi.GetRequest) { r.Type = gnmi.GetRequest_CONFIG })
	if got := lines(c.get(req)); !slices.Equal(got, []string{"/ = {}"}) {
		t.Errorf("the configuration is %s", got)
	}
}

func TestOriginsResolveAlikeAndAreMirroredWithTheTarget(t *testing.T) {
	const prefixed = "/openconfig-network-instance:network-instances/network-instance[name=DEFAULT]/segment-routing/segue:sids/sid/state/index"
	run(t, func(t *testing.T, _ *router, c client) {
		for _, origin := range []string{"", "openconfig", "rfc7951", "openconfig-network-instance"} {
			for _, target := range []string{"", "r1"} {
				for _, inPrefix := range []bool{false, true} {
					prefix, p := &gnmi.Path{Target: target}, path(prefixed)
					p.Origin = origin
					if inPrefix {
						prefix.Origin, prefix.Elem, p.Origin, p.Elem = origin, p.Elem[:2], "", p.Elem[2:]
					}
					once := listOf(gnmi.SubscriptionList_ONCE, &gnmi.Subscription{Path: p})
					once.Prefix = prefix
					for _, got := range [][]*gnmi.Notification{
						c.get(&gnmi.GetRequest{Prefix: prefix, Path: []*gnmi.Path{p}, Encoding: scalars}), c.subscribe(once).take(),
					} {
						if !slices.Equal(lines(got), []string{aSID + "/state/index = 2"}) || got[0].GetPrefix().GetTarget() != target ||
							got[0].GetPrefix().GetOrigin()+got[0].GetUpdate()[0].GetPath().GetOrigin() != origin {
							t.Errorf("%v %v: got %v", prefix, p, got)
						}
					}
				}
			}
		}
	})
}

func TestBadReadsAreRefused(t *testing.T) {
	with := func(edit func(*gnmi.GetRequest)) *gnmi.GetRequest { return edited(getOf(scalars, sids), edit) }
	run(t, func(t *testing.T, _ *router, c client) {
		for _, tt := range []struct {
			req  *gnmi.GetRequest
			code codes.Code
			text string
		}{
			{getOf(scalars, ni+"/segment-routing/sidz"), codes.Unimplemented, `did you mean "sids"`},
			{getOf(scalars, sids+"/sid[owner=r2]"), codes.InvalidArgument, "dotted quad"},
			{getOf(scalars, sids+"/sid[colour=red]"), codes.InvalidArgument, "not a key"},
			{with(func(r *gnmi.GetRequest) { r.Path[0].Elem[3].Name = "" }), codes.InvalidArgument, "is not a name"},
			{with(func(r *gnmi.GetRequest) { r.Path[0].Elem[3].Name = "sids/sid[id=1]" }), codes.InvalidArgument, "is not a name"},
			{getOf(scalars, ni+"/...[id=1]"), codes.InvalidArgument, "takes no keys"},
			{getOf(gnmi.Encoding_ASCII, sids), codes.Unimplemented, "ASCII is unsupported"},
			{with(func(r *gnmi.GetRequest) { r.Path[0].Origin = "cli" }), codes.Unimplemented, "origin"},
			{with(func(r *gnmi.GetRequest) { r.Path = slices.Repeat(r.Path, MaxPaths+1) }), codes.InvalidArgument, "limit is 256"},
			{with(func(r *gnmi.GetRequest) { r.Path = slices.Repeat([]*gnmi.Path{path("/.../*")}, 9) }), codes.InvalidArgument, "wildcards"},
			{with(func(r *gnmi.GetRequest) { r.Prefix = &gnmi.Path{Target: strings.Repeat("r", 257)} }), codes.InvalidArgument, "target"},
			{with(func(r *gnmi.GetRequest) { r.UseModels = []*gnmi.ModelData{{Name: "openconfig-bgp"}} }), codes.Unimplemented, "openconfig-bgp"},
			{with(func(r *gnmi.GetRequest) { r.Extension = []*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_History{}}} }), codes.Unimplemented, "extension"},
		} {
			list := &gnmi.SubscriptionList{Prefix: tt.req.GetPrefix(), Encoding: tt.req.GetEncoding(), UseModels: tt.req.GetUseModels()}
			for _, p := range tt.req.GetPath() {
				list.Subscription = append(list.Subscription, &gnmi.Subscription{Path: p})
			}
			_, err := c.Get(t.Context(), tt.req)
			for _, err := range []error{err, c.send(edited(subscribeTo(list), func(r *gnmi.SubscribeRequest) { r.Extension = tt.req.GetExtension() })).end} {
				if status.Code(err) != tt.code || !strings.Contains(err.Error(), tt.text) {
					t.Errorf("want %v with %q, got %v", tt.code, tt.text, err)
				}
			}
		}
		for _, empty := range []string{sids + "/sid[owner=192.0.2.9]", v2 + "/ospfv3"} {
			for level := range uint32(2) {
				req := edited(getOf(scalars, empty), func(r *gnmi.GetRequest) { r.Extension = depth(level) })
				if _, err := c.Get(t.Context(), req); status.Code(err) != codes.NotFound {
					t.Errorf("%s to depth %d: want NotFound, got %v", empty, level, err)
				}
			}
		}
	})
}

func TestOnlyTheTablesAskedForAreRead(t *testing.T) {
	r := fixture(t)
	c := serve(t, r.sources())
	c.get(getOf(scalars, eth1+"/config"))
	c.get(&gnmi.GetRequest{Type: gnmi.GetRequest_CONFIG})
	c.get(&gnmi.GetRequest{Path: []*gnmi.Path{path(aSID), path(sids)}})
	if diff := cmp.Diff(map[state.Tables]int{state.SIDs: 1}, locked(r, &r.reads)); diff != "" {
		t.Error(diff)
	}
}

func TestNoMessageExceedsTheDefaultLimitOfAClient(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		// One row, of 5 MiB.
		large := prefixSID
		large.NextHops = slices.Repeat([]state.NextHop{{Interface: strings.Repeat("x", 1<<13)}}, 640)
		r.put(large)
		for _, encoding := range encodings {
			if _, err := c.Get(t.Context(), getOf(encoding, sids)); status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "Subscribe ONCE") {
				t.Errorf("%v: got %v", encoding, err)
			}
		}
		s := c.subscribe(listOf(gnmi.SubscriptionList_ONCE, onChange(aSID+"/next-hops/next-hop/state/interface")))
		if got := len(data{}.apply(s.take()...)); got != 640 || len(s.syncs) != 1 {
			t.Errorf("got %d next hops, then %v", got, s.end)
		}
	})
}

func FuzzPaths(f *testing.F) {
	for _, seed := range []string{"/", aSID, "/.../state/*", "/*/*[name=*]/.../sid[owner=192.0.2.2]", peer + "/...", "/interfaces/interface[name=\x00]"} {
		f.Add(seed, "openconfig", uint8(0), uint8(0))
		f.Add(seed, "", uint8(2), uint8(3))
	}
	service := New(fixture(f).sources(), nil)
	f.Fuzz(func(t *testing.T, text, origin string, encoding, level uint8) {
		p, err := ygot.StringToStructuredPath(text)
		if err != nil {
			return
		}
		p.Origin = strings.ToValidUTF8(origin, "")
		resp, err := service.Get(t.Context(), &gnmi.GetRequest{Path: []*gnmi.Path{p}, Encoding: gnmi.Encoding(encoding % 5), Extension: depth(uint32(level % 16))})
		if err != nil {
			if !slices.Contains([]codes.Code{codes.InvalidArgument, codes.NotFound, codes.Unimplemented}, status.Code(err)) {
				t.Fatal(err)
			}
			return
		}
		n := new(gnmi.Notification)
		if err := proto.Unmarshal(resp.GetNotification()[0].ProtoReflect().GetUnknown(), n); err != nil {
			t.Fatal(err)
		}
		for _, u := range n.GetUpdate() {
			if b := append(u.GetVal().GetJsonVal(), u.GetVal().GetJsonIetfVal()...); b != nil && !json.Valid(b) || nodeOf(u.GetPath().GetElem()) == nil {
				t.Fatalf("got %v", u)
			}
		}
	})
}
