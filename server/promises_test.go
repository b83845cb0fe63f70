package server_test

import (
	"fmt"
	"testing"

	"github.com/segue-routing/segue/internal/programs/promise"
	"github.com/segue-routing/segue/server/internal/schema"
)

func TestPromisesAreKept(t *testing.T) { promise.Hold(t, "gnmi", gnmiLeaves("", schema.Root())) }

func gnmiLeaves(path string, n *schema.Node) (leaves []string) {
	if n.Kind == schema.List {
		path += "[" + n.KeyNames() + "]"
	}
	if n.IsLeaf() && !n.Leafref {
		return []string{fmt.Sprintf("%s %v", path, n.Type.Kind)}
	}
	for _, c := range n.Children {
		leaves = append(leaves, gnmiLeaves(path+"/"+c.Name, c)...)
	}
	return leaves
}
