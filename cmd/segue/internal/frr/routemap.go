package frr

import (
	"cmp"
	"slices"
)

// external is how a route is advertised. What is empty is left to the default.
type external struct{ metric, metricType, tag string }

func externalOf(m match) external {
	return external{metric: m.option("metric"), metricType: m.option("metric-type")}
}

// origin is what a route map can be told about routes when it is imported.
type origin struct {
	connected bool
	// tag is empty if only FRR knows the routes' tags.
	tag string
}

// clauses returns the sections of the route map that a command names, in order. Those with one number are joined.
func (in *instance) clauses(use *line, name string) (clauses []*section) {
	var all []*section
	for _, s := range in.sectionsOf(routeMapSection) {
		if s.header.args[0] == name && s.header.file == use.file {
			s.used, all = true, append(all, s)
		}
	}
	slices.SortStableFunc(all, func(a, b *section) int { return a.header.int(2) - b.header.int(2) })
	for _, s := range all {
		if last := len(clauses) - 1; last >= 0 && clauses[last].header.int(2) == s.header.int(2) {
			clauses[last] = &section{header: s.header, lines: slices.Concat(clauses[last].lines, s.lines)}
		} else {
			clauses = append(clauses, s)
		}
	}
	if all == nil {
		in.remark(use, "there is no such route map, so as in FRR no route passes")
	}
	return clauses
}

// routeMap returns the statements for a command with an optional route map. The last of them matches every route.
func (in *instance) routeMap(use match, from origin, usual external) (statements []statement) {
	if !use.has("route-map") {
		return []statement{{prefixes: everything, accept: true, external: usual}}
	}
	for _, clause := range in.clauses(use.line, use.option("route-map")) {
		s := statement{accept: clause.header.args[1] == "permit", external: usual}
		var understood bool
		s.prefixes, understood = in.conditions(clause, from)
		for _, m := range clause.take("set metric (0-16777214)") {
			s.metric = m.args[0]
		}
		for _, m := range clause.take("set metric-type type-1|type-2") {
			s.metricType = m.args[0][len("type-"):]
		}
		for _, m := range clause.take("set tag (0-4294967295)") {
			s.tag = m.args[0]
		}
		if understood || !s.accept {
			statements = append(statements, s)
		}
	}
	return append(statements, statement{prefixes: everything})
}

// conditions returns the prefixes that a clause matches. With a line that is not understood it returns
// false, and the caller errs towards fewer routes: it drops a permit, and keeps a deny without that line.
func (in *instance) conditions(clause *section, from origin) (prefixes prefixSet, understood bool) {
	prefixes, understood = everything, true
	for _, l := range clause.lines {
		if !compile("match|call|on-match|continue ...").matches(l) {
			continue
		}
		matched, ok := in.condition(l, from)
		switch {
		case ok:
			prefixes, l.taken = prefixes.and(matched), true
		case clause.header.args[1] == "permit":
			in.lose(l, "Segue cannot do this for these routes, so the whole clause is left out")
		default:
			in.lose(l, "Segue cannot do this for these routes, so the clause denies without it")
		}
		understood = understood && ok
	}
	return prefixes, understood
}

func (in *instance) condition(l *line, from origin) (matched prefixSet, ok bool) {
	for kind, syntax := range map[listKind]string{prefixList: "address prefix-list WORD", accessList: "address WORD"} {
		m, ok := compile("match " + in.ip + " " + syntax).match(l)
		if !ok {
			continue
		}
		if list := in.findList(l, kind, m.args[0]); list != nil {
			return *list.permitted, list.understood
		}
		in.remark(l, "there is no such %s, so as in FRR nothing matches", kind)
		return matched, true
	}
	if m, ok := compile("match tag (1-4294967295)").match(l); ok && from.tag != "" {
		return prefixSet{inverted: from.tag == m.args[0]}, true
	}
	if m, ok := compile("match interface WORD").match(l); ok && from.connected {
		link := cmp.Or(in.links[m.args[0]], new(link))
		matched.name = m.args[0]
		for _, a := range link.addressesOf(in.ipv6) {
			matched.ranges = append(matched.ranges, exactly(a.subnet))
		}
		if link.onHost || !matched.isEmpty() {
			in.remark(l, "it becomes a set of the prefixes that the link has now (%d)", len(matched.ranges))
			return matched, true
		}
		in.remark(l, "the link's addresses are not known: %s", giveAddresses)
	}
	return matched, false
}
