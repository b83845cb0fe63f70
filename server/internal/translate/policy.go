package translate

import (
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
)

// statement is a rule whose metric, unless it sets one, is that of the instance that uses it.
type statement struct {
	config.Rule
	setsMetric bool
	// redistributionOnly names a part of it that only redistribution can act on, if it has one.
	redistributionOnly string
}

var (
	origins = map[string]config.Origin{
		"DIRECTLY_CONNECTED": config.Connected, "STATIC": config.Static, "BGP": config.BGP, "KERNEL": config.OtherProtocol,
	}
	// kernelProtocols has the names that iproute2 gives to RTPROT_*.
	kernelProtocols = map[string]uint8{
		"kernel": 2, "boot": 3, "static": 4, "ra": 9, "zebra": 11, "bird": 12, "dhcp": 16, "keepalived": 18,
		"babel": 42, "openr": 99, "bgp": 186, "isis": 187, "ospf": 188, "rip": 189, "eigrp": 192,
	}
	results = map[string]bool{"ACCEPT_ROUTE": true, "REJECT_ROUTE": false}
)

func policies(c *cursor) definitions[[]statement] {
	sets := define(c, "defined-sets/prefix-sets/prefix-set", prefixSet)
	tags := define(c, "defined-sets/tag-sets/tag-set", tagSet)
	return define(c, "policy-definitions/policy-definition", func(c *cursor) []statement {
		return each(c, "statements/statement", func(c *cursor) statement { return policyStatement(c, sets, tags) })
	})
}

func prefixSet(c *cursor) []config.PrefixRange {
	mode := c.leaf("mode").text()
	ranges := each(c, "prefixes/prefix", func(c *cursor) config.PrefixRange {
		p := c.leaf("ip-prefix").prefix()
		if only, ok := families[mode]; ok && config.FamilyOf(p.Addr()) != only {
			c.fail("the prefix set's mode is %s", mode)
		}
		if p != p.Masked() {
			c.fail("%v has bits set beyond its length: did you mean %v?", p, p.Masked())
		}
		r := config.PrefixRange{Prefix: p, MinBits: p.Bits(), MaxBits: p.Bits()}
		if low, high, ok := strings.Cut(c.leaf("masklength-range").text(), ".."); ok {
			// Both are digits, and too many of them read as a length that is too long.
			r.MinBits, _ = strconv.Atoi(low)
			r.MaxBits, _ = strconv.Atoi(high)
		}
		if r.MinBits < p.Bits() || r.MinBits > r.MaxBits || r.MaxBits > p.Addr().BitLen() {
			c.fail("the lengths must rise within %d..%d", p.Bits(), p.Addr().BitLen())
		}
		return r
	})
	slices.SortStableFunc(ranges, func(a, b config.PrefixRange) int { return a.Prefix.Compare(b.Prefix) })
	return ranges
}

func tagSet(c *cursor) []uint32 { return tagsIn(c.leaf("tag-value").required()) }

func policyStatement(c *cursor, sets definitions[[]config.PrefixRange], tags definitions[[]uint32]) statement {
	match, actions := c.at("conditions/match-prefix-set"), c.at("actions")
	metric := actions.at("ospf-actions/set-metric")
	s := statement{setsMetric: metric.leaf("metric").isSet()}
	s.Invert = true
	if match.isSet() {
		s.Prefixes, s.Sorted = sets.one(match.leaf("prefix-set").required()), true
		s.Invert = match.leaf("match-set-options").text() == "INVERT"
	}
	conditions, matchTags := c.at("conditions"), c.at("conditions/match-tag-set")
	origin, protocols := conditions.leaf("install-protocol-eq"), conditions.leaf("kernel-protocol")
	s.Origin = choose(origin, origins)
	for _, v := range protocols.values() {
		number, named := kernelProtocols[v.Text]
		if !named {
			number = uint8(v.Uint())
		}
		s.Protocols = append(s.Protocols, number)
	}
	if matchTags.isSet() {
		s.Tags = tags.one(matchTags.leaf("tag-set").required())
		s.InvertTags = matchTags.leaf("match-set-options").text() == "INVERT"
	}
	for _, part := range []*cursor{origin, protocols, matchTags, metric, actions.at("set-tag")} {
		if part.isSet() {
			s.redistributionOnly = part.schema.Name
		}
	}
	s.Accept = choose(actions.leaf("policy-result").required(), results)
	s.External = config.External{Type1: isType1(metric), Metric: metric.leaf("metric").uint32(), Tag: tag(actions.at("set-tag"))}
	return s
}

func tag(c *cursor) uint32 {
	if !c.isSet() {
		return 0
	}
	choose(c.leaf("mode"), map[string]bool{"INLINE": true})
	leaf := c.at("inline").leaf("tag").required()
	if tags := tagsIn(leaf); len(tags) == 1 {
		return tags[0]
	}
	leaf.fail("an OSPF route has one tag, of 32 bits")
	return 0
}

// tagsIn reads OpenConfig's tag-type, which is a number or a string of hexadecimal bytes.
func tagsIn(c *cursor) (tags []uint32) {
	for _, v := range c.values() {
		n, err := strconv.ParseUint(v.Text, 10, 32)
		if !v.IsUint() {
			n, err = strconv.ParseUint(strings.ReplaceAll(v.Text, ":", ""), 16, 32)
		}
		if err != nil {
			c.fail("an OSPF route has one tag, of 32 bits")
		}
		tags = append(tags, uint32(n))
	}
	return tags
}

// filter returns the rules of the policies that a leaf-list names, for a use that
// only accepts or rejects prefixes.
func (t *translator) filter(policies *cursor) []config.Rule {
	rules := []config.Rule{}
	for _, s := range slices.Concat(t.policies.all(policies)...) {
		if s.redistributionOnly != "" {
			policies.fail("a policy here can only accept or reject prefixes, and %s is for redistribution", s.redistributionOnly)
		}
		rules = append(rules, s.Rule)
	}
	return rules
}

func (t *translator) summaryFilter(c *cursor) config.SummaryFilter {
	f := config.SummaryFilter{From: c.leaf("src-area").id(), Into: c.leaf("dst-area").id(), Rules: t.filter(c.leaf("import-policy"))}
	t.noteSubject(c, "the filter from area "+f.From.String()+" into "+f.Into.String())
	if choose(c.leaf("default-import-policy"), results) {
		f.Rules = append(f.Rules, config.Rule{Invert: true, Accept: true})
	}
	return f
}

// connections returns the table connections into the instance with a scope.
func (t *translator) connections(into scope) []*cursor {
	return slices.DeleteFunc(t.network.entries("table-connections/table-connection"), func(c *cursor) bool { return destination(c) != into })
}

func destination(connection *cursor) scope {
	return scope{choose(connection.leaf("dst-protocol"), versions), choose(connection.leaf("address-family"), families)}
}

// tableConnections refuses a connection that leads to no instance.
func (t *translator) tableConnections() {
	for _, c := range t.network.entries("table-connections/table-connection") {
		into := destination(c)
		if !slices.ContainsFunc(t.Config.Instances, func(in config.Instance) bool { return into == scope{in.Version, in.Family} }) {
			c.fail("no OSPFv%d instance routes IPv%d", into.version, into.family)
		}
	}
}

func (t *translator) redistribution(protocol *cursor) []config.Redistribution {
	var all []config.Redistribution
	metric := protocol.leaf("default-metric").uint32()
	for _, c := range t.connections(t.scope) {
		r := config.Redistribution{Origin: choose(c.leaf("src-protocol"), origins)}
		for _, s := range slices.Concat(t.policies.all(c.leaf("import-policy"))...) {
			if !s.setsMetric {
				s.External.Metric = metric
			}
			r.Rules = append(r.Rules, s.Rule)
		}
		if choose(c.leaf("default-import-policy"), results) {
			r.Rules = append(r.Rules, config.Rule{Invert: true, Accept: true, External: config.External{Metric: metric}})
		}
		all = append(all, r)
	}
	return all
}
