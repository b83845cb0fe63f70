package telemetry

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ytypes"

	"github.com/segue-routing/segue/server/internal/oc"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// validate has ygot read notifications into the generated structs, and check those.
func validate(t *testing.T, notifications []*gnmi.Notification, options ...ytypes.LeafrefOptions) {
	t.Helper()
	root := new(oc.Root)
	for _, n := range notifications {
		for _, u := range n.GetUpdate() {
			full := &gnmi.Path{Elem: slices.Concat(n.GetPrefix().GetElem(), u.GetPath().GetElem())}
			if err := ytypes.SetNode(oc.SchemaTree["Root"], root, full, u.GetVal(), &ytypes.InitMissingElements{}); err != nil {
				t.Fatalf("%s = %s: %v", pathText(full, nil), valueText(u.GetVal()), err)
			}
		}
	}
	if err := root.Validate(&append(options, ytypes.LeafrefOptions{})[0]); err != nil {
		t.Error(err)
	}
}

func validateJSON(t *testing.T, c client) {
	t.Helper()
	root := new(oc.Root)
	if err := oc.Unmarshal(c.get(getOf(gnmi.Encoding_JSON_IETF, "/"))[0].GetUpdate()[0].GetVal().GetJsonIetfVal(), root); err != nil {
		t.Fatal(err)
	}
	if err := root.Validate(); err != nil {
		t.Error(err)
	}
}

func TestEverythingSentIsValidUnderTheSchema(t *testing.T) {
	run(t, func(t *testing.T, _ *router, c client) {
		validate(t, c.subscribe(listOf(gnmi.SubscriptionList_ONCE, onChange("/"))).take())
		validateJSON(t, c)
	})
}

func TestEveryExampleReadsBackValid(t *testing.T) {
	files, _ := filepath.Glob("../../../examples/*.yaml")
	if len(files) == 0 {
		t.Fatal("there are no examples")
	}
	r := newRouter()
	c := serve(t, r.sources())
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		r.configure(t, string(text))
		validateJSON(t, c)

		all := data{}.apply(c.get(getOf(scalars, "/"))...)
		for p, setting := range all {
			if i := strings.LastIndex(p, "/config/"); i >= 0 && all[p[:i]+"/state/"+p[i+len("/config/"):]] != setting {
				t.Errorf("%s: %s is %s, and its twin under state is not", file, p, setting)
			}
		}
	}
}

func nodeOf(elems ...[]*gnmi.PathElem) *leaves.Node {
	n := tables.Root()
	for _, e := range slices.Concat(elems...) {
		n = n.Find(e.GetName())
	}
	return n
}

// The configuration and its twins are written by walking the schema, so only the rest can be forgotten.
func TestEveryStateLeafIsSentBySomething(t *testing.T) {
	sent := map[*leaves.Node]bool{}
	for _, u := range serve(t, fixture(t).sources()).get(getOf(scalars, "/"))[0].GetUpdate() {
		sent[nodeOf(u.GetPath().GetElem())] = true
	}
	tables.Root().Walk(func(n *leaves.Node) {
		if n.Schema.IsLeaf() && n.Tables != tables.Configuration && !sent[n] {
			t.Errorf("nothing sends %v", n.Schema)
		}
	})
}

func TestTheCollectorExamplesNameRealPaths(t *testing.T) {
	for _, file := range []string{"gnmic.yaml", "telegraf.conf"} {
		text, err := os.ReadFile("../../../examples/collectors/" + file)
		paths := regexp.MustCompile(`[ "](/[^\s"]+)`).FindAllSubmatch(text, -1)
		if len(paths) == 0 {
			t.Fatalf("%s has no paths: %v", file, err)
		}
		c := serve(t, fixture(t).sources())
		for _, p := range paths {
			if len(c.get(getOf(scalars, string(p[1])))[0].GetUpdate()) == 0 {
				t.Errorf("%s: %s has nothing", file, p[1])
			}
		}
	}
}
