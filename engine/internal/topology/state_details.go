package topology

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// maxShown bounds the SIDs, or the ranges, in one row.
	maxShown = 256
	// maxSearched bounds the End.X SIDs of a router that are searched for one link's.
	maxSearched = 4096
)

// details are what only state needs.
type details struct {
	teAddresses sorted.List[teAddress]
	// tlvs is nil until prefixTLVs is called.
	tlvs *sorted.List[prefixTLV]
}

// teAddress is the router address in one TE LSA (RFC 3630 §2.4.1).
type teAddress struct {
	router, area, lsa config.ID
	address           netip.Addr
}

func (a teAddress) Compare(b teAddress) int {
	return cmp.Or(cmp.Compare(a.router, b.router), cmp.Compare(a.area, b.area), cmp.Compare(a.lsa, b.lsa))
}

func (t *Topology) observeDetails(src advert.Source, old, now *advert.Content) {
	t.observePrefixTLVs(src, old, now)
	if src.Scope.Kind != wire.AreaScope {
		return
	}
	if len(old.AdjacencySegments)+len(now.AdjacencySegments) > 0 {
		t.touchLinksFrom(src.Scope.Area, src.AdvRouter)
	}
	if old.RouterAddress != now.RouterAddress {
		a := teAddress{src.AdvRouter, src.Scope.Area, src.ID, now.RouterAddress}
		t.details.teAddresses.Delete(a)
		if a.address.IsValid() {
			t.details.teAddresses.Insert(a)
		}
		t.TouchRouter(a.area, a.router)
	}
}

func (t *Topology) routerDetails(area config.ID, n *Node, c Capabilities) state.RouterDetails {
	d := state.RouterDetails{
		NoTransit: n.NoTransit, NoIPv6: t.Version == config.V3 && n.Options&wire.OptionV6 == 0,
		MSDs: c.MSDs, MappingPreference: c.MappingPreference, SRv6OAM: c.SRv6 != nil && c.SRv6.OAM,
	}
	var all Capabilities
	for _, i := range t.information.Get(n.ID.Router).merged {
		if i.scope.Kind == wire.ASScope || i.scope == advert.AreaScope(area) {
			all.addDefinitions(i.Capabilities)
		}
	}
	d.Definitions = all.definitions
	for a := range t.details.teAddresses.From(teAddress{router: n.ID.Router, area: area}) {
		if a.router == n.ID.Router && a.area == area {
			d.TEAddress = a.address
		}
		break
	}
	return d
}

func (t *Topology) linkDetails(l Link) *state.LinkDetails {
	d := &state.LinkDetails{RemoteInterface: config.ID(t.remoteInterface(l)), AdjSIDs: t.adjSIDsTo(l, l.To)}
	if l.Type == wire.Transit {
		network := t.Area(l.Area).Node(l.Far).ID
		d.DR, d.Network = network.Router, config.ID(network.Interface)
	}
	if l.Type == wire.Transit && t.Version == config.V2 { // which knows the DR by its address
		d.DR = t.Neighbor(l.From, AdjSID{Area: l.Area, drAddress: uint32(d.Network)})
		if d.DR == l.To && d.Network != l.To {
			d.AdjSIDs = append(d.AdjSIDs, t.adjSIDsTo(l, d.Network)...)
		}
	}
	r := t.router(l.From)
	read := 0
	for m := range r.linkMSDs.From(linkMSD{area: l.Area, iface: l.Interface}) {
		read++
		if m.area != l.Area || m.iface != l.Interface || read > maxShown {
			break
		}
		if len(d.MSDs) == 0 || d.MSDs[len(d.MSDs)-1].Type != m.msdType {
			d.MSDs = append(d.MSDs, wire.MSD{Type: m.msdType, Value: m.value})
		}
	}
	read = 0
	for s := range r.endXSIDs.All() {
		read++
		if read > maxSearched || len(d.EndXSIDs) == maxShown {
			break
		}
		if s.Area == l.Area && s.Interface == l.Interface && s.Neighbor == l.To {
			d.EndXSIDs = append(d.EndXSIDs, s.EndXSID)
		}
	}
	return d
}

// adjSIDsTo returns the Adj-SIDs on a link's interface that have one far end, as in [AdjSID.Far].
func (t *Topology) adjSIDsTo(l Link, far config.ID) (sids []wire.AdjSID) {
	adjacency := AdjSID{Area: l.Area, Interface: l.Interface, AdjSID: wire.AdjSID{Neighbor: far}}
	var lowest config.ID
	for s := range t.AllAdjSIDs(l.From, adjacency) {
		if s.Adjacency() != adjacency || len(sids) == maxShown || len(sids) > 0 && s.LSA != lowest {
			break
		}
		sids, lowest = append(sids, s.AdjSID), s.LSA
	}
	return sids
}

// remoteInterface returns To's end of a link, or zero. Parallel links of OSPFv2 are paired by their subnets.
func (t *Topology) remoteInterface(l Link) uint32 {
	ends := t.Area(l.Area).FarEnds(l)
	if len(ends) > 1 && t.Version == config.V2 {
		subnet := t.subnet(l)
		ends = slices.DeleteFunc(ends, func(end uint32) bool { return !subnet.Contains(config.ID(end).Addr()) })
	}
	if len(ends) != 1 {
		return 0
	}
	return ends[0]
}

// subnet returns the longest of From's prefixes that holds its address on an OSPFv2 link, and has room for another.
func (t *Topology) subnet(l Link) netip.Prefix {
	for bits := 31; bits > 0; bits-- {
		if p := netip.PrefixFrom(config.ID(l.Interface).Addr(), bits).Masked(); t.Advertises(l.Area, l.From, p, wire.IntraArea) {
			return p
		}
	}
	return netip.Prefix{}
}

// touchLinksFrom touches the rows of a router's links.
func (t *Topology) touchLinksFrom(area, router config.ID) {
	if t.env.Feed.Links.Watched() {
		for l := range t.AddArea(area).Links(router) {
			t.env.Feed.Links.Touch(t.linkKey(l))
		}
	}
}
