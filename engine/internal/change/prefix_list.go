package change

import (
	"iter"
	"net/netip"
)

// PrefixList is a list of prefixes. After a failure it can name every route, so
// most of it is read from where the prefixes are already kept. Its zero value is empty.
type PrefixList struct {
	// at gives the first count of them.
	at    func(i int) netip.Prefix
	count int
	added []netip.Prefix
}

// Refer starts the list with count prefixes that at gives, for as long as the list is used.
func (l *PrefixList) Refer(count int, at func(i int) netip.Prefix) { l.count, l.at = count, at }

// Add adds a prefix.
func (l *PrefixList) Add(p netip.Prefix) { l.added = append(l.added, p) }

// Len returns the number of prefixes.
func (l *PrefixList) Len() int { return l.count + len(l.added) }

// All lists the prefixes.
func (l *PrefixList) All() iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		for i := range l.count {
			if !yield(l.at(i)) {
				return
			}
		}
		for _, p := range l.added {
			if !yield(p) {
				return
			}
		}
	}
}

// Any reports whether some prefix matches.
func (l *PrefixList) Any(matches func(netip.Prefix) bool) bool {
	for p := range l.All() {
		if matches(p) {
			return true
		}
	}
	return false
}
