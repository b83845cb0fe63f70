package server_test

import (
	"fmt"
	"testing"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/segue-routing/segue/internal/programs/promise"
	"github.com/segue-routing/segue/server/internal/oc"
)

func TestPromisesAreKept(t *testing.T) { promise.Hold(t, "gnmi", gnmiLeaves(t)) }

func gnmiLeaves(t *testing.T) (leaves []string) {
	schema, err := oc.Schema()
	if err != nil {
		t.Fatal(err)
	}
	var walk func(path string, e *yang.Entry)
	walk = func(path string, e *yang.Entry) {
		if e.Key != "" {
			path += "[" + e.Key + "]"
		}
		if e.Type != nil && e.Type.Kind != yang.Yleafref {
			leaves = append(leaves, fmt.Sprintf("%s %v", path, e.Type.Kind))
		}
		for name, child := range e.Dir {
			walk(path+"/"+name, child)
		}
	}
	walk("", schema.RootSchema())
	return leaves
}
