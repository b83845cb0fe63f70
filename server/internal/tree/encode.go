package tree

import (
	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/schema"
)

// JSON returns the configuration whose root is n as compact RFC 7951 JSON, secrets
// included. Equal configurations give equal bytes.
func (n *Node) JSON() []byte {
	if n == nil {
		return []byte("{}")
	}
	return n.appendJSON(nil)
}

func (n *Node) appendJSON(b []byte) []byte {
	if n.Schema.Kind == schema.Leaf {
		return n.Values[0].AppendJSON(b, true)
	}
	brackets, object := "[]", !n.Schema.IsLeaf() && !n.IsList()
	if object {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	if n.Schema.IsLeaf() {
		for _, v := range n.Values {
			b = append(v.AppendJSON(b, true), ',')
		}
	}
	for _, c := range n.Children {
		if object {
			b = append(append(append(b, '"'), c.Schema.QualifiedName()...), '"', ':')
		}
		b = append(c.appendJSON(b), ',')
	}
	b[len(b)-1] = brackets[1] // over the last comma: no node is empty
	return b
}

// Marshal is [Node.JSON], unless edits have grown the configuration beyond what [Parse] would read back.
func (n *Node) Marshal() ([]byte, error) {
	values := 0
	var err error
	var count func(*Node)
	count = func(n *Node) {
		if values++; n.Schema.Kind == schema.LeafList {
			values += len(n.Values)
		} else if n.userOrdered() && len(n.Children) > MaxOrdered {
			err = schema.Errorf(codes.ResourceExhausted, "%s would have %d entries, and the limit is %d", n.Schema, len(n.Children), MaxOrdered)
		}
		for _, c := range n.Children {
			count(c)
		}
	}
	if n != nil {
		count(n)
	}
	content := n.JSON()
	if len(content) > configfile.MaxSize || values > configfile.MaxValues {
		err = schema.Errorf(codes.ResourceExhausted, "the configuration would have %d bytes and %d values, and the limits are %d and %d",
			len(content), values, configfile.MaxSize, configfile.MaxValues)
	}
	return content, err
}
