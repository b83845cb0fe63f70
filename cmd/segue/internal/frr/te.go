package frr

import (
	"fmt"
	"math"
	"strconv"
)

// trafficEngineering carries over mpls-te and the links' link-params.
func (in *instance) trafficEngineering() {
	if in.ipv6 || in.vrf != defaultVRF || !in.enabled(false, "mpls-te on") {
		return
	}
	if m := in.last("mpls-te router-address A.B.C.D"); m.found() && m.address(0) != in.routerID {
		in.lose(m.line, "Segue chooses the router address itself")
	}
	for _, l := range in.sortedLinks() {
		parameters := new(section)
		for _, child := range l.children {
			child.used = in.interfaces[l] != nil
			parameters.lines = append(parameters.lines, child.lines...)
		}
		if in.interfaces[l] != nil && len(l.children) > 0 {
			entry := in.network.entry("mpls/te-interface-attributes/interface", "interface-id", l.name)
			in.linkParameters(parameters, entry.at("config"))
		}
	}
}

func (in *instance) linkParameters(s *section, out *node) {
	s.take("enable")
	out.setNumber("te-metric", s.last("metric (0-4294967295)"))
	out.setNumber("delay-variation", s.last("delay-variation (1-16777215)"))
	out.setNumber("delay", s.last("delay (0-16777215)"))
	if m := s.last("delay (0-16777215) min (0-16777215) max (0-16777215)"); m.found() {
		if m.int(1) <= m.int(0) && m.int(0) <= m.int(2) {
			out.setNumber("delay", m)
			out.set("min-delay", integer(m.int(1)))
			out.set("max-delay", integer(m.int(2)))
		} else {
			in.lose(m.line, "the delay is not between its minimum and maximum")
		}
	}
	const kilobitsPerByte, millionthsPerPercent = 8.0 / 1000, 10_000
	in.setScaled(out, "max-bandwidth", s.last("max-bw WORD"), kilobitsPerByte, 1e12)
	in.setScaled(out, "loss", s.last("packet-loss WORD"), millionthsPerPercent, 503_316)
	if m := s.last("admin-grp WORD"); m.found() {
		in.adminGroups(m, out)
	}
}

// setScaled sets a leaf to a decimal argument in another unit.
func (in *instance) setScaled(out *node, leaf string, m match, factor, most float64) {
	if !m.found() {
		return
	}
	value, err := strconv.ParseFloat(m.args[0], 64)
	value = math.Round(value * factor)
	if err == nil && value >= 1 && value <= most {
		out.set(leaf, integer(int(value)))
	} else {
		in.lose(m.line, "Segue's %s cannot have this value", leaf)
	}
}

// adminGroups names each bit of a mask, since OpenConfig refers to groups by name.
func (in *instance) adminGroups(m match, out *node) {
	mask, err := strconv.ParseUint(m.args[0], 0, 32)
	if err != nil {
		in.lose(m.line, "it is not a mask of 32 bits")
		return
	}
	var names []*node
	for bit := range 32 {
		if name := fmt.Sprint("bit-", bit); mask>>bit&1 == 1 {
			in.network.entry("mpls/te-global-attributes/mpls-admin-groups/admin-group", "admin-group-name", name).set("config/bit-position", integer(bit))
			names = append(names, text(name))
		}
	}
	out.set("admin-group", leafList(names...))
}
