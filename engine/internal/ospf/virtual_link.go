package ospf

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// virtualMTU is the size of packets on a virtual link, whose path MTU is unknown.
const virtualMTU = 1280

// resolveVirtual follows the routing calculation (RFC 2328 §15, RFC 5340 §4.7).
func (i *iface) resolveVirtual() resolution {
	for _, p := range i.in.role.VirtualPaths {
		if p.TransitArea != i.key.Area || p.Neighbor != i.virtual.Neighbor {
			continue
		}
		if !p.Local.IsValid() || !p.Remote.IsValid() {
			return resolution{problem: "one of its ends has no address in the transit area"}
		}
		a := attachment{
			identity: identity{id: i.virtualID(), networkType: config.Virtual},
			source:   hostprefix.Of(p.Local),
			remote:   p.Remote, cost: max(p.Cost, 1), mtu: virtualMTU,
		}
		return resolution{attachment: a}
	}
	return resolution{problem: "the far end cannot be reached through the transit area"}
}

// virtualID returns an Interface ID for a virtual link. It is the same after a
// restart (RFC 5187 §3.2).
func (i *iface) virtualID() uint32 {
	if i.state != state.InterfaceDown {
		return i.id
	}
	const spread = 0x9e3779b1
	return i.in.spareID(uint32(i.virtual.Neighbor) + uint32(i.key.Area)*spread)
}

// virtualLinkFor returns the virtual link that a packet belongs to, or nil. on is
// the interface that it came in by, if any.
func (in *Instance) virtualLinkFor(p *packet, on *iface) *iface {
	backbone := in.areas[config.Backbone]
	if p.Area != config.Backbone || p.destination.IsMulticast() || backbone == nil || on != nil && on.area == backbone {
		return nil
	}
	for _, i := range backbone.interfaces {
		if i.virtual != nil && i.virtual.Neighbor == p.RouterID && (on == nil || on.key.Area == i.key.Area) {
			return i
		}
	}
	return nil
}
