package lab

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"sigs.k8s.io/yaml"
)

// A tree is an object of RFC 7951 JSON. The lab writes these, and not the generated
// structs, so that its configurations come to Segue from outside, as a user's do.
type tree = map[string]any

// configured returns a container that holds leaves in its config container.
func configured(leaves tree) tree { return tree{"config": leaves} }

// entry returns a list entry. OpenConfig repeats its keys beside its config container.
func entry(keys, leaves tree) tree {
	config := maps.Clone(keys)
	maps.Copy(config, leaves)
	e := maps.Clone(keys)
	e["config"] = config
	return e
}

// add appends an entry to a list, in the list's own container under parent.
func add(parent tree, container, list string, e tree) tree {
	c := child(parent, container)
	entries, _ := c[list].([]any)
	c[list] = append(entries, e)
	return e
}

// child returns the container at a path under parent, making what is missing.
func child(parent tree, path ...string) tree {
	for _, name := range path {
		next, ok := parent[name].(tree)
		if !ok {
			next = tree{}
			parent[name] = next
		}
		parent = next
	}
	return parent
}

// mergeText merges JSON or YAML into dst.
func mergeText(dst tree, text string) error {
	var src tree
	if err := yaml.UnmarshalStrict([]byte(text), &src); err != nil {
		return err
	}
	merge(dst, src)
	return nil
}

// merge adds src to dst as a gNMI update would. Module prefixes are optional.
func merge(dst, src tree) {
	for name, value := range src {
		for existing := range dst {
			if unprefixed(existing) == unprefixed(name) {
				name = existing
			}
		}
		dst[name] = merged(dst[name], value)
	}
}

func merged(old, value any) any {
	switch old := old.(type) {
	case tree:
		if value, ok := value.(tree); ok {
			merge(old, value)
			return old
		}
	case []any:
		entries, _ := value.([]any)
		for _, e := range entries {
			if i := slices.IndexFunc(old, func(o any) bool { return sameKeys(o, e) }); i >= 0 {
				merged(old[i], e)
			} else {
				old = append(old, e)
			}
		}
		if entries != nil {
			return old
		}
	}
	return value
}

// sameKeys reports whether two list entries are the same one. In OpenConfig an
// entry's only direct leaves are its keys.
func sameKeys(a, b any) bool {
	x, _ := a.(tree)
	y, _ := b.(tree)
	for name, key := range x {
		if _, container := key.(tree); !container && keyText(key) != keyText(y[name]) {
			return false
		}
	}
	return x != nil && y != nil
}

// keyText lets an identity be written with or without its module.
func keyText(key any) string {
	s := fmt.Sprint(key)
	if strings.HasPrefix(s, "openconfig-") {
		return unprefixed(s)
	}
	return s
}

func unprefixed(name string) string { return name[strings.IndexByte(name, ':')+1:] }
