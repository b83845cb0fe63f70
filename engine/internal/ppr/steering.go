package ppr

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Onto implements [steering.Provider].
func (d *Directory) Onto(target steering.Target, family config.Family) (steering.Way, bool) {
	way := steering.Way{Problem: notAdvertised}
	for _, l := range d.layers {
		if found := l.Onto(target.Path, family); way.Action == nil && found.Problem != notAdvertised {
			way = found
		}
	}
	return way, target.Path.DataPlane != 0
}

const notAdvertised = "no router advertises the path"

// Onto returns the way onto one of the instance's paths, for one family's packets.
func (l *Layer) Onto(id config.PathID, family config.Family) steering.Way {
	g := l.groups[id]
	if g == nil || len(g.advertisements) == 0 {
		return steering.Way{Problem: notAdvertised}
	}
	switch outcome := l.entryOutcome(g); {
	case g.followed == nil && !g.advertisements[0].checked:
		return steering.Way{Problem: "the path is being validated"}
	case g.followed == nil && !g.valid():
		return steering.Way{Problem: "the path is down: " + g.advertisements[0].problem}
	case g.followed == nil:
		return steering.Way{Problem: "this router is not on the path"}
	case outcome.Status == state.NotInstalled:
		return steering.Way{Problem: outcome.Reason}
	case g.action.Type != fib.Forward:
		return steering.Way{Problem: "this router is the path's tail"}
	case id.DataPlane == config.SRv6:
		return l.encapsulation(g, family)
	}
	return steering.Way{Action: g.action}
}

// Tail returns the router at the end of a path that [Layer.Onto] has a way onto, or zero if that is not in view.
func (l *Layer) Tail(id config.PathID) config.ID {
	if a := l.groups[id].followed; a.valid() {
		return a.source()
	}
	return 0
}

// encapsulation is the way onto an SRv6 path that the router forwards.
func (l *Layer) encapsulation(g *group, family config.Family) steering.Way {
	to, _ := g.id.Destination(family)
	if a := g.followed; family == config.IPv4 && a.valid() && !a.continues {
		if _, ok := l.Network().SRv6.Decapsulation(a.Last(), family); !ok {
			return steering.Way{Problem: fmt.Sprintf("the tail %v advertises no End.DT4", a.Last())}
		}
	}
	for bits := to.BitLen(); bits > g.id.Prefix.Bits(); bits-- {
		for _, plane := range []config.DataPlane{config.NativeIPv6, config.SRv6} {
			if inner := l.groups[config.PathID{DataPlane: plane, Prefix: netip.PrefixFrom(to, bits).Masked()}]; inner != nil && inner.valid() {
				return steering.Way{Problem: fmt.Sprintf("its packets would go to %v, and %v is the PPR-ID of another path", to, inner.id.Prefix)}
			}
		}
	}
	way := steering.Way{Action: &fib.Action{NextHops: []fib.NextHop{{Segments: []netip.Addr{to}}}}}
	if segments := g.action.NextHops[0].Segments; len(segments) > 0 {
		route, _, _ := l.Routes.Match(segments[0])
		way.Tunnels = []steering.Tunnel{{To: segments[0], Bits: route.Bits()}}
	}
	return way
}

// steeringChanged tells steering of a change to an ID, and to the SRv6 IDs that it may lie within.
func (d *Directory) steeringChanged(id config.PathID) {
	d.steering.Changed(steering.Target{Path: id})
	if a := id.Prefix.Addr(); a.Is6() {
		// Steering sends to an ID's first or second address.
		for p := range route.Covering(id.Prefix) {
			if p.Addr() != a && p.Addr().Next() != a {
				break
			}
			d.steering.Changed(steering.Target{Path: config.PathID{DataPlane: config.SRv6, Prefix: p}})
		}
	}
}
