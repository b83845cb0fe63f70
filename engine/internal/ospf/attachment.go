package ospf

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
)

// An attachment is what an interface's configuration comes to on the host as it is now.
type attachment struct {
	identity
	// source is the source of packets: the primary address in OSPFv2, a link-local one in OSPFv3.
	source netip.Prefix
	// nextHop is where neighbours should send traffic.
	nextHop netip.Addr
	// unnumbered is set where an IPv4 address of another link stands in for the link's own.
	unnumbered bool
	// remote is the far end of a virtual link.
	remote netip.Addr
	cost   uint16
	mtu    int
}

// identity is the part of an attachment that cannot change while the interface stays up.
type identity struct {
	// index is the host's index of the link, or zero for a virtual link.
	index int
	// id names this end in router-LSAs: Link Data in OSPFv2, Interface ID in OSPFv3.
	id                uint32
	networkType       config.NetworkType
	loopback, passive bool
}

func (in *Instance) attachInterfaces() {
	in.keepsAddress = false
	for _, i := range in.configured {
		i.attach()
	}
	in.listInterfaces()
}

// listInterfaces makes the lists that include secondaries.
func (in *Instance) listInterfaces() {
	in.interfaces, in.byKey = nil, make(map[state.InterfaceKey]*iface, len(in.configured))
	for _, a := range in.areas {
		a.interfaces = nil
	}
	for _, i := range in.configured {
		in.byKey[i.key] = i
		all := i.withSecondaries()
		in.interfaces, i.area.interfaces = append(in.interfaces, all...), append(i.area.interfaces, all...)
	}
}

// attach brings an interface into line with its configuration and the host.
func (i *iface) attach() {
	if i.in.stop != nil {
		return
	}
	r := i.resolve()
	i.setSecondaries(r.secondaries)
	if r.problem != "" {
		i.interfaceDown(r.problem)
		return
	}
	i.reattach(r.attachment, r.addresses)
	for _, s := range i.secondaries {
		s.attach()
	}
}

func (i *iface) reattach(next attachment, addresses []host.Address) {
	previous := i.attachment
	if i.state != state.InterfaceDown && next.identity != previous.identity {
		if next.index == previous.index && next.source == previous.source {
			i.sayGoodbye()
		}
		i.interfaceDown("its link, address or type has changed")
	}
	if i.state != state.InterfaceDown && next == previous && slices.Equal(addresses, i.addresses) {
		return
	}
	i.attachment, i.addresses = next, addresses
	i.in.topologyChanged()
	i.touch()
	switch {
	case i.state == state.InterfaceDown:
		i.interfaceUp()
	case i.speaks():
		if next.source != previous.source || next.remote != previous.remote {
			i.helloSoon()
		}
		for _, n := range i.neighbors {
			if next.mtu != previous.mtu {
				n.mtuChanged()
			}
			n.updateBFD()
		}
	}
}

// resolution is an attachment with what goes with it, or why there can be none.
type resolution struct {
	attachment
	// addresses are in the instance's family.
	addresses   []host.Address
	secondaries []netip.Prefix
	problem     string
}

func (i *iface) resolve() resolution {
	if i.virtual != nil {
		return i.resolveVirtual()
	}
	in, link := i.in, i.in.links.byName[i.config.Name]
	switch {
	case link == nil:
		return resolution{problem: "the host has no such link"}
	case link.Unusable != "":
		return resolution{problem: link.Unusable}
	case !link.Enabled:
		return resolution{problem: "the link is administratively down"}
	case !link.Up:
		return resolution{problem: "the link has no carrier"}
	}
	a := attachment{
		identity: identity{link.Index, uint32(link.Index), i.config.Type, link.Loopback, i.config.Passive},
		cost:     i.config.Cost, mtu: min(link.MTU, 0xffff),
	}
	chosen := i.chooseAddresses(link)
	addresses, linkLocal := chosen.routable, chosen.linkLocal
	var secondaries []netip.Prefix
	if !a.loopback && !a.passive {
		addresses, secondaries = i.share(addresses)
	}
	if len(addresses) > 0 {
		a.source = addresses[0].Prefix
	}
	if a.loopback || a.passive {
		return resolution{a, addresses, secondaries, ""}
	}

	if in.dialect.Family == config.IPv4 {
		if chosen.borrowed.IsValid() {
			a.source, a.unnumbered = netip.PrefixFrom(chosen.borrowed, 32), true
		}
		if !a.source.IsValid() {
			return resolution{problem: "the link has no IPv4 address, and the loopback link has none to lend"}
		}
		a.nextHop = a.source.Addr()
	}
	if in.version == config.V3 {
		if !linkLocal.IsValid() {
			return resolution{problem: "the link has no usable IPv6 link-local address"}
		}
		a.source, a.nextHop = linkLocal, cmp.Or(a.nextHop, linkLocal.Addr())
		return resolution{a, addresses, secondaries, ""}
	}

	// A LAN in OSPFv2 is a subnet, so a link without one can only be point-to-point.
	if a.source.IsSingleIP() && a.networkType == config.Broadcast {
		a.networkType = config.PointToPoint
	}
	numbered := !a.source.IsSingleIP() || !a.unnumbered && addresses[0].Peer.IsValid() && !in.borrowed(addresses[0])
	if numbered || a.networkType != config.PointToPoint {
		a.id = uint32(config.IDFromAddr(a.source.Addr()))
	}
	return resolution{a, addresses, secondaries, ""}
}

// borrowed reports whether an address is a host address that other links have too.
func (in *Instance) borrowed(a host.Address) bool {
	return a.Prefix.IsSingleIP() && in.links.uses[a.Prefix.Addr()] > 1
}

// spareID returns a number near seed that is no link's index, and is not in use.
func (in *Instance) spareID(seed uint32) uint32 {
	const high = 1 << 31
	id := high | seed
	for in.running[id] != nil {
		id = high | (id + 1)
	}
	return id
}

// linkData returns what names this end of the link in a router-LSA.
func (i *iface) linkData() uint32 {
	if i.virtual != nil && i.in.version == config.V2 {
		return uint32(config.IDFromAddr(i.source.Addr()))
	}
	return i.id
}
