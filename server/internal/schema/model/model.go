// Package model is the form in which the compiled YANG schema is kept: only what
// the daemon uses, with groupings, augments, deviations and leafrefs resolved.
package model

import "encoding/json"

// Schema is the whole of it.
type Schema struct {
	// Modules are those that Capabilities lists.
	Modules []Module
	Root    Node
}

// Module is a YANG module.
type Module struct{ Name, Organization, Version string }

// Kind is the sort of a node. Choices and cases leave no trace in data, and are flattened away.
type Kind uint8

// The kinds.
const (
	Container Kind = iota
	List
	Leaf
	LeafList
)

// Node is a node of the schema.
type Node struct {
	Name string
	Kind Kind `json:",omitzero"`
	// Module is set where it differs from the parent's.
	Module string `json:",omitzero"`
	// State is set where "config false" begins.
	State bool `json:",omitzero"`
	// Keys counts a list's keys, which are its first children.
	Keys    int  `json:",omitzero"`
	Ordered bool `json:",omitzero"`
	// Unsupported marks an OpenConfig switch that is off by default and that a
	// deviation removes, or a removed container of such switches.
	Unsupported bool   `json:",omitzero"`
	Leafref     bool   `json:",omitzero"`
	Default     string `json:",omitzero"`
	// Type is a [Type]. It is left as text, since most leaves can share theirs.
	Type     json.RawMessage `json:",omitzero"`
	Children []*Node         `json:",omitzero"`
}
