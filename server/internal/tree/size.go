package tree

import (
	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/schema"
)

// Size is that of a configuration as [Node.JSON] writes it. That of the empty one is zero.
type Size struct{ Bytes, Values int }

// After returns the size of after, given that s is the size of before. It looks only at
// their differences, and refuses a configuration that [Parse] would not read back.
func (s Size) After(before, after *Node) (Size, error) {
	var err error
	var add func(n *Node, sign int)
	var text []byte
	add = func(n *Node, sign int) {
		if n == nil {
			return
		}
		if n.userOrdered() && len(n.Children) > MaxOrdered {
			err = schema.Errorf(codes.ResourceExhausted, "%s would have %d entries, and the limit is %d", n.Schema, len(n.Children), MaxOrdered)
		}
		// A node is followed by a comma, or else by the bracket that closes its parent.
		own := Size{Values: 1}
		if isEntry := n.Schema.Kind == schema.List && !n.IsList(); isEntry {
			own.Bytes = len(",")
		} else if n.Schema.Parent != nil {
			own.Bytes = len(n.Schema.QualifiedName()) + len(`"":,`)
		}
		if n.Schema.IsLeaf() {
			text = n.appendJSON(text[:0])
			own.Bytes += len(text)
		} else {
			own.Bytes += len("{")
		}
		if n.Schema.Kind == schema.LeafList {
			own.Values += len(n.Values)
		}
		s = Size{s.Bytes + sign*own.Bytes, s.Values + sign*own.Values}
		for _, c := range n.Children {
			add(c, sign)
		}
	}
	for d := range Differences(before, after) {
		add(d.Old, -1)
		add(d.New, 1)
	}
	if s.Bytes > configfile.MaxSize || s.Values > configfile.MaxValues {
		err = schema.Errorf(codes.ResourceExhausted, "the configuration would have %d bytes and %d values, and the limits are %d and %d",
			s.Bytes, s.Values, configfile.MaxSize, configfile.MaxValues)
	}
	return s, err
}
