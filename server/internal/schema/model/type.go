package model

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

// Type is the type of a leaf or leaf-list.
type Type struct {
	// Name is the typedef's, or else the built-in type's.
	Name string
	Kind yang.TypeKind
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

// Range is a YANG range, written as YANG writes it.
type Range struct{ yang.YangRange }

// MarshalJSON implements [json.Marshaler].
func (r Range) MarshalJSON() ([]byte, error) { return json.Marshal(r.String()) }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *Range) UnmarshalText(text []byte) (err error) {
	r.YangRange, err = yang.ParseRangesInt(string(text))
	return err
}

// IsZero reports whether the range allows everything.
func (r Range) IsZero() bool { return len(r.YangRange) == 0 }

// Has reports whether n is in the range.
func (r Range) Has(n yang.Number) bool { return r.Contains(yang.YangRange{{Min: n, Max: n}}) }

// IsUint reports whether t is an unsigned number.
func (t *Type) IsUint() bool { return yang.Yuint8 <= t.Kind && t.Kind <= yang.Yuint64 }

// IsInt reports whether t is a signed number.
func (t *Type) IsInt() bool { return yang.Yint8 <= t.Kind && t.Kind <= yang.Yint64 }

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
	case t.Kind == yang.Yunion:
		var members []string
		for _, member := range t.Members {
			members = append(members, member.Describe())
		}
		return strings.Join(slices.Compact(members), " or ")
	case t.IsUint() || t.IsInt():
		return "a number in " + t.Range.String()
	case t.Kind == yang.Ybool:
		return "true or false"
	case len(t.Names) == 1:
		return t.Names[0]
	case len(t.Names) > 1:
		return "one of " + strings.Join(t.Names, ", ")
	case len(t.Patterns) > 0:
		return "text that matches " + t.Patterns[0].String()
	case !t.Range.IsZero():
		return "printable text of " + t.Range.String() + " characters"
	}
	return "printable text"
}
