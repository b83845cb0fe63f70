package frr

import (
	"encoding/binary"
	"maps"
	"math/bits"
	"net/netip"
	"slices"
)

type listKind string

const (
	prefixList listKind = "prefix-list"
	accessList listKind = "access-list"
)

// listName identifies a list. With per-daemon files, each daemon has its own.
type listName struct {
	file string
	kind listKind
	ipv6 bool
	name string
}

// A list is a prefix list or an access list.
type list struct {
	lines []match
	// permitted and understood are set by its first use.
	permitted  *prefixSet
	understood bool
}

func (im *importer) findLists() {
	im.lists = map[listName]*list{}
	for _, m := range slices.Concat(im.top.find("ip|ipv6 prefix-list|access-list WORD ..."), im.top.find("access-list WORD ...")) {
		name := listName{m.file, accessList, false, m.args[0]}
		if m.words[0] != string(accessList) {
			name = listName{m.file, listKind(m.args[1]), m.args[0] == "ipv6", m.args[2]}
		}
		if im.lists[name] == nil {
			im.lists[name] = new(list)
		}
		im.lists[name].lines = append(im.lists[name].lines, m)
	}
}

// findList returns the list that a command names, or nil.
func (in *instance) findList(use *line, kind listKind, name string) *list {
	l := in.lists[listName{use.file, kind, in.ipv6, name}]
	if l == nil || l.permitted != nil {
		return l
	}
	in.limit(use, len(l.lines), maxItems, "entries in a list")
	const step = 5 // by which FRR numbers entries
	entries, highest := map[int]listEntry{}, 0
	l.understood = true
	for _, m := range l.lines[:min(len(l.lines), maxItems)] {
		m.taken = true
		rest := &line{words: m.words[slices.Index(m.words, string(kind))+2:]}
		if compile("description|remark ...").matches(rest) {
			continue
		}
		e := listEntry{sequence: highest/step*step + step}
		if numbered, ok := compile("seq (0-4294967295) ...").match(rest); ok {
			e.sequence, rest.words = numbered.int(0), rest.words[2:]
		}
		e.ranges = in.entryRanges(kind, rest)
		if e.ranges == nil {
			in.lose(m.line, "the importer cannot read this entry, so whatever uses the list lets nothing through")
			l.understood = false
			continue
		}
		e.permit = rest.words[0] == "permit"
		entries[e.sequence], highest = e, max(highest, e.sequence)
	}
	set := permitted(slices.Collect(maps.Values(entries)))
	if len(entries) == 0 && kind == prefixList {
		set = everything
	}
	set.name, l.permitted = name, &set
	in.limit(use, len(set.ranges), maxItems, "or more prefix ranges")
	return l
}

// entryRanges reads an entry from its "permit" or "deny" on, and returns nil if it cannot.
func (in *instance) entryRanges(kind listKind, entry *line) []prefixRange {
	if compile("permit|deny any").matches(entry) {
		return []prefixRange{within(in.defaultPrefix())}
	}
	options := map[listKind][]string{prefixList: {"ge (0-128)", "le (0-128)"}, accessList: {"exact-match"}}[kind]
	if m, ok := compile("permit|deny PREFIX", options...).match(entry); ok {
		r := within(m.prefix(1))
		if m.has("exact-match") || kind == prefixList && len(m.options) == 0 {
			r = exactly(m.prefix(1))
		}
		r.min = max(r.min, number(m.option("ge")))
		if m.has("le") {
			r.max = number(m.option("le"))
		}
		if r.prefix.Addr().Is6() != in.ipv6 || r.min > r.max || r.max > r.prefix.Addr().BitLen() {
			return nil
		}
		return []prefixRange{r}
	}
	if kind == prefixList || in.ipv6 {
		return nil
	}
	for _, p := range patterns("permit|deny A.B.C.D A.B.C.D", "permit|deny host A.B.C.D", "permit|deny A.B.C.D") {
		m, ok := p.match(entry)
		switch {
		case ok && len(m.args) == 3:
			return wildcardRanges(m.address(1), binary.BigEndian.Uint32(m.address(2).AsSlice()))
		case ok:
			return wildcardRanges(m.address(1), 0)
		}
	}
	return nil
}

// wildcardRanges returns what an entry in Cisco's style matches: any prefix whose address fits, whatever its length.
func wildcardRanges(a netip.Addr, wildcard uint32) []prefixRange {
	if wildcard&(wildcard+1) != 0 { // its bits are not contiguous
		return nil
	}
	p := netip.PrefixFrom(a, bits.LeadingZeros32(wildcard)).Masked()
	ranges := []prefixRange{within(p)}
	for length := p.Bits() - 1; length >= 0; length-- {
		if shorter := netip.PrefixFrom(p.Addr(), length); shorter == shorter.Masked() {
			ranges = append(ranges, exactly(shorter))
		}
	}
	return ranges
}

// filter returns what passes a command that names a list in its last argument. As in FRR, all passes if there is no such list.
func (in *instance) filter(use match, kind listKind) prefixSet {
	if !use.found() {
		return everything
	}
	name := use.args[len(use.args)-1]
	if use.words[0] == "distribute-list" {
		name = use.args[0]
	}
	switch l := in.findList(use.line, kind, name); {
	case l == nil:
		in.lose(use.line, "there is no such %s, so nothing is filtered", kind)
		return everything
	case !l.understood:
		return prefixSet{name: name}
	default:
		return *l.permitted
	}
}

func (d dialect) defaultPrefix() netip.Prefix {
	if d.ipv6 {
		return netip.PrefixFrom(netip.IPv6Unspecified(), 0)
	}
	return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
}
