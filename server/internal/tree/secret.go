package tree

import (
	"sync"

	"github.com/segue-routing/segue/server/internal/schema"
)

// secretive is the set of secret leaves and the nodes above them.
var secretive = sync.OnceValue(func() map[*schema.Node]bool {
	set := map[*schema.Node]bool{}
	schema.Root().Walk(func(n *schema.Node) {
		for above := n; n.Secret && above != nil; above = above.Parent {
			set[above] = true
		}
	})
	return set
})

// WithoutSecrets returns n as it may be shown.
func (n *Node) WithoutSecrets() *Node {
	switch {
	case n == nil || !secretive()[n.Schema]:
		return n
	case n.Schema.Secret:
		return nil
	}
	return n.mapChildren((*Node).WithoutSecrets)
}

// keepSecrets returns replacement with the secrets of old, where it has their place and omits them.
func keepSecrets(old, replacement *Node) *Node {
	if old == nil || replacement == nil || !secretive()[old.Schema] {
		return replacement
	}
	replacement = replacement.mapChildren(func(c *Node) *Node { return keepSecrets(old.counterpart(c), c) })
	for _, c := range old.Children {
		if c.Schema.Secret {
			replacement = merge(old.with([]*Node{c}), replacement)
		}
	}
	return replacement
}
