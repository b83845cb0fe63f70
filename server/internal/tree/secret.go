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

// CheckSecrets refuses an edit from before to after that would send a stored secret
// as a password in the clear, for whoever made it to read off the wire. A secret
// that the edit gave again is a new node, even if its value is the same.
func CheckSecrets(before, after *Node) error { return checkSecrets(nil, before, after) }

func checkSecrets(path schema.Path, before, after *Node) error {
	if before == nil || after == nil || before == after || !secretive()[after.Schema] {
		return nil
	}
	for _, c := range after.Children {
		old := before.counterpart(c)
		if c.Schema.Secret && c == old && after.inClear() && !before.inClear() {
			return after.pathTo(path, c).Invalid("give the secret again to change to CRYPTO_NONE, which sends it in the clear")
		}
		if err := checkSecrets(after.pathTo(path, c), old, c); err != nil {
			return err
		}
	}
	return nil
}

// inClear reports whether n is the config of a key that is a simple password.
func (n *Node) inClear() bool {
	algorithm := n.Child("crypto-algorithm")
	return algorithm != nil && algorithm.Values[0].Text == "CRYPTO_NONE"
}
