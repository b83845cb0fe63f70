package configfile

import (
	"cmp"
	"encoding"
	"fmt"
	"math"
	"reflect"
	"strings"
)

// Decode stores a document in the struct that into points to, whose fields are named
// by their yaml tags. Numbers are whole and not negative. A named string type is an
// enumeration in lower case, and is read in any case. An unknown name is refused.
func (v Value) Decode(into any) error { return v.decode(reflect.ValueOf(into).Elem(), "the file") }

// decode's errors call v by name, which is that of the nearest member.
func (v Value) decode(to reflect.Value, name string) error {
	if v.Kind == Null && (to.Kind() == reflect.Slice || to.Kind() == reflect.Map || to.Kind() == reflect.Struct) {
		return nil
	}
	if to.Kind() == reflect.Pointer {
		to.Set(reflect.New(to.Type().Elem()))
		to = to.Elem()
	}
	_, isText := reflect.TypeAssert[encoding.TextUnmarshaler](to.Addr())
	want, decode := Scalar, v.decodeScalar
	switch kind := to.Kind(); {
	case isText:
	case kind == reflect.Struct || kind == reflect.Map:
		want, decode = Object, v.decodeObject
	case kind == reflect.Slice || kind == reflect.Array:
		if v.Kind != Array { // a list of one may be written as that one
			return Value{Kind: Array, Line: v.Line, Items: []Value{v}}.decode(to, name)
		}
		want, decode = Array, v.decodeArray
	}
	if v.Kind != want {
		return &Error{v.Line, fmt.Sprintf("%s needs %s, and has %s", name, want, v.Kind)}
	}
	return decode(to, name)
}

func (v Value) decodeScalar(to reflect.Value, name string) error {
	if err := setScalar(to, v.Text); err != nil {
		return &Error{v.Line, fmt.Sprintf("%s: %v", name, err)}
	}
	return nil
}

func setScalar(to reflect.Value, text string) error {
	if u, ok := reflect.TypeAssert[encoding.TextUnmarshaler](to.Addr()); ok {
		err := u.UnmarshalText([]byte(strings.TrimSpace(text)))
		if err != nil && to.Type().PkgPath() == "net/netip" { // whose errors name Go's functions
			return fmt.Errorf("%.64q is not an IP %s", text, strings.ToLower(to.Type().Name()))
		}
		return err
	}
	switch to.Kind() {
	case reflect.String:
		if to.Type() != reflect.TypeFor[string]() {
			text = strings.ToLower(strings.TrimSpace(text))
		}
		to.SetString(text)
	case reflect.Bool:
		b, ok := ParseBool(text)
		if !ok {
			return fmt.Errorf("%.64q is not true or false", text)
		}
		to.SetBool(b)
	default:
		most := uint64(math.MaxInt32)
		if to.CanUint() {
			most = 1<<to.Type().Bits() - 1
		}
		n, ok := ParseUint(text)
		if !ok || n > most {
			return cmp.Or(CheckLeadingZero(text), fmt.Errorf("%.64q is not a whole number in 0..%d", text, most))
		}
		to.Set(reflect.ValueOf(n).Convert(to.Type()))
	}
	return nil
}

func (v Value) decodeArray(to reflect.Value, name string) error {
	if to.Kind() == reflect.Slice {
		to.Set(reflect.MakeSlice(to.Type(), len(v.Items), len(v.Items)))
	}
	if to.Len() != len(v.Items) {
		return &Error{v.Line, fmt.Sprintf("%s needs %d values, and has %d", name, to.Len(), len(v.Items))}
	}
	for i, item := range v.Items {
		if item.Kind == Null {
			return &Error{item.Line, name + " has an empty item"}
		}
		if err := item.decode(to.Index(i), name); err != nil {
			return err
		}
	}
	return nil
}

func (v Value) decodeObject(to reflect.Value, name string) error {
	if to.Kind() == reflect.Map {
		to.Set(reflect.MakeMap(to.Type()))
		for _, member := range v.Items {
			element := reflect.New(to.Type().Elem()).Elem()
			if err := member.decode(element, name); err != nil {
				return err
			}
			to.SetMapIndex(reflect.ValueOf(member.Name).Convert(to.Type().Key()), element)
		}
		return nil
	}
	var names []string
	fields := map[string]reflect.Value{}
	for field, value := range to.Fields() {
		if tag, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); tag != "" {
			names, fields[tag] = append(names, tag), value
		}
	}
	for _, member := range v.Items {
		field, ok := fields[member.Name]
		if !ok {
			return &Error{member.Line, fmt.Sprintf("%.64q is unknown: here are %s", member.Name, strings.Join(names, ", "))}
		}
		if err := member.decode(field, member.Name); err != nil {
			return err
		}
	}
	return nil
}
