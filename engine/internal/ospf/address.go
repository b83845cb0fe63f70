package ospf

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
)

// zeroconf is the subnet in which a host gives itself an address (RFC 3927). Smaller
// subnets of it are configured on purpose, as on the tunnels of cloud providers.
var zeroconf = netip.MustParsePrefix("169.254.0.0/16")

// linkAddresses are a link's addresses, sorted out for an interface.
type linkAddresses struct {
	// linkLocal is OSPFv3's source.
	linkLocal netip.Prefix
	// routable are in the instance's family. The first is the interface's own, unless it borrows one.
	routable []host.Address
	// borrowed is the IPv4 address of another link that the interface uses, if it does.
	borrowed netip.Addr
}

// chooseAddresses prefers a subnet to a lone address, and otherwise follows the host's order.
// But an address on which there are neighbours stays in use for as long as the host has it.
func (i *iface) chooseAddresses(link *host.Link) (chosen linkAddresses) {
	in := i.in
	var linkLocals, global, single, scoped []host.Address
	for _, a := range link.Addresses {
		switch ip := a.Prefix.Addr(); {
		case ip.Is6() && ip.IsLinkLocalUnicast():
			linkLocals = append(linkLocals, a)
		case !advert.Routable(ip) || config.FamilyOf(ip) != in.dialect.Family:
		case a.Scoped || a.Prefix.Masked() == zeroconf:
			scoped = append(scoped, a)
		case a.Prefix.IsSingleIP() && !a.Peer.IsValid() && !link.Loopback: // as a floating address often is
			single = append(single, a)
		default:
			global = append(global, a)
		}
	}
	global = append(global, single...)
	needsIPv4 := in.dialect.Family == config.IPv4 && !link.Loopback && !i.config.Passive
	var lent netip.Addr
	if needsIPv4 && len(global) == 0 {
		lent = in.links.borrow(in.routerID)
	}
	// An address of narrower scope serves only where there is no other.
	chosen.routable = global
	if len(global) == 0 {
		chosen.routable = slices.DeleteFunc(slices.Clone(scoped), func(a host.Address) bool {
			return a.Prefix.Masked() == zeroconf && (!needsIPv4 || lent.IsValid())
		})
	}
	if len(chosen.routable) == 0 {
		chosen.borrowed = lent
	}

	if i.index == link.Index && i.hasNeighbors() {
		linkLocals = i.keepFirst(i.source.Addr(), linkLocals, nil)
		onLink := slices.ContainsFunc(link.Addresses, func(a host.Address) bool { return a.Prefix.Addr() == i.nextHop })
		switch {
		case !needsIPv4:
		case onLink:
			chosen.routable, chosen.borrowed = i.keepFirst(i.nextHop, chosen.routable, scoped), netip.Addr{}
		case i.unnumbered && in.links.uses[i.nextHop] > 0 && chosen.borrowed != i.nextHop:
			chosen.borrowed, in.keepsAddress = i.nextHop, true
		}
	}
	if len(linkLocals) > 0 {
		chosen.linkLocal = linkLocals[0].Prefix
	}
	return chosen
}

// keepFirst moves an address that is in use to the front of a list, from there or from the spares.
func (i *iface) keepFirst(inUse netip.Addr, list, spares []host.Address) []host.Address {
	all := slices.Concat(list, spares)
	at := slices.IndexFunc(all, func(a host.Address) bool { return a.Prefix.Addr() == inUse })
	if at < 0 || at == 0 && len(list) > 0 {
		return list
	}
	i.in.keepsAddress = true
	return slices.Insert(slices.DeleteFunc(list, func(a host.Address) bool { return a == all[at] }), 0, all[at])
}

// hasNeighbors reports whether any router on the link hears the interface or one of its secondaries.
func (i *iface) hasNeighbors() bool {
	return slices.ContainsFunc(i.withSecondaries(), func(each *iface) bool {
		return slices.ContainsFunc(each.neighbors, (*neighbor).bidirectional)
	})
}
