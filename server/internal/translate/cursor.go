package translate

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/tree"
)

// A cursor is a place in the configuration, whether or not anything is there.
// A leaf that is not reads as its default, or else as zero. Both versions of
// OSPF use the same names, so one function reads either.
type cursor struct {
	parent *cursor
	schema *schema.Node
	node   *tree.Node
	// failure is the first refusal, shared by all cursors into one configuration.
	failure *error
}

// at descends by names separated by slashes.
func (c *cursor) at(path string) *cursor {
	for name := range strings.SplitSeq(path, "/") {
		s := c.schema.Child(name)
		if s == nil {
			panic(fmt.Sprintf("translate: the schema has no %s in %s", name, c.schema))
		}
		c = &cursor{c, s, c.node.Child(name), c.failure}
	}
	return c
}

// entries returns the entries of the list at a path.
func (c *cursor) entries(path string) []*cursor {
	list := c.at(path)
	if list.node == nil {
		return nil
	}
	entries := make([]*cursor, len(list.node.Children))
	for i, n := range list.node.Children {
		entries[i] = &cursor{list.parent, list.schema, n, c.failure}
	}
	return entries
}

// children returns what is configured directly below c, with each entry of a list by itself.
func (c *cursor) children() (all []*cursor) {
	for _, s := range c.schema.Children {
		switch child := c.at(s.Name); {
		case s.Kind == schema.List:
			all = append(all, c.entries(s.Name)...)
		case child.isSet():
			all = append(all, child)
		}
	}
	return all
}

// each translates the entries of the list at a path.
func each[T any](c *cursor, path string, translate func(*cursor) T) []T {
	var all []T
	for _, entry := range c.entries(path) {
		all = append(all, translate(entry))
	}
	return all
}

// leaf returns a leaf of c's config container.
func (c *cursor) leaf(name string) *cursor { return c.at("config").at(name) }

// key returns an entry's first key.
func (c *cursor) key() string { return c.node.Values[0].Text }

func (c *cursor) path() schema.Path {
	if c.parent == nil {
		return nil
	}
	step := schema.Step{Node: c.schema}
	if c.schema.Kind == schema.List && c.node != nil {
		step.Keys = c.node.Values
	}
	return c.parent.path().Append(step)
}

// fail refuses the configuration at c, unless it is refused already.
func (c *cursor) fail(format string, args ...any) {
	if *c.failure == nil {
		*c.failure = c.path().Invalid(format, args...)
	}
}

func (c *cursor) isSet() bool { return c.node != nil }

// has reports whether a child is set. It need not be in the schema.
func (c *cursor) has(name string) bool { return c.node.Child(name) != nil }

// required refuses a leaf that is not set.
func (c *cursor) required() *cursor {
	if !c.isSet() {
		c.fail("this leaf is required")
	}
	return c
}

func (c *cursor) values() []schema.Value {
	if !c.isSet() {
		return nil
	}
	return c.node.Values
}

func (c *cursor) value() schema.Value {
	if !c.isSet() {
		return c.schema.Default
	}
	return c.node.Values[0]
}

// The schema has checked each value, so these conversions lose nothing.

func (c *cursor) text() string   { return c.value().Text }
func (c *cursor) bool() bool     { return c.text() == "true" }
func (c *cursor) uint8() uint8   { return uint8(c.value().Uint()) }
func (c *cursor) uint16() uint16 { return uint16(c.value().Uint()) }
func (c *cursor) uint32() uint32 { return uint32(c.value().Uint()) }

func (c *cursor) duration(unit time.Duration) time.Duration {
	return time.Duration(c.value().Uint()) * unit
}

func (c *cursor) id() config.ID {
	id, _ := config.ParseID(c.text())
	return id
}

func (c *cursor) address() netip.Addr {
	a, _ := netip.ParseAddr(c.text())
	return a
}

func (c *cursor) prefix() netip.Prefix {
	p, _ := netip.ParsePrefix(c.text())
	return p
}

func (c *cursor) texts() []string { return schema.Texts(c.values()) }

func (c *cursor) numbers() (all []uint32) {
	for _, v := range c.values() {
		all = append(all, uint32(v.Uint()))
	}
	return all
}

// label reads OpenConfig's mpls-label, which also has names for the reserved ones.
func (c *cursor) label() uint32 {
	if c.isSet() && !c.value().IsUint() {
		c.fail("%s is a reserved label: give a number", c.text())
	}
	return c.uint32()
}

// optional returns a leaf's value, or nil if it is not set.
func optional[T any](c *cursor, read func(*cursor) T) *T {
	if !c.isSet() {
		return nil
	}
	return new(read(c))
}

// choose maps an enumeration or identity to the engine's value, refusing one that has none.
func choose[T any](c *cursor, choices map[string]T) T {
	v, ok := choices[c.text()]
	if !ok && !c.value().IsZero() {
		c.fail("%s is not supported: use %s", c.text(), strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
	}
	return v
}

// definitions are the entries of a list that other leaves refer to by name.
type definitions[T any] struct {
	kind   string
	byName map[string]T
}

// define translates every entry, so that one nothing uses yet is checked too.
func define[T any](c *cursor, path string, translate func(*cursor) T) definitions[T] {
	d := definitions[T]{c.at(path).schema.Name, map[string]T{}}
	for _, entry := range c.entries(path) {
		d.byName[entry.key()] = translate(entry)
	}
	return d
}

// all returns what the names in a leaf or leaf-list refer to.
func (d definitions[T]) all(reference *cursor) []T {
	var all []T
	for _, name := range reference.values() {
		v, ok := d.byName[name.Text]
		if !ok {
			reference.fail("there is no %s %q", d.kind, name.Text)
		}
		all = append(all, v)
	}
	return all
}

// one returns what a leaf refers to, or zero if it is not set.
func (d definitions[T]) one(reference *cursor) (v T) {
	if all := d.all(reference); all != nil {
		return all[0]
	}
	return v
}
