package commit

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/tree"
)

func typed(text, value string) *gnmi.SetRequest {
	var v gnmi.TypedValue
	if err := prototext.Unmarshal([]byte(value), &v); err != nil {
		panic(err)
	}
	return &gnmi.SetRequest{Update: []*gnmi.Update{{Path: path(text), Val: &v}}}
}

const (
	hello    = eth1 + "/timers/config/hello-interval"
	linkType = eth1 + "/config/network-type"
	blocks   = ni + "/segment-routing/srgbs/srgb[local-id=srgb]/config/mpls-label-blocks"
	sids     = links + "/interface[id=lo]/segment-routing/prefix-sids"
)

var goodSets = []struct {
	name string
	req  *gnmi.SetRequest
	want map[string]string
}{
	{"uint", typed(metric, "uint_val: 7"), map[string]string{metric: "7"}},
	{"int", typed(metric, "int_val: 7"), map[string]string{metric: "7"}},
	{"double", typed(metric, "double_val: 7"), map[string]string{metric: "7"}},
	{"string", typed(metric, `string_val: "7"`), map[string]string{metric: "7"}},
	{"quoted JSON", typed(metric, `json_val: '"7"'`), map[string]string{metric: "7"}},
	{"bare JSON", typed(linkType, `json_val: "BROADCAST_NETWORK"`), map[string]string{linkType: "BROADCAST_NETWORK"}},
	{"leaf-list", typed(ni+"/segment-routing/preferred-paths/config/services", `leaflist_val {element {string_val: "b"} element {string_val: "a"}}`),
		map[string]string{ni + "/segment-routing/preferred-paths/config/services": "b a"}},
	{"a value wrapped in its name", update(eth1+"/config", `{"openconfig-network-instance:config": {"metric": 7}}`), map[string]string{metric: "7"}},
	{"update merges", update(eth1, `{"config": {"metric": 7}}`), map[string]string{metric: "7", hello: "1"}},
	{"replace drops the rest", replace(eth1, `{"config": {"metric": 7}}`), map[string]string{metric: "7", hello: "", eth1 + "/config/id": "eth1"}},
	{"replacing config keeps the key", replace(eth1+"/config", `{}`), map[string]string{metric: "", hello: "1", eth1 + "/config/id": "eth1"}},
	{"a leaf makes its entries", update(links+"/interface[id=eth2]/config/metric", "3"), map[string]string{links + "/interface": "eth1 eth2 lo"}},
	{"update adds to a list", update(links+"/interface", `[{"id": "a"}]`), map[string]string{links + "/interface": "a eth1 lo"}},
	{"replace empties a list", replace(links, `{"interface": [{"config": {"id": "a"}}]}`), map[string]string{links + "/interface": "a"}},
	{"area 0 is 0.0.0.0", update(ospf+"/areas/area[identifier=0]", `{"identifier": "0.0.0.0"}`), map[string]string{ospf + "/areas/area": "0.0.0.0"}},
	{"delete a leaf", remove(metric), map[string]string{metric: "", hello: "1"}},
	{"delete an entry", remove(eth1), map[string]string{links + "/interface": "lo"}},
	{"delete what is not there", remove(links + "/interface[id=eth9]/config/metric"), map[string]string{links + "/interface": "eth1 lo"}},
	{"delete with a wildcard key", remove(links + "/interface[id=*]/config"), map[string]string{metric: "", links + "/interface": "eth1 lo"}},
	{"delete with a wildcard name", remove("/.../timers"), map[string]string{hello: "", metric: "10"}},
	{"delete everything", remove("/"), map[string]string{"/network-instances/network-instance": ""}},
	{"delete, then replace, then update",
		&gnmi.SetRequest{Update: ietf(metric, "3"), Replace: ietf(eth1+"/config", `{"metric": 2, "priority": 9}`), Delete: []*gnmi.Path{path(eth1)}},
		map[string]string{metric: "3", eth1 + "/config/priority": "9", hello: ""}},
	{"only the end state must be valid", &gnmi.SetRequest{Update: slices.Concat(ietf(hello, "10"), ietf(eth1+"/timers/config/dead-interval", "40"))},
		map[string]string{hello: "10"}},
	{"the instance as vendors name it", update(strings.Replace(metric, "DEFAULT", "default", 1), "7"), map[string]string{metric: "7"}},
	{"and in a value", update("/network-instances", `{"network-instance": [{"name": "default", "config": {"name": "default"}}]}`),
		map[string]string{"/network-instances/network-instance": "DEFAULT"}},
	{"an unsupported switch that is off", typed(eth1+"/config/hide-network", "bool_val: false"), map[string]string{metric: "10"}},
	{"and replaced", replace(eth1+"/mpls/igp-ldp-sync/config/enabled", "false"), map[string]string{metric: "10"}},
	{"and deleted", remove(eth1 + "/config/hide-network"), map[string]string{metric: "10"}},
	{"and in a value", update(eth1, `{"config": {"metric": 7, "hide-network": false}, "lsa-filter": {"config": {"all": false}}}`), map[string]string{metric: "7"}},
	{"nothing at all", &gnmi.SetRequest{}, map[string]string{metric: "10"}},
}

func TestSet(t *testing.T) {
	for _, tt := range goodSets {
		t.Run(tt.name, func(t *testing.T) {
			d := start(t, routerJSON)
			response, err := d.Set(t.Context(), tt.req, "ann")
			d.must(err)
			if got, want := len(response.GetResponse()), len(tt.req.GetDelete())+len(tt.req.GetReplace())+len(tt.req.GetUpdate()); got != want {
				t.Errorf("%d results, want %d", got, want)
			}
			d = d.restart(routerJSON)
			for path, want := range tt.want {
				d.expect(path, want)
			}
		})
	}
}

var badSets = []struct {
	req  *gnmi.SetRequest
	code codes.Code
	text string
}{
	{update(eth1+"/config/metirc", "1"), codes.NotFound, `did you mean "metric"?`},
	{update(eth1, `{"config": {"metirc": 1}}`), codes.InvalidArgument, eth1 + `/config: "metirc" is unknown: did you mean "metric"?`},
	{update(eth1+"/config/hide-network", "true"), codes.InvalidArgument, "hide-network: this is not supported, and can only be false"},
	{update(eth1, `{"lsa-filter": {"config": {"all": true}}}`), codes.InvalidArgument, "all: this is not supported"},
	{update(eth1, `{"mpls": {"config": {"traffic-engineering-metric": 0}}}`), codes.InvalidArgument, "not supported"},
	{update(metric, "0"), codes.InvalidArgument, metric + `: "0" is not a number in 1..65535`},
	{update(metric, "[1]"), codes.InvalidArgument, "needs a single value"},
	{update(eth1, "7"), codes.InvalidArgument, "needs an object"},
	{update(eth1, `{"config": `), codes.InvalidArgument, "not valid JSON"},
	{update(eth1, `{"segment-routing": {}, "segue:segment-routing": {}}`), codes.InvalidArgument, "duplicate key"},
	{update(ospf+"/areas", `{"area": [{"identifier": 0}, {"identifier": "0.0.0.0"}]}`), codes.InvalidArgument, "duplicate key"},
	{update(links, `{"interface": [{"config": {"metric": 1}}]}`), codes.InvalidArgument, "an entry has no id"},
	{update(eth1, `{"id": "eth2"}`), codes.InvalidArgument, "differs from the entry's key"},
	{update(eth1+"/config/id", `"eth2"`), codes.InvalidArgument, "differs from the entry's key"},
	{update(eth1+"/state/metric", "1"), codes.InvalidArgument, "read-only"},
	{update(eth1, `{"state": {"metric": 1}}`), codes.InvalidArgument, "read-only"},
	{remove(eth1 + "/state"), codes.InvalidArgument, "read-only"},
	{remove(eth1 + "/config/id"), codes.InvalidArgument, "delete the whole entry"},
	{update(ni+"/protocols/protocol[name=v2]/config/enabled", "false"), codes.InvalidArgument, "give every key"},
	{update(links+"/interface[id=*]/config/metric", "1"), codes.InvalidArgument, "give every key"},
	{update("/.../metric", "1"), codes.InvalidArgument, "only for delete"},
	{replace(eth1, "{}"), codes.InvalidArgument, "use delete"},
	{replace(metric, "null"), codes.InvalidArgument, "use delete"},
	{typed(metric, ""), codes.InvalidArgument, "use delete"},
	{typed(metric, `proto_bytes: "x"`), codes.Unimplemented, "encoding"},
	{update(blocks, `["global", "global"]`), codes.InvalidArgument, "given twice"},
	{remove(ni + "/mpls"), codes.InvalidArgument, blocks + `: there is no reserved-label-block "global"`},
	{update(sids+"/prefix-sid[prefix=192.0.2.1/32]/config/index", "9000"), codes.InvalidArgument, "index 9000 is outside the SRGB (8000 labels)"},
	// These two are the engine's refusals.
	{update(sids+"/prefix-sid[prefix=192.0.2.9/32]/config/index", "1"), codes.InvalidArgument, sids + "/prefix-sid[prefix=192.0.2.9/32]: "},
	{update(sids+"/prefix-sid[prefix=192.0.2.1/32]/config/index", "500"), codes.InvalidArgument, "preferred-path[name=scenic]: "},
	{&gnmi.SetRequest{UnionReplace: ietf(metric, "1")}, codes.Unimplemented, "union_replace"},
	{&gnmi.SetRequest{Delete: []*gnmi.Path{{Element: []string{"keychains"}}}}, codes.InvalidArgument, "deprecated"},
	{&gnmi.SetRequest{Update: ietf("/keychains", `{"keychain": [{"name": "*"}]}`)}, codes.InvalidArgument, "wildcard"},
	{&gnmi.SetRequest{Delete: slices.Repeat([]*gnmi.Path{path(metric)}, MaxOperations+1)}, codes.ResourceExhausted, "limit"},
	{&gnmi.SetRequest{Extension: []*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_Depth{}}}}, codes.Unimplemented, "extensions"},
	{&gnmi.SetRequest{Update: ietf(blocks, "[]")}, codes.InvalidArgument, "use delete"},
}

func TestABadSetChangesNothing(t *testing.T) {
	d := start(t, routerJSON)
	before, changed := d.Current()
	for _, tt := range badSets {
		req := proto.CloneOf(tt.req)
		req.Update = append(ietf(hello, "2"), req.Update...)
		d.refused(d.set(req), tt.code, tt.text)
	}
	select {
	case <-changed:
		t.Error("subscribers were told of a change")
	default:
	}
	d.must(d.set(update(metric, "7"))) // no refusal has kept the engine's turn
	<-changed
	d.must(d.set(update(metric, "10")))
	after, _ := d.restart("").Current()
	if changes := tree.Diff(before, after); changes != nil {
		t.Errorf("changed: %v", changes)
	}
}

func TestTheValuesOfOneSetAreLimitedTogether(t *testing.T) {
	part := &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: []byte("[" + strings.Repeat("1,", configfile.MaxValues/2) + "1]")}}
	list := &gnmi.TypedValue{Value: &gnmi.TypedValue_LeaflistVal{LeaflistVal: &gnmi.ScalarArray{Element: []*gnmi.TypedValue{part, part}}}}
	d := start(t, routerJSON)
	d.refused(d.set(&gnmi.SetRequest{Update: []*gnmi.Update{{Path: path(blocks), Val: list}}}), codes.ResourceExhausted, "more than 500000 values")
}

func TestAConfigurationCannotStrandAControllersLabel(t *testing.T) {
	d := start(t, routerJSON)
	tx, err := d.engine.Prepare(t.Context(), engine.Change{Put: engine.Objects{Reservations: []config.Reservation{
		{Name: config.Name{Owner: "te", Name: "x"}, Pool: config.SRLBLabels, Value: 15900},
	}}})
	d.must(err)
	d.must(tx.Commit())
	err = d.set(update(ni+"/mpls/global/reserved-label-blocks/reserved-label-block[local-id=local]/config/upper-bound", "15100"))
	d.refused(err, codes.FailedPrecondition, "te/x")
}

func TestStatementsKeepTheirOrderAndLimit(t *testing.T) {
	const list = "/routing-policy/policy-definitions/policy-definition[name=p]/statements/statement"
	statement := func(name string) string {
		return fmt.Sprintf(`{"name": %q, "actions": {"config": {"policy-result": "REJECT_ROUTE"}}}`, name)
	}
	d := start(t, "")
	d.must(d.set(update(list, "["+statement("z")+","+statement("a")+"]")))
	d.must(d.set(update(list+"[name=m]", statement("m"))))
	d.must(d.set(replace(list+"[name=z]", statement("z"))))
	d.expect(list, "z a m")
	d.must(d.set(replace(list, "["+statement("a")+","+statement("z")+","+statement("m")+"]")))
	d = d.restart("")
	d.expect(list, "a z m")

	// What could not be read at the next start is not stored.
	var many gnmi.SetRequest
	for i := range tree.MaxOrdered {
		many.Update = append(many.Update, ietf(list, statement(fmt.Sprint(i)))...)
	}
	d.refused(d.set(&many), codes.ResourceExhausted, "1027 entries, and the limit is 1024")
}

func TestSecretsAreWriteOnlyAndSurviveARoundTrip(t *testing.T) {
	const key = "/keychains/keychain[name=core]/keys/key[key-id=1]"
	d := start(t, examples+"authentication.yaml")
	secret := func() config.Secret {
		return d.prepared[len(d.prepared)-1].Instances[0].Areas[0].Interfaces[0].Authentication.Keys[0].Secret
	}
	d.must(d.set(update(key+"/config/secret-key", `"hunter2"`)))
	d.expect(key+"/config/secret-key", "")
	old, shown, err := d.Show(1)
	d.must(err)
	if want := key + "/config/secret-key: (secret) -> (secret)"; fmt.Sprint(old.Changes) != "["+want+"]" {
		t.Errorf("the difference is %v, want %s", old.Changes, want)
	}

	d.must(d.set(replace("/", strings.Replace(shown, "300", "301", 1))))
	_, err = d.Apply(t.Context(), []byte(shown), "ann")
	d.must(err)
	d.must(d.set(replace(key+"/config", `{"crypto-algorithm": "HMAC_SHA_384"}`)))
	if secret() != "hunter2" {
		t.Error("a round trip lost the secret")
	}

	d.refused(d.set(update(key+"/config/secret-key", `"(secret)"`)), codes.InvalidArgument, "placeholder")
	d.refused(d.set(replace("/", strings.ReplaceAll(shown, "legacy", "renamed"))), codes.InvalidArgument, "secret-key: this leaf is required")
	_, flow := d.Apply(t.Context(), []byte("keychains: {keychain: {name: k, keys: {key: {key-id: 1, config: {secret-key: a,hunter2}}}}}"), "ann")
	d.stop()
	if seen := fmt.Sprint(shown, flow, d.logs.String()); flow == nil || strings.Contains(seen, "hunter2") || strings.Contains(seen, "change-me") {
		t.Errorf("a secret shows in:\n%s", seen)
	}
}

func TestAStoredSecretCannotBeMadeACleartextPassword(t *testing.T) {
	const (
		key    = "/keychains/keychain[name=legacy]/keys/key[key-id=1]/config"
		hidden = "crypto-algorithm: MD5, secret-key: change-me"
	)
	file := copyOf(t, examples+"authentication.yaml", hidden, "crypto-algorithm: MD5, secret-key: hunter2")
	d := start(t, file)
	file = copyOf(t, examples+"authentication.yaml", hidden, "crypto-algorithm: CRYPTO_NONE")
	content, err := os.ReadFile(file)
	d.must(err)
	_, validated := d.Validate(t.Context(), content)
	_, applied := d.Apply(t.Context(), content, "ann")
	for _, err := range []error{
		validated, applied, d.Reload(t.Context(), file),
		d.set(update(key+"/crypto-algorithm", `"CRYPTO_NONE"`)),
		d.set(replace(key, `{"crypto-algorithm": "CRYPTO_NONE"}`)),
	} {
		d.refused(err, codes.InvalidArgument, key+"/secret-key: give the secret again")
	}
	d.expect(key+"/crypto-algorithm", "MD5")

	d.must(d.set(update(key, `{"crypto-algorithm": "CRYPTO_NONE", "secret-key": "hunter2"}`)))
	_, err = d.Apply(t.Context(), content, "ann") // it is in the clear already
	d.must(err)
	d.expect(key+"/crypto-algorithm", "CRYPTO_NONE")
}

func TestConcurrentSetsAreAllKept(t *testing.T) {
	d := start(t, routerJSON)
	var clients sync.WaitGroup
	for i := range 8 {
		clients.Go(func() {
			if err := d.set(update(fmt.Sprintf("%s/interface[id=x%d]/config/metric", links, i), "1")); err != nil {
				t.Error(err)
			}
		})
	}
	clients.Wait()
	d.restart("").expect(links+"/interface", "eth1 lo x0 x1 x2 x3 x4 x5 x6 x7")
}

// FuzzSet checks that a refusal has a code and changes nothing, and that what is accepted can be read back.
func FuzzSet(f *testing.F) {
	seed := func(req *gnmi.SetRequest) {
		if data, err := proto.Marshal(req); err == nil && len(data) < 1<<14 {
			f.Add(data)
		}
	}
	for _, tt := range goodSets {
		seed(tt.req)
	}
	for _, tt := range badSets {
		seed(tt.req)
	}
	for _, name := range []string{"areas", "authentication", "preferred-paths", "redistribution", "sr-mpls", "srv6"} {
		content, _ := os.ReadFile(examples + name + ".yaml")
		root, err := tree.Parse(content)
		if err != nil {
			f.Fatal(err)
		}
		seed(replace("/", string(root.JSON())))
	}
	d := start(f, routerJSON)
	initial := d.current.Load().root
	f.Fuzz(func(t *testing.T, data []byte) {
		var req gnmi.SetRequest
		if proto.Unmarshal(data, &req) != nil {
			return
		}
		d.prepared = nil
		d.logs.Reset()
		_, err := d.Set(t.Context(), &req, "ann")
		root := d.current.Load().root
		if err != nil && (status.Code(err) == codes.Unknown || !bytes.Equal(root.JSON(), initial.JSON())) {
			t.Fatalf("%v: %v, with changes %v", status.Code(err), err, tree.Diff(initial, root))
		}
		if again, err := tree.Parse(root.JSON()); err != nil || !bytes.Equal(again.JSON(), root.JSON()) {
			t.Fatalf("%s reads back as %s, %v", root.JSON(), again.JSON(), err)
		}
		if err := d.lock(t.Context()); err != nil {
			t.Fatal(err)
		}
		defer d.unlock()
		if _, err := d.commit(t.Context(), proposal{root: initial}); err != nil {
			t.Fatal(err)
		}
	})
}

func BenchmarkOneLeafSet(b *testing.B) {
	for _, interfaces := range []int{2, 200, 2000} {
		b.Run(fmt.Sprint(interfaces, " interfaces"), func(b *testing.B) {
			d := start(b, routerJSON)
			var more gnmi.SetRequest
			for i := range interfaces - 2 {
				more.Update = append(more.Update, ietf(fmt.Sprintf("%s/interface[id=x%d]", links, i), `{"config": {"metric": 5}, "timers": {"config": {"hello-interval": 1}}}`)...)
			}
			d.must(d.set(&more))
			timeSets(b, d, metric)
		})
	}
}
