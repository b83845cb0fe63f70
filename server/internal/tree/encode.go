package tree

import "github.com/segue-routing/segue/server/internal/schema"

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
