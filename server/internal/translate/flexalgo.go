package translate

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
)

var flexMetrics = map[string]config.MetricType{"IGP": config.MetricIGP, "MIN_DELAY": config.MetricMinDelay, "TE_METRIC": config.MetricTE}

// flexDefinitions translates the router's definitions, which an instance's bindings refer to by number.
func flexDefinitions(c *cursor) definitions[*config.FlexDefinition] {
	groups := define(c, "flex-algo-global-attributes/flex-algo-admin-groups/admin-group", adminGroup)
	srlgs := define(c, "flex-algo-global-attributes/srlgs/srlg", srlg)
	return define(c, "flex-algorithm-definition/algorithm", func(c *cursor) *config.FlexDefinition {
		if calculation := c.leaf("calc-type"); calculation.uint8() != 0 {
			calculation.fail("only 0, which is SPF, is supported")
		}
		rule := func(leaf string) config.AdminGroups { return te.GroupsOf(groups.all(c.leaf(leaf))...) }
		d := &config.FlexDefinition{Priority: c.leaf("priority").uint8(), PrefixMetric: c.leaf("algo-flags").bool(), LinkConstraints: config.LinkConstraints{
			Metric: choose(c.leaf("metric-type"), flexMetrics), Exclude: rule("exclude"), IncludeAny: rule("include-any"), IncludeAll: rule("include-all"),
			ExcludeSRLGs: slices.Compact(slices.Sorted(slices.Values(srlgs.all(c.leaf("srlg-exclude"))))),
		}}
		if err := d.Validate(); err != nil {
			c.fail("%v", err)
		}
		return d
	})
}

func (t *translator) flexAlgorithm(c *cursor) config.FlexAlgorithm {
	t.noteSubject(c, "flex-algorithm "+c.key())
	a := config.FlexAlgorithm{Number: c.leaf("flex-algo-id").uint8(), Participate: c.leaf("participate").bool()}
	if advertised := c.leaf("advertised"); advertised.bool() {
		a.Definition = t.flexDefinitions.byName[c.key()]
		if a.Definition == nil {
			advertised.fail("flex-algorithm/flex-algorithm-definition has no algorithm %s to advertise", c.key())
		}
	}
	return a
}

func (t *translator) flexPrefixSID(c *cursor) config.PrefixSID {
	s := config.PrefixSID{
		Prefix: c.leaf("prefix").prefix(), Algorithm: c.leaf("flex-algo-id").uint8(), Index: c.leaf("index").required().uint32(),
		LastHop: choose(c.leaf("label-options"), lastHops), Anycast: c.leaf("anycast").bool(),
	}
	t.noteSubject(c, "prefix-sid "+c.key()+" of algorithm "+c.leaf("flex-algo-id").text())
	return s
}

func locatorAlgorithm(c *cursor) uint8 {
	flexible := c.leaf("flex-algo-id")
	if !flexible.isSet() {
		return choose(c.leaf("algorithm"), igpAlgorithms)
	}
	if c.leaf("algorithm").isSet() {
		c.fail("give algorithm or flex-algo-id, not both")
	}
	return flexible.uint8()
}
