package frr

import (
	"cmp"
	"maps"
	"net"
	"net/netip"
	"slices"
)

// frrProtocols are the numbers with which zebra installs the routes of FRR's other daemons.
var frrProtocols = map[string]int{"babel": 42, "isis": 187, "rip": 189, "ripng": 190, "nhrp": 191, "eigrp": 192, "static": 196, "openfabric": 197}

var redistributeOptions = []string{"metric (0-16777214)", "metric-type (1-2)", "route-map WORD"}

func (in *instance) redistribution() {
	policies, names := map[string][]statement{}, map[string]string{} // by Segue's source
	add := func(source, name string, statements []statement) {
		policies[source], names[source] = append(policies[source], statements...), cmp.Or(names[source], name)
	}
	daemons := slices.Sorted(maps.Keys(frrProtocols))
	for _, source := range slices.Concat([]string{"connected", "bgp"}, daemons, []string{"kernel"}) {
		use := in.last("redistribute "+source, redistributeOptions...)
		filter := in.filter(in.last("distribute-list WORD out "+source), accessList)
		if !use.found() {
			continue
		}
		name, statements := cmp.Or(use.option("route-map"), source), in.sourceStatements(source, use)
		for i := range statements {
			if statements[i].accept {
				statements[i].prefixes = statements[i].prefixes.and(filter)
			}
		}
		switch source {
		case "connected":
			add("DIRECTLY_CONNECTED", name, statements)
		case "bgp":
			add("BGP", name, statements)
		case "kernel": // in FRR, whatever none of its own daemons has installed
			add("STATIC", name, statements)
			add("KERNEL", name, slices.Insert(statements, 0, statement{prefixes: everything, protocols: slices.Sorted(maps.Values(frrProtocols))}))
		case "static": // whether the routes move to the host's own configuration or stay with staticd
			if len(in.staticRoutes()) > 0 || len(in.find("redistribute kernel", redistributeOptions...)) == 0 {
				add("STATIC", name, statements)
			}
			fallthrough
		default:
			for _, s := range statements {
				s.protocols = []int{frrProtocols[source]}
				add("KERNEL", name, []statement{s})
			}
		}
	}
	for _, source := range slices.Sorted(maps.Keys(policies)) {
		out := in.network.entry("table-connections/table-connection", "src-protocol", source, "dst-protocol", in.identifier, "address-family", in.family)
		in.applyPolicy(out.at("config"), names[source], policies[source])
	}
}

func (in *instance) sourceStatements(source string, use match) []statement {
	switch source {
	case "connected", "kernel":
		return in.routeMap(use, origin{connected: source == "connected", tag: "0"}, externalOf(use))
	case "static":
		return in.staticStatements(use)
	}
	in.remark(use.line, "Segue reads these routes from the kernel, so zebra and the daemon that installs them must keep running")
	return in.routeMap(use, origin{}, externalOf(use))
}

// staticRoutes returns the destinations of staticd's routes, by tag.
func (in *instance) staticRoutes() map[string][]prefixRange {
	byTag := map[string][]prefixRange{}
	for _, l := range in.inVRF().lines {
		tag, ok := matchArgument("(0-4294967295)", cmp.Or(wordAfter(l.words, "tag"), "0"))
		if p := in.staticPrefix(l); ok && p.IsValid() && p.Addr().Is6() == in.ipv6 {
			byTag[tag] = append(byTag[tag], exactly(p))
		}
	}
	return byTag
}

// staticStatements are limited to the configuration's own static routes, since to
// Segue a route from `ip route add` is static too. They also give each route its tag.
func (in *instance) staticStatements(use match) (statements []statement) {
	byTag := in.staticRoutes()
	if len(byTag) == 0 {
		in.remark(use.line, "the files have no static route, so this takes all of the host's, also those from `ip route add`")
		return in.routeMap(use, origin{tag: "0"}, externalOf(use))
	}
	in.remark(use.line, "this is limited to the prefixes of the files' static routes")
	for _, tag := range slices.Sorted(maps.Keys(byTag)) {
		usual := externalOf(use)
		routes := prefixSet{name: "static", ranges: byTag[tag]}
		if tag != "0" {
			usual.tag, routes.name = tag, "static-tag-"+tag
		}
		for _, s := range in.routeMap(use, origin{tag: tag}, usual) {
			s.prefixes = routes.and(s.prefixes)
			statements = append(statements, s)
		}
	}
	return statements
}

// staticPrefix returns the destination of a static route, which may be written with a netmask.
func (in *instance) staticPrefix(l *line) netip.Prefix {
	if m, ok := compile(in.ip + " route PREFIX ...").match(l); ok {
		return m.prefix(0)
	}
	if m, ok := compile("ip route A.B.C.D A.B.C.D ...").match(l); ok {
		length, _ := net.IPMask(m.address(1).AsSlice()).Size()
		return netip.PrefixFrom(m.address(0), length).Masked()
	}
	return netip.Prefix{}
}

func wordAfter(words []string, keyword string) string {
	if i := slices.Index(words, keyword); i >= 0 && i+1 < len(words) {
		return words[i+1]
	}
	return ""
}

func (in *instance) defaultRoute(out *node) {
	use := in.last("default-information originate", append([]string{"always"}, redistributeOptions...)...)
	if !use.found() {
		return
	}
	usual := externalOf(use)
	usual.metric = cmp.Or(usual.metric, "10")
	if use.has("always") && !use.has("metric") {
		usual.metric = "1"
	}
	statements := in.routeMap(use, origin{}, usual)
	decision := statements[slices.IndexFunc(statements, func(s statement) bool { return s.prefixes.contains(in.defaultPrefix()) })]
	if !decision.accept {
		in.lose(use.line, "the route map does not permit the default route, and Segue cannot make it depend on another route")
		return
	}
	out.set("enabled", boolean(true))
	if use.has("always") {
		out.set("always", boolean(true))
	}
	decision.writeMetric(out)
	if decision.tag != "" {
		out.set("tag", integer(number(decision.tag)))
	}
}
