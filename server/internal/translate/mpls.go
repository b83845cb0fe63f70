package translate

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// The blocks of a router that configures none.
var (
	defaultSRGB = config.Block{{First: 16000, Size: 8000}}
	defaultSRLB = config.Block{{First: 15000, Size: 1000}}
)

// blocks are the SRGBs and SRLBs that are defined, and the router's own among them.
type blocks struct {
	srgbs, srlbs definitions[config.Block]
	srgb, srlb   config.Block
}

// segmentRouting translates what belongs to the router and not to one instance.
func (t *translator) segmentRouting(c *cursor) {
	ranges := t.labelRanges()
	block := func(leaf string) func(*cursor) config.Block {
		return func(c *cursor) config.Block {
			choose(c.leaf("dataplane-type"), map[string]bool{"MPLS": true})
			return ranges.all(c.leaf(leaf).required())
		}
	}
	b := &t.blocks
	b.srgbs = define(c, "srgbs/srgb", block("mpls-label-blocks"))
	b.srlbs = define(c, "srlbs/srlb", block("mpls-label-block"))
	b.srgb = t.routerBlock(b.srgbs, defaultSRGB)
	b.srlb = t.routerBlock(b.srlbs, defaultSRLB)

	t.Config.CountLabels = c.at("label-counters").leaf("enabled").bool()
	t.Config.Mappings = eachChanged(t, "segment-routing/mappings/mapping", t.previous.config.Mappings, t.mapping)
	t.Config.Locators = each(c, "locators/locator", t.locator)
	t.Config.Bindings = eachChanged(t, "segment-routing/bindings/binding", t.previous.config.Bindings, t.binding)
	t.Config.Paths = eachChanged(t, "segment-routing/preferred-paths/preferred-path", t.previous.config.Paths, t.preferredPath)
	t.Config.Policies = eachChanged(t, "segment-routing/sr-policies/sr-policy", t.previous.config.Policies, t.srPolicy)
	t.Config.Steering = eachChanged(t, "segment-routing/steering/route", t.previous.config.Steering, t.steering)
	services := c.at("preferred-paths").leaf("services")
	for _, v := range services.values() {
		t.Config.Services = append(t.Config.Services, service(services, v.Text))
	}
	t.Config.TrustedInterfaces = c.at("domain").leaf("trusted-interfaces").texts()
}

// maxLabelBlocks bounds the reserved label blocks, each of which is compared with all the others.
const maxLabelBlocks = 256

func (t *translator) labelRanges() definitions[config.LabelRange] {
	type reserved struct {
		name        string
		first, last uint32
	}
	var before []reserved
	return define(t.network, "mpls/global/reserved-label-blocks/reserved-label-block", func(c *cursor) config.LabelRange {
		r := reserved{c.key(), c.leaf("lower-bound").required().label(), c.leaf("upper-bound").required().label()}
		switch i := slices.IndexFunc(before, func(o reserved) bool { return r.first <= o.last && o.first <= r.last }); {
		case r.first > r.last:
			c.fail("lower-bound %d is above upper-bound %d", r.first, r.last)
		case i >= 0:
			c.fail("labels %d-%d overlap block %q (%d-%d)", r.first, r.last, before[i].name, before[i].first, before[i].last)
		case len(before) == maxLabelBlocks:
			c.fail("there are more label blocks than the limit of %d", maxLabelBlocks)
		default:
			before = append(before, r)
		}
		return config.LabelRange{First: r.first, Size: r.last - r.first + 1}
	})
}

// routerBlock returns the SRGB or SRLB that some instance names, or else the
// only one that is defined, or else the usual one.
func (t *translator) routerBlock(defined definitions[config.Block], usual config.Block) config.Block {
	var enabled *cursor
	for _, protocol := range t.network.entries("protocols/protocol") {
		for _, ospf := range []string{"ospfv2", "ospfv3"} {
			sr := protocol.at(ospf).at("global/segment-routing")
			if name := sr.leaf(defined.kind); name.isSet() {
				return defined.one(name)
			} else if sr.leaf("enabled").bool() {
				enabled = name
			}
		}
	}
	if len(defined.byName) > 1 && enabled != nil {
		enabled.fail("several are defined: name the one to use")
	}
	if names := slices.Sorted(maps.Keys(defined.byName)); names != nil {
		return defined.byName[names[0]]
	}
	return usual
}

func (t *translator) instanceSegmentRouting(c *cursor, areas []config.Area) config.SegmentRouting {
	t.noteSubject(c, "segment-routing")
	sr := config.SegmentRouting{
		Enabled:           c.leaf("enabled").isSet(), // switchOff sees to false
		SRGB:              t.blocks.srgbs.one(c.leaf("srgb")),
		SRLB:              t.blocks.srlbs.one(c.leaf("srlb")),
		MSD:               c.leaf("msd").uint8(),
		StrictSPF:         c.leaf("strict-spf").bool(),
		MappingPreference: optional(c.leaf("mapping-preference"), (*cursor).uint8),
		PrefixSIDs:        t.prefixSIDs(c),
		FlexAlgorithms:    each(c, "flex-algorithm-bindings/flex-algorithm-binding", t.flexAlgorithm),
	}
	if !sr.Enabled {
		return config.SegmentRouting{}
	}
	if t.scope.family == config.IPv6 && t.Config.Locators != nil && !t.usesIPv6Labels(&sr, areas) {
		return sr // SRv6 alone
	}
	if sr.SRGB == nil {
		sr.SRGB = t.blocks.srgb
	}
	if sr.SRLB == nil {
		sr.SRLB = t.blocks.srlb
	}
	return sr
}

// usesIPv6Labels reports whether anything asks the IPv6 instance for MPLS.
func (t *translator) usesIPv6Labels(sr *config.SegmentRouting, areas []config.Area) bool {
	is6 := func(p netip.Prefix) bool { return p.Addr().Is6() }
	hasLabels := func(i config.Interface) bool { return i.PrefixSIDs != nil || i.AdjacencySIDs != nil }
	c := t.Config
	return sr.SRGB != nil || sr.SRLB != nil || sr.PrefixSIDs != nil ||
		slices.ContainsFunc(areas, func(a config.Area) bool { return slices.ContainsFunc(a.Interfaces, hasLabels) }) ||
		slices.ContainsFunc(c.Mappings, func(m config.Mapping) bool { return is6(m.Prefix) }) ||
		slices.ContainsFunc(c.Bindings, func(b config.Binding) bool { return is6(b.Prefix) && b.Locator == "" }) ||
		slices.ContainsFunc(c.Paths, func(p config.Path) bool { return is6(p.Prefix) && p.ID.DataPlane == config.MPLS })
}

func (t *translator) interfaceSegments(c *cursor, i *config.Interface) {
	i.LinkMSD = c.leaf("msd").uint8()
	i.PrefixSIDs = t.prefixSIDs(c)
	i.AdjacencySIDs = each(c, "adjacency-sids/adjacency-sid", func(c *cursor) config.AdjacencySID {
		t.noteSubject(c, fmt.Sprintf("adjacency-sid %s on %s", c.key(), i.Name))
		return config.AdjacencySID{
			Label:    c.leaf("label").uint32(),
			Neighbor: c.leaf("neighbor").id(),
			Group:    c.leaf("group").bool(),
			Weight:   c.leaf("weight").uint8(),
		}
	})
}

var lastHops = map[string]config.LastHop{"NO_PHP": config.NoPHP, "EXPLICIT_NULL": config.ExplicitNull}

func (t *translator) prefixSIDs(c *cursor) []config.PrefixSID {
	return append(slices.Concat(each(c, "prefix-sids/prefix-sid", t.prefixSID)...), each(c, "flex-algo-prefix-sids/flex-algo-prefix-sid", t.flexPrefixSID)...)
}

// prefixSID returns a prefix's SID for each algorithm.
func (t *translator) prefixSID(c *cursor) []config.PrefixSID {
	t.noteSubject(c, "prefix-sid "+c.key())
	var sids []config.PrefixSID
	add := func(index uint32, algorithm uint8) {
		sids = append(sids, config.PrefixSID{
			Prefix: c.leaf("prefix").prefix(), Index: index, Algorithm: algorithm,
			LastHop: choose(c.leaf("label-options"), lastHops), Anycast: c.leaf("anycast").bool(),
		})
	}
	index, label, strict := c.leaf("index"), c.leaf("sid-id"), c.leaf("strict-spf-index")
	switch {
	case index.isSet() && label.isSet():
		c.fail("give index or sid-id, not both")
	case index.isSet():
		add(index.uint32(), 0)
	case label.isSet():
		i, ok := t.blocks.srgb.Index(label.label())
		if !ok {
			label.fail("label %d is outside the SRGB", label.label())
		}
		add(i, 0)
	case !strict.isSet():
		c.fail("give index or sid-id")
	}
	if strict.isSet() {
		add(strict.uint32(), 1)
	}
	return sids
}

var igpAlgorithms = map[string]uint8{"SPF": 0, "STRICT_SPF": 1}

func (t *translator) mapping(c *cursor) config.Mapping {
	t.noteSubject(c, "mapping "+c.key())
	return config.Mapping{
		Prefix:    c.leaf("prefix").prefix(),
		Size:      c.leaf("range-size").uint16(),
		Index:     c.leaf("index").required().uint32(),
		Algorithm: choose(c.leaf("algorithm"), igpAlgorithms),
		ASScope:   c.leaf("scope").text() == "AS",
	}
}
