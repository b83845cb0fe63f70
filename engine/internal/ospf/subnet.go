package ospf

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// OSPFv2 has an interface to each IP subnet (RFC 2328 §9). So a configured
// interface on a LAN with several runs on the first, and has a secondary for each
// of the others. They share its configuration, its key and its counters.

// secondarySubnets returns the subnets that get interfaces of their own. Any other
// address is advertised as a stub network.
func secondarySubnets(addresses []host.Address) []netip.Prefix {
	var subnets []netip.Prefix
	for n, a := range addresses {
		distinct := !a.Prefix.IsSingleIP() && !a.Peer.IsValid() && !slices.ContainsFunc(subnets, a.Prefix.Overlaps)
		if n == 0 || distinct && len(subnets) < maxSubnets {
			subnets = append(subnets, a.Prefix.Masked())
		}
	}
	return subnets[min(1, len(subnets)):]
}

// share returns the interface's share of its link's addresses. A configured
// interface also gets the subnets that it leaves to secondaries.
func (i *iface) share(addresses []host.Address) (own []host.Address, others []netip.Prefix) {
	lan := i.config.Type == config.Broadcast || i.config.Type == config.NBMA
	if i.in.version == config.V2 && lan && !i.subnet.IsValid() {
		others = secondarySubnets(addresses)
	}
	return slices.DeleteFunc(addresses, func(a host.Address) bool {
		subnet := a.Prefix.Masked()
		return i.subnet.IsValid() && subnet != i.subnet || slices.Contains(others, subnet)
	}), others
}

// setSecondaries makes and ends secondaries to match the link's subnets.
func (i *iface) setSecondaries(subnets []netip.Prefix) {
	i.secondaries = slices.DeleteFunc(i.secondaries, func(s *iface) bool {
		if slices.Contains(subnets, s.subnet) {
			return false
		}
		s.interfaceDown("its subnet is gone")
		return true
	})
	for _, subnet := range subnets {
		if !slices.ContainsFunc(i.secondaries, func(s *iface) bool { return s.subnet == subnet }) {
			s := i.in.newInterface(i.key, i.area, i.config)
			s.subnet, s.counters, s.pacer = subnet, i.counters, i.pacer
			s.setKeys()
			i.secondaries = append(i.secondaries, s)
		}
	}
}

// withSecondaries returns the interface and its secondaries.
func (i *iface) withSecondaries() []*iface { return append([]*iface{i}, i.secondaries...) }

// facing returns the interface, or that secondary of it, whose subnet has an address.
func (i *iface) facing(address netip.Addr) *iface {
	for _, s := range i.secondaries {
		if s.subnet.Contains(address) {
			return s
		}
	}
	return i
}

// label is the interface's name, with the subnet if it is a secondary.
func (i *iface) label() string {
	if i.subnet.IsValid() {
		return i.key.Name + " " + i.subnet.String()
	}
	return i.key.Name
}

// labelled returns the interface with a label, or nil.
func (in *Instance) labelled(area config.ID, label string) *iface {
	name := label
	if at := strings.LastIndexByte(label, ' '); strings.Contains(label, "/") && at >= 0 {
		name = label[:at]
	}
	configured := in.byKey[in.interfaceKey(area, name)]
	if configured == nil {
		return nil
	}
	for _, i := range configured.withSecondaries() {
		if i.label() == label {
			return i
		}
	}
	return nil
}
