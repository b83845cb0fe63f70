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

func newRanges(c config.Area) []*Range {
	var ranges []*Range
	for _, r := range c.Ranges {
		if !r.NSSA {
			ranges = append(ranges, &Range{AddressRange: r, components: map[netip.Prefix]Route{}})
		}
	}
	return ranges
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
func (t *Table) Range(areaID config.ID, p netip.Prefix) *Range {
	if i, found := t.search(areaID); found {
		return t.areas[i].rangeOf(p)
	}
	return nil
}

func (a *area) rangeOf(p netip.Prefix) (best *Range) {
	for _, r := range a.ranges {
		if Covers(r.Prefix, p) && (best == nil || r.Prefix.Bits() > best.Prefix.Bits()) {
			best = r
		}
	}
	return best
}

func (t *Table) updateRanges(d *destination) {
	for _, a := range t.areas {
		r := a.rangeOf(d.prefix)
		if r == nil {
			continue
		}
		wasActive := len(r.components) > 0
		if d.route.Type == wire.IntraArea && d.route.Area == a.id {
			r.components[d.prefix] = d.route
		} else {
			delete(r.components, d.prefix)
		}
		if wasActive != (len(r.components) > 0) {
			t.enqueue(t.index[r.Prefix])
		}
	}
}

func (t *Table) isActiveRange(p netip.Prefix) bool {
	if !t.computed.border {
		return false
	}
	for _, a := range t.areas {
		if r := a.rangeOf(p); r != nil && r.Prefix == p && len(r.components) > 0 {
			return true
		}
	}
	return false
}
