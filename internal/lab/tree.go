package lab

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// A tree is an object of RFC 7951 JSON. The lab writes these for itself,
// so that its configurations come to Segue from outside, as a user's do.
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
	if strings.TrimSpace(text) == "" {
		return nil
	}
	document, err := configfile.Parse([]byte(text))
	if err != nil {
		return err
	}
	src, ok := plain(document).(tree)
	if !ok {
		return fmt.Errorf("extra configuration needs an object, and has %s", document.Kind)
	}
	merge(dst, src)
	return nil
}

// plain returns a document as JSON values. A scalar's text is kept, for Segue to judge.
func plain(v configfile.Value) any {
	switch v.Kind {
	case configfile.Null:
		return nil
	case configfile.Object:
		members := tree{}
		for _, member := range v.Items {
			members[member.Name] = plain(member)
		}
		return members
	case configfile.Array:
		items := []any{}
		for _, item := range v.Items {
			items = append(items, plain(item))
		}
		return items
	}
	if n, err := strconv.ParseUint(v.Text, 10, 32); err == nil && strconv.FormatUint(n, 10) == v.Text {
		return n
	}
	if v.Text == "true" || v.Text == "false" {
		return v.Text == "true"
	}
	return v.Text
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
