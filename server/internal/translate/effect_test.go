package translate

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/tree"
)

// samples are tried in every leaf whose type takes them.
var samples = []string{
	"true", "false", "0", "2", "8", "24", "70", "129", "700", "15500", "16500", "23000", "90000", "1800000000000000000", "1900000000000000000",
	"192.0.2.77", "192.0.2.77/32", "2001:db8::77", "2001:db8::77/128", "fc00:0:77::/48",
	"192.0.2.78", "2001:db8::78", "fc00:0:78::/48",
	"global", "local", "eth0", "core", "spare", "srgb", "srlb", "eth2", "customers",
}

// confirmingLeaves have one meaning in Segue. They may say so, and any other value is refused.
var confirmingLeaves = []string{"calc-type",
	"network-instance/config/type", "srgb/config/dataplane-type", "srlb/config/dataplane-type",
	"prefix-set/config/mode", "set-tag/config/mode", "interface-ref/config/subinterface",
	"max-metric/config/trigger", // refused without its timeout
	"route/config/data-plane",   // refused unless it matches the ID's leaf
}

// places returns the paths of a leaf in each list entry that root has for it.
func places(root *tree.Node, n *schema.Node) []schema.Path {
	if n.Parent == nil {
		return []schema.Path{nil}
	}
	var paths []schema.Path
	for _, above := range places(root, n.Parent) {
		path := above.Append(schema.Step{Node: n})
		if n.Kind != schema.List {
			paths = append(paths, path)
		} else if list := root.At(path); list != nil {
			for _, entry := range list.Children {
				paths = append(paths, above.Append(schema.Step{Node: n, Keys: entry.Values}))
			}
		}
	}
	return paths
}

// probe sets a leaf to many values, also in place of each sibling since some exclude others.
// It reports whether the leaf alone made two valid configurations differ, and whether any value was refused.
func probe(root *tree.Node, path schema.Path, seen func(*config.Config)) (effect, refused bool) {
	leaf, parent := path.Node(), path[:len(path)-1]
	bases := []*tree.Node{tree.Delete(root, path)}
	for _, sibling := range leaf.Parent.Children {
		if other := parent.Append(schema.Step{Node: sibling}); !tree.IsKey(sibling) && root.At(other) != nil {
			bases = append(bases, tree.Delete(bases[0], other))
		}
	}
	names, _ := strings.CutPrefix(leaf.Type.Describe(), "one of ")
	for _, base := range bases {
		first, _ := Translate(base)
		if base == bases[0] && first == nil {
			first, _ = Translate(root) // the leaf is required
		}
		for _, text := range slices.Concat(samples, strings.Split(names, ", ")) {
			value, err := tree.Decode(path, configfile.Value{Kind: configfile.Scalar, Text: text})
			if err != nil {
				refused = refused || text == "2" && leaf.Name == "subinterface" // by its range
				continue
			}
			got, err := Translate(tree.Update(base, path, value))
			if err != nil {
				refused = true
				continue
			}
			seen(got.Config)
			if first == nil {
				first = got
			} else if !reflect.DeepEqual(first.Config, got.Config) {
				return true, refused
			}
		}
	}
	return false, refused
}

func TestEveryLeafHasAnEffectAndEveryFieldALeaf(t *testing.T) {
	reached := map[string]bool{}
	seen := func(c *config.Config) { markSet(reflect.ValueOf(c), reached) }
	var roots []*tree.Node
	for _, file := range append([]string{"testdata/everything.yaml", "testdata/flex-algo.yaml"}, examples(t)...) {
		root := load(t, file)
		roots = append(roots, root)
		seen(translated(t, root))
	}
	// With one SRGB and no locators, naming it changes nothing. With two, it must be named.
	twoBlocks := edited(t, roots[0], srPath+"/srgbs/srgb[local-id=spare]/config/mpls-label-blocks=spare",
		srPath+"/srlbs/srlb[local-id=spare]/config/mpls-label-block=spare", "-"+v2Path+"/areas", "-"+v3Path+"/areas", "-"+srPath+"/locators",
		"-"+teEth0, "-"+flexPath)
	for _, ospf := range []string{v2Path, v3Path} {
		roots = append(roots, edited(t, twoBlocks, ospf+"/global/segment-routing/config/srgb=srgb", ospf+"/global/segment-routing/config/srlb=srlb"))
	}

	schema.Root().Walk(func(leaf *schema.Node) {
		if !leaf.Config || !leaf.IsLeaf() || tree.IsKey(leaf) {
			return
		}
		confirming := slices.ContainsFunc(confirmingLeaves, func(s string) bool { return strings.HasSuffix(leaf.String(), s) })
		for _, root := range roots {
			for _, path := range places(root, leaf) {
				if effect, refused := probe(root, path, seen); effect || confirming && refused {
					return
				}
			}
		}
		t.Errorf("%s is accepted and has no effect", leaf)
	})

	for field, ok := range reached {
		if !ok && field != "Name.Owner" {
			t.Errorf("no leaf sets config.%s", field)
		}
	}
}

// markSet notes each field of package config below v, and whether it was ever set.
func markSet(v reflect.Value, reached map[string]bool) {
	switch v.Kind() {
	case reflect.Pointer:
		markSet(v.Elem(), reached)
	case reflect.Slice:
		for i := range v.Len() {
			markSet(v.Index(i), reached)
		}
	case reflect.Struct:
		if v.Type().PkgPath() != reflect.TypeFor[config.Config]().PkgPath() {
			return
		}
		for field, value := range v.Fields() {
			name := v.Type().Name() + "." + field.Name
			reached[name] = reached[name] || !value.IsZero()
			markSet(value, reached)
		}
	}
}
