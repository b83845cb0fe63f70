package frr

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// A line is one command.
type line struct {
	file   string
	number int
	// position orders the lines of all files.
	position int
	indent   int
	words    []string
	// taken is set once the line is carried over or reported.
	taken bool
}

type sectionKind int

const (
	topLevel sectionKind = iota
	interfaceSection
	vrfSection
	routerSection
	routeMapSection
	keyChainSection
	bfdSection
	// otherSection is one of another protocol.
	otherSection
)

// A section is a header and the lines under it.
type section struct {
	kind     sectionKind
	header   match
	lines    []*line
	children []*section
	// used is set for a route map, key chain, BFD profile or link-params that OSPF depends on.
	used bool
}

var headers = []struct {
	kind    sectionKind
	pattern pattern
}{
	{interfaceSection, compile("interface WORD", "vrf WORD")},
	{vrfSection, compile("vrf WORD")},
	{routerSection, compile("router ospf|ospf6", "(1-65535)", "vrf WORD")},
	{routeMapSection, compile("route-map WORD permit|deny (1-65535)")},
	{keyChainSection, compile("key chain WORD")},
	{bfdSection, compile("bfd")},
	{otherSection, compile("router WORD ...")},
	{otherSection, compile("segment-routing|rpki")},
	{otherSection, compile("mpls ldp")},
	{otherSection, compile("nexthop-group|pbr-map|l2vpn|pseudowire WORD ...")},
}

// childHeaders start a section within a section.
var childHeaders = map[sectionKind]pattern{
	interfaceSection: compile("link-params"),
	keyChainSection:  compile("key (0-2147483647)"),
	bfdSection:       compile("profile|peer WORD ..."),
}

var (
	// vrfCommands can stand in a vrf section, and at the top level for the default VRF.
	vrfCommands = patterns("ip|ipv6 route|protocol|nht|router-id|import-table|mroute ...")
	// topLevelCommands end the section before them, as they do in FRR.
	topLevelCommands = slices.Concat(vrfCommands, patterns(
		"ip|ipv6 prefix-list|access-list|forwarding ...", "no ip|ipv6 forwarding", "no service ...", "line vty", "log WORD ...",
		"access-list|frr|hostname|domainname|service|password|debug|agentx|banner ...", "enable password ...",
		"bgp community-list|extcommunity-list|large-community-list|as-path ..."))
	interfaceCommands = patterns("ip|ipv6 ...", "no ip|ipv6 ...", "description|bandwidth ...")
	exits             = compile("exit|quit|exit-vrf|exit-link-params")
)

var (
	// configPrompt is before a command that was typed in configuration mode.
	configPrompt = regexp.MustCompile(`^[\w.-]+\(config[\w-]*\)# ?`)
	// terminalText is a prompt with its command, or what vtysh prints round a configuration.
	terminalText = regexp.MustCompile(`^(\$ |\[[^\]]*\][#$]( |$)|\S+[#$>]( |$)|[\w.-]+#(sh|wr|conf)|Hello, this is |Copyright |Building configuration|Current configuration|` + "```)")
	escapeCode   = regexp.MustCompile(`\x1b\[[0-9;?]*[a-zA-Z]`)
)

// source is the sections of all files.
type source struct {
	top      section
	sections []*section
	// banners are the first of each file's lines that come before any command.
	banners []*line
	count   int
}

func (s *source) sectionsOf(kind sectionKind) []*section {
	return slices.DeleteFunc(slices.Clone(s.sections), func(c *section) bool { return c.kind != kind })
}

// reader knows which section a file's next line is in.
type reader struct {
	*source
	current, child *section
	started        bool
}

func (s *source) read(f File) error {
	text, err := configfile.Text(f.Data)
	if err != nil {
		return err
	}
	r, number := reader{source: s}, 0
	for raw := range strings.Lines(text) {
		number++
		raw = configPrompt.ReplaceAllString(escapeCode.ReplaceAllString(strings.TrimPrefix(raw, "\ufeff"), ""), "")
		command := strings.TrimLeftFunc(raw, unicode.IsSpace)
		if command == "" || command[0] == '!' || command[0] == '#' || terminalText.MatchString(strings.TrimSpace(command)) {
			continue
		}
		s.count++
		r.add(&line{file: f.Name, number: number, position: s.count, indent: len(raw) - len(command), words: strings.Fields(command)})
	}
	return nil
}

func (r *reader) add(l *line) {
	// Other protocols have commands, such as "interface" and "exit", that would be misread.
	if r.current != nil && r.current.kind == otherSection && l.indent > r.current.header.indent {
		r.current.lines = append(r.current.lines, l)
		return
	}
	for _, h := range headers {
		if header, ok := h.pattern.match(l); ok {
			r.current, r.child, r.started = &section{kind: h.kind, header: header}, nil, true
			r.sections = append(r.sections, r.current)
			return
		}
	}
	switch {
	case exits.matches(l) && r.child != nil && (l.indent == r.child.header.indent || l.indent > r.current.header.indent):
		r.child = nil
	case exits.matches(l) || slices.Equal(l.words, []string{"end"}):
		r.current, r.child = nil, nil
	case r.current != nil && r.continues(l):
		r.addToSection(l)
	case r.started || matchesAny(topLevelCommands, l) || l.words[0] == "router-id" || l.isAboutOSPF():
		r.current, r.child, r.started = nil, nil, true
		r.top.lines = append(r.top.lines, l)
	case len(r.banners) == 0 || r.banners[len(r.banners)-1].file != l.file:
		r.banners = append(r.banners, l)
	}
}

// continues reports whether a line is in the current section. FRR itself gives indentation no meaning.
func (r *reader) continues(l *line) bool {
	if matchesAny(topLevelCommands, l) {
		return r.current.kind == vrfSection && matchesAny(vrfCommands, l)
	}
	// What follows a misspelt header must not change the section before it.
	misspelt := len(l.words) > 1 && slices.ContainsFunc([]string{"interface", "router", "route-map"}, func(header string) bool {
		return len(l.words[0]) > 2 && strings.HasPrefix(strings.ToLower(l.words[0]), header[:3]) && l.words[0] != "router-id" && l.words[0] != "router-info"
	})
	if misspelt && !slices.Contains(l.words, "area") {
		return false
	}
	// In a section with indented lines, zebra's router-id is told from OSPF's by its indentation.
	indented := len(r.current.lines) > 0 && r.current.lines[0].indent > r.current.header.indent
	return l.words[0] != "router-id" || r.current.kind == routerSection && (!indented || l.indent > r.current.header.indent)
}

func (r *reader) addToSection(l *line) {
	header, isHeader := childHeaders[r.current.kind].match(l)
	switch {
	case isHeader:
		r.child = &section{kind: r.current.kind, header: header}
		r.current.children = append(r.current.children, r.child)
	case r.child != nil && !matchesAny(interfaceCommands, l):
		r.child.lines = append(r.child.lines, l)
	default:
		r.child = nil
		r.current.lines = append(r.current.lines, l)
	}
}

func (l *line) isAboutOSPF() bool {
	return slices.ContainsFunc(l.words, func(w string) bool { return w == "ospf" || w == "ospf6" || w == "area" || w == "redistribute" })
}
