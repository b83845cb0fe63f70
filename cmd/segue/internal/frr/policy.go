package frr

import (
	"cmp"
	"fmt"
	"slices"
)

// A statement is one of a routing policy.
type statement struct {
	prefixes prefixSet
	// protocols are the kernel's route protocols that it is for. With none it is for all.
	protocols []int
	accept    bool
	external
}

func (s statement) matchesAll() bool { return s.prefixes.isEverything() && s.protocols == nil }

// simplify removes the statements that can change nothing, given that what none matches is rejected.
func simplify(statements []statement) []statement {
	statements = slices.DeleteFunc(slices.Clone(statements), func(s statement) bool { return s.prefixes.isEmpty() })
	if i := slices.IndexFunc(statements, statement.matchesAll); i >= 0 {
		statements = statements[:i+1]
	}
	for len(statements) > 0 && !statements[len(statements)-1].accept {
		statements = statements[:len(statements)-1]
	}
	return statements
}

// applyPolicy writes the leaves import-policy and default-import-policy.
func (in *instance) applyPolicy(out *node, name string, statements []statement) {
	statements = simplify(statements)
	result := "REJECT_ROUTE"
	if last := len(statements) - 1; last >= 0 && statements[last].matchesAll() && statements[last].external == (external{}) {
		statements, result = statements[:last], "ACCEPT_ROUTE"
	}
	if len(statements) > 0 {
		out.set("import-policy", leafList(text(in.definePolicy(name, statements))))
	}
	out.set("default-import-policy", text(result))
}

func (in *instance) definePolicy(name string, statements []statement) string {
	in.limit(in.header.line, len(statements), maxStatements, "statements in a policy")
	policy := new(node)
	for i, s := range statements {
		out := policy.entry("statements/statement", "name", fmt.Sprint(10*(i+1)))
		if s.protocols != nil {
			var numbers []*node
			for _, p := range s.protocols {
				numbers = append(numbers, integer(p))
			}
			out.set("conditions/config/kernel-protocol", leafList(numbers...))
		}
		if !s.prefixes.isEverything() {
			out.set("conditions/match-prefix-set/config/prefix-set", text(in.definePrefixSet(s.prefixes)))
		}
		if !s.prefixes.isEverything() && s.prefixes.inverted {
			out.set("conditions/match-prefix-set/config/match-set-options", text("INVERT"))
		}
		if !s.accept {
			out.set("actions/config/policy-result", text("REJECT_ROUTE"))
			continue
		}
		out.set("actions/config/policy-result", text("ACCEPT_ROUTE"))
		s.writeMetric(out.at("actions/ospf-actions/set-metric/config"))
		if number(s.tag) != 0 {
			out.set("actions/set-tag/config/mode", text("INLINE"))
			out.set("actions/set-tag/inline/config/tag", leafList(integer(number(s.tag))))
		}
	}
	return in.out.define("routing-policy/policy-definitions/policy-definition", name, policy)
}

func (e external) writeMetric(out *node) {
	if e.metric != "" {
		out.set("metric", integer(number(e.metric)))
	}
	if e.metricType == "1" {
		out.set("metric-type", text("EXTERNAL_TYPE_1"))
	}
}

func (in *instance) definePrefixSet(s prefixSet) string {
	in.limit(in.header.line, len(s.ranges), maxItems, "or more prefix ranges")
	set := new(node)
	for _, r := range s.ranges {
		lengths := fmt.Sprintf("%d..%d", r.min, r.max)
		if r == exactly(r.prefix) {
			lengths = "exact"
		}
		set.entry("prefixes/prefix", "ip-prefix", r.prefix.String(), "masklength-range", lengths)
	}
	return in.out.define("routing-policy/defined-sets/prefix-sets/prefix-set", cmp.Or(s.name, "prefixes"), set)
}
