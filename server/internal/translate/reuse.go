package translate

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/server/internal/tree"
)

// source is a valid configuration of the default network instance before anything
// is switched off, and the node that it came from.
type source struct {
	node   *tree.Node
	config *config.Config
	// policies, which all network instances share, came from policyNode.
	policyNode *tree.Node
	policies   definitions[[]statement]
}

// policiesAt translates the routing policies, unless they are those of s.
func (s source) policiesAt(c *cursor) definitions[[]statement] {
	if c.isSet() && c.node == s.policyNode {
		return s.policies
	}
	return policies(c)
}

// eachChanged is [each] for a long list below the network instance, whose entries translate without
// regard to anything else. The entries that the previous translation had are not translated again.
func eachChanged[T any](t *translator, path string, previous []T, translate func(*cursor) T) []T {
	list := t.network.at(path)
	was := (&cursor{schema: t.network.schema, node: t.previous.node}).at(path).node
	if was == nil || list.node == nil {
		return each(t.network, path, translate)
	}
	if was == list.node {
		return previous
	}
	all, next := make([]T, len(list.node.Children)), 0
	for i, entry := range list.node.Children {
		// Both lists are in the order of their keys.
		for next < len(previous) && was.Children[next] != entry && tree.Compare(was.Children[next], entry) < 0 {
			next++
		}
		if next < len(previous) && was.Children[next] == entry {
			all[i] = previous[next]
			next++
		} else {
			all[i] = translate(&cursor{list.parent, list.schema, entry, list.failure})
		}
	}
	return all
}
