package control

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// readUpdate turns a request into the engine's values. What they mean is for the engine to check.
func readUpdate(owner string, r *seguev1.UpdatePathsRequest) (b batch, err error) {
	b.owner, b.dryRun = owner, r.GetDryRun()
	puts := len(r.GetPutPaths()) + len(r.GetPutBindings()) + len(r.GetPutPolicies())
	if err := checkBatchSize(puts + len(r.GetDeletePaths()) + len(r.GetDeleteBindings()) + len(r.GetDeletePolicies())); err != nil {
		return b, err
	}
	put, gone := &b.change.Put, &b.change.Delete
	put.Paths = slices.Grow(put.Paths, len(r.GetPutPaths()))
	for i, m := range r.GetPutPaths() {
		if err := checkName(m.GetName()); err != nil {
			return b, invalid("put_paths[%d]: %v", i, err)
		}
		p, err := readPath(owner, m)
		if err != nil {
			return b, invalid("preferred-path %v: %v", p.Name, err)
		}
		put.Paths = append(put.Paths, p)
	}
	for i, m := range r.GetPutBindings() {
		if err := checkName(m.GetName()); err != nil {
			return b, invalid("put_bindings[%d]: %v", i, err)
		}
		binding, err := readBinding(owner, m)
		if err != nil {
			return b, invalid("binding %v: %v", binding.Name, err)
		}
		put.Bindings = append(put.Bindings, binding)
	}
	for i, m := range r.GetPutPolicies() {
		if err := checkName(m.GetName()); err != nil {
			return b, invalid("put_policies[%d]: %v", i, err)
		}
		p, err := readPolicy(owner, m)
		if err != nil {
			return b, invalid("sr-policy %v: %v", p.Name, err)
		}
		put.Policies = append(put.Policies, p)
	}
	gone.Policies, err = namesOf(owner, "delete_policies", r.GetDeletePolicies())
	if err != nil {
		return b, err
	}
	gone.Paths, err = namesOf(owner, "delete_paths", r.GetDeletePaths())
	if err != nil {
		return b, err
	}
	gone.Bindings, err = namesOf(owner, "delete_bindings", r.GetDeleteBindings())
	if err != nil {
		return b, err
	}
	if k, ok := repeated(slices.Concat(deletedKeys(*gone), putKeys(*put))); ok {
		return b, invalid("%s %v: the request names it twice", k.kind, k.name)
	}
	b.lease, err = readLease(r.GetLease())
	return b, err
}

func repeated(keys []objectKey) (objectKey, bool) {
	seen := make(map[objectKey]bool, len(keys))
	for _, k := range keys {
		if seen[k] {
			return k, true
		}
		seen[k] = true
	}
	return objectKey{}, false
}

// fields parses the fields of a message, and keeps the first error.
type fields struct{ err error }

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

func (f *fields) address(field, s string) netip.Addr {
	a, err := netip.ParseAddr(s)
	if err != nil || a.Zone() != "" || a.Is4In6() {
		f.fail("%s: %.64q is not an IP address", field, s)
	}
	return a
}

// prefix takes an address as its host prefix.
func (f *fields) prefix(field, s string) netip.Prefix {
	p, err := netip.ParsePrefix(s)
	if a, addrErr := netip.ParseAddr(s); addrErr == nil && a.Zone() == "" {
		p, err = a.Prefix(a.BitLen())
	}
	if err != nil || p.Addr().Is4In6() {
		f.fail("%s: %.64q is not an IP prefix or address", field, s)
	} else if p != p.Masked() {
		f.fail("%s: %v has bits set beyond its length; did you mean %v?", field, p, p.Masked())
	}
	return p
}

// id returns zero for a field that is left out.
func (f *fields) id(field, s string) config.ID {
	id, err := config.ParseID(s)
	if err != nil && s != "" {
		f.fail("%s: %.64q is neither a dotted quad nor a 32-bit number", field, s)
	}
	return id
}

func readDataPlane(d seguev1.DataPlane) (config.DataPlane, error) {
	if d < seguev1.DataPlane_DATA_PLANE_MPLS || d > seguev1.DataPlane_DATA_PLANE_SRV6 {
		return 0, errors.New("data_plane: it must be MPLS, IPV4, IPV6 or SRV6")
	}
	return config.DataPlane(d), nil
}

func readPath(owner string, m *seguev1.Path) (config.Path, error) {
	var f fields
	p := config.Path{Name: config.Name{Owner: owner, Name: m.GetName()}, Metric: m.Metric, AnyID: m.GetId() == nil}
	p.ID.DataPlane, f.err = readDataPlane(m.GetDataPlane())
	p.Prefix, p.SourceRouter = f.prefix("prefix", m.GetPrefix()), f.id("source_router", m.GetSourceRouter())
	if m.GetArea() != "" {
		p.Area = new(f.id("area", m.GetArea()))
	}
	switch id := m.GetId().(type) {
	case *seguev1.Path_IdIndex:
		p.ID.Index = id.IdIndex
		if p.ID.DataPlane != config.MPLS {
			f.fail("id_index: only an MPLS path has one; give id_prefix")
		}
	case *seguev1.Path_IdPrefix:
		if p.ID.DataPlane == config.MPLS {
			f.fail("id_prefix: an MPLS path has none; give id_index")
		}
		p.ID.Prefix = f.prefix("id_prefix", id.IdPrefix)
	}
	if f.err != nil {
		return p, f.err
	}
	p.Elements = make([]config.Element, len(m.GetElements()))
	for i, e := range m.GetElements() {
		p.Elements[i] = f.element(e)
		if f.err != nil {
			return p, fmt.Errorf("element %d: %w", i+1, f.err)
		}
	}
	return p, nil
}

func (f *fields) element(m *seguev1.Element) config.Element {
	e := config.Element{Loose: m.GetLoose(), Egress: m.GetEgress()}
	if m.GetNeighbor() != "" {
		e.Neighbor = f.id("neighbor", m.GetNeighbor())
	}
	byFamily := func(ipv4, ipv6 config.ElementType) config.ElementType {
		if e.Address.Is4() {
			return ipv4
		}
		return ipv6
	}
	switch id := m.GetId().(type) {
	case *seguev1.Element_Node:
		e.Address = f.address("node", id.Node)
		e.Type = byFamily(config.IPv4NodeElement, config.IPv6NodeElement)
	case *seguev1.Element_InterfaceAddress:
		e.Address = f.address("interface_address", id.InterfaceAddress)
		e.Type = byFamily(config.IPv4PointToPointElement, config.IPv6PointToPointElement)
		if e.Neighbor != 0 {
			e.Type = byFamily(config.IPv4LANElement, config.IPv6LANElement)
		}
	case *seguev1.Element_PrefixSidIndex:
		e.Type, e.SID = config.PrefixSIDElement, id.PrefixSidIndex
	case *seguev1.Element_AdjacencySidLabel:
		e.Type, e.SID, e.IsLabel = config.AdjacencySIDElement, id.AdjacencySidLabel, true
	case *seguev1.Element_SidLabel:
		e.Type, e.SID, e.IsLabel = config.SIDElement, id.SidLabel, true
	case *seguev1.Element_SidIndex:
		e.Type, e.SID = config.SIDElement, id.SidIndex
	case *seguev1.Element_Srv6NodeSid:
		e.Type, e.Address = config.SRv6NodeElement, f.address("srv6_node_sid", id.Srv6NodeSid)
	case *seguev1.Element_Srv6AdjacencySid:
		e.Type, e.Address = config.SRv6AdjacencyElement, f.address("srv6_adjacency_sid", id.Srv6AdjacencySid)
	case *seguev1.Element_Service:
		e.Type, e.Service = config.ServiceElement, id.Service
	default:
		f.fail("it names no router, link or service")
	}
	return e
}

func readBinding(owner string, m *seguev1.Binding) (config.Binding, error) {
	var f fields
	b := config.Binding{
		Name: config.Name{Owner: owner, Name: m.GetName()}, Prefix: f.prefix("prefix", m.GetPrefix()),
		Label: m.GetLabel(), Locator: m.GetLocator(), Function: m.GetFunction(),
		Primary: f.route("primary", m.GetPrimary()), Backup: f.route("backup", m.GetBackup()),
		Metric: m.Metric, Weight: uint8(m.GetWeight()), Mirror: m.GetMirror(),
	}
	if m.GetWeight() > math.MaxUint8 {
		f.fail("weight: %d is more than %d", m.GetWeight(), math.MaxUint8)
	}
	return b, f.err
}

func (f *fields) route(field string, hops []*seguev1.ExplicitHop) []config.ERO {
	var route []config.ERO
	for i, m := range hops {
		place := fmt.Sprintf("%s hop %d", field, i+1)
		hop := config.ERO{Router: f.id(place, m.GetRouterId()), InterfaceID: m.GetInterfaceId(), Loose: m.GetLoose()}
		if m.GetAddress() != "" {
			hop.Address = f.address(place, m.GetAddress())
		}
		route = append(route, hop)
	}
	return route
}
