package telemetry

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/schema/model"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// validate holds the keys and values of notifications in the PROTO encoding to their types.
// It is libyang that checks the JSON encoding, and references.
func validate(t *testing.T, notifications []*gnmi.Notification) {
	t.Helper()
	for _, n := range notifications {
		for _, u := range n.GetUpdate() {
			paths, err := schema.Resolve(nil, path(unmapped.Replace(pathText(n.GetPrefix(), u.GetPath()))))
			if err != nil {
				t.Fatal(err)
			}
			leaf, values := paths[0].Node(), []*gnmi.TypedValue{u.GetVal()}
			if leaf.Kind == schema.LeafList {
				values = u.GetVal().GetLeaflistVal().GetElement()
			}
			if len(values) == 0 || slices.ContainsFunc(values, func(v *gnmi.TypedValue) bool { return !fits(leaf, v) }) {
				t.Fatalf("%s = %v, which is not %s", paths[0], u.GetVal(), leaf.Type.Describe())
			}
		}
	}
}

// unmapped disguises IPv4-mapped addresses, which a neighbour can advertise and no client may give.
var unmapped = strings.NewReplacer("::ffff:", "::fffe:")

func fits(leaf *schema.Node, v *gnmi.TypedValue) bool {
	scalar, _ := value.ToScalar(v)
	if _, ok := scalar.([]byte); ok {
		return leaf.Type.Kind == model.Binary
	}
	parsed, err := leaf.Parse(unmapped.Replace(fmt.Sprint(scalar)))
	if err != nil {
		return false
	}
	want := reflect.String
	switch {
	case parsed.Type.IsUint():
		want = reflect.Uint64
	case parsed.Type.IsInt():
		want = reflect.Int64
	case parsed.Type.Kind == model.Boolean:
		want = reflect.Bool
	}
	return reflect.ValueOf(scalar).Kind() == want
}

func TestEverythingSentIsValidUnderTheSchema(t *testing.T) {
	run(t, func(t *testing.T, _ *router, c client) {
		validate(t, c.subscribe(listOf(gnmi.SubscriptionList_ONCE, onChange("/"))).take())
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
		validate(t, c.get(getOf(scalars, "/")))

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
