package translate

import (
	"cmp"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// linkSettings are what two lists of OpenConfig, that of MPLS and that of
// flexible algorithms, say of one interface. They add up to one set of attributes.
type linkSettings struct {
	mpls, flexAlgo *cursor // either may be nil
	groups, srlgs  []uint32
}

// linkAttributes gives their attributes to the interfaces of a network instance's OSPF instances.
func linkAttributes(network *cursor, instances []config.Instance) {
	var names []string
	settings := map[string]*linkSettings{}
	read := func(global *cursor, groupList, interfaceList string, keep func(*linkSettings, *cursor)) {
		groups, srlgs := define(global, groupList, adminGroup), define(global, "srlgs/srlg", srlg)
		for _, c := range network.entries(interfaceList) {
			s := settings[c.key()]
			if s == nil {
				s = new(linkSettings)
				settings[c.key()], names = s, append(names, c.key())
			}
			keep(s, c)
			s.groups = append(s.groups, groups.all(c.leaf("admin-group"))...)
			s.srlgs = append(s.srlgs, srlgs.all(c.leaf("srlg-membership"))...)
		}
	}
	read(network.at("mpls/te-global-attributes"), "mpls-admin-groups/admin-group",
		"mpls/te-interface-attributes/interface", func(s *linkSettings, c *cursor) { s.mpls = c })
	read(network.at("flex-algorithm/flex-algo-global-attributes"), "flex-algo-admin-groups/admin-group",
		"flex-algorithm/flex-algo-interface-attributes/interface", func(s *linkSettings, c *cursor) { s.flexAlgo = c })

	byName := map[string][]*config.Interface{}
	for _, in := range instances {
		for _, a := range in.Areas {
			for i := range a.Interfaces {
				byName[a.Interfaces[i].Name] = append(byName[a.Interfaces[i].Name], &a.Interfaces[i])
			}
		}
	}
	for _, name := range names {
		s := settings[name]
		if byName[name] == nil {
			cmp.Or(s.mpls, s.flexAlgo).fail("no OSPF area lists an interface whose Linux name or pattern is %q", name)
		}
		attributes, measurement := s.attributes(), s.delayMeasurement()
		for _, i := range byName[name] {
			i.Attributes, i.DelayMeasurement = attributes, measurement
		}
	}
}

func adminGroup(c *cursor) uint32 {
	bit := c.leaf("bit-position").required()
	if bit.uint32() > config.MaxAdminGroup {
		bit.fail("%d is above the limit of %d", bit.uint32(), config.MaxAdminGroup)
		return 0
	}
	return bit.uint32()
}

func srlg(c *cursor) uint32 { return c.leaf("value").required().uint32() }

// leaf returns a leaf from the list that sets it, or nil.
func (s *linkSettings) leaf(name string) (set *cursor) {
	for _, entry := range []*cursor{s.mpls, s.flexAlgo} {
		if entry == nil || !entry.at("config").has(name) {
			continue
		}
		if c := entry.leaf(name); set != nil && c.text() != set.text() {
			c.fail("%s contradicts %s in mpls/te-interface-attributes: a link has one %s", c.text(), set.text(), name)
		}
		set = entry.leaf(name)
	}
	return set
}

func (s *linkSettings) attributes() config.LinkAttributes {
	var a config.LinkAttributes
	if len(s.groups) > 0 {
		a.Has, a.Groups = a.Has|te.HasGroups, te.GroupsOf(s.groups...)
	}
	if len(s.srlgs) > 0 {
		a.Has, a.SRLGs = a.Has|te.HasSRLGs, slices.Compact(slices.Sorted(slices.Values(s.srlgs)))
	}
	number := func(name string, attribute te.Set, otherwise uint32) uint32 {
		c := s.leaf(name)
		if c == nil {
			return otherwise
		}
		a.Has |= attribute
		return c.uint32()
	}
	a.Metric = number("te-metric", te.HasMetric, 0)
	a.Delay = number("delay", te.HasDelay|te.HasMinMaxDelay, 0)
	a.MinDelay = number("min-delay", te.HasMinMaxDelay, a.Delay)
	if c := s.leaf("max-delay"); c != nil && a.Has&te.HasMinMaxDelay == 0 {
		c.fail("max-delay needs delay or min-delay")
	}
	a.MaxDelay = number("max-delay", te.HasMinMaxDelay, max(a.MinDelay, a.Delay))
	a.DelayVariation = number("delay-variation", te.HasDelayVariation, 0)
	a.Loss = te.LossOf(number("loss", te.HasLoss, 0))
	if c := s.leaf("max-bandwidth"); c != nil {
		a.Has, a.MaxBandwidth = a.Has|te.HasMaxBandwidth, te.BandwidthOf(c.value().Uint())
	}
	return a
}

func (s *linkSettings) delayMeasurement() *config.DelayMeasurement {
	if s.mpls == nil {
		return nil
	}
	c := s.mpls.at("delay-measurement")
	if !c.leaf("enabled").bool() {
		return nil
	}
	return &config.DelayMeasurement{
		ReflectOnly:           c.leaf("reflect-only").bool(),
		Port:                  c.leaf("port").uint16(),
		ProbeInterval:         c.leaf("probe-interval").duration(time.Millisecond),
		Interval:              c.leaf("measurement-interval").duration(time.Second),
		AdvertisementInterval: c.leaf("advertisement-interval").duration(time.Second),
		ThresholdPercent:      c.leaf("threshold").uint8(),
		MinChange:             c.leaf("minimum-change").duration(time.Microsecond),
	}
}

func attributeEncodings(c *cursor) config.AttributeEncodings {
	return config.AttributeEncodings{
		TELSAs:              c.leaf("traffic-engineering-extensions").bool(),
		ApplicationSpecific: c.leaf("application-specific-attributes").bool(),
	}
}
