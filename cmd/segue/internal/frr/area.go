package frr

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
)

const backbone = "0.0.0.0"

func (in *instance) areaEntry(id string) *node {
	area := in.ospfNode.entry("areas/area", "identifier", id)
	area.at("config") // so that it comes first
	return area
}

func (in *instance) areaIDs() (ids []string) {
	list := in.ospfNode.at("areas/area")
	for _, name := range list.names {
		ids = append(ids, list.children[name].at("identifier").text)
	}
	return ids
}

func (in *instance) areaType(id string) string { return in.areaEntry(id).at("config/type").text }

// areaSection has the commands of one area, such as "area 1 stub".
func (in *instance) areaSection(id string) *section {
	return cmp.Or(in.areaCommands[id], new(section))
}

func (in *instance) translateAreas() {
	for _, m := range in.find("area AREA ...") {
		in.areaEntry(m.args[0])
	}
	if count := len(in.areaIDs()); count >= maxAreas {
		in.limit(in.header.line, count, maxAreas-1, "areas") // a virtual link may add the backbone
		return
	}
	for _, id := range in.areaIDs() {
		s, out := in.areaSection(id), in.areaEntry(id)
		in.stubOrNSSA(id, s, out.at("config"))
		in.ranges(id, s, out)
		if !in.ipv6 {
			in.virtualLinks(id, s, out)
			s.take("area AREA authentication", "message-digest") // each link has looked at it
		}
	}
	in.summaryFilters()
}

func (in *instance) stubOrNSSA(id string, s *section, out *node) {
	sendsDefault := false
	commands := s.take("area AREA stub|nssa", "no-summary", "translate-candidate", "translate-always", "translate-never", "suppress-fa",
		"default-information-originate", "metric (1-16777214)", "metric-type (1-2)")
	for _, m := range commands {
		if id == backbone {
			in.lose(m.line, "the backbone cannot be a stub area or an NSSA")
			continue
		}
		out.set("type", text(strings.ToUpper(m.args[1])))
		sendsDefault = sendsDefault || m.has("no-summary") || m.has("default-information-originate")
		if m.has("no-summary") {
			out.set("import-summaries", boolean(false))
		}
		if m.has("translate-always") {
			out.set("nssa-translator-role", text("ALWAYS"))
		}
		out.setNumber("stub-default-cost", m.given("metric"))
		switch {
		case m.has("translate-never"):
			in.loseInPart(m.line, "as an ABR Segue is always a candidate to translate")
		case m.has("suppress-fa"):
			in.loseInPart(m.line, "Segue keeps the forwarding address when it translates")
		case m.option("metric-type") == "1":
			in.loseInPart(m.line, "Segue's default route in an NSSA is of type 2")
		case m.has("default-information-originate") && len(in.areaIDs()) == 1:
			in.loseInPart(m.line, "only an ABR sends this default route: on any other router use default-route")
		}
	}
	if m := s.last("area AREA default-cost (1-16777214)"); m.found() {
		out.set("stub-default-cost", integer(m.int(1)))
	}
	if in.areaType(id) != "NSSA" || sendsDefault || len(in.areaIDs()) == 1 {
		return
	}
	if in.ipv6 {
		in.remark(commands[0].line, "as an ABR Segue sends a default route into the NSSA, and ospf6d does not")
	} else {
		in.remark(commands[0].line, "as an ABR Segue sends its default route into the NSSA in a Type-7 LSA, and FRR in a summary")
	}
}

// isRoutable reports whether the instance can advertise a prefix.
func (in *instance) isRoutable(p netip.Prefix) bool {
	return p.Addr().Is6() == in.ipv6 && !p.Addr().IsMulticast()
}

func (in *instance) ranges(id string, s *section, out *node) {
	options := []string{"advertise", "not-advertise", "cost (0-16777215)", "substitute PREFIX"}
	commands := slices.Concat(s.take("area AREA range PREFIX", options...), s.take("area AREA nssa range PREFIX", options...))
	slices.SortStableFunc(commands, func(a, b match) int { return a.prefix(1).Compare(b.prefix(1)) })
	in.limit(in.header.line, len(commands), maxItems, "ranges")
	for _, m := range commands {
		nssa := m.words[2] == "nssa"
		switch {
		case !in.isRoutable(m.prefix(1)):
			in.lose(m.line, "it is not a unicast prefix of this instance's family")
			continue
		case nssa && in.areaType(id) != "NSSA":
			in.lose(m.line, "the area is not an NSSA")
			continue
		case nssa && out.at("address-ranges/address-range").children["prefix "+m.prefix(1).String()] != nil:
			in.lose(m.line, "Segue has one range for a prefix in an area")
			continue
		case m.has("cost"):
			in.loseInPart(m.line, "a range has the cost of its farthest network")
		case m.has("substitute"):
			in.loseInPart(m.line, "Segue advertises the range itself")
		}
		entry := out.entry("address-ranges/address-range", "prefix", m.prefix(1).String())
		if m.has("not-advertise") {
			entry.set("config/status", text("DONOTADVERTISE"))
		}
		if nssa {
			entry.set("config/nssa", boolean(true))
		}
	}
}

func (in *instance) virtualLinks(id string, s *section, out *node) {
	commands := s.take("area AREA virtual-link A.B.C.D",
		"hello-interval (1-65535)", "dead-interval (1-65535)", "retransmit-interval (1-3600)", "transmit-delay (1-3600)",
		"authentication", "message-digest", "null", "authentication-key WORD", "message-digest-key (1-255) md5 WORD")
	in.limit(in.header.line, len(commands), maxInterfaces, "virtual links")
	byNeighbor := map[string][]match{}
	for _, m := range commands {
		switch far := m.address(1); {
		case id == backbone || in.areaType(id) != "":
			in.lose(m.line, "a virtual link must cross a normal area other than the backbone")
		case far == in.routerID || far.IsUnspecified():
			in.lose(m.line, "the far end must be another router")
		default:
			byNeighbor[m.args[1]] = append(byNeighbor[m.args[1]], m)
		}
	}
	for _, m := range commands {
		if same := byNeighbor[m.args[1]]; same != nil && same[0].line == m.line {
			in.virtualLink(same, out)
		}
	}
}

// virtualLink translates the commands that have one far end.
func (in *instance) virtualLink(commands []match, area *node) {
	// given returns each use of an option as if it were a command.
	given := func(option string) (uses []match) {
		for _, m := range commands {
			if m.has(option) {
				uses = append(uses, m.given(option))
			}
		}
		return uses
	}
	neighbor := commands[0].args[1]
	mode := latest(given("authentication")...)
	if !mode.found() {
		mode = in.areaAuthentication(backbone)
	}
	authentication := new(node)
	if !in.sharedKeys("virtual-link-"+neighbor, mode, latest(given("authentication-key")...), given("message-digest-key"), authentication) {
		in.lose(commands[0].line, "it needs authentication, and has no key")
		return
	}
	in.areaEntry(backbone)
	out := area.entry("virtual-links/virtual-link", "remote-router-id", neighbor)
	out.put("authentication", authentication.at("authentication"))
	timers := out.at("timers/config")
	in.helloAndDead(timers, latest(given("hello-interval")...), latest(given("dead-interval")...))
	timers.setNumber("retransmission-interval", latest(given("retransmit-interval")...))
	timers.setNumber("interface-transmission-delay", latest(given("transmit-delay")...))
}

// summaryFilters turns each area's filters, for what enters it and what leaves it, into a policy for each pair of areas.
func (in *instance) summaryFilters() {
	into, outOf := map[string]prefixSet{}, map[string]prefixSet{}
	for _, id := range in.areaIDs() {
		s := in.areaSection(id)
		into[id] = in.filter(s.last("area AREA filter-list prefix WORD in"), prefixList).and(in.filter(s.last("area AREA import-list WORD"), accessList))
		outOf[id] = in.filter(s.last("area AREA filter-list prefix WORD out"), prefixList).and(in.filter(s.last("area AREA export-list WORD"), accessList))
	}
	for _, from := range in.areaIDs() {
		for _, to := range in.areaIDs() {
			if allowed := outOf[from].and(into[to]); from != to && !allowed.isEverything() {
				pair := in.ospfNode.entry("global/inter-area-propagation-policies/inter-area-propagation-policy", "src-area", from, "dst-area", to)
				in.applyPolicy(pair.at("config"), allowed.name, []statement{{prefixes: allowed, accept: true}})
			}
		}
	}
}
