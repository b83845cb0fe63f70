package main

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/util"

	"github.com/segue-routing/segue/server/internal/schema/model"
)

// node is a node of the schema, with what the reference needs besides.
type node struct {
	model.Node
	parent   *node
	children []*node
	entry    *yang.Entry
	module   string
	state    bool
	typ      *model.Type
	// deviations are those of this node.
	deviations []*yang.Deviation
}

type compiler struct {
	modules *yang.Modules
	// top holds the top-level nodes of all modules.
	top        *yang.Entry
	deviations map[*yang.Entry][]*yang.Deviation
	// used names the modules that nodes or identities come from.
	used   map[string]bool
	errors []error
}

func newCompiler(modules *yang.Modules) *compiler {
	c := &compiler{
		modules: modules, top: &yang.Entry{Kind: yang.DirectoryEntry, Dir: map[string]*yang.Entry{}},
		deviations: map[*yang.Entry][]*yang.Deviation{}, used: map[string]bool{},
	}
	for _, name := range slices.Sorted(maps.Keys(modules.Modules)) {
		m := modules.Modules[name]
		if name != m.Name || name == "ietf-interfaces" { // which is imported for its identities, and has an /interfaces too
			continue
		}
		e := yang.ToEntry(m)
		maps.Copy(c.top.Dir, e.Dir)
		for _, d := range m.Deviation {
			target := e.Find(d.Name)
			c.deviations[target] = append(c.deviations[target], d)
		}
	}
	return c
}

func (c *compiler) failf(e *yang.Entry, format string, args ...any) {
	c.errors = append(c.errors, fmt.Errorf("%s: %s", e.Path(), fmt.Sprintf(format, args...)))
}

func (c *compiler) root() *node {
	root := &node{entry: c.top}
	c.addChildren(root)
	return root
}

// addChildren adds a list's keys, then config, then the rest by name.
func (c *compiler) addChildren(n *node) {
	first := append(strings.Fields(n.entry.Key), "config")
	rank := func(e *yang.Entry) uint { return uint(slices.Index(first, e.Name)) } // absent is last
	entries := c.dataChildren(n.entry)
	slices.SortFunc(entries, func(a, b *yang.Entry) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Name, b.Name)) })
	for _, e := range entries {
		var child *node
		if c.removed(e) {
			child = c.switches(e)
		} else {
			child = c.compile(e, n)
		}
		if child != nil {
			n.children = append(n.children, child)
		}
	}
}

// dataChildren returns the children of e, looking through choices and cases.
func (c *compiler) dataChildren(e *yang.Entry) (children []*yang.Entry) {
	for _, name := range slices.Sorted(maps.Keys(e.Dir)) {
		switch child := e.Dir[name]; {
		case !child.IsChoice() && !child.IsCase():
			children = append(children, child)
		case !c.removed(child):
			children = append(children, c.dataChildren(child)...)
		}
	}
	return children
}

func (c *compiler) removed(e *yang.Entry) bool {
	return slices.ContainsFunc(c.deviations[e], func(d *yang.Deviation) bool { return d.Deviate[0].Name == "not-supported" })
}

// switches returns, of a removed node, the boolean settings that are off unless set, and the containers around them.
func (c *compiler) switches(e *yang.Entry) *node {
	n := &node{Node: model.Node{Name: e.Name, Unsupported: true}}
	switch {
	case e.ReadOnly():
	case e.IsLeaf() && e.Type.Kind == yang.Ybool && !slices.Contains(e.DefaultValues(), "true"):
		n.Kind, n.Type = model.Leaf, marshal(c.typeOf(e, e.Type))
		return n
	case e.IsContainer():
		for _, child := range c.dataChildren(e) {
			if s := c.switches(child); s != nil {
				n.children = append(n.children, s)
			}
		}
		if len(n.children) > 0 {
			return n
		}
	}
	return nil
}

func (c *compiler) compile(e *yang.Entry, parent *node) *node {
	n := &node{Node: model.Node{Name: e.Name}, parent: parent, entry: e, deviations: c.deviations[e]}
	var err error
	n.module, err = e.InstantiatingModule()
	if err != nil {
		c.failf(e, "%v", err)
	}
	c.used[n.module] = true
	if n.module != parent.module {
		n.Module = n.module
	}
	// The models cannot say that /interfaces is read-only: see yang/segue-state-deviations.yang.
	n.state = parent.state || e.ReadOnly() || e == c.top.Dir["interfaces"]
	n.State = n.state && !parent.state

	switch {
	case e.IsLeaf():
		n.Kind = model.Leaf
	case e.IsLeafList():
		n.Kind = model.LeafList
	case e.IsList():
		n.Kind, n.Keys, n.Ordered = model.List, len(strings.Fields(e.Key)), e.ListAttr.OrderedByUser
	}
	if e.IsDir() {
		c.addChildren(n)
		return n
	}
	n.typ = c.typeOf(e, e.Type)
	n.Type, n.Leafref = marshal(n.typ), e.Type.Kind == yang.Yleafref
	if len(e.Default) == 1 {
		n.Default = e.Default[0]
	}
	if n.typ.Kind == model.Identityref {
		n.Default = unprefixed(n.Default)
	}
	return n
}

func unprefixed(name string) string { return name[strings.IndexByte(name, ':')+1:] }

// typeOf compiles t, which is the type of e or a member of it.
func (c *compiler) typeOf(e *yang.Entry, t *yang.YangType) *model.Type {
	compiled := &model.Type{Kind: model.Base(t.Kind.String())}
	if t.Name != t.Kind.String() {
		compiled.Name = t.Name
	}
	switch t.Kind {
	case yang.Yleafref:
		if target := c.follow(e, t.Path); target != nil {
			return c.typeOf(target, target.Type)
		}
		c.failf(e, "it refers to %s, which is not there", t.Path)
	case yang.Yunion:
		for _, member := range t.Type {
			compiled.Members = append(compiled.Members, c.typeOf(e, member))
		}
	case yang.Yenum:
		compiled.Names = t.Enum.Names()
	case yang.Yidentityref:
		for _, identity := range t.IdentityBase.Values {
			module := yang.RootNode(identity).Name
			if owner := yang.RootNode(identity).BelongsTo; owner != nil {
				module = owner.Name
			}
			c.used[module] = true
			compiled.Names, compiled.Modules = append(compiled.Names, identity.Name), append(compiled.Modules, module)
		}
	case yang.Ystring:
		compiled.Range = rangeOf(t.Length)
		if e.Name == "name" && e.Parent.Parent.Name == "network-instance" {
			compiled.Name = model.InstanceName
		}
		if _, isAddress := model.AddressForms[t.Name]; !isAddress {
			patterns, _ := util.SanitizedPattern(t)
			for _, p := range patterns {
				compiled.Patterns = append(compiled.Patterns, regexp.MustCompile(p))
			}
		}
	case yang.Ybool, yang.Ybinary:
	default:
		compiled.Range = rangeOf(t.Range)
		if !compiled.IsUint() && !compiled.IsInt() {
			c.failf(e, "the type %v is not supported", t.Kind)
		}
	}
	return compiled
}

func rangeOf(from yang.YangRange) (r model.Range) {
	for _, part := range from {
		least, _ := part.Min.Int() // no range starts above 2^63
		r = append(r, model.Interval{Min: least, Max: part.Max.Value})
	}
	return r
}

var predicate = regexp.MustCompile(`\[[^\]]*\]`)

// follow returns the leaf that a leafref at e leads to, or nil.
func (c *compiler) follow(e *yang.Entry, path string) *yang.Entry {
	for step := range strings.SplitSeq(predicate.ReplaceAllString(path, ""), "/") {
		step = strings.TrimSpace(step)
		switch step {
		case "":
			e = c.top
		case "..":
			for e = e.Parent; e != nil && (e.IsChoice() || e.IsCase()); {
				e = e.Parent
			}
		default:
			children := c.dataChildren(e)
			i := slices.IndexFunc(children, func(child *yang.Entry) bool { return child.Name == unprefixed(step) })
			if i < 0 {
				return nil
			}
			e = children[i]
		}
		if e == nil || c.removed(e) {
			return nil
		}
	}
	return e
}
