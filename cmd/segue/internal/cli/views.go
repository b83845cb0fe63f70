package cli

import "github.com/segue-routing/segue/cmd/segue/internal/client"

var views = []*view{
	neighborsView, interfacesView, routesView, routersView, linksView, algorithmsView, databaseView, sidsView, locatorsView,
	pathsView, policiesView, steeringView, bindingsView, labelsView, poolsView, bfdView,
}

var (
	byProtocol  = filter{"protocol", "protocol", "only the OSPF instance with this `NAME`", nil}
	byArea      = filter{"area", "area", "only this `AREA`", nil}
	byAlgorithm = filter{"algorithm", "algorithm", "only the algorithm with this `NUMBER`", nil}
	byInterface = filter{"interface", "interface", "only the interface with this `NAME`", nil}
	byOwner     = filter{"owner", "controller", "only what the controller with this `NAME` made", nil}
	byStatus    = filter{"status", "status", "only this status", []string{"installed", "known", "not-installed", "pending"}}

	protocolColumn = leaf("PROTOCOL", "protocol")
	statusColumn   = leaf("STATUS", "status")
	reasonColumn   = leaf("REASON", "reason")
	nextHopsColumn = cell("NEXT HOPS", nextHops)
)

var neighborsView = &view{
	name: "neighbors", alias: "neighbours", description: "OSPF neighbors, and why an adjacency cannot form",
	examples: []string{"--interface eth1 --json"},
	table:    client.Neighbors, needs: "adjacency-state", router: "router-id", order: []string{"protocol", "interface", "router-id"},
	filters: []filter{byProtocol, byArea, byInterface, {
		"state", "adjacency-state", "only this state", []string{"down", "attempt", "init", "two-way", "exstart", "exchange", "loading", "full"},
	}},
	columns: []column{
		leaf("NEIGHBOR", "router-id"), leaf("NAME", "neighbor-hostname"), protocolColumn, leaf("AREA", "area"), leaf("INTERFACE", "interface"),
		leaf("ADDRESS", "neighbor-ip-address"), cell("STATE", neighborState), leaf("BFD", "bfd-state"),
		ticking(cell("UP FOR", upFor)), reasonColumn,
	},
}

var interfacesView = &view{
	name: "interfaces", description: "OSPF interfaces, and the packets that they have dropped",
	examples: []string{"eth1"},
	table:    client.Interfaces, needs: "interface-state", order: []string{"protocol", "interface"},
	argument: "NAME", selects: named("interface"), filters: []filter{byProtocol, byArea},
	columns: []column{
		leaf("INTERFACE", "interface"), protocolColumn, leaf("AREA", "area"), leaf("STATE", "interface-state"), leaf("ADDRESS", "address"),
		leaf("COST", "cost"), leaf("MTU", "mtu"), leaf("DR", "dr-router-id"), leaf("BDR", "bdr-router-id"),
		ticking(cell("DROPPED", drops)), leaf("REASON", "down-reason"),
	},
}

var routesView = &view{
	name: "routes", description: `OSPF routes, with their next hops and labels

An address selects the routes that cover it, and a prefix the routes within it.`,
	examples: []string{"192.0.2.4", "10.0.0.0/8 --type inter-area", "--status not-installed"},
	table:    client.Routes, flexible: &client.AlgorithmRoutes, order: []string{"prefix", "protocol"},
	argument: "ADDRESS|PREFIX", selects: covering,
	filters: []filter{byProtocol, byArea, byStatus, {"algorithm", "algorithm", "show the routes of the flexible algorithm with this `NUMBER` instead", nil}, {
		"type", "type", "only this type", []string{"intra-area", "inter-area", "external-1", "external-2", "nssa-1", "nssa-2"},
	}},
	columns: []column{
		leaf("PREFIX", "prefix"), protocolColumn, leaf("TYPE", "type"), leaf("AREA", "area"), leaf("COST", "cost"),
		leaf("TYPE 2 COST", "type-2-cost"), leaf("TAG", "tag"), statusColumn, nextHopsColumn, reasonColumn,
	},
}

var routersView = &view{
	name: "routers", description: "The routers of each attached area, and their label blocks",
	examples: []string{"--area 0"},
	table:    client.Routers, router: "router-id", order: []string{"protocol", "area", "router-id"},
	filters: []filter{byProtocol, byArea},
	columns: []column{
		leaf("ROUTER", "router-id"), leaf("NAME", "hostname"), protocolColumn, leaf("AREA", "area"),
		leaf("SRGB", "srgb"), leaf("SRLB", "srlb"), leaf("MSD", "msd"), cell("NOTES", routerNotes),
	},
}

var algorithmsView = &view{
	name: "algorithms", description: `The flexible algorithms, their winning definitions, and why the router is not in one

ROUTERS counts those of the area that the algorithm reaches.`,
	examples: []string{"--algorithm 128"},
	table:    client.Algorithms, router: "advertising-router", order: []string{"algorithm", "protocol", "area"},
	filters: []filter{byProtocol, byArea, byAlgorithm},
	columns: []column{
		leaf("ALGORITHM", "algorithm"), protocolColumn, leaf("AREA", "area"), router("DEFINED BY", "advertising-router"), leaf("PRIORITY", "priority"),
		leaf("METRIC", "metric-type"), leaf("EXCLUDE", "exclude"), leaf("INCLUDE ANY", "include-any"), leaf("INCLUDE ALL", "include-all"),
		leaf("EXCLUDE SRLGS", "exclude-srlgs"), leaf("ROUTERS", "reachable-routers"), cell("NOTES", notes("participating", "prefix-metric")), reasonColumn,
	},
}

var databaseView = &view{
	name: "database", description: "The link-state database, decoded",
	examples: []string{"--router r2 --kind router"},
	table:    client.Database, router: "advertising-router", order: []string{"protocol", "scope", "type", "advertising-router", "id"},
	filters: []filter{byProtocol, {"area", "scope", byArea.usage, nil}, {"kind", "kind", "only this kind", []string{
		"router", "network", "inter-area-prefix", "inter-area-router", "external", "nssa", "link", "intra-area-prefix",
		"grace", "router-information", "extended-prefix", "extended-link", "srv6-locator",
		"traffic-engineering", "extended-inter-area-asbr", "unknown",
	}}},
	columns: []column{
		protocolColumn, leaf("SCOPE", "scope"), leaf("KIND", "kind"), leaf("ID", "id"), router("ROUTER", "advertising-router"),
		ticking(leaf("AGE", "age")), hexadecimal("SEQUENCE", "sequence-number", 8), hexadecimal("CHECKSUM", "checksum", 4), cell("CONTENT", lsaContent),
	},
}

var sidsView = &view{
	name: "sids", description: `Every segment, and why one is not installed

LABEL is the label that this router accepts for the segment. The argument is a
label, an index, an SRv6 SID, or an address or prefix as for routes.`,
	examples: []string{"16004", "--router r4 --type adjacency", "--status not-installed"},
	table:    client.SIDs, router: "owner", order: []string{"owner", "protocol", "type", "index", "label", "address"},
	argument: "SID", selects: sidSelector,
	filters: []filter{byProtocol, byArea, byStatus, byAlgorithm, {
		"type", "type", "only this type", []string{"prefix", "adjacency", "binding", "preferred-path", "srv6-end", "srv6-end-x"},
	}},
	columns: []column{
		router("ROUTER", "owner"), cell("TYPE", sidType), cell("SID", sidValue), {title: "FOR", cell: sidTarget}, leaf("FLAGS", "flags"),
		leaf("LABEL", "local-label"), statusColumn, ticking(leaf("PACKETS", "in-pkts")), cell("NEXT HOPS", labelHops), reasonColumn,
	},
}

var locatorsView = &view{
	name: "locators", description: "Every SRv6 locator",
	examples: []string{"--router r4"},
	table:    client.Locators, router: "owner", order: []string{"prefix", "owner"},
	filters: []filter{byProtocol, byStatus},
	columns: []column{
		leaf("LOCATOR", "prefix"), router("ROUTER", "owner"), leaf("NAME", "name"), leaf("TYPE", "type"), leaf("ALGORITHM", "algorithm"),
		leaf("METRIC", "metric"), cell("NOTES", notes("anycast")), statusColumn, reasonColumn,
	},
}

var pathsView = &view{
	name: "paths", description: `Every preferred path, and this router's part in it

Only the router that advertises a path knows its name.`,
	examples: []string{"--state down"},
	table:    client.Paths, router: "owner", order: []string{"data-plane", "id-index", "id-prefix", "metric", "owner"},
	argument: "PATH", selects: pathSelector,
	filters: []filter{byProtocol, byArea, byOwner, byStatus, {"state", "path-state", "only this state", []string{"up", "standby", "down"}}},
	columns: []column{
		leaf("NAME", "name"), cell("PPR-ID", pathID), router("FROM", "owner"), {title: "VIA", cell: pathVia}, leaf("METRIC", "metric"),
		leaf("STATE", "path-state"), leaf("ROLE", "role"), statusColumn, cell("NEXT HOPS", labelHops), reasonColumn,
	},
}

var steeringView = &view{
	name: "steering", description: "The prefixes that this router sends onto preferred paths, policies and flexible algorithms",
	table: client.Steering, order: []string{"prefix"}, filters: []filter{byStatus},
	columns: []column{leaf("PREFIX", "prefix"), cell("ONTO", steeredOnto), leaf("ON PATH", "on-path"), statusColumn, reasonColumn},
}

var bindingsView = &view{
	name: "bindings", description: "Every binding SID, with its explicit routes",
	examples: []string{"--router r1"},
	table:    client.Bindings, router: "owner", order: []string{"owner", "label", "address"},
	argument: "NAME", selects: named("name"), filters: []filter{byOwner, byStatus},
	columns: []column{
		leaf("NAME", "name"), router("ROUTER", "owner"), cell("SID", sidValue), leaf("PREFIX", "prefix"), leaf("PRIMARY", "primary-ero"),
		leaf("BACKUP", "backup-ero"), cell("NOTES", notes("on-backup", "mirror")), statusColumn, cell("NEXT HOPS", labelHops), reasonColumn,
	},
}

var labelsView = &view{
	name: "labels", description: "The SRLB labels and SRGB indexes that this router has given out",
	examples: []string{"--pool srlb --owner te"},
	table:    client.Allocations, order: []string{"pool", "value"},
	filters: []filter{byOwner, {"pool", "pool", "only this pool", []string{"srlb", "srgb"}}},
	columns: []column{leaf("POOL", "pool"), leaf("VALUE", "value"), leaf("OWNER", "controller"), leaf("NAME", "name"), leaf("USE", "use")},
}

var poolsView = &view{
	name: "pools", description: "How much of the SRGB and SRLB this router has given out",
	table: client.Pools, order: []string{"name"},
	columns: []column{leaf("POOL", "name"), leaf("RANGES", "ranges"), leaf("SIZE", "size"), leaf("USED", "used")},
}

var bfdView = &view{
	name: "bfd", description: "BFD sessions",
	table: client.BFD, order: []string{"remote-address"},
	columns: []column{
		leaf("PEER", "remote-address"), leaf("LOCAL", "local-address"), leaf("INTERFACE", "interface"), leaf("STATE", "session-state"),
		ticking(microseconds("INTERVAL", "transmit-interval")), ticking(microseconds("DETECTION", "detection-time")),
		leaf("FAILURES", "failures"), leaf("REASON", "problem"),
	},
}
