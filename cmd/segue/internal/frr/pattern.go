package frr

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// A pattern is the syntax of a command: words that must come first, and then options in any order.
//
//	cost       that word
//	in|out     either word
//	(1-255)    a number. The range is what Segue takes
//	AREA       a number or a dotted quad
//	A.B.C.D    an IPv4 address
//	ADDRESS    an address of either family
//	PREFIX     a prefix of either family
//	WORD       any word
//	...        the rest of the line, which may be empty
//
// All but the first kind give an argument.
type pattern struct {
	words   []string
	options [][]string
}

func compile(syntax string, options ...string) pattern {
	p := pattern{words: strings.Fields(syntax)}
	for _, o := range options {
		p.options = append(p.options, strings.Fields(o))
	}
	return p
}

func patterns(syntaxes ...string) (all []pattern) {
	for _, s := range syntaxes {
		all = append(all, compile(s))
	}
	return all
}

// A match is a line that fits a pattern.
type match struct {
	*line
	args []string
	// options has the arguments of each option that is given, by its first word.
	options map[string][]string
}

func (p pattern) match(l *line) (match, bool) {
	args, rest, ok := matchWords(p.words, l.words)
	if !ok {
		return match{}, false
	}
	m := match{l, args, map[string][]string{}}
	for len(rest) > 0 {
		before := len(rest)
		for _, option := range p.options {
			if args, after, ok := matchWords(option, rest); ok {
				m.options[option[0]], rest = args, after
			}
		}
		if len(rest) == before {
			return match{}, false
		}
	}
	return m, true
}

func (p pattern) matches(l *line) bool {
	_, ok := p.match(l)
	return ok
}

func matchesAny(all []pattern, l *line) bool {
	return slices.ContainsFunc(all, func(p pattern) bool { return p.matches(l) })
}

func matchWords(syntax, words []string) (args, rest []string, ok bool) {
	for i, want := range syntax {
		switch {
		case want == "...":
			return append(args, strings.Join(words[i:], " ")), nil, true
		case i == len(words):
			return nil, nil, false
		case !strings.ContainsAny(want, "|(") && strings.ToLower(want) == want:
			if words[i] != want {
				return nil, nil, false
			}
		default:
			arg, ok := matchArgument(want, words[i])
			if !ok {
				return nil, nil, false
			}
			args = append(args, arg)
		}
	}
	return args, words[len(syntax):], true
}

// maxWordLength leaves room, within the daemon's limit on text, for what is added to a name.
const maxWordLength = 255

func matchArgument(kind, word string) (canonical string, ok bool) {
	switch kind {
	case "WORD":
		return word, printable.Is(word) && len(word) <= maxWordLength
	case "AREA":
		id, err := ident.ParseID(word)
		return id.String(), err == nil
	case "A.B.C.D", "ADDRESS":
		a, err := netip.ParseAddr(word)
		return word, err == nil && a.Zone() == "" && !a.Is4In6() && (a.Is4() || kind == "ADDRESS")
	case "PREFIX":
		p, err := netip.ParsePrefix(word)
		return word, err == nil && !p.Addr().Is4In6()
	}
	if bounds, isNumber := strings.CutPrefix(kind, "("); isNumber {
		low, high, _ := strings.Cut(strings.TrimSuffix(bounds, ")"), "-")
		n, err := strconv.ParseUint(word, 10, 32)
		return strconv.FormatUint(n, 10), err == nil && number(low) <= int(n) && int(n) <= number(high)
	}
	return word, slices.Contains(strings.Split(kind, "|"), word)
}

// number reads an argument that a pattern has checked.
func number(arg string) int {
	n, _ := strconv.Atoi(arg)
	return n
}

func (m match) found() bool               { return m.line != nil }
func (m match) int(i int) int             { return number(m.args[i]) }
func (m match) address(i int) netip.Addr  { return netip.MustParseAddr(m.args[i]) }
func (m match) prefix(i int) netip.Prefix { return netip.MustParsePrefix(m.args[i]).Masked() }

func (m match) has(option string) bool {
	_, ok := m.options[option]
	return ok
}

// option returns the argument of an option, or nothing if that is not given.
func (m match) option(name string) string { return strings.Join(m.options[name], " ") }

// given returns an option as if it were a command of its own, which is found if the option is given.
func (m match) given(option string) match {
	if !m.has(option) {
		return match{}
	}
	return match{m.line, m.options[option], m.options}
}

// find returns the lines that fit a pattern.
func (s *section) find(syntax string, options ...string) (all []match) {
	p := compile(syntax, options...)
	for _, l := range s.lines {
		if m, ok := p.match(l); ok {
			all = append(all, m)
		}
	}
	return all
}

// take is find for lines that the caller will carry over or report.
func (s *section) take(syntax string, options ...string) []match {
	all := s.find(syntax, options...)
	for _, m := range all {
		m.taken = true
	}
	return all
}

// last is take for a command that overrides its earlier uses.
func (s *section) last(syntax string, options ...string) match {
	return latest(s.take(syntax, options...)...)
}

// latest returns the match that FRR reads last.
func latest(all ...match) (last match) {
	for _, m := range all {
		if m.found() && (!last.found() || m.position > last.position) {
			last = m
		}
	}
	return last
}

// enabled takes a command and its "no" form, and returns what the later says.
func (s *section) enabled(usual bool, syntax string, options ...string) bool {
	m := latest(s.last(syntax, options...), s.last("no "+syntax, options...))
	if !m.found() {
		return usual
	}
	return m.words[0] != "no"
}
