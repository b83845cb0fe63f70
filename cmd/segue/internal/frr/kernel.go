package frr

import "slices"

// kernel carries over zebra's route map for the instance's routes: which are installed, and with what source address.
func (in *instance) kernel(out *node) {
	zebra := in.inVRF()
	use := zebra.last(in.ip+" protocol any", "route-map WORD")
	if own := zebra.last(in.ip+" protocol "+in.ospf, "route-map WORD"); own.found() {
		use = own
	}
	if !use.has("route-map") {
		return
	}
	statements := simplify(in.routeMap(use, origin{}, external{}))
	for i := range statements {
		statements[i].external = external{}
	}
	if len(statements) == 0 {
		statements = []statement{{prefixes: everything}}
	}
	if !statements[0].matchesAll() || !statements[0].accept {
		out.set("install-policy", leafList(text(in.definePolicy(use.option("route-map"), statements))))
	}

	var sources []match // of each clause that permits
	for _, clause := range in.clauses(use.line, use.option("route-map")) {
		if source := clause.last("set src ADDRESS"); clause.header.args[1] == "permit" {
			sources = append(sources, source)
		}
	}
	for _, m := range sources {
		differs := func(other match) bool { return !slices.Equal(other.args, m.args) }
		switch {
		case !m.found():
		case m.address(0).Is6() != in.ipv6 || !m.address(0).IsGlobalUnicast():
			in.lose(m.line, "it is not a unicast address of the family of %s's routes", in.ospf)
		case slices.ContainsFunc(sources, differs):
			in.lose(m.line, "Segue has one preferred source for all the routes of an instance")
		default:
			out.set("preferred-source", text(m.args[0]))
		}
	}
}
