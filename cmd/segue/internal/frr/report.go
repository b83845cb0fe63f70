package frr

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A Note is something that the operator should know about a line.
type Note struct {
	File string
	Line int
	// Lost is set if an OSPF line is not carried over, or only in part.
	Lost bool
	Text string

	position int
}

func (n Note) String() string { return fmt.Sprintf("%s: line %d: %s", n.File, n.Line, n.Text) }

// lose reports a line that is not carried over.
func (im *importer) lose(l *line, format string, args ...any) {
	im.report(l, true, "not carried over: "+l.quoted()+": "+fmt.Sprintf(format, args...))
}

// loseAll is lose for each of some commands that is found.
func (im *importer) loseAll(reason string, commands ...match) {
	for _, m := range commands {
		if m.found() {
			im.lose(m.line, "%s", reason)
		}
	}
}

// loseInPart reports a line of which only some is carried over.
func (im *importer) loseInPart(l *line, format string, args ...any) {
	im.report(l, true, "carried over in part: "+l.quoted()+": "+fmt.Sprintf(format, args...))
}

// remark reports an assumption, or a difference in how Segue acts on a line.
func (im *importer) remark(l *line, format string, args ...any) {
	im.report(l, false, "check: "+l.quoted()+": "+fmt.Sprintf(format, args...))
}

func (im *importer) report(l *line, lost bool, text string) {
	l.taken = true
	im.notes = append(im.notes, Note{l.file, l.number, lost, text, l.position})
}

func (im *importer) sortedNotes() []Note {
	slices.SortFunc(im.notes, func(a, b Note) int { return cmp.Or(a.position-b.position, strings.Compare(a.Text, b.Text)) })
	return slices.Compact(im.notes)
}

var keyHeaders = patterns("key chain WORD", "key (0-2147483647)")

// quoted returns the line for a message, less whatever could be a secret.
func (l *line) quoted() string {
	words := l.words
	beforeSecret := func(w string) bool {
		w = strings.ToLower(w)
		return strings.Contains(w, "key") || strings.Contains(w, "auth") || strings.Contains(w, "passw") || w == "md5"
	}
	if i := slices.IndexFunc(words, beforeSecret); i >= 0 && i < len(words)-1 && !matchesAny(keyHeaders, l) {
		words = append(slices.Clone(words[:i+1]), "...")
	}
	return fmt.Sprintf("%.120q", strings.Join(words, " "))
}

// An explanation goes with the commands that fit its pattern.
type explanation struct{ syntax, text string }

func explain(all []explanation, l *line) (text string, ok bool) {
	for _, e := range all {
		if _, _, ok := matchWords(strings.Fields(e.syntax), l.words); ok {
			return e.text, true
		}
	}
	return "", false
}

const unknownCommand = "the importer does not know this command, or Segue does not take its value"

// reasons say why the commands that start with these words are not carried over.
var reasons = []explanation{
	{"summary-address", "Segue does not summarise external routes: add a blackhole route to the host, and redistribute that in their place"},
	{"aggregation timer", "Segue does not summarise external routes"},
	{"distance", "Linux has no administrative distance: set the kernel metric of OSPF's routes"},
	{"maximum-paths", "Segue always uses up to 64 equal-cost next hops"},
	{"compatible rfc1583", "Segue chooses external routes by RFC 2328 only"},
	{"ospf rfc1583compatibility", "Segue chooses external routes by RFC 2328 only"},
	{"ospf abr-type", "Segue is always an ABR of the cisco type (RFC 3509)"},
	{"area AREA shortcut", "Segue has no shortcut ABR"},
	{"area AREA default-cost", "Segue's default cost is 1 to 16777214"},
	{"max-metric router-lsa on-shutdown", "run `segue config set max-metric` before stopping"},
	{"graceful-restart helper enable A.B.C.D", "Segue helps all neighbours or none"},
	{"graceful-restart helper planned-only|supported-grace-time", "as a helper Segue accepts any restart"},
	{"refresh timer", "Segue refreshes each LSA every 30 minutes"},
	{"write-multiplier", "it tunes FRR's own process"},
	{"ospf write-multiplier", "it tunes FRR's own process"},
	{"ospf|ospf6 send-extra-data", "it tunes FRR's own process"},
	{"mpls ldp-sync", "Segue has no LDP"},
	{"ip ospf mpls ldp-sync", "Segue has no LDP"},
	{"fast-reroute", "FRR has TI-LFA only with segment routing, in OSPFv2"},
	{"mpls-te", "Segue has TE LSAs only within an area of the default VRF, and FRR only with `mpls-te on`"},
	{"max-rsv-bw|unrsv-bw|res-bw|ava-bw|use-bw", "of a link's bandwidths Segue advertises only the maximum"},
	{"pce", "Segue does not advertise a PCE"},
	{"redistribute", "Segue cannot redistribute from that source, or with those options"},
	{"ip ospf dead-interval minimal", "Segue's Hellos are at least a second apart, so no adjacency forms until both ends change: use BFD"},
	{"ipv6 ospf6 advertise", "Segue advertises every prefix of an interface"},
	{"ipv6 ospf6 ifmtu", "Segue uses the link's MTU: see ignore-mtu"},
	{"ipv6 ospf6 instance-id", "Segue takes 0 to 31 for IPv6 (RFC 5838)"},
	{"echo-mode|echo-interval|echo", "Segue's BFD has no echo function"},
	{"debug", "use `segue debug`"},
}

// otherSubjects name what commands that are not OSPF's are about. Those with no name have no bearing on routing.
var otherSubjects = []explanation{
	{"frr|hostname|domainname|service|password|enable|log|banner|line|agentx|description|exec-timeout|access-class|username", ""},
	{"no service|log|shutdown", ""},
	{"ip|ipv6 forwarding", ""},
	{"no ip|ipv6 forwarding", ""},
	{"ip|ipv6 address", "addresses, which zebra sets and Segue does not: give them to the host's network configuration"},
	{"ip|ipv6 route", "static routes, which Segue does not install: keep staticd, or give them to the host's network configuration"},
	{"ip|ipv6 prefix-list|access-list", "lists that OSPF does not use"},
	{"access-list", "lists that OSPF does not use"},
	{"bgp", "BGP"},
	{"ip|ipv6 router isis", "IS-IS"},
	{"isis", "IS-IS"},
	{"ip|ipv6 router openfabric", "OpenFabric"},
	{"openfabric", "OpenFabric"},
	{"ip rip", "RIP"},
	{"ipv6 ripng", "RIPng"},
	{"babel", "Babel"},
	{"vrrp", "VRRP"},
	{"ip|ipv6 nhrp", "NHRP"},
	{"ip|ipv6 pim|igmp|mld|mroute|multicast|msdp", "multicast"},
	{"ipv6 nd", "router advertisements"},
	{"no ipv6 nd", "router advertisements"},
	{"vni|evpn", "EVPN"},
	{"pbr-policy", "policy routing"},
	{"debug", "debugging"},
	{"ip|ipv6 protocol|nht|router-id|import-table", zebraSettings},
	{"no ip|ipv6 nht", zebraSettings},
	{"router-id|zebra|fpm|mpls|shutdown|multicast|link-detect|bandwidth|netns", zebraSettings},
	{"no zebra|link-detect|multicast", zebraSettings},
}

const zebraSettings = "settings of zebra"

// otherSections name the sections that OSPF has no use for.
var otherSections = []explanation{
	{"router bgp", "BGP"}, {"rpki", "BGP"}, {"router isis", "IS-IS"}, {"router openfabric", "OpenFabric"},
	{"router rip", "RIP"}, {"router ripng", "RIPng"}, {"router eigrp", "EIGRP"}, {"router babel", "Babel"}, {"router pim|pim6", "multicast"},
	{"mpls|l2vpn|pseudowire", "LDP"}, {"nexthop-group|pbr-map", "policy routing"}, {"segment-routing", "pathd and SRv6"},
	{"route-map", "route maps that OSPF does not use"}, {"key", "key chains that OSPF does not use"},
	{"profile|peer", "BFD peers and profiles that OSPF does not use"}, {"link-params", "link parameters that OSPF does not use"},
}

// reportTheRest accounts for every line that the translation has not taken.
func (im *importer) reportTheRest() {
	first := map[string]*line{} // of each subject other than OSPF
	mention := func(subject string, l *line) {
		if earlier := first[subject]; subject != "" && (earlier == nil || l.position < earlier.position) {
			first[subject] = l
		}
	}
	var visit func(*section)
	visit = func(s *section) {
		if s.header.found() && !s.used {
			if subject, ok := explain(otherSections, s.header.line); ok {
				mention(subject, s.header.line)
				return
			}
		}
		if s.kind == otherSection {
			im.lose(s.header.line, unknownCommand)
		}
		shared := s.kind == topLevel || s.kind == interfaceSection && !s.used || s.kind == vrfSection
		for _, l := range s.lines {
			if l.taken {
				continue
			}
			subject, isOther := explain(otherSubjects, l)
			if isOther && subject == "" && s.kind != routerSection || isOther && shared && !l.isAboutOSPF() {
				mention(subject, l)
				continue
			}
			switch reason, _ := explain(reasons, l); {
			case s.kind == interfaceSection && im.lacksInstanceFor(l):
				im.lose(l, "there is no `router %s`", l.words[1])
			case s.kind == topLevel && reason == "" && l.isAboutOSPF():
				im.lose(l, "it is outside any interface or router, or the importer does not know it")
			default:
				im.lose(l, "%s", cmp.Or(reason, unknownCommand))
			}
		}
		for _, child := range s.children {
			visit(child)
		}
	}
	visit(&im.top)
	for _, s := range im.sections {
		visit(s)
	}
	for subject, l := range first {
		im.report(l, false, "not OSPF, and left out: "+subject)
	}
	for _, l := range im.banners {
		im.report(l, false, "taken for a banner, and skipped up to the first command")
	}
}

func (im *importer) lacksInstanceFor(l *line) bool {
	m, ok := compile("ip|ipv6 ospf|ospf6 ...").match(l)
	return ok && !slices.ContainsFunc(im.instances, func(in *instance) bool { return in.ospf == m.args[1] })
}
