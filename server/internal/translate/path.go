package translate

import (
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
)

func (t *translator) binding(c *cursor) config.Binding {
	t.noteSubject(c, "binding "+c.key())
	return config.Binding{
		Name:     config.Name{Name: c.key()},
		Prefix:   c.leaf("prefix").required().prefix(),
		Label:    c.leaf("label").uint32(),
		Locator:  c.leaf("locator").text(),
		Function: c.leaf("function").uint32(),
		Primary:  each(c, "primary/hop", hop),
		Backup:   each(c, "backup/hop", hop),
		Metric:   optional(c.leaf("metric"), (*cursor).uint32),
		Weight:   c.leaf("weight").uint8(),
		Mirror:   c.leaf("mirror").bool(),
	}
}

func hop(c *cursor) config.ERO {
	router, interfaceID := c.leaf("router-id"), c.leaf("interface-id")
	if router.isSet() {
		interfaceID.required()
	}
	return config.ERO{
		Address:     c.leaf("address").address(),
		Router:      router.id(),
		InterfaceID: interfaceID.uint32(),
		Loose:       c.leaf("loose").bool(),
	}
}

var dataPlanes = map[string]config.DataPlane{"MPLS": config.MPLS, "IPV4": config.NativeIPv4, "IPV6": config.NativeIPv6, "SRV6": config.SRv6}

// pathID also reports whether the ID is given.
func pathID(c *cursor) (config.PathID, bool) {
	plane := c.leaf("data-plane").required()
	given, other := c.leaf("id-prefix"), c.leaf("id-index")
	id := config.PathID{DataPlane: choose(plane, dataPlanes), Index: other.uint32(), Prefix: given.prefix()}
	if id.DataPlane == config.MPLS {
		given, other = other, given
	}
	if other.isSet() {
		other.fail("on %s the PPR-ID is %s", plane.text(), given.schema.Name)
	}
	return id, given.isSet()
}

func (t *translator) preferredPath(c *cursor) config.Path {
	t.noteSubject(c, "preferred-path "+c.key())
	id, given := pathID(c)
	return config.Path{
		Name:         config.Name{Name: c.key()},
		Prefix:       c.leaf("prefix").required().prefix(),
		ID:           id,
		AnyID:        !given,
		Elements:     each(c, "elements/element", element),
		Metric:       optional(c.leaf("metric"), (*cursor).uint32),
		Area:         optional(c.leaf("area"), (*cursor).id),
		SourceRouter: c.leaf("source-router").id(),
	}
}

// elementLeaves are the leaves that name an element, with its type if the value is not IPv6, and if it is.
var elementLeaves = map[string][2]config.ElementType{
	"node":                {config.IPv4NodeElement, config.IPv6NodeElement},
	"interface-address":   {config.IPv4PointToPointElement, config.IPv6PointToPointElement},
	"prefix-sid-index":    {config.PrefixSIDElement},
	"prefix-sid-label":    {config.PrefixSIDElement},
	"adjacency-sid-index": {config.AdjacencySIDElement},
	"adjacency-sid-label": {config.AdjacencySIDElement},
	"sid-index":           {config.SIDElement},
	"sid-label":           {config.SIDElement},
	"srv6-node-sid":       {1: config.SRv6NodeElement},
	"srv6-adjacency-sid":  {1: config.SRv6AdjacencyElement},
	"service":             {config.ServiceElement},
}

func element(c *cursor) config.Element {
	var names []string
	for _, leaf := range c.at("config").node.Children {
		if _, ok := elementLeaves[leaf.Schema.Name]; ok {
			names = append(names, leaf.Schema.Name)
		}
	}
	if len(names) != 1 {
		c.fail("give exactly one of %s", strings.Join(slices.Sorted(maps.Keys(elementLeaves)), ", "))
		return config.Element{}
	}
	name, leaf := names[0], c.leaf(names[0])
	e := config.Element{
		Type:     elementLeaves[name][0],
		Neighbor: c.leaf("neighbor").id(),
		Loose:    c.leaf("loose").bool(),
		Egress:   c.leaf("egress").bool(),
	}
	switch {
	case name == "service":
		e.Service = service(leaf, leaf.text())
	case leaf.value().IsUint():
		e.SID, e.IsLabel = leaf.uint32(), strings.HasSuffix(name, "-label")
	default:
		e.Address = leaf.address()
		if e.Address.Is6() {
			e.Type = elementLeaves[name][1]
		}
		if name == "interface-address" && e.Neighbor != 0 {
			e.Type++ // each family's LAN type follows its point-to-point one
		}
	}
	return e
}

func service(at *cursor, text string) []byte {
	digits, ok := strings.CutPrefix(text, "0x")
	if !ok {
		return []byte(text)
	}
	octets, err := hex.DecodeString(digits)
	if err != nil {
		at.fail("%q starts with 0x but is not whole octets in hexadecimal", text)
	}
	return octets
}

// steering translates a prefix that is steered onto a policy, a flexible algorithm or a preferred path.
func (t *translator) steering(c *cursor) config.Steering {
	t.noteSubject(c, "steering "+c.key())
	s := config.Steering{Prefix: c.leaf("prefix").prefix(), Drop: c.leaf("fallback").text() == "DROP"}
	color, endpoint := c.leaf("policy-color"), c.leaf("policy-endpoint")
	algorithm, algorithmEndpoint := c.leaf("flex-algo-id"), c.leaf("flex-algo-endpoint")
	switch {
	case color.isSet() || endpoint.isSet():
		for _, leaf := range c.at("config").children() {
			if !slices.Contains([]string{"prefix", "fallback", "policy-color", "policy-endpoint"}, leaf.schema.Name) {
				leaf.fail("the prefix is steered onto a policy, which needs only its color and endpoint")
			}
		}
		s.Policy = config.PolicyID{Color: color.required().uint32(), Endpoint: endpoint.required().address()}
	case algorithm.isSet() || algorithmEndpoint.isSet():
		for _, name := range []string{"data-plane", "id-index", "id-prefix"} {
			if c.leaf(name).isSet() {
				c.leaf(name).fail("this is for a preferred path, and the prefix is steered onto a flexible algorithm")
			}
		}
		s.Algorithm, s.Endpoint = algorithm.required().uint8(), algorithmEndpoint.required().address()
	default:
		id, given := pathID(c)
		if !given {
			c.fail("give the path's id-index or id-prefix")
		}
		s.Path = id
	}
	return s
}
