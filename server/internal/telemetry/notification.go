package telemetry

import (
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strconv"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/schema/model"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// The field numbers of gnmi.proto.
const (
	notificationTimestamp, notificationPrefix                  = 1, 2
	notificationUpdate, notificationDelete, notificationAtomic = 4, 5, 6
	updatePath, updateValue, updateDuplicates                  = 1, 3, 4
	pathOrigin, pathElem, pathTarget                           = 2, 3, 4
	elemName, elemKey, mapKey, mapValue                        = 1, 2, 1, 2
	valueString, valueInt, valueUint, valueBool, valueBytes    = 1, 2, 3, 4, 5
	valueLeafList, valueJSON, valueJSONIETF, leafListElement   = 8, 10, 11, 1
)

// notification builds a gnmi.Notification in its wire format. As messages, each
// leaf would take a dozen allocations, and a map for each list in its path.
type notification struct {
	encoding       gnmi.Encoding
	origin, target string
	// pathOrigin is for a client that gave the origin in the path of a Get.
	pathOrigin string

	b []byte
	// depth is the number of elements in the prefix.
	depth int
}

// begin starts a notification whose prefix leads to a node.
func (n *notification) begin(t time.Time, prefix *leaves.Node, keys []string) {
	n.b, n.depth = n.b[:0], 0
	n.varint(notificationTimestamp, uint64(t.UnixNano()))
	if prefix.Depth() > 0 || n.origin != "" || n.target != "" {
		start := n.open(notificationPrefix)
		n.optional(pathOrigin, n.origin)
		n.elems(prefix, keys)
		n.optional(pathTarget, n.target)
		n.close(start)
	}
	n.depth = prefix.Depth()
}

func (n *notification) atomic() { n.varint(notificationAtomic, 1) }

func (n *notification) delete(node *leaves.Node, keys []string) {
	n.path(notificationDelete, node, keys)
}

// update adds a leaf.
func (n *notification) update(l *leaves.Leaf, keys []string, duplicates uint32) {
	update := n.open(notificationUpdate)
	n.path(updatePath, l.Node, keys)
	value := n.open(updateValue)
	switch {
	case n.encoding != gnmi.Encoding_PROTO:
		text := n.open(n.jsonField())
		n.b = appendLeafJSON(n.b, l, n.encoding == gnmi.Encoding_JSON_IETF)
		n.close(text)
	case l.List != nil:
		list := n.open(valueLeafList)
		for _, text := range l.List {
			element := n.open(leafListElement)
			n.scalar(l.Node.Value(text))
			n.close(element)
		}
		n.close(list)
	default:
		n.scalar(l.Node.Value(l.Text))
	}
	n.close(value)
	if duplicates > 0 {
		n.varint(updateDuplicates, uint64(duplicates))
	}
	n.close(update)
}

// updateJSON adds a node with everything below it.
func (n *notification) updateJSON(d *document, keys []string) {
	update := n.open(notificationUpdate)
	n.path(updatePath, d.node, keys)
	value := n.open(updateValue)
	text := n.open(n.jsonField())
	n.b = d.appendJSON(n.b, n.encoding == gnmi.Encoding_JSON_IETF, true)
	n.close(text)
	n.close(value)
	n.close(update)
}

// message returns the notification for sending. Protobuf writes unknown fields
// out as they are, so the client gets an ordinary message.
func (n *notification) message() *gnmi.Notification {
	m := new(gnmi.Notification)
	m.ProtoReflect().SetUnknown(slices.Clone(n.b))
	return m
}

func (n *notification) jsonField() protowire.Number {
	if n.encoding == gnmi.Encoding_JSON_IETF {
		return valueJSONIETF
	}
	return valueJSON
}

func (n *notification) scalar(v schema.Value) {
	switch t := v.Type; {
	case t.IsUint():
		n.varint(valueUint, v.Uint())
	case t.IsInt():
		i, _ := strconv.ParseInt(v.Text, 10, 64) // the text is canonical
		n.varint(valueInt, uint64(i))
	case t.Kind == model.Boolean:
		n.varint(valueBool, protowire.EncodeBool(v.Text == "true"))
	case t.Kind == model.Binary:
		octets, _ := base64.StdEncoding.DecodeString(v.Text) // and so is this
		n.string(valueBytes, string(octets))
	default:
		n.string(valueString, v.Text)
	}
}

func (n *notification) path(field protowire.Number, node *leaves.Node, keys []string) {
	start := n.open(field)
	n.optional(pathOrigin, n.pathOrigin)
	n.elems(node, keys)
	n.close(start)
}

// elems adds the elements from the prefix down to a node.
func (n *notification) elems(node *leaves.Node, keys []string) {
	for _, step := range node.Lineage[n.depth+1:] {
		elem := n.open(pathElem)
		n.string(elemName, step.Schema.Name)
		for i, key := range step.OwnKeys(keys) {
			pair := n.open(elemKey)
			n.string(mapKey, step.Schema.Keys[i].Name)
			n.string(mapValue, key)
			n.close(pair)
		}
		n.close(elem)
	}
}

func (n *notification) varint(field protowire.Number, v uint64) {
	n.b = protowire.AppendVarint(protowire.AppendTag(n.b, field, protowire.VarintType), v)
}

func (n *notification) string(field protowire.Number, s string) {
	n.b = protowire.AppendString(protowire.AppendTag(n.b, field, protowire.BytesType), s)
}

func (n *notification) optional(field protowire.Number, s string) {
	if s != "" {
		n.string(field, s)
	}
}

// open starts a field whose length is not yet known, and returns where its value starts.
func (n *notification) open(field protowire.Number) int {
	n.b = append(protowire.AppendTag(n.b, field, protowire.BytesType), 0)
	return len(n.b)
}

func (n *notification) close(start int) {
	length := len(n.b) - start
	if length < 0x80 {
		n.b[start-1] = byte(length)
		return
	}
	var varint [binary.MaxVarintLen64]byte
	n.b = slices.Replace(n.b, start-1, start, protowire.AppendVarint(varint[:0], uint64(length))...)
}
