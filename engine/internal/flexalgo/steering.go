package flexalgo

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/fib"
)

// Steering is the [steering.Provider] of flexible algorithms.
type Steering struct {
	// Network returns that of the instance that routes a family, if there is one.
	Network func(config.Family) (explicit.Network, bool)
}

// Onto sends packets to an endpoint: with its Prefix-SID if it has one, and otherwise in SRv6.
func (s Steering) Onto(t steering.Target, inner config.Family) (steering.Way, bool) {
	if t.Algorithm == 0 {
		return steering.Way{}, false
	}
	n, runs := s.Network(config.FamilyOf(t.Endpoint))
	if runs {
		n, runs = n.In(t.Algorithm)
	}
	if !runs {
		return steering.Way{Problem: fmt.Sprintf("this router does not take part in algorithm %d", t.Algorithm)}, true
	}
	sid, address, err := n.SegmentTo(n.Routes.Self, t.Endpoint, inner)
	if address.IsValid() {
		return encapsulation(n, address), true
	}
	var hops []fib.NextHop
	if err == nil {
		hops, err = n.MPLS.Toward(n.Routes.Self, sid)
	}
	if err != nil {
		return steering.Way{Problem: err.Error()}, true
	}
	return steering.Way{Action: &fib.Action{NextHops: hops}}, true
}

func encapsulation(n explicit.Network, sid netip.Addr) steering.Way {
	locator, r, _ := n.Routes.Self.Match(sid)
	switch {
	case !r.Locator:
		return steering.Way{Problem: fmt.Sprintf("algorithm %d has no route to %v", n.Routes.Algorithm.Number, sid)}
	case r.Via == nil:
		return steering.Way{Problem: "this router is the endpoint"}
	}
	return steering.Way{
		Action:  &fib.Action{NextHops: []fib.NextHop{{Segments: []netip.Addr{sid}}}},
		Tunnels: []steering.Tunnel{{To: sid, Bits: locator.Bits()}},
	}
}

// SteeringUpdater is the layer that tells steering when the ways onto algorithms may have changed.
type SteeringUpdater struct{ Table *steering.Table }

// Configure does nothing: the table has the configuration.
func (SteeringUpdater) Configure(*config.Instance, *config.Config) {}

// Compute follows an instance's routes and SIDs.
func (u SteeringUpdater) Compute(c *change.Set) {
	if c.Has(change.Config | change.AlgorithmRoutes | change.PrefixSIDs | change.Indexes | change.SRv6) {
		u.update()
	}
}

// Close follows the end of an instance.
func (u SteeringUpdater) Close() { u.update() }

func (u SteeringUpdater) update() {
	for t := range u.Table.Targets() {
		if t.Algorithm != 0 {
			u.Table.Changed(t)
		}
	}
}
