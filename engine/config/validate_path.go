package config

import (
	"cmp"
	"net/netip"
	"slices"
)

func (p *Path) subject() string     { return "preferred-path " + p.Name.String() }
func (b *Binding) subject() string  { return "binding " + b.Name.String() }
func (s *Steering) subject() string { return "steering " + s.Prefix.String() }

func (n Name) fault() fault {
	return cmp.Or(textFault("name", n.Name, MaxNameLength), textFault("owner", cmp.Or(n.Owner, "none"), MaxNameLength))
}

// Validate checks that a path is well formed. It may still be impossible in
// today's topology. A refusal is an [*Error].
func (p *Path) Validate() error { return asError(p.validate()) }

func (p *Path) validate() *Error {
	if f := p.Name.fault(); f != "" {
		return refuse("preferred-path", f)
	}
	id, family := p.ID, FamilyOf(p.Prefix.Addr())
	f := cmp.Or(
		faultIf(!p.Prefix.IsValid(), "it has no tail: give the prefix at its end"),
		prefixFault(p.Prefix),
		faultIf(p.AnyID && id.native(), "on native IP the PPR-ID must be given"),
		id.fault(p.AnyID),
		faultIf(id.DataPlane != MPLS && id.family() != family, "the PPR-ID is IPv%d, and the prefix %v is not", id.family(), p.Prefix),
		faultIf(!p.AnyID && id.Prefix == p.Prefix, "the PPR-ID must differ from the prefix, which follows the shortest path"),
		countFault("elements", len(p.Elements), MaxElements),
	)
	return refuse(p.subject(), f, elementsFault(p.Elements, family))
}

func (id PathID) native() bool { return id.DataPlane == NativeIPv4 || id.DataPlane == NativeIPv6 }

// family is that of an ID that is a prefix.
func (id PathID) family() Family {
	if id.DataPlane == NativeIPv4 {
		return IPv4
	}
	return IPv6
}

// fault checks an ID, which if open is yet to be chosen.
func (id PathID) fault(open bool) fault {
	switch {
	case id.DataPlane < MPLS || id.DataPlane > SRv6:
		return "it has no data plane"
	case open:
		return ""
	case id.DataPlane == MPLS:
		return faultIf(id.Prefix.IsValid(), "on MPLS the PPR-ID is an index, not a prefix")
	}
	return cmp.Or(
		faultIf(id.Index != 0, "it is an index only on MPLS"),
		prefixFault(id.Prefix), familyFault(id.Prefix.Addr(), id.family()), addressFault(id.Prefix.Addr()),
	).in("PPR-ID")
}

func elementsFault(elements []Element, family Family) fault {
	type identity struct {
		kind     ElementType
		address  netip.Addr
		sid      uint32
		isLabel  bool
		neighbor ID
	}
	seen := make(map[identity]int, len(elements))
	for i, e := range elements {
		f := e.fault(family)
		if i == 0 {
			f = cmp.Or(f, faultIf(e.Loose || e.Type == ServiceElement, "the head end cannot be loose or a service"))
		}
		if e.Type != ServiceElement {
			id := identity{e.Type, e.Address, e.SID, e.IsLabel, e.Neighbor}
			// A label of an Adj-SID is its router's own, so two routers may use the same.
			local := e.Type == AdjacencySIDElement || e.Type == SIDElement && e.IsLabel
			if before, again := seen[id]; again && !local {
				f = cmp.Or(f, faultf("it repeats element %d", before+1))
			}
			seen[id] = i
		}
		if f != "" {
			return f.in("element %d", i+1)
		}
	}
	if len(seen) == 0 || len(seen) == 1 && elements[0].isNode() {
		return "it has no tail: give the elements from the head end to the tail end"
	}
	return ""
}

func (e *Element) isNode() bool {
	return e.Type == IPv4NodeElement || e.Type == IPv6NodeElement || e.Type == PrefixSIDElement || e.Type == SRv6NodeElement
}

func (e *Element) fault(family Family) fault {
	lan := e.Type == IPv4LANElement || e.Type == IPv6LANElement
	switch {
	case e.Type > SRv6AdjacencyElement:
		return faultf("there is no element type %d", e.Type)
	case lan != (e.Neighbor != 0):
		return "a neighbor goes with the address of a LAN interface, and only with that"
	case e.Type == ServiceElement:
		return cmp.Or(serviceFault(e.Service), faultIf(e.Loose, "a service cannot be loose"))
	case e.Egress:
		return "only a service can be on egress"
	case e.Type <= AdjacencySIDElement:
		return faultIf(e.IsLabel && (e.SID < firstLabel || e.SID > lastLabel), "label %d is outside %d-%d", e.SID, firstLabel, lastLabel)
	}
	typeFamily := IPv6
	if e.Type <= IPv4LANElement {
		typeFamily = IPv4
	}
	return cmp.Or(addressFault(e.Address), familyFault(e.Address, typeFamily), familyFault(e.Address, family))
}

func serviceFault(service []byte) fault {
	return faultIf(len(service) == 0 || len(service) > maxServiceLength, "a service has 1 to %d octets", maxServiceLength)
}

func (c *Config) checkPath(p *Path) *Error {
	return cmp.Or(p.validate(), refuse(p.subject(), c.dataPlaneFault(FamilyOf(p.Prefix.Addr()), p.ID)))
}

// dataPlaneFault checks that some instance can carry a path in a family.
func (c *Config) dataPlaneFault(family Family, id PathID) fault {
	if id.native() {
		return faultIf(!slices.ContainsFunc(c.Instances, func(in Instance) bool { return in.Family == family }), "no instance routes IPv%d", family)
	}
	sr, f := c.segmentRoutingFor(family)
	if f != "" || id.DataPlane != MPLS {
		return f
	}
	return sr.SRGB.indexFault(id.Index)
}

func (c *Config) checkSteering(s *Steering) *Error {
	if s.Policy != (PolicyID{}) {
		alone := Steering{Prefix: s.Prefix, Policy: s.Policy, Drop: s.Drop}
		return refuse(s.subject(), prefixFault(s.Prefix), s.Policy.fault(), faultIf(*s != alone, "it names a policy and something else"))
	}
	if s.Algorithm != 0 {
		return c.checkAlgorithmSteering(s)
	}
	// A labelled path carries both families, so it may be in an instance of the other.
	family, other := FamilyOf(s.Prefix.Addr()), IPv6
	if s.Path.DataPlane == SRv6 {
		family = IPv6
	} else if family == IPv6 {
		other = IPv4
	}
	_, hasDestination := s.Path.Destination(FamilyOf(s.Prefix.Addr()))
	plane := c.dataPlaneFault(family, s.Path)
	if c.dataPlaneFault(other, s.Path) == "" {
		plane = ""
	}
	return refuse(s.subject(), prefixFault(s.Prefix), s.Path.fault(false),
		faultIf(s.Path.native(), "only MPLS and SRv6 paths are steered onto: on native IP, send to the PPR-ID itself"), plane,
		faultIf(s.Path.DataPlane == SRv6 && !hasDestination,
			"IPv4 goes to the second address of an SRv6 PPR-ID: give the path a /127 or shorter"))
}

// checkSteeredIDs refuses a prefix that would catch the packets which steering sends to a PPR-ID.
func (c *Config) checkSteeredIDs() *Error {
	ids := map[netip.Addr]netip.Prefix{} // the shortest at each address
	for _, s := range c.Steering {
		id := s.Path.Prefix
		if known, ok := ids[id.Addr()]; id.IsValid() && (!ok || id.Bits() < known.Bits()) {
			ids[id.Addr()] = id
		}
	}
	for _, s := range c.Steering {
		if id, ok := ids[s.Prefix.Addr()]; ok && s.Prefix.Bits() >= id.Bits() {
			return refusef(s.subject(), "it would catch the packets that are steered to the PPR-ID %v", id)
		}
	}
	return nil
}

// Validate checks that a binding is well formed. A refusal is an [*Error].
func (b *Binding) Validate() error { return asError(b.validate()) }

func (b *Binding) validate() *Error {
	if f := b.Name.fault(); f != "" {
		return refuse("binding", f)
	}
	family := FamilyOf(b.Prefix.Addr())
	return refuse(b.subject(), prefixFault(b.Prefix), b.sidFault("prefix"),
		faultIf(len(b.Primary) == 0 && (!b.Mirror || len(b.Backup) > 0), "it has no primary route"),
		routeFault(b.Primary, family).in("primary route"), routeFault(b.Backup, family).in("backup route"))
}

// sidFault checks that a Binding SID is on one data plane. destination is what the user calls its prefix.
func (b *Binding) sidFault(destination string) fault {
	srv6 := b.Locator != ""
	return cmp.Or(
		faultIf(srv6 && b.Label != 0, "it has a label or a locator, not both"),
		faultIf(!srv6 && b.Function != 0, "a function needs a locator"),
		faultIf(srv6 && !b.Prefix.Addr().Is6(), "an SRv6 binding needs an IPv6 %s", destination))
}

func routeFault(hops []ERO, family Family) fault {
	f := countFault("hops", len(hops), MaxElements)
	for i := 0; i < len(hops) && f == ""; i++ {
		hop := hops[i]
		if hop.Address.IsValid() == (hop.Router != 0) || hop.Address.IsValid() && hop.InterfaceID != 0 {
			f = "it needs an address, or else a router ID and an interface ID"
		} else if hop.Address.IsValid() {
			f = cmp.Or(addressFault(hop.Address), familyFault(hop.Address, family))
		}
		f = f.in("hop %d", i+1)
	}
	return f
}

func (c *Config) checkBinding(b *Binding) *Error {
	return cmp.Or(b.validate(), refuse(b.subject(), c.bindingSIDFault(b)))
}

func (c *Config) bindingSIDFault(b *Binding) fault {
	sr, f := c.segmentRoutingFor(FamilyOf(b.Prefix.Addr()))
	switch i := slices.IndexFunc(c.Locators, func(l Locator) bool { return l.Name == b.Locator }); {
	case b.Locator != "" && i < 0:
		f = faultf("there is no locator %q", b.Locator)
	case b.Locator != "" && b.Function != 0:
		f = cmp.Or(f, c.Locators[i].functionFault(b.Function))
	case b.Label != 0:
		f = cmp.Or(f, sr.SRLB.labelFault(b.Label))
	}
	return f
}
