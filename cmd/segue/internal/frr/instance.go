package frr

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

// A dialect is what differs between ospfd's commands and ospf6d's.
type dialect struct {
	ipv6 bool
	// ip and ospf are the words that start its commands.
	ip, ospf string
	// identifier, name and family are Segue's.
	identifier, name, family string
}

var dialects = map[string]dialect{
	"ospf":  {false, "ip", "ospf", "OSPF", "v2", "IPV4"},
	"ospf6": {true, "ipv6", "ospf6", "OSPF3", "v3", "IPV6"},
}

// An instance is one version of OSPF in one VRF.
type instance struct {
	*importer
	dialect
	// section has the lines of all its router sections.
	section
	vrf string
	// process is the number of one of several ospfd processes.
	process string
	// These index its commands, for the sake of routers with thousands of links.
	networks     map[netip.Prefix]match
	linkAreas    map[string]match // by link
	areaCommands map[string]*section
	passiveLinks map[string]bool // by link, or "default"

	// network, protocol and ospfNode are its places in the result.
	network, protocol, ospfNode *node
	routerID                    netip.Addr
	// interfaces has the entry of each link that it runs on.
	interfaces map[*link]*node
}

func (im *importer) findInstances() {
	for _, s := range im.sectionsOf(routerSection) {
		in := &instance{
			importer: im, dialect: dialects[s.header.args[0]], section: *s,
			vrf: cmp.Or(s.header.option("vrf"), defaultVRF), process: s.header.option("(1-65535)"),
		}
		i := slices.IndexFunc(im.instances, func(other *instance) bool { return other.dialect == in.dialect && other.vrf == in.vrf })
		switch {
		case !isLinkName(in.vrf) || in.vrf == "DEFAULT":
			im.loseSection(s, "Segue cannot have a VRF of this name")
		case i < 0:
			im.instances = append(im.instances, in)
		case im.instances[i].process == in.process:
			im.instances[i].lines = slices.Concat(im.instances[i].lines, s.lines)
		default:
			im.loseSection(s, "Segue runs one instance of each version in a VRF")
		}
	}
	for _, in := range im.instances {
		in.index()
	}
}

func (in *instance) index() {
	in.networks, in.linkAreas = map[netip.Prefix]match{}, map[string]match{}
	in.areaCommands, in.passiveLinks = map[string]*section{}, map[string]bool{}
	for _, m := range slices.Backward(in.networkStatements()) { // FRR refuses a second with the same prefix
		in.networks[m.prefix(0)] = m
	}
	for _, m := range in.find("interface WORD area AREA") { // ospf6d's, before FRR 8
		if in.ipv6 {
			in.linkAreas[m.args[0]] = m
		}
	}
	for _, m := range in.find("area AREA ...") {
		s := in.areaSection(m.args[0])
		s.lines, in.areaCommands[m.args[0]] = append(s.lines, m.line), s
	}
	passive := slices.Concat(in.take("passive-interface WORD"), in.take("no passive-interface WORD"))
	slices.SortFunc(passive, func(a, b match) int { return a.position - b.position })
	for _, m := range passive {
		in.passiveLinks[m.args[0]] = m.words[0] != "no"
	}
}

func (in *instance) networkStatements() []match {
	return slices.DeleteFunc(in.find("network PREFIX area AREA"), func(m match) bool { return in.ipv6 || m.prefix(0).Addr().Is6() })
}

func (im *importer) loseSection(s *section, reason string) {
	for _, l := range append([]*line{s.header.line}, s.lines...) {
		im.lose(l, "%s", reason)
	}
}

func (in *instance) translate() {
	name := in.vrf
	if in.vrf == defaultVRF {
		name = "DEFAULT"
	}
	in.network = in.out.entry("network-instances/network-instance", "name", name)
	if in.vrf != defaultVRF {
		in.network.set("config/type", text("L3VRF"))
	}
	in.protocol = in.network.entry("protocols/protocol", "identifier", in.identifier, "name", in.name)
	in.protocol.setNumber("config/default-metric", in.last("default-metric (0-16777214)"))
	in.ospfNode = in.protocol.at("ospf" + in.name)

	global := in.ospfNode.at("global")
	in.chooseRouterID(global)
	datacenter := len(in.top.take("frr defaults datacenter")) > 0
	if !in.enabled(datacenter, "log-adjacency-changes", "detail") {
		global.set("config/log-adjacency-changes", boolean(false))
	}
	in.timers(global.at("timers"))
	in.gracefulRestart(global.at("graceful-restart/config"))
	in.translateInterfaces()
	in.translateAreas()
	in.kernel(global.at("kernel/config"))
	in.defaultRoute(global.at("default-route/config"))
	in.redistribution()
	in.trafficEngineering()
	in.segmentRouting(global)

	// Segue always acts as these say.
	for _, syntax := range []string{"ospf abr-type cisco", "no compatible rfc1583", "no ospf rfc1583compatibility", "maximum-paths 64", "no proactive-arp"} {
		in.take(syntax)
	}
}

// inVRF returns the commands of zebra and staticd for the instance's VRF.
func (in *instance) inVRF() *section {
	all := new(section)
	for _, l := range in.top.lines {
		if cmp.Or(wordAfter(l.words, "vrf"), defaultVRF) == in.vrf {
			all.lines = append(all.lines, l)
		}
	}
	for _, s := range in.sectionsOf(vrfSection) {
		if s.header.args[0] == in.vrf {
			all.lines = append(all.lines, s.lines...)
		}
	}
	return all
}

// chooseRouterID takes OSPF's own, or else zebra's, or else the address that zebra would choose.
func (in *instance) chooseRouterID(global *node) {
	zebra := in.inVRF()
	own := latest(in.last(in.ospf+" router-id A.B.C.D"), in.last("router-id A.B.C.D"))
	shared := latest(zebra.last("ip router-id A.B.C.D", "vrf WORD"), zebra.last("router-id A.B.C.D", "vrf WORD"))
	for _, m := range []match{shared, own} {
		if m.found() && !m.address(0).IsUnspecified() {
			in.routerID = m.address(0)
		}
	}
	if !in.routerID.IsValid() {
		in.routerID = cmp.Or(in.highestAddress(true), in.highestAddress(false))
		if !in.routerID.IsValid() {
			in.fail(in.header.line, "there is no router ID, and no IPv4 address to take as one: add `%s router-id`, %s", in.ospf, giveAddresses)
		}
		in.remark(in.header.line, "there is no router ID, so it is %v, which FRR would choose from the addresses%s", in.routerID, in.ofThisHost())
	}
	global.set("config/router-id", text(in.routerID.String()))
}

func (im *importer) ofThisHost() string {
	if im.usesLocalHost {
		return " of this host"
	}
	return ""
}

func (in *instance) highestAddress(ofLoopback bool) (highest netip.Addr) {
	for _, l := range in.links {
		for _, a := range l.addressesOf(false) {
			if l.vrf == in.vrf && l.loopback == ofLoopback && a.local.Compare(highest) > 0 {
				highest = a.local
			}
		}
	}
	return highest
}

func (in *instance) timers(out *node) {
	if m := in.last("timers throttle spf (0-600000) (0-600000) (0-600000)"); m.found() {
		for i, leaf := range []string{"initial-delay", "short-delay", "maximum-delay"} {
			out.set("spf/config/"+leaf, integer(m.int(i)))
		}
	}
	interval := in.last("timers throttle lsa all (0-5000)")
	out.setNumber("lsa-generation/config/initial-delay", interval)
	out.setNumber("lsa-generation/config/maximum-delay", interval)
	out.setNumber("lsa-generation/config/min-ls-arrival", in.last("timers lsa min-arrival (0-600000)"))

	if in.last("max-metric router-lsa administrative").found() || in.last("stub-router administrative").found() {
		out.set("max-metric/config/set", boolean(true))
	}
	if m := in.last("max-metric router-lsa on-startup (1-86400)"); m.found() {
		out.setNumber("max-metric/config/timeout", m)
		out.set("max-metric/config/trigger", leafList(text("MAX_METRIC_ON_SYSTEM_BOOT")))
	}
}

func (in *instance) gracefulRestart(out *node) {
	if m := in.last("graceful-restart", "grace-period (1-1800)"); m.found() {
		out.set("enabled", boolean(true))
		out.setNumber("restart-interval", m.given("grace-period"))
	}
	if !in.enabled(in.last("graceful-restart helper-only").found(), "graceful-restart helper enable") {
		out.set("helper-enabled", boolean(false))
	}
	if !in.enabled(!in.last("graceful-restart helper lsa-check-disable").found(), "graceful-restart helper strict-lsa-checking") {
		out.set("helper-strict-lsa-checking", boolean(false))
	}
}

// releaseBefore reports whether FRR is older than a release. A file that does not say is taken to be from 8.4.
func (im *importer) releaseBefore(major, minor int) bool {
	var found [2]int
	if im.version.found() {
		_, _ = fmt.Sscanf(im.version.args[0], "%d.%d", &found[0], &found[1]) // what is not a number stays zero
	}
	if found[0] == 0 {
		found = [2]int{8, 4}
	}
	return slices.Compare(found[:], []int{major, minor}) < 0
}
