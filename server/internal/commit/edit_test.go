package commit

import (
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/store"
	"github.com/segue-routing/segue/server/internal/translate"
	"github.com/segue-routing/segue/server/internal/tree"
)

// anEdit draws a Set among few names, indexes and labels, so that many collide.
func anEdit(t *rapid.T) *gnmi.SetRequest {
	const sr, policy = ni + "/segment-routing", "/routing-policy/policy-definitions/policy-definition[name=p]/statements/statement"
	n, index := rapid.IntRange(0, 3).Draw(t, "n"), rapid.SampledFrom([]int{0, 1, 2, 3, 500, 7999, 9000}).Draw(t, "index")
	path := fmt.Sprintf("%s[name=p%d]", preferredPaths, n)
	binding := fmt.Sprintf("%s/bindings/binding[name=b%d]", sr, n)
	mapping := fmt.Sprintf("%s/mappings/mapping[prefix=198.51.100.%d/32]", sr, n)
	steering := fmt.Sprintf("%s/steering/route[prefix=10.%d.0.0/16]", sr, n)
	statement := fmt.Sprintf(`{"name": "%d", "actions": {"config": {"policy-result": "REJECT_ROUTE"}}}`, n)
	newPath := update(path, fmt.Sprintf(`{"config": {"prefix": "192.0.2.%d/32", "data-plane": "MPLS"}, "elements": {"element": [
		{"index": 1, "config": {"node": "192.0.2.1"}}, {"index": 2, "config": {"node": "192.0.2.4"}}]}}`, 4+n%2))
	newBinding := update(binding, `{"config": {"prefix": "192.0.2.4/32"}, "primary": {"hop": {"index": 1, "config": {"address": "192.0.2.4"}}}}`)
	edits := []*gnmi.SetRequest{
		newPath, newPath, newPath, remove(path), update(path+"/config/id-index", fmt.Sprint(index)), remove(path + "/config/id-index"),
		update(path+"/config/metric", fmt.Sprint(index)), update(path+"/elements/element[index=2]/config/node", fmt.Sprintf(`"192.0.2.%d"`, n)),
		newBinding, newBinding, remove(binding), update(binding+"/config/label", fmt.Sprint(15000+index)), remove(binding + "/config/label"),
		update(mapping+"/config/index", fmt.Sprint(index)), remove(mapping),
		update(steering+"/config", fmt.Sprintf(`{"data-plane": "MPLS", "id-index": %d}`, index)), remove(steering),
		update(sids+"/prefix-sid[prefix=192.0.2.1/32]/config/index", fmt.Sprint(index)),
		update(ni+"/mpls/global/reserved-label-blocks/reserved-label-block[local-id=global]/config/upper-bound", fmt.Sprint(23997+n)),
		update(ospf+"/global/segment-routing/config/enabled", fmt.Sprint(n > 0)),
		update(metric, fmt.Sprint(index)), remove(preferredPaths),
		update(policy, statement), remove(fmt.Sprintf("%s[name=%d]", policy, n)),
		{Delete: remove(fmt.Sprintf("%s[name=%d]", policy, n)).GetDelete(), Update: ietf(policy, statement)},
		update(ni+"/table-connections/table-connection[src-protocol=STATIC][dst-protocol=OSPF][address-family=IPV4]/config/import-policy", `["p"]`),
		update(sr+"/preferred-paths/config/services", fmt.Sprintf(`["s", "é%d"]`, n)),
	}
	return edits[rapid.IntRange(0, len(edits)-1).Draw(t, "edit")]
}

func (d *daemon) allocations() (all []string) {
	v, err := d.engine.Snapshot(d.t.Context(), state.Allocations)
	d.must(err)
	for _, a := range v.Allocations.Rows {
		all = append(all, fmt.Sprint(a.AllocationKey)) // of those that share a value, the row names whichever came first
	}
	slices.Sort(all)
	return append(all, string(d.store.Memory().Recall("chosen-ids")))
}

// The full way translates from nothing each time, so its engine finds no path or binding that it has seen.
func TestAnEditDoesWhatTheFullWayDoes(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		short, full := start(t, routerJSON), start(t, routerJSON)
		defer short.stop()
		defer full.stop()
		// This is valid only while the SRGB keeps its size.
		atTheEnd := update(ni+"/segment-routing/mappings/mapping[prefix=198.51.100.0/32]/config/index", "7999")
		short.must(errors.Join(short.set(atTheEnd), full.set(atTheEnd)))
		base := short.current.Load().root
		for range rapid.IntRange(10, 20).Draw(r, "edits") {
			req := anEdit(r)
			full.translated = nil
			if got, want := fmt.Sprint(short.set(req)), fmt.Sprint(full.set(req)); got != want {
				r.Fatalf("got %s, want %s", got, want)
			}
			if got, want := short.allocations(), full.allocations(); !slices.Equal(got, want) {
				r.Fatalf("allocations are %q, want %q", got, want)
			}
			now := short.current.Load()
			whole, err := translate.Translate(now.root)
			if err != nil {
				r.Fatal(err)
			}
			if next, _ := short.translated.Next(now.root); !reflect.DeepEqual(next.Config, whole.Config) {
				r.Fatalf("the translation is %+v, want %+v", next.Config, whole.Config)
			}
			text := now.root.JSON()
			if document, _ := configfile.Parse(text); now.size != (tree.Size{Bytes: len(text), Values: countValues(document)}) {
				r.Fatalf("the size is %v, want %d and %d", now.size, len(text), countValues(document))
			}
			if patched, err := applyPatch(base, patch(base, now.root)); err != nil || string(patched.JSON()) != string(text) {
				r.Fatalf("the patch leads to %v, %v", tree.Diff(now.root, patched), err)
			}
		}
	})
}

func countValues(v configfile.Value) int {
	count := 1
	for _, item := range v.Items {
		count += countValues(item)
	}
	return count
}

func TestAnEditOfAValidConfigurationCannotRepeatAName(t *testing.T) {
	valid := withPaths(t, 3).translated.Config
	edit := *valid
	edit.Paths = append(slices.Clone(valid.Paths), valid.Paths[1])
	if err := edit.ValidateAfter(valid); err == nil || !reflect.DeepEqual(err, edit.Validate()) {
		t.Errorf("got %v, want %v", err, edit.Validate())
	}
}

func TestALargeConfigurationIsStoredAsPatches(t *testing.T) {
	d := withPaths(t, 1000)
	base := d.current.Load().commit.ID
	for i := range store.MaxCommits + 5 {
		d.must(d.set(update(metric, fmt.Sprint(100+i))))
	}
	d = d.restart("")
	d.must(d.set(remove(preferredPaths + "[name=p7]")))
	c, _, patch, err := d.store.Commit(d.current.Load().commit.ID)
	if err != nil || c.Base != base || len(patch) > 2000 {
		t.Errorf("commit %+v has a patch of %d bytes, %v", c, len(patch), err)
	}

	// A change of many leaves starts a new base, and the history still reaches behind it.
	d.must(d.set(&gnmi.SetRequest{Delete: []*gnmi.Path{path(preferredPaths + "[name=*]/elements/element[index=1]")}}))
	if c := d.current.Load().commit; c.Base != c.ID {
		t.Errorf("commit %+v is not a base", c)
	}
	d = d.restart("")
	d.expect(preferredPaths+"[name=p8]/elements/element", "0 2 3")
	_, err = d.RollBack(t.Context(), base+10, "ann")
	d.must(err)
	d = d.restart("")
	d.expect(metric, "109")
	d.expect(preferredPaths+"[name=p7]/elements/element", "0 1 2 3")
}

func TestAliasesCannotMultiplyAFileBeyondTheLimit(t *testing.T) {
	var file strings.Builder
	fmt.Fprintf(&file, "keychains:\n keychain:\n - {name: k, keys: &keys {key: [{key-id: 0, config: &key {secret-key: %s}}", strings.Repeat("x", 1000))
	for i := range 300 {
		fmt.Fprintf(&file, ", {key-id: %d, config: *key}", i+1)
	}
	file.WriteString("]}}\n")
	for i := range 300 {
		fmt.Fprintf(&file, " - {name: k%d, keys: *keys}\n", i)
	}
	d := start(t, "")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := d.Apply(t.Context(), []byte(file.String()), "ann")
	runtime.ReadMemStats(&after)
	d.refused(err, codes.ResourceExhausted, "the configuration would have")
	if spent := (after.TotalAlloc - before.TotalAlloc) >> 20; spent > 400 {
		t.Errorf("%d MB were allocated first", spent)
	}
}
