// Package trace answers questions about a snapshot of the network: what it does with a
// packet, and how to make a packet take a chosen path.
//
// It has no rules of its own. It asks the engine's calculations what each router on the way
// does, and says so where a packet leaves the areas in view. It never runs on the engine's goroutine.
package trace

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/binding"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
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

	// byHostname is made when it is first needed.
	byHostname map[string][]config.ID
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

// find takes a router's ID, hostname or host address. The empty name is this router.
func (in *Instance) find(name string) (config.ID, error) {
	if name == "" {
		return in.Routes.Self.ID, nil
	}
	r := explicit.Resolver{Network: in.Network, Areas: in.Routes.Self.AreaIDs()}
	if id, err := config.ParseID(name); err == nil && r.Reachable(id) {
		return id, nil
	}
	found := slices.Clone(in.withHostname(name))
	if address, err := netip.ParseAddr(name); err == nil {
		for _, o := range in.Routes.Advertisements(hostprefix.Of(address)) {
			if o.Type == wire.IntraArea {
				found = append(found, o.Router)
			}
		}
	}
	slices.Sort(found)
	found = slices.DeleteFunc(slices.Compact(found), func(id config.ID) bool { return !r.Reachable(id) })
	switch len(found) {
	case 0:
		return 0, errorf(query.ErrNotFound, "no router %.64q can be reached in the areas in view", name)
	case 1:
		return found[0], nil
	}
	return 0, errorf(query.ErrInvalid, "%d routers are called %.64q: give a router ID", len(found), name)
}

func (in *Instance) withHostname(name string) []config.ID {
	if in.byHostname == nil {
		in.byHostname = map[string][]config.ID{}
		for id := range in.Routes.Advertisers() {
			hostname := in.Routes.Hostname(id)
			in.byHostname[hostname] = append(in.byHostname[hostname], id)
		}
	}
	return in.byHostname[name]
}
