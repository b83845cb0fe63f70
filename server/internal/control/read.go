package control

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// readUpdate turns a request into the engine's values. What they mean is for the engine to check.
func readUpdate(owner string, r *seguev1.UpdatePathsRequest) (b batch, err error) {
	b.owner, b.dryRun = owner, r.GetDryRun()
	puts := len(r.GetPutPaths()) + len(r.GetPutBindings()) + len(r.GetPutPolicies())
	if err := checkBatchSize(puts + len(r.GetDeletePaths()) + len(r.GetDeleteBindings()) + len(r.GetDeletePolicies())); err != nil {
		return b, err
	}
	f, put, gone := &fields{}, &b.change.Put, &b.change.Delete
	put.Paths = readPuts(f, owner, "put_paths", "preferred-path", r.GetPutPaths(), readPath)
	put.Bindings = readPuts(f, owner, "put_bindings", "binding", r.GetPutBindings(), readBinding)
	put.Policies = readPuts(f, owner, "put_policies", "sr-policy", r.GetPutPolicies(), readPolicy)
	gone.Policies = f.names(owner, "delete_policies", r.GetDeletePolicies())
	gone.Paths = f.names(owner, "delete_paths", r.GetDeletePaths())
	gone.Bindings = f.names(owner, "delete_bindings", r.GetDeleteBindings())
	if f.err != nil {
		return b, invalid("%v", f.err)
	}
	if k, ok := repeated(slices.Concat(deletedKeys(*gone), putKeys(*put))); ok {
		return b, invalid("%s %v: the request names it twice", k.kind, k.name)
	}
	b.lease, err = readLease(r.GetLease())
	return b, err
}

// readPuts reads the objects in a request's field, as far as the first error.
func readPuts[M interface{ GetName() string }, T any](f *fields, owner, field, noun string, messages []M, read func(config.Name, M) (T, error)) []T {
	objects := slices.Grow([]T(nil), len(messages))
	for i := 0; i < len(messages) && f.err == nil; i++ {
		name := f.name(owner, field, i, messages[i].GetName())
		object, err := read(name, messages[i])
		if err != nil {
			f.fail("%s %v: %v", noun, name, err)
		}
		objects = append(objects, object)
	}
	return objects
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

// name checks the ith name in a field.
func (f *fields) name(owner, field string, i int, name string) config.Name {
	if err := checkName(name); err != nil {
		f.fail("%s[%d]: %v", field, i, err)
	}
	return config.Name{Owner: owner, Name: name}
}

func (f *fields) names(owner, field string, names []string) []config.Name {
	all := make([]config.Name, len(names))
	for i, name := range names {
		all[i] = f.name(owner, field, i, name)
	}
	return all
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

func readPath(name config.Name, m *seguev1.Path) (config.Path, error) {
	var f fields
	p := config.Path{Name: name, Metric: m.Metric, AnyID: m.GetId() == nil}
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
	e := config.Element{Neighbor: f.id("neighbor", m.GetNeighbor()), Loose: m.GetLoose(), Egress: m.GetEgress()}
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

func readBinding(name config.Name, m *seguev1.Binding) (config.Binding, error) {
	var f fields
	b := config.Binding{
		Name: name, Prefix: f.prefix("prefix", m.GetPrefix()),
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

func (f *fields) constraints(m *seguev1.PathConstraints) (c config.PathConstraints) {
	groups := func(field string, numbers []uint32) config.AdminGroups {
		if len(numbers) > 0 && slices.Max(numbers) > config.MaxAdminGroup {
			f.fail("constraints: %s: group %d is above the limit of %d", field, slices.Max(numbers), config.MaxAdminGroup)
			return nil
		}
		return te.GroupsOf(numbers...)
	}
	switch metric := m.GetMetric(); {
	case metric < 0 || metric > seguev1.PathMetric_PATH_METRIC_TE:
		f.fail("constraints: metric: it must be IGP, DELAY or TE")
	case metric != seguev1.PathMetric_PATH_METRIC_UNSPECIFIED:
		c.Metric = config.MetricType(metric - 1)
	}
	c.Exclude = groups("exclude_any", m.GetExcludeAny())
	c.IncludeAny, c.IncludeAll = groups("include_any", m.GetIncludeAny()), groups("include_all", m.GetIncludeAll())
	c.ExcludeSRLGs, c.MaxDelay = m.GetExcludeSrlgs(), m.GetMaxDelay()
	return c
}

func (f *fields) avoidedLink(l *seguev1.LinkSelector) query.LinkSelector {
	return query.LinkSelector{From: l.GetFrom(), To: l.GetTo(), Interface: f.id("avoid_links: interface", l.GetInterface())}
}
