package frr

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A node is a part of Segue's configuration. It keeps its members in the order in which they were made.
type node struct {
	kind     yaml.Kind
	names    []string
	children map[string]*node
	// tag and text are those of a scalar.
	tag, text string
}

func text(s string) *node { return &node{kind: yaml.ScalarNode, tag: "!!str", text: s} }
func integer(n int) *node { return &node{kind: yaml.ScalarNode, tag: "!!int", text: fmt.Sprint(n)} }
func boolean(b bool) *node {
	return &node{kind: yaml.ScalarNode, tag: "!!bool", text: fmt.Sprint(b)}
}

func leafList(values ...*node) *node {
	list := &node{kind: yaml.SequenceNode}
	for _, v := range values {
		list.put(v.text, v)
	}
	return list
}

func (n *node) put(name string, child *node) {
	if n.children == nil {
		n.children = map[string]*node{}
	}
	if n.children[name] == nil {
		n.names = append(n.names, name)
	}
	n.children[name] = child
}

// at returns the container at a path, which it makes if need be. One that stays empty is not written.
func (n *node) at(path string) *node {
	for name := range strings.SplitSeq(path, "/") {
		if n.children[name] == nil {
			n.put(name, new(node))
		}
		n = n.children[name]
	}
	return n
}

func (n *node) set(path string, value *node) { *n.at(path) = *value }

// setNumber sets a leaf to the first argument of a command, if that is given.
func (n *node) setNumber(path string, m match) {
	if m.found() {
		n.set(path, integer(m.int(0)))
	}
}

// entry returns an entry of a list, which it makes if need be. The keys are names and values in turn.
func (n *node) entry(path string, keys ...string) *node {
	list, id := n.at(path), strings.Join(keys, " ")
	list.kind = yaml.SequenceNode
	if list.children[id] == nil {
		list.put(id, new(node))
		for key := range slices.Chunk(keys, 2) {
			list.children[id].set(key[0], text(key[1]))
		}
	}
	return list.children[id]
}

// define adds a named entry to a list, and returns its name. An equal entry is
// shared, and one that differs from its namesake gets a number.
func (n *node) define(path, wanted string, content *node) string {
	wanted = strings.ReplaceAll(wanted, "*", "star") // in gNMI it would be a wildcard
	for name, i := wanted, 2; ; name, i = fmt.Sprint(wanted, "-", i), i+1 {
		named := new(node)
		named.set("name", text(name))
		for _, member := range content.names {
			named.put(member, content.children[member])
		}
		entry := n.entry(path, "name", name)
		if len(entry.names) == 1 {
			*entry = *named
		}
		if reflect.DeepEqual(entry, named) {
			return name
		}
	}
}

// yamlNode returns nil for a container with nothing in it.
func (n *node) yamlNode() *yaml.Node {
	y := &yaml.Node{Kind: cmp.Or(n.kind, yaml.MappingNode), Tag: n.tag, Value: n.text}
	if y.Kind == yaml.ScalarNode {
		return y
	}
	flat := true
	for _, name := range n.names {
		child := n.children[name].yamlNode()
		if child == nil {
			continue
		}
		if y.Kind == yaml.MappingNode {
			y.Content = append(y.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: name})
		}
		y.Content, flat = append(y.Content, child), flat && child.Kind == yaml.ScalarNode
	}
	if y.Content == nil {
		return nil
	}
	if flat {
		y.Style = yaml.FlowStyle
	}
	return y
}

func (n *node) yaml() (string, error) {
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(n.yamlNode()), encoder.Close())
	return out.String(), err
}
