package client

import (
	"encoding/hex"
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
)

// The field numbers of gnmi.proto.
const (
	responseUpdate, responseSync                               = 1, 3
	notificationPrefix, notificationUpdate, notificationDelete = 2, 4, 5
	updatePath, updateValue                                    = 1, 3
	pathElem, elemName, elemKey, mapKey, mapValue              = 3, 1, 2, 1, 2
	valueString, valueInt, valueUint, valueBool, valueBytes    = 1, 2, 3, 4, 5
	valueLeafList, leafListElement                             = 8, 1
)

var errMalformed = errors.New("segued sent a notification that cannot be decoded")

// An elem is an element of a path. Its key has a NUL before each of a list's
// keys, in the order of their names.
type elem struct{ name, key string }

// A decoder reads gNMI's replies from their wire format. As messages, each leaf
// would take a dozen allocations, and most of the time that a large table takes.
type decoder struct {
	// names has one copy of each element's name.
	names map[string]string
	err   error
}

// fields yields a message's fields: the content of those that have a length, and a varint as it is.
func (d *decoder) fields(b []byte) iter.Seq2[protowire.Number, []byte] {
	return func(yield func(protowire.Number, []byte) bool) {
		for len(b) > 0 {
			number, kind, n := protowire.ConsumeTag(b)
			var value []byte
			b = b[max(n, 0):]
			if n > 0 && kind == protowire.BytesType {
				value, n = protowire.ConsumeBytes(b)
			} else if n > 0 {
				n = protowire.ConsumeFieldValue(number, kind, b)
				value = b[:max(n, 0)]
			}
			if n < 0 {
				d.err = errMalformed
			}
			if n < 0 || !yield(number, value) {
				return
			}
			b = b[n:]
		}
	}
}

// field returns a message's field, or nil.
func (d *decoder) field(message []byte, number protowire.Number) []byte {
	for n, value := range d.fields(message) {
		if n == number {
			return value
		}
	}
	return nil
}

// appendPath appends the elements of a gnmi.Path.
func (d *decoder) appendPath(to []elem, path []byte) []elem {
	for n, message := range d.fields(path) {
		if n == pathElem {
			to = append(to, d.elem(message))
		}
	}
	return to
}

func (d *decoder) elem(message []byte) (e elem) {
	type key struct {
		name  string
		value []byte
	}
	keys := make([]key, 0, 4)
	for n, value := range d.fields(message) {
		switch n {
		case elemName:
			e.name = d.name(value)
		case elemKey:
			keys = append(keys, key{d.name(d.field(value, mapKey)), d.field(value, mapValue)})
		}
	}
	slices.SortFunc(keys, func(a, b key) int { return strings.Compare(a.name, b.name) })
	for _, k := range keys {
		e.key += "\x00" + string(k.value)
	}
	return e
}

func (d *decoder) name(b []byte) string {
	name, ok := d.names[string(b)]
	if !ok {
		name = string(b)
		d.names[name] = name
	}
	return name
}

// leaf reads a gnmi.TypedValue.
func (d *decoder) leaf(name string, message []byte) Leaf {
	leaf := Leaf{Name: name}
	list := d.field(message, valueLeafList)
	leaf.many = list != nil
	if !leaf.many {
		d.addScalar(&leaf, message)
	}
	for n, element := range d.fields(list) {
		if n == leafListElement {
			d.addScalar(&leaf, element)
		}
	}
	return leaf
}

func (d *decoder) addScalar(leaf *Leaf, message []byte) {
	for n, value := range d.fields(message) {
		number, _ := protowire.ConsumeVarint(value)
		var text string
		switch n {
		case valueString:
			text = string(value)
		case valueBytes:
			text = "0x" + hex.EncodeToString(value)
		case valueUint:
			text = strconv.FormatUint(number, 10)
		case valueInt:
			text = strconv.FormatInt(int64(number), 10)
		case valueBool:
			text = strconv.FormatBool(number != 0)
		}
		leaf.Values, leaf.bare = append(leaf.Values, text), n == valueUint || n == valueInt || n == valueBool
	}
}
