package route

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Range is an area's address range, with the intra-area routes within it (RFC 2328 §3.5).
type Range struct {
	config.AddressRange
	components map[netip.Prefix]Route
}

func (t *Table) setRanges(c config.Area) {
	for _, r := range t.ranges[c.ID] {
		delete(t.own.activeRanges, r.Prefix)
	}
	t.ranges[c.ID] = nil
	for _, r := range c.Ranges {
		if !r.NSSA {
			t.ranges[c.ID] = append(t.ranges[c.ID], &Range{AddressRange: r, components: map[netip.Prefix]Route{}})
		}
	}
	for _, ranges := range t.ranges {
		for _, r := range ranges {
			t.noteActive(r.Prefix)
		}
	}
}

// Covers reports whether inner is outer or lies within it.
func Covers(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// Summary returns the route that stands for the range: it has the largest cost
// of its components (§12.4.3), and is a locator if any of them is.
func (r *Range) Summary() (summary Route, active bool) {
	for _, c := range r.components {
		summary.Cost = max(summary.Cost, c.Cost)
		summary.Locator = summary.Locator || c.Locator && c.Algorithm == 0
	}
	return summary, len(r.components) > 0
}

// Range returns an area's most specific range that covers a prefix, or nil.
func (t *Table) Range(area config.ID, p netip.Prefix) (best *Range) {
	for _, r := range t.ranges[area] {
		if Covers(r.Prefix, p) && (best == nil || r.Prefix.Bits() > best.Prefix.Bits()) {
			best = r
		}
	}
	return best
}

func (t *Table) updateRanges(p netip.Prefix, route Route) {
	for area := range t.ranges {
		r := t.Range(area, p)
		if r == nil {
			continue
		}
		wasActive := len(r.components) > 0
		if route.Type == wire.IntraArea && route.Area == area {
			r.components[p] = route
		} else {
			delete(r.components, p)
		}
		if wasActive != (len(r.components) > 0) {
			t.noteActive(r.Prefix)
			t.enqueuePrefix(r.Prefix)
		}
	}
}

// noteActive records whether a prefix is a range with components, in any area.
func (t *Table) noteActive(p netip.Prefix) {
	delete(t.own.activeRanges, p)
	for area := range t.ranges {
		if r := t.Range(area, p); r != nil && r.Prefix == p && len(r.components) > 0 {
			t.own.activeRanges[p] = true
		}
	}
}
