package ospf

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// description records what the Writer was last told, so that it can be taken back.
type description struct {
	networks map[ownNetwork]bool
	links    map[advert.Scope]bool
	roles    roles
}

type ownNetwork struct {
	area config.ID
	id   uint32
}

type roles struct{ border, boundary, stub bool }

// describe tells the Writer what the router's router-, network- and link-LSAs
// should say. Those that come out the same are not originated again.
func (in *Instance) describe() {
	old := in.described
	d := description{networks: map[ownNetwork]bool{}, links: map[advert.Scope]bool{}, roles: in.roles()}
	for id, a := range in.areas {
		if !a.attached() {
			in.writer.DeleteRouter(id)
			continue
		}
		in.describeRouter(a, d.roles)
		for _, i := range a.interfaces {
			if i.state == state.DR && i.transit() {
				d.networks[ownNetwork{id, i.id}] = true
				i.describeNetwork()
			}
			if in.version == config.V3 && i.speaks() && i.virtual == nil {
				d.links[i.scope.id] = true
				in.writer.SetLink(i.scope.id, i.describeLink())
			}
		}
	}
	for n := range old.networks {
		if !d.networks[n] {
			in.writer.DeleteNetwork(n.area, n.id)
		}
	}
	for l := range old.links {
		if !d.links[l] {
			in.writer.DeleteLink(l)
		}
	}
	in.described = d
	if d.roles != old.roles {
		in.touch()
	}
}

// attached reports whether the area has an interface that is up.
func (a *area) attached() bool {
	return slices.ContainsFunc(a.interfaces, func(i *iface) bool { return i.state != state.InterfaceDown })
}

func (in *Instance) roles() roles {
	attached, nssa := 0, false
	for _, a := range in.areas {
		if a.attached() {
			attached++
			nssa = nssa || a.config.Type == config.NSSA
		}
	}
	border := attached > 1
	// The border router of an NSSA is a boundary router too (RFC 3101 §3.1).
	return roles{border: border, boundary: in.role.Boundary || border && nssa, stub: in.stubRouter()}
}

func (in *Instance) stubRouter() bool {
	return in.config.StubRouter.Always || in.startingStub.Running()
}

// describeRouter follows RFC 2328 §12.4.1, and RFC 5340 §4.4.3.2 and §4.4.3.9.
func (in *Instance) describeRouter(a *area, is roles) {
	r := advert.Router{Options: in.options(a)}
	if is.border {
		r.Flags |= wire.RouterB
	}
	if is.boundary && a.config.Type != config.StubArea {
		r.Flags |= wire.RouterE
	}
	if is.border && a.config.Type == config.NSSA && a.config.AlwaysTranslate {
		r.Flags |= wire.RouterNt
	}
	for _, i := range in.interfaces {
		if i.virtual != nil && i.key.Area == a.config.ID && slices.ContainsFunc(i.neighbors, (*neighbor).adjacent) {
			r.Flags |= wire.RouterV
		}
	}
	var prefixes []advert.Prefix
	for _, i := range a.interfaces {
		if i.state != state.InterfaceDown {
			r.Links = i.appendLinks(r.Links)
			prefixes = i.appendStubs(prefixes)
		}
	}
	if in.version == config.V3 && len(a.config.VirtualLinks) > 0 {
		prefixes = a.appendVirtualEnd(prefixes)
	}
	in.writer.SetRouter(a.config.ID, r, merge(prefixes))
}

// appendLinks adds the links to routers and transit networks (§12.4.1.1 to §12.4.1.4).
func (i *iface) appendLinks(links []advert.RouterLink) []advert.RouterLink {
	if i.hasDR() {
		if !i.transit() {
			return links
		}
		to := i.in.dialect.NetworkVertex(i.designatedRouter())
		return append(links, advert.RouterLink{Type: wire.Transit, Metric: i.costTo(nil), To: to, Interface: i.id})
	}
	linkType := wire.PointToPoint
	if i.virtual != nil {
		linkType = wire.Virtual
	}
	for _, n := range i.neighbors {
		if n.adjacent() {
			links = append(links, advert.RouterLink{
				Type: linkType, Metric: i.costTo(n), To: advert.RouterVertex(n.id),
				Interface: i.linkData(), NeighborInterface: n.interfaceID,
			})
		}
	}
	return links
}

// transit reports whether the interface is a link to a transit network (§12.4.1.2).
func (i *iface) transit() bool {
	switch i.state {
	case state.DR:
		return slices.ContainsFunc(i.neighbors, (*neighbor).adjacent)
	case state.Backup, state.DROther:
		dr := i.named(i.dr)
		return dr != nil && dr.adjacent()
	}
	return false
}

// designatedRouter returns the DR of a transit network, and its end of it.
func (i *iface) designatedRouter() (router config.ID, end uint32) {
	if i.state == state.DR {
		return i.in.routerID, i.id
	}
	dr := i.named(i.dr)
	if i.in.version == config.V2 {
		return dr.id, uint32(i.dr)
	}
	return dr.id, dr.interfaceID
}

// costTo returns the advertised cost of the link to a neighbour, or with nil to the network.
func (i *iface) costTo(n *neighbor) uint16 {
	if i.in.stubRouter() {
		return wire.MaxLinkMetric
	}
	if n != nil && i.networkType == config.PointToMultipoint {
		for _, s := range i.statics {
			if s.Address == n.address && s.Cost != 0 {
				return s.Cost
			}
		}
	}
	return i.cost
}

// appendStubs adds the interface's prefixes that no network-LSA speaks for.
func (i *iface) appendStubs(prefixes []advert.Prefix) []advert.Prefix {
	transit := i.transit()
	for _, a := range i.addresses {
		switch {
		case i.loopback || i.networkType == config.PointToMultipoint && i.speaks():
			prefixes = append(prefixes, i.in.hostPrefix(a.Prefix.Addr(), 0))
		case i.speaks() && i.in.borrowed(a): // unnumbered: the lender advertises it
		case a.Peer.IsValid():
			prefixes = append(prefixes, subnet(a.Peer, i.cost)) // §12.4.1.1, option 1
		case a.Prefix.IsSingleIP():
			prefixes = append(prefixes, i.in.hostPrefix(a.Prefix.Addr(), i.cost))
		case !transit || i.in.version == config.V2 && a.Prefix.Masked() != i.source.Masked():
			prefixes = append(prefixes, subnet(a.Prefix, i.cost))
		}
	}
	return prefixes
}

func subnet(p netip.Prefix, cost uint16) advert.Prefix {
	return advert.Prefix{Prefix: p.Masked(), Type: wire.IntraArea, Metric: uint32(cost)}
}

func (in *Instance) hostPrefix(a netip.Addr, cost uint16) advert.Prefix {
	p := subnet(hostprefix.Of(a), cost)
	if in.version == config.V3 {
		p.Options = wire.PrefixLA
	}
	return p
}

// appendVirtualEnd makes sure that a transit area is told an address that the
// far ends of virtual links can send to (RFC 5340 §4.4.3.9).
func (a *area) appendVirtualEnd(prefixes []advert.Prefix) []advert.Prefix {
	if slices.ContainsFunc(prefixes, func(p advert.Prefix) bool { return p.Options&wire.PrefixLA != 0 }) {
		return prefixes
	}
	in := a.scope.in
	for _, i := range slices.Concat(a.interfaces, in.interfaces) {
		if i.state != state.InterfaceDown && len(i.addresses) > 0 {
			return append(prefixes, in.hostPrefix(i.addresses[0].Prefix.Addr(), 0))
		}
	}
	return prefixes
}

// merge sorts prefixes, and makes one of each set of duplicates.
func merge(prefixes []advert.Prefix) []advert.Prefix {
	slices.SortFunc(prefixes, func(a, b advert.Prefix) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Metric, b.Metric))
	})
	merged := prefixes[:0]
	for _, p := range prefixes {
		if last := len(merged) - 1; last >= 0 && merged[last].Prefix == p.Prefix {
			merged[last].Options |= p.Options
		} else {
			merged = append(merged, p)
		}
	}
	return merged
}

// describeNetwork follows RFC 2328 §12.4.2, and RFC 5340 §4.4.3.3 and §4.4.3.9.
func (i *iface) describeNetwork() {
	in := i.in
	network := advert.Network{
		Vertex:   in.dialect.NetworkVertex(in.routerID, i.id),
		Options:  in.options(i.area),
		Attached: []config.ID{in.routerID},
	}
	prefixes := []advert.Prefix{subnet(i.source, 0)}
	if in.version == config.V3 {
		prefixes = i.describeLink().Prefixes
	}
	for _, n := range i.neighbors {
		if !n.adjacent() {
			continue
		}
		network.Attached = append(network.Attached, n.id)
		link := n.linkLSA()
		if link == nil {
			continue
		}
		network.Options |= link.Options
		for _, p := range link.Prefixes {
			if p.Options&(wire.PrefixNU|wire.PrefixLA) == 0 && advert.Routable(p.Prefix.Addr()) {
				prefixes = append(prefixes, advert.Prefix{Prefix: p.Prefix, Type: wire.IntraArea, Options: p.Options})
			}
		}
	}
	in.writer.SetNetwork(i.area.config.ID, network, merge(prefixes))
}

func (n *neighbor) linkLSA() *advert.Link { return n.iface.linkLSAs[linkEnd{n.id, n.interfaceID}] }

// describeLink follows RFC 5340 §4.4.3.8 and RFC 5838 §2.5.
func (i *iface) describeLink() advert.Link {
	l := advert.Link{Interface: i.id, Address: i.nextHop, Options: i.in.options(i.area), Priority: i.config.Priority}
	for _, a := range i.addresses {
		if !a.Prefix.IsSingleIP() {
			l.Prefixes = append(l.Prefixes, subnet(a.Prefix, 0))
		}
	}
	l.Prefixes = merge(l.Prefixes)
	return l
}
