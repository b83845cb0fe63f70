// Package trace answers questions about a snapshot of the network: what it does with a
// packet, and how to make a packet take a chosen path.
//
// It has no rules of its own. It asks the engine's calculations what each router on the way
// does, and says so where a packet leaves the areas in view. It never runs on the engine's goroutine.
package trace

import (
	"cmp"
	"fmt"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/binding"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Instance is a snapshot of one OSPF instance.
type Instance struct {
	Key state.InstanceKey
	explicit.Network
	Paths    ppr.Snapshot
	Bindings map[binding.SID][]config.Binding
	// Policies has this router's, by Binding SID.
	Policies    map[fib.Key]config.PolicyID
	FastReroute config.FastReroute

	names *explicit.Names
}

type kindError struct {
	error
	kind error
}

func (e kindError) Is(target error) bool { return target == e.kind }

func errorf(kind error, format string, args ...any) error {
	return kindError{fmt.Errorf(format, args...), kind}
}

// name returns a router's hostname or, failing that, its ID.
func (in *Instance) name(router config.ID) string {
	return cmp.Or(in.Routes.Hostname(router), router.String())
}
