package control

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const topologyTables = state.Routers | state.Links | state.Prefixes | state.SIDs

// engineOf returns the engine of the VRF that a request names, or else the default instance's.
func (s *Service) engineOf(vrf string) (*engine.Engine, error) {
	if vrf == "" {
		return s.engine, nil
	}
	if e := s.vrfEngine(vrf); e != nil {
		return e, nil
	}
	return nil, status.Errorf(codes.NotFound, "there is no VRF %.64q", vrf)
}

// WatchTopology streams the topology, and then its changes.
func (s *Service) WatchTopology(r *seguev1.WatchTopologyRequest, stream grpc.ServerStreamingServer[seguev1.WatchTopologyResponse]) error {
	e, err := s.engineOf(r.GetVrf())
	if err != nil {
		return err
	}
	f := feed[seguev1.WatchTopologyResponse]{send: func(m *seguev1.WatchTopologyResponse, sequence uint64, synced bool) error {
		m.Sequence, m.Synced = sequence, synced
		return stream.Send(m)
	}}
	remove := func(keys []string) {
		for _, key := range keys {
			if m := f.remove(key); m != nil {
				m.Removed = append(m.Removed, key)
			}
		}
	}
	tables := topologyTables
	if r.GetAsAdvertised() {
		tables = tables&^state.SIDs | state.AdvertisedSegments
	}
	return f.follow(stream.Context(), e, tables, r.GetSnapshotOnly(), func(v *state.View) {
		for _, row := range v.Routers.Rows {
			item := routerMessage(row)
			if m := f.put(item.GetKey(), item); m != nil {
				m.Routers = append(m.Routers, item)
			}
		}
		for _, row := range v.Links.Rows {
			item := linkMessage(row)
			if m := f.put(item.GetKey(), item); m != nil {
				m.Links = append(m.Links, item)
			}
		}
		for _, row := range v.Prefixes.Rows {
			item := prefixMessage(row)
			if m := f.put(item.GetKey(), item); m != nil {
				m.Prefixes = append(m.Prefixes, item)
			}
		}
		for _, row := range v.SIDs.Rows {
			item := sidMessage(row)
			if m := f.put(item.GetKey(), item); m != nil {
				m.Sids = append(m.Sids, item)
			}
		}
		for _, row := range v.AdvertisedSegments.Rows {
			item := segmentsMessage(row)
			if m := f.put(item.GetKey(), item); m != nil {
				m.PrefixSegments = append(m.PrefixSegments, item)
			}
		}
		remove(convert(v.AdvertisedSegments.Gone, segmentsKey))
		remove(convert(v.SIDs.Gone, sidKey))
		remove(convert(v.Prefixes.Gone, prefixKey))
		remove(convert(v.Links.Gone, linkKey))
		remove(convert(v.Routers.Gone, routerKey))
	})
}

func routerKey(k state.RouterKey) string {
	return fmt.Sprintf("router %v %v v%d %s", k.ID, k.Area, k.Instance.Version, k.Instance.Name)
}

func routerMessage(r state.Router) *seguev1.Router {
	m := &seguev1.Router{
		Key: routerKey(r.RouterKey), Instance: instanceMessage(r.Instance), Area: r.Area.String(), Id: r.ID.String(),
		Hostname: text(r.Hostname), Self: r.Self, Reachable: r.Reachable, BorderRouter: r.BorderRouter, BoundaryRouter: r.BoundaryRouter,
		Algorithms: convert(r.Algorithms, func(a uint8) uint32 { return uint32(a) }),
		Srgb:       convert(r.SRGB, rangeMessage), Srlb: convert(r.SRLB, rangeMessage), Msd: uint32(r.MSD), Srv6: r.SRv6,
		NoTransit: r.NoTransit, NoIpv6: r.NoIPv6, Srv6Oam: r.SRv6OAM, TeAddress: optional(r.TEAddress),
		Msds: convert(r.MSDs, msdMessage), Definitions: convert(r.Definitions, definitionMessage),
		SummarizedBoundaryRouters: convert(slices.Sorted(maps.Keys(r.Boundaries)), config.ID.String),
	}
	if r.MappingPreference != nil {
		m.MappingPreference = new(uint32(*r.MappingPreference))
	}
	return m
}

func linkKey(k state.LinkKey) string {
	return fmt.Sprintf("link %v %v %v %v v%d %s", k.From, k.To, k.Interface, k.Area, k.Instance.Version, k.Instance.Name)
}

func linkMessage(l state.Link) *seguev1.Link {
	m := &seguev1.Link{
		Key: linkKey(l.LinkKey), Instance: instanceMessage(l.Instance), Area: l.Area.String(),
		From: l.From.String(), To: l.To.String(), Interface: l.Interface.String(),
		Type: seguev1.LinkType_LINK_TYPE_POINT_TO_POINT, Metric: uint32(l.Metric),
	}
	if l.TE != nil {
		m.Attributes = convert(l.TE.Attributes, attributesMessage)
		m.TeLocalAddresses, m.TeRemoteAddresses = convert(l.TE.Local, netip.Addr.String), convert(l.TE.Remote, netip.Addr.String)
	}
	addLinkDetails(m, l.Details)
	switch l.Type {
	case config.Broadcast:
		m.Type = seguev1.LinkType_LINK_TYPE_LAN
	case config.Virtual:
		m.Type = seguev1.LinkType_LINK_TYPE_VIRTUAL
	}
	return m
}

func prefixKey(k state.PrefixKey) string {
	return fmt.Sprintf("prefix %v %v %d %v v%d %s", k.Prefix, k.Router, k.Type, k.Area, k.Instance.Version, k.Instance.Name)
}

func prefixMessage(p state.Prefix) *seguev1.Prefix {
	m := &seguev1.Prefix{
		Key: prefixKey(p.PrefixKey), Instance: instanceMessage(p.Instance), Router: p.Router.String(), Prefix: p.Prefix.String(),
		Type: seguev1.RouteType(p.Type), Metric: p.Metric, ForwardingAddress: optional(p.ForwardingAddress),
		Network: optional(p.Network), Tag: p.Tag, Options: uint32(p.Options), LocatorOnly: p.LocatorOnly,
	}
	if p.Type != state.External1 && p.Type != state.External2 {
		m.Area = p.Area.String()
	}
	return m
}

func sidKey(k state.SIDKey) string { return text("sid " + k.Owner.String() + " " + k.ID) }

func sidMessage(s state.SID) *seguev1.Sid {
	m := &seguev1.Sid{
		Key: sidKey(s.SIDKey), Instance: instanceMessage(s.Instance), Area: s.Area.String(), Router: s.Owner.String(),
		Type: seguev1.SidType(s.Type), Prefix: optional(s.Prefix), Algorithm: uint32(s.Algorithm), Flags: s.Flags,
		LocalLabel: s.LocalLabel, Neighbor: optional(s.Neighbor), Interface: optional(s.Interface),
		Weight: uint32(s.Weight), Behavior: uint32(s.Behavior), Structure: structureMessage(wire.SIDStructure(s.Structure)),
	}
	switch {
	case s.Address.IsValid():
		m.Value = &seguev1.Sid_Address{Address: s.Address.String()}
	case s.HasIndex:
		m.Value = &seguev1.Sid_Index{Index: s.Index}
	case s.Label != 0:
		m.Value = &seguev1.Sid_Label{Label: s.Label}
	}
	return m
}
