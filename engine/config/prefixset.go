package config

import (
	"net/netip"
	"slices"
	"sort"
)

func (r PrefixRange) contains(p netip.Prefix) bool {
	return p.Bits() >= max(r.MinBits, r.Prefix.Bits()) && p.Bits() <= r.MaxBits && r.Prefix.Contains(p.Addr())
}

// hasPrefix reports whether p is in one of the rule's ranges.
func (r *Rule) hasPrefix(p netip.Prefix) bool {
	if !r.Sorted {
		return slices.ContainsFunc(r.Prefixes, func(r PrefixRange) bool { return r.contains(p) })
	}
	// A prefix sorts before all that it holds. So each range that holds p is the last one
	// up to p, or holds that one too.
	ranges, bound := r.Prefixes, p.Masked()
	for {
		i := sort.Search(len(ranges), func(i int) bool { return ranges[i].Prefix.Compare(bound) > 0 }) - 1
		if i < 0 {
			return false
		}
		if ranges[i].contains(p) {
			return true
		}
		for bound.Bits() > 0 && !bound.Contains(ranges[i].Prefix.Addr()) {
			bound, _ = bound.Addr().Prefix(bound.Bits() - 1)
		}
		if !bound.Contains(ranges[i].Prefix.Addr()) { // it is of the other family
			return false
		}
		ranges = ranges[:i]
	}
}

// checkSorted refuses a rule that says that its prefixes are in order when they are not.
func (in *Instance) checkSorted() *Error {
	rules := slices.Clone(in.Kernel.InstallPolicy)
	for _, r := range in.Redistribute {
		rules = append(rules, r.Rules...)
	}
	for _, f := range in.SummaryFilters {
		rules = append(rules, f.Rules...)
	}
	checked := map[*PrefixRange]int{} // many rules may share a long list
	for _, r := range rules {
		if !r.Sorted || len(r.Prefixes) == 0 || checked[&r.Prefixes[0]] >= len(r.Prefixes) {
			continue
		}
		checked[&r.Prefixes[0]] = len(r.Prefixes)
		for i, now := range r.Prefixes {
			if now.Prefix != now.Prefix.Masked() || i > 0 && r.Prefixes[i-1].Prefix.Compare(now.Prefix) > 0 {
				return refusef(in.subject(), "a rule's prefixes are said to be sorted, and %v is out of order or has bits set beyond its length", now.Prefix)
			}
		}
	}
	return nil
}
