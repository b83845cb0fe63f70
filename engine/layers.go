package engine

import (
	"iter"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/binding"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/flexalgo"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/linkattr"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/policy"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/internal/protect"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/srv6"
	"github.com/segue-routing/segue/engine/internal/trace"
	"github.com/segue-routing/segue/engine/state"
)

// A layer is one step of an instance's calculation. It reads the topology and the
// layers before it, claims forwarding entries, and advertises through the writer.
// It has whichever of the other interfaces here it needs.
type layer interface {
	Configure(*config.Instance, *config.Config)
}

type (
	// calculator works out what follows from a set of changes, and adds its own for the layers after it.
	calculator interface{ Compute(*change.Set) }
	// closer withdraws what it has claimed and published.
	closer interface{ Close() }
	// stopper ends what it runs. A graceful restart stops layers, and does not close them.
	stopper interface{ Stop() }

	interfaceReader interface{ SetInterfaces([]local.Interface) }
	hostReader      interface {
		SetHost([]host.Link, []host.Route)
	}
	// intentReader takes the paths and bindings of the configuration and of controllers.
	intentReader interface{ Intend(intent.Delta) }

	// describer adds to the instance's row.
	describer interface{ Describe(*state.Instance) }
	// problemLister has lasting faults.
	problemLister interface{ Problems() []string }
	// asbr may need the router to call itself an ASBR.
	asbr interface{ IsASBR() bool }
)

// addLayers makes an instance's layers, in the order that data flows through them.
func (e *Engine) addLayers(in *instance, w *advert.Writer) {
	env := in.env
	var network func() explicit.Network
	trigger, protection := protect.New(env, func() explicit.Network { return network() })
	add(in, trigger)
	routes := add(in, route.New(env, in.config.RouterID, in.topology))
	attributes := add(in, linkattr.New(env, w, e.opts.DelayMeter))
	exports := add(in, border.New(env, w, routes))
	algorithms := add(in, flexalgo.New(env, flexalgo.Parts{Writer: w, Routes: routes, Border: exports}))
	mpls := add(in, segment.New(env, segment.Parts{Space: e.space, Writer: w, Routes: routes, Border: exports}))
	locators := add(in, srv6.New(env, srv6.Parts{Writer: w, Routes: routes, Border: exports}))
	network = func() explicit.Network {
		return explicit.Network{Routes: routes.Network(), MPLS: mpls.Domain, SRv6: e.srv6()}
	}
	bindings := add(in, binding.New(env, routes.ID, binding.Parts{Writer: w, MPLS: mpls, SRv6: locators, Network: network}))
	paths := add(in, ppr.New(env, ppr.Parts{Writer: w, Routes: routes, Segments: mpls, Directory: e.paths, Network: network}))
	policies := add(in, policy.New(env, policy.Parts{Bindings: bindings, Paths: paths, Directory: e.policies, Network: network}))
	add(in, protection)
	add(in, flexalgo.SteeringUpdater{Table: e.steering})

	algorithms.Forwards = func() bool { return mpls.Inactive() == "" || locators.Forwards() }
	in.network = network
	in.topology.DescribeLink = func(row *state.Link) {
		attributes.AddMeasurement(row)
		algorithms.AddCosts(row)
	}
	in.routes, in.srv6 = routes, locators.Domain
	in.snapshot = func() trace.Instance {
		return trace.Instance{
			Key: env.Instance, Network: network().Snapshot(), Paths: paths.Snapshot(), Bindings: bindings.All(), Policies: policies.BySID(),
			FastReroute: in.config.FastReroute,
		}
	}
}

func add[L layer](in *instance, l L) L {
	in.layers = append(in.layers, l)
	return l
}

// each lists, in order, the layers that have an interface.
func each[I any](in *instance) iter.Seq[I] {
	return func(yield func(I) bool) {
		for _, l := range in.layers {
			if l, ok := l.(I); ok && !yield(l) {
				return
			}
		}
	}
}

// networkOf returns the network of the instance that routes a family with segment routing, if there is one.
func (e *Engine) networkOf(family config.Family) (explicit.Network, bool) {
	for _, in := range e.instances {
		if in.config.Family == family && in.config.SegmentRouting.Enabled {
			return in.network(), true
		}
	}
	return explicit.Network{}, false
}

// srv6 returns the SRv6 SIDs, which paths of either family can tunnel to, or nil.
func (e *Engine) srv6() *srv6.Domain {
	for _, in := range e.instances {
		if in.config.Family == config.IPv6 {
			return in.srv6
		}
	}
	return nil
}

// srv6Changed tells the instances of IPv4 of a change to the SRv6 SIDs.
func (e *Engine) srv6Changed() {
	for _, in := range e.instances {
		if in.config.Family != config.IPv6 {
			in.changes.Add(change.SRv6)
		}
	}
}
