package schema

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/server/internal/schema/model"
)

// Value is the value of a leaf. Its zero is no value. Values of one leaf may be compared with ==.
type Value struct {
	// Text is canonical: decimal numbers, RFC 5952 addresses, areas as dotted
	// quads, and identities without their module.
	Text string
	// Type is, for a union, the member that Text belongs to.
	Type *model.Type
}

// IsZero reports whether v is no value.
func (v Value) IsZero() bool { return v.Type == nil }

// Uint returns an unsigned number, and zero for any other value.
func (v Value) Uint() uint64 {
	if !v.IsUint() {
		return 0
	}
	n, _ := strconv.ParseUint(v.Text, 10, 64)
	return n
}

// IsUint reports whether v is an unsigned number.
func (v Value) IsUint() bool { return !v.IsZero() && v.Type.IsUint() }

// Compare orders values: numbers by size, and the rest as text.
func (v Value) Compare(w Value) int {
	switch {
	case v.IsUint() && w.IsUint():
		return cmp.Or(cmp.Compare(len(v.Text), len(w.Text)), strings.Compare(v.Text, w.Text))
	case v.IsUint():
		return -1
	case w.IsUint():
		return 1
	}
	return strings.Compare(v.Text, w.Text)
}

// Qualified returns Text, after the module if v is an identity.
func (v Value) Qualified() string {
	i := slices.Index(v.Type.Names, v.Text)
	if i < 0 || v.Type.Kind != model.Identityref {
		return v.Text
	}
	return v.Type.Modules[i] + ":" + v.Text
}

// AppendJSON appends v as JSON, by the rules of RFC 7951 if ietf is set.
func (v Value) AppendJSON(b []byte, ietf bool) []byte {
	kind, text := v.Type.Kind, v.Text
	wide := kind == "uint64" || kind == "int64"
	if kind == model.Boolean || (v.Type.IsUint() || v.Type.IsInt()) && (!wide || !ietf) {
		return append(b, text...)
	}
	if ietf {
		text = v.Qualified()
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		quoted, _ := json.Marshal(text) // a string always can be
		return append(b, quoted...)
	}
	return append(append(append(b, '"'), text...), '"')
}

// Texts returns the text of each value.
func Texts(values []Value) []string {
	texts := slices.Grow([]string(nil), len(values))
	for _, v := range values {
		texts = append(texts, v.Text)
	}
	return texts
}
