package tree

import (
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/schema"
)

// MaxOrdered bounds a leaf-list, and a list that is ordered by the user.
const MaxOrdered = 1024

// Parse reads a whole configuration from a JSON or YAML file.
func Parse(file []byte) (*Node, error) {
	document, err := configfile.Parse(file)
	if err != nil {
		return nil, schema.Errorf(codes.InvalidArgument, "%v", err)
	}
	return Decode(nil, document)
}

// Decode reads the value for a path, all of whose lists but a last have their keys.
func Decode(path schema.Path, v configfile.Value) (*Node, error) {
	s := path.Node()
	v = unwrap(s, v)
	if len(path) == 0 || path[len(path)-1].Keys == nil {
		return decode(path, v)
	}
	if v.Kind == configfile.Array && len(v.Items) == 1 {
		v = v.Items[0]
	}
	return decodeEntry(path, v)
}

// unwrap removes an object that only repeats the node's own name, as RESTCONF's clients write it.
func unwrap(s *schema.Node, v configfile.Value) configfile.Value {
	if v.Kind == configfile.Object && len(v.Items) == 1 && s.Parent != nil &&
		schema.Unqualified(v.Items[0].Name) == s.Name && s.Child(s.Name) == nil {
		return v.Items[0]
	}
	return v
}

func fault(path schema.Path, v configfile.Value, format string, args ...any) error {
	err := path.Invalid(format, args...)
	err.Line = v.Line
	return err
}

func decode(path schema.Path, v configfile.Value) (*Node, error) {
	switch s := path.Node(); {
	case !s.Config:
		return nil, fault(path, v, "this is state, which is read-only")
	case s.Kind == schema.Leaf && s.Unsupported:
		return nil, checkOff(path, v)
	case s.Kind == schema.Leaf:
		return decodeLeaf(path, v)
	case v.Kind == configfile.Null:
		return nil, nil
	case s.Kind == schema.Container:
		return decodeMembers(path, v)
	}
	// A list of one may be written as that one.
	items := []configfile.Value{v}
	if v.Kind == configfile.Array {
		items = v.Items
	}
	s := path.Node()
	if (s.Ordered || s.IsLeaf()) && len(items) > MaxOrdered {
		return nil, fault(path, v, "%d entries, and the limit is %d", len(items), MaxOrdered)
	}
	if s.IsLeaf() {
		return decodeLeafList(path, items)
	}
	return decodeList(path, items)
}

func decodeScalar(path schema.Path, v configfile.Value) (schema.Value, error) {
	if v.Kind != configfile.Scalar {
		return schema.Value{}, fault(path, v, "needs a single value, and has %s", v.Kind)
	}
	value, err := path.Node().Parse(v.Text)
	if err != nil {
		return schema.Value{}, fault(path, v, "%v", err)
	}
	return value, nil
}

// checkOff accepts a switch that Segue lacks if it is false, as templates for other routers leave it.
func checkOff(path schema.Path, v configfile.Value) error {
	value, err := decodeScalar(path, v)
	if err == nil && value.Text != "false" {
		return fault(path, v, "this is not supported, and can only be false")
	}
	return err
}

func decodeLeaf(path schema.Path, v configfile.Value) (*Node, error) {
	value, err := decodeScalar(path, v)
	if err != nil {
		return nil, err
	}
	if i := keyIndex(path.Node()); i >= 0 {
		entry := path[len(path)-2]
		if entry.Node.Kind != schema.List {
			entry = path[len(path)-3]
		}
		if key := entry.Keys[i]; value != key {
			return nil, fault(path, v, "%q differs from the entry's key, %q", value.Text, key.Text)
		}
	}
	return &Node{Schema: path.Node(), Values: []schema.Value{value}}, nil
}

func decodeLeafList(path schema.Path, items []configfile.Value) (*Node, error) {
	if len(items) == 0 {
		return nil, nil
	}
	n := &Node{Schema: path.Node()}
	for _, item := range items {
		value, err := decodeScalar(path, item)
		if err != nil {
			return nil, err
		}
		if slices.Contains(n.Values, value) {
			return nil, fault(path, item, "%q is given twice", value.Text)
		}
		n.Values = append(n.Values, value)
	}
	return n, nil
}

func decodeMembers(path schema.Path, v configfile.Value) (*Node, error) {
	if v.Kind != configfile.Object {
		return nil, fault(path, v, "needs an object, and has %s", v.Kind)
	}
	n := Node{Schema: path.Node()}
	var given []*schema.Node
	for _, member := range v.Items {
		s, err := n.Schema.Lookup(member.Name)
		if err != nil {
			return nil, fault(path, member, "%v", err)
		}
		if slices.Contains(given, s) {
			return nil, fault(path, member, "duplicate key: %s is given with and without its module", s.Name)
		}
		given = append(given, s)
		c, err := decode(path.Append(schema.Step{Node: s}), member)
		if err != nil {
			return nil, err
		}
		if c != nil {
			n.Children = append(n.Children, c)
		}
	}
	slices.SortFunc(n.Children, Compare)
	return n.with(n.Children), nil
}

func decodeEntry(path schema.Path, v configfile.Value) (*Node, error) {
	members, err := decodeMembers(path, v)
	if err != nil {
		return nil, err
	}
	return merge(newEntry(path.Node(), path[len(path)-1].Keys), members), nil
}

func decodeList(path schema.Path, items []configfile.Value) (*Node, error) {
	n := Node{Schema: path.Node()}
	seen := make(map[string]bool, len(items))
	for _, item := range items {
		keys, err := keysOf(path, item)
		if err != nil {
			return nil, err
		}
		at := path[:len(path)-1].Append(schema.Step{Node: n.Schema, Keys: keys})
		name := at[len(at)-1:].String()
		if seen[name] {
			return nil, fault(at, item, "duplicate key: the list has this entry already")
		}
		seen[name] = true
		entry, err := decodeEntry(at, item)
		if err != nil {
			return nil, err
		}
		n.Children = append(n.Children, entry)
	}
	if !n.Schema.Ordered {
		slices.SortFunc(n.Children, Compare)
	}
	return n.with(n.Children), nil
}

// keysOf finds an entry's keys, each of which may be given beside config, inside it, or both.
func keysOf(list schema.Path, entry configfile.Value) ([]schema.Value, error) {
	if entry.Kind != configfile.Object {
		return nil, fault(list, entry, "an entry needs an object, and has %s", entry.Kind)
	}
	config, _ := member(entry, "config")
	keys := make([]schema.Value, len(list.Node().Keys))
	for i, key := range list.Node().Keys {
		v, ok := member(entry, key.Name)
		if !ok {
			v, ok = member(config, key.Name)
		}
		if !ok {
			return nil, missingKey(list, entry, key)
		}
		var err error
		keys[i], err = decodeScalar(list.Append(schema.Step{Node: key}), v)
		if err != nil {
			return nil, err
		}
		if keys[i].Text == "*" {
			return nil, fault(list, v, "the key %s cannot be *, which in a path is the wildcard", key.Name)
		}
	}
	return keys, nil
}

// missingKey blames a misspelt name if there is one, since that may be the key.
func missingKey(list schema.Path, entry configfile.Value, key *schema.Node) error {
	for _, m := range entry.Items {
		if _, err := list.Node().Lookup(m.Name); err != nil {
			return fault(list, m, "%v", err)
		}
	}
	return fault(list, entry, "an entry has no %s, which is its key", key.Name)
}

func member(object configfile.Value, name string) (configfile.Value, bool) {
	for _, m := range object.Items {
		if schema.Unqualified(m.Name) == name {
			return m, true
		}
	}
	return configfile.Value{}, false
}
