package model

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Base is a built-in type of YANG, by its name.
type Base string

// The bases, besides the integers.
const (
	Binary      Base = "binary"
	Boolean     Base = "boolean"
	Enumeration Base = "enumeration"
	Identityref Base = "identityref"
	String      Base = "string"
	Union       Base = "union"
)

// Type is the type of a leaf or leaf-list.
type Type struct {
	// Name is that of the typedef, if there is one.
	Name string `json:",omitzero"`
	Kind Base
	// Range bounds a number, or the length of a string.
	Range Range `json:",omitzero"`
	// Patterns must all match a string.
	Patterns []*regexp.Regexp `json:",omitzero"`
	// Names are the values of an enumeration or identityref, and Modules say where each identity is defined.
	Names   []string `json:",omitzero"`
	Modules []string `json:",omitzero"`
	// Members are the types of a union.
	Members []*Type `json:",omitzero"`
}

// Range is a YANG range. An empty one allows everything.
type Range []Interval

// Interval is a part of a range.
type Interval struct {
	Min int64 `json:",omitzero"`
	Max uint64
}

// Has reports whether n is in the range.
func (r Range) Has(n uint64) bool {
	return len(r) == 0 || slices.ContainsFunc(r, func(i Interval) bool { return uint64(max(i.Min, 0)) <= n && n <= i.Max })
}

// HasSigned is Has for a number that may be negative.
func (r Range) HasSigned(n int64) bool { return n >= 0 && r.Has(uint64(n)) || n < 0 && r[0].Min <= n }

// String returns the range as YANG writes it.
func (r Range) String() string {
	var parts []string
	for _, i := range r {
		parts = append(parts, strings.Join(slices.Compact([]string{fmt.Sprint(i.Min), fmt.Sprint(i.Max)}), ".."))
	}
	return strings.Join(parts, "|")
}

// IsUint reports whether t is an unsigned number.
func (t *Type) IsUint() bool { return strings.HasPrefix(string(t.Kind), "uint") }

// IsInt reports whether t is a signed number.
func (t *Type) IsInt() bool { return strings.HasPrefix(string(t.Kind), "int") }

// IsArea reports whether t is an OSPF area ID, which is a union of two ways to write one number.
func (t *Type) IsArea() bool { return t.Name == "ospf-area-identifier" }

// InstanceName names the type of a network instance's name, which OpenConfig leaves a plain string.
const InstanceName = "network-instance-name"

// AddressForm is a string type that net/netip reads better than its pattern does.
type AddressForm struct {
	description  string
	IPv4, Prefix bool
}

// AddressForms are by the name of their typedef.
var AddressForms = map[string]AddressForm{
	"dotted-quad":          {description: "a dotted quad", IPv4: true},
	"ipv4-address":         {description: "an IPv4 address", IPv4: true},
	"ipv4-address-no-zone": {description: "an IPv4 address", IPv4: true},
	"ipv6-address":         {description: "an IPv6 address"},
	"ipv4-prefix":          {description: "an IPv4 prefix", IPv4: true, Prefix: true},
	"ipv6-prefix":          {description: "an IPv6 prefix", Prefix: true},
}

// Describe says in words what values t has.
func (t *Type) Describe() string {
	if form, ok := AddressForms[t.Name]; ok {
		return form.description
	}
	switch {
	case t.IsArea():
		return "a dotted quad or a 32-bit number"
	case t.Kind == Union:
		var members []string
		for _, member := range t.Members {
			members = append(members, member.Describe())
		}
		return strings.Join(slices.Compact(members), " or ")
	case t.IsUint() || t.IsInt():
		return "a number in " + t.Range.String()
	case t.Kind == Boolean:
		return "true or false"
	case len(t.Names) == 1:
		return t.Names[0]
	case len(t.Names) > 1:
		return "one of " + strings.Join(t.Names, ", ")
	case len(t.Patterns) > 0:
		return "text that matches " + t.Patterns[0].String()
	case len(t.Range) > 0:
		return "printable text of " + t.Range.String() + " characters"
	}
	return "printable text"
}
