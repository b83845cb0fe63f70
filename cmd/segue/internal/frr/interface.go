package frr

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// FRR's defaults.
const (
	defaultReferenceBandwidth = 100_000 // Mbit/s
	defaultHello              = 10
	defaultDead               = 40
)

var networkTypes = map[string]string{
	"broadcast": "BROADCAST_NETWORK", "non-broadcast": "NON_BROADCAST_NETWORK",
	"point-to-point": "POINT_TO_POINT_NETWORK", "point-to-multipoint": "POINT_TO_MULTIPOINT_NETWORK",
}

var tunnelName = regexp.MustCompile(`^(tun|wg|gre|ppp|ipip|sit|vti)`)

// command returns the syntax of an interface command in the instance's dialect.
func (in *instance) command(syntax string) string { return in.ip + " " + in.ospf + " " + syntax }

// areaOf returns the command that enables the instance on a link. Its last argument is the area.
func (in *instance) areaOf(l *link) match {
	if m := latest(append(l.find(in.command(in.process+" area AREA")), in.linkAreas[l.name])...); m.found() {
		return m
	}
	for _, a := range l.addressesOf(false) {
		if m := in.networkOf(a); m.found() {
			return m
		}
	}
	return match{}
}

// networkOf returns the statement that covers an address. Of several, FRR uses the shortest.
func (in *instance) networkOf(a address) match {
	for bits := range a.far.BitLen() + 1 {
		if m, ok := in.networks[netip.PrefixFrom(a.far, bits).Masked()]; ok {
			return m
		}
	}
	return match{}
}

func (m match) area() string { return m.args[len(m.args)-1] }

func (in *instance) translateInterfaces() {
	reference := in.referenceBandwidth()
	in.interfaces = map[*link]*node{}
	for _, l := range in.sortedLinks() {
		enabler := in.areaOf(l)
		switch {
		case l.vrf != in.vrf && slices.ContainsFunc(in.instances, func(other *instance) bool { return other.dialect == in.dialect && other.vrf == l.vrf }):
		case l.vrf != in.vrf:
			in.loseInterface(l, "the link's VRF has no `router "+in.ospf+"`")
		case !enabler.found():
			in.loseInterface(l, "nothing puts "+l.name+" in an area")
		case !isLinkName(l.name):
			in.lose(enabler.line, "Segue cannot have an interface named %q", l.name)
			in.loseInterface(l, "Segue cannot have an interface of this name")
		default:
			enabler.taken = true
			in.interfaces[l] = in.areaEntry(enabler.area()).entry("interfaces/interface", "id", l.name)
			in.translateInterface(l, enabler, reference)
		}
	}
	in.limit(in.header.line, len(in.interfaces), maxInterfaces, "interfaces")
	in.reportNetworks()
	in.staticNeighbors()
}

func (in *instance) loseInterface(l *link, reason string) {
	in.loseAll(reason, l.find(in.command("..."))...)
	in.loseAll(reason, l.find("no "+in.command("..."))...)
}

// reportNetworks says what each network statement has come to. Segue enables links, not addresses.
func (in *instance) reportNetworks() {
	covered := map[*line][]string{}
	for _, l := range in.sortedLinks() {
		if in.interfaces[l] == nil {
			continue
		}
		enabler := in.areaOf(l)
		for _, a := range l.addressesOf(false) {
			switch m := in.networkOf(a); {
			case m.found() && m.area() != enabler.area():
				in.loseInPart(m.line, "Segue has a link in one area, so %v on %s is in area %s", a.local, l.name, enabler.area())
			case m.found() && !slices.Contains(covered[m.line], l.name):
				covered[m.line] = append(covered[m.line], l.name)
			case !m.found() && enabler.words[0] == "network":
				in.loseInPart(enabler.line, "Segue advertises every address of a link, so also %v on %s, which FRR does not", a.local, l.name)
			}
		}
	}
	for _, m := range in.networkStatements() {
		outer := in.networkOf(address{far: m.prefix(0).Addr()})
		switch {
		case covered[m.line] != nil && in.usesLocalHost:
			in.remark(m.line, "on this host it covers %s", strings.Join(covered[m.line], ", "))
		case covered[m.line] != nil || m.taken:
			m.taken = true
		case outer.line != m.line && outer.area() == m.area():
			m.taken = true
		case outer.line != m.line:
			in.lose(m.line, "the statement on line %d wins, as it does in FRR", outer.number)
		default:
			in.lose(m.line, "no known address is in it: %s", giveAddresses)
		}
	}
}

func (in *instance) translateInterface(l *link, enabler match, reference int) {
	out := in.interfaces[l]
	for _, m := range l.find(in.command(in.process + " area AREA")) {
		m.taken = m.taken || m.area() == enabler.area()
	}
	if l.loopback {
		in.translateLoopback(l, enabler)
		return
	}
	in.networkType(l, enabler)
	out.setNumber("config/metric", l.last(in.command("cost (1-65535)")))
	if m := l.last("bandwidth (1-1000000)"); m.found() && !l.last(in.command("cost (1-65535)")).found() {
		cost := math.Round(float64(reference) / float64(m.int(0)))
		out.set("config/metric", integer(int(min(max(cost, 1), math.MaxUint16))))
	}
	out.setNumber("config/priority", l.last(in.command("priority (0-255)")))
	if in.ipv6 {
		out.setNumber("config/instance-id", l.last(in.command("instance-id (0-31)")))
	}
	if l.enabled(false, in.command("mtu-ignore")) {
		out.set("config/ignore-mtu", boolean(true))
	}
	in.interfaceTimers(l, out.at("timers/config"))
	in.bfd(l, out.at("enable-bfd/config"))
	// A link whose keys are lost must not go on without them.
	if secured := in.interfaceAuthentication(l, enabler.area(), out); in.isPassive(l) || !secured {
		out.set("config/passive", boolean(true))
	}
}

func (in *instance) translateLoopback(l *link, enabler match) {
	const hostRoutes = "Segue advertises a loopback's addresses as host routes of cost 0"
	in.interfaces[l].set("config/passive", boolean(true))
	in.loseAll(hostRoutes, l.find(in.command("cost ..."))...)
	in.loseAll(hostRoutes, l.find(in.command("network point-to-point"))...)
	if in.ipv6 {
		in.remark(enabler.line, "%s, where FRR 8.4 keeps their prefix lengths and adds the interface's cost", hostRoutes)
	}
	// These have no effect on a loopback in FRR either.
	l.enabled(false, in.command("passive"))
	l.take(in.command("hello-interval|dead-interval|retransmit-interval|transmit-delay|priority|mtu-ignore ..."))
}

func (in *instance) isPassive(l *link) bool {
	passive, named := in.passiveLinks[l.name]
	if !named {
		passive = in.passiveLinks["default"]
	}
	return l.enabled(passive, in.command("passive"))
}

func (in *instance) networkType(l *link, enabler match) {
	out := in.interfaces[l]
	switch m := l.last(in.command("network broadcast|non-broadcast|point-to-point|point-to-multipoint"), "non-broadcast", "dmvpn"); {
	case m.found():
		out.set("config/network-type", text(networkTypes[m.args[0]]))
		if m.has("dmvpn") {
			in.loseInPart(m.line, "Segue has no DMVPN mode")
		}
	case l.pointToPoint:
		out.set("config/network-type", text(networkTypes["point-to-point"]))
	case !l.onHost && tunnelName.MatchString(l.name):
		in.remark(enabler.line, "%s is taken to be a broadcast link, and FRR makes a tunnel point-to-point: %s", l.name, giveAddresses)
	}
}

func (in *instance) interfaceTimers(l *link, out *node) {
	hello, dead := l.last(in.command("hello-interval (1-65535)")), l.last(in.command("dead-interval (1-65535)"))
	in.helloAndDead(out, hello, dead)
	out.setNumber("retransmission-interval", l.last(in.command("retransmit-interval (1-3600)")))
	out.setNumber("interface-transmission-delay", l.last(in.command("transmit-delay (1-3600)")))
}

func (in *instance) helloAndDead(out *node, hello, dead match) {
	helloSeconds, deadSeconds := defaultHello, defaultDead
	if hello.found() {
		helloSeconds = hello.int(0)
	}
	switch {
	case dead.found():
		deadSeconds = dead.int(0)
	case !in.ipv6 && hello.found() && hello.words[0] == "ip" && !in.releaseBefore(8, 0):
		deadSeconds = min(4*helloSeconds, math.MaxUint16) // ospfd does this on interfaces, and ospf6d never
	}
	if deadSeconds <= helloSeconds {
		in.loseAll(fmt.Sprintf("the dead interval (%d s) must be longer than the hello interval (%d s)", deadSeconds, helloSeconds), hello, dead)
		return
	}
	if hello.found() || dead.found() {
		out.set("hello-interval", integer(helloSeconds))
		out.set("dead-interval", integer(deadSeconds))
	}
}

func (in *instance) bfd(l *link, out *node) {
	const microseconds = 1000
	// Before FRR 8 the multiplier and intervals were on the interface.
	if m := l.last(in.command("bfd (2-255) (10-60000) (10-60000)")); m.found() {
		out.set("enabled", boolean(true))
		out.set("detection-multiplier", integer(m.int(0)))
		out.set("required-minimum-receive", integer(m.int(1)*microseconds))
		out.set("desired-minimum-tx-interval", integer(m.int(2)*microseconds))
	}
	if len(l.take(in.command("bfd"), "profile WORD")) == 0 {
		return
	}
	out.set("enabled", boolean(true))
	use := l.last(in.command("bfd profile WORD"))
	if !use.found() {
		return
	}
	profile := new(section)
	for _, s := range in.sectionsOf(bfdSection) {
		for _, child := range s.children {
			if child.header.args[0] == "profile" && child.header.args[1] == use.args[0] {
				child.used, profile.used, profile.lines = true, true, append(profile.lines, child.lines...)
			}
		}
	}
	if !profile.used {
		in.loseInPart(use.line, "the profile is not defined, so BFD has its default timers: give bfdd.conf too")
	}
	out.setNumber("detection-multiplier", profile.last("detect-multiplier (1-255)"))
	if m := profile.last("receive-interval (10-60000)"); m.found() {
		out.set("required-minimum-receive", integer(m.int(0)*microseconds))
	}
	if m := profile.last("transmit-interval (10-60000)"); m.found() {
		out.set("desired-minimum-tx-interval", integer(m.int(0)*microseconds))
	}
}

// staticNeighbors gives each neighbour to the link that has its subnet.
func (in *instance) staticNeighbors() {
	if in.ipv6 {
		return
	}
	links := in.sortedLinks()
	for _, m := range in.take("neighbor A.B.C.D", "priority (0-255)", "poll-interval (1-65535)") {
		i := slices.IndexFunc(links, func(l *link) bool {
			return in.interfaces[l] != nil && slices.ContainsFunc(l.addresses, func(a address) bool { return a.subnet.Contains(m.address(0)) })
		})
		if i < 0 || m.address(0).IsUnspecified() || m.address(0).IsMulticast() {
			in.lose(m.line, "no OSPF link is known to have its subnet: %s", giveAddresses)
			continue
		}
		out := in.interfaces[links[i]]
		if kind := out.at("config/network-type").text; kind != networkTypes["non-broadcast"] && kind != networkTypes["point-to-multipoint"] {
			in.lose(m.line, "%s is neither non-broadcast nor point-to-multipoint", links[i].name)
			continue
		}
		neighbor := out.entry("static-neighbors/static-neighbor", "neighbor-ip-address", m.args[0])
		neighbor.set("config/priority", integer(number(cmp.Or(m.option("priority"), "0"))))
		neighbor.setNumber("config/poll-interval", m.given("poll-interval"))
	}
}

// referenceBandwidth writes the reference bandwidth, and returns it.
func (in *instance) referenceBandwidth() int {
	const assumedSpeed = 10_000
	reference := defaultReferenceBandwidth
	if m := in.last("auto-cost reference-bandwidth (1-4294967)"); m.found() && m.int(0) != reference {
		reference = m.int(0)
		in.remark(m.line, "a link with no known speed costs 10, where FRR takes it to have %d Mbit/s: give such a link a metric", assumedSpeed)
	}
	in.ospfNode.set("global/config/reference-bandwidth", integer(reference))
	return reference
}
