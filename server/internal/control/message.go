package control

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// The API's enumerations are numbered as the engine's, or one higher where the
// engine's start at zero. TestEnumerationsAgree holds them to it.

func convert[A, B any](from []A, f func(A) B) []B {
	if len(from) == 0 {
		return nil
	}
	to := make([]B, len(from))
	for i, a := range from {
		to[i] = f(a)
	}
	return to
}

// text makes a string from the wire fit for protobuf, which refuses a whole message for one bad byte.
func text(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

// optional writes the zero address, prefix or router ID as an empty field.
func optional[T interface {
	comparable
	fmt.Stringer
}](v T) string {
	var zero T
	if v == zero {
		return ""
	}
	return v.String()
}

func instanceMessage(k state.InstanceKey) *seguev1.Instance {
	if k.Version == 0 {
		return nil
	}
	return &seguev1.Instance{Name: k.Name, Version: uint32(k.Version)}
}

func rangeMessage(r config.LabelRange) *seguev1.LabelRange {
	return &seguev1.LabelRange{First: r.First, Size: r.Size}
}

// nextHopMessages leaves out the backups, which a client would take for next hops in use.
func nextHopMessages(hops []state.NextHop) []*seguev1.NextHop {
	primary, _ := state.SplitBackup(hops)
	return convert(primary, nextHopMessage)
}

func backupMessages(hops []state.NextHop) []*seguev1.NextHop {
	_, backup := state.SplitBackup(hops)
	return convert(backup, nextHopMessage)
}

func nextHopMessage(n state.NextHop) *seguev1.NextHop {
	return &seguev1.NextHop{
		Interface: text(n.Interface), Address: optional(n.Gateway),
		Labels: n.Labels, Segments: convert(n.Segments, netip.Addr.String), Weight: uint32(max(n.Weight, 1)),
	}
}

func pathMessage(p *config.Path) *seguev1.Path {
	m := &seguev1.Path{
		Name: p.Name.Name, Prefix: optional(p.Prefix), DataPlane: seguev1.DataPlane(p.ID.DataPlane),
		Elements: convert(p.Elements, elementMessage), Metric: p.Metric, SourceRouter: optional(p.SourceRouter),
	}
	switch {
	case p.AnyID:
	case p.ID.DataPlane == config.MPLS:
		m.Id = &seguev1.Path_IdIndex{IdIndex: p.ID.Index}
	default:
		m.Id = &seguev1.Path_IdPrefix{IdPrefix: optional(p.ID.Prefix)}
	}
	if p.Area != nil {
		m.Area = p.Area.String()
	}
	return m
}

func elementMessage(e config.Element) *seguev1.Element {
	m := &seguev1.Element{Neighbor: optional(e.Neighbor), Loose: e.Loose, Egress: e.Egress}
	switch {
	case e.Type == config.ServiceElement:
		m.Id = &seguev1.Element_Service{Service: e.Service}
	case e.Type == config.IPv4NodeElement, e.Type == config.IPv6NodeElement:
		m.Id = &seguev1.Element_Node{Node: e.Address.String()}
	case e.Type == config.SRv6NodeElement:
		m.Id = &seguev1.Element_Srv6NodeSid{Srv6NodeSid: e.Address.String()}
	case e.Type == config.SRv6AdjacencyElement:
		m.Id = &seguev1.Element_Srv6AdjacencySid{Srv6AdjacencySid: e.Address.String()}
	case e.Address.IsValid():
		m.Id = &seguev1.Element_InterfaceAddress{InterfaceAddress: e.Address.String()}
	case e.Type == config.PrefixSIDElement && !e.IsLabel:
		m.Id = &seguev1.Element_PrefixSidIndex{PrefixSidIndex: e.SID}
	case e.Type == config.AdjacencySIDElement && e.IsLabel:
		m.Id = &seguev1.Element_AdjacencySidLabel{AdjacencySidLabel: e.SID}
	case e.IsLabel:
		m.Id = &seguev1.Element_SidLabel{SidLabel: e.SID}
	default:
		m.Id = &seguev1.Element_SidIndex{SidIndex: e.SID}
	}
	return m
}

func bindingMessage(b *config.Binding) *seguev1.Binding {
	hop := func(e config.ERO) *seguev1.ExplicitHop {
		return &seguev1.ExplicitHop{Address: optional(e.Address), RouterId: optional(e.Router), InterfaceId: e.InterfaceID, Loose: e.Loose}
	}
	return &seguev1.Binding{
		Name: b.Name.Name, Prefix: optional(b.Prefix), Label: b.Label, Locator: b.Locator, Function: b.Function,
		Primary: convert(b.Primary, hop), Backup: convert(b.Backup, hop),
		Metric: b.Metric, Weight: uint32(b.Weight), Mirror: b.Mirror,
	}
}

func pathKey(k state.PathKey) string { return text("path " + k.Advertiser.String() + " " + k.ID) }

func pathStatus(p *state.Path) *seguev1.PathStatus {
	return &seguev1.PathStatus{
		Key: pathKey(p.PathKey), Owner: p.Path.Name.Owner, Path: pathMessage(&p.Path),
		Advertiser: p.Advertiser.String(), Instance: instanceMessage(p.Instance), Area: p.Area.String(),
		State: seguev1.PathState(p.State + 1), Role: seguev1.PathRole(p.Role + 1),
		Status: seguev1.ForwardingStatus(p.Status + 1), Reason: text(p.Reason),
		LocalLabel: p.LocalLabel, NextHops: nextHopMessages(p.NextHops), BackupNextHops: backupMessages(p.NextHops),
		Hops: convert(p.Hops, func(h state.PathHop) *seguev1.PathHop {
			return &seguev1.PathHop{Router: optional(h.Router), Neighbor: optional(h.Neighbor), Problem: text(h.Problem)}
		}),
	}
}

func bindingKey(k state.BindingKey) string {
	if k.Name.Name != "" {
		return fmt.Sprintf("binding %v %q %q", k.Owner, k.Name.Owner, k.Name.Name)
	}
	if k.SID.IsValid() {
		return fmt.Sprintf("binding %v %v", k.Owner, k.SID)
	}
	return fmt.Sprintf("binding %v %v %d", k.Owner, k.Prefix, k.Label)
}

func bindingStatus(b *state.Binding) *seguev1.BindingStatus {
	return &seguev1.BindingStatus{
		Key: bindingKey(b.BindingKey), Owner: b.Name.Owner, Binding: bindingMessage(&b.Binding),
		Advertiser: b.Owner.String(), Instance: instanceMessage(b.Instance), Address: optional(b.Address), OnBackup: b.OnBackup,
		Status: seguev1.ForwardingStatus(b.Status + 1), Reason: text(b.Reason), NextHops: nextHopMessages(b.NextHops), BackupNextHops: backupMessages(b.NextHops),
	}
}
