package segment

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// prefixRows lists a prefix's SIDs: the configured ones, those of other routers
// and the mapped ones. The copies that this router takes across its borders are left out.
func (l *Layer) prefixRows(p *prefix) []listed {
	return slices.Concat(l.configuredRows(p), l.offerRows(p, p.offers...), l.mappingRows(p, p.extras().mappings...))
}

// findPrefixRows is prefixRows, without most of those that cannot have a key with these parts.
func (l *Layer) findPrefixRows(p *prefix, owner config.ID, kind, detail string) (rows []listed) {
	if kind == prefixKind {
		return append(l.configuredRows(p), l.offerRows(p, p.from(owner)...)...)
	}
	_, text, _ := strings.Cut(detail, "index")
	index, _ := strconv.ParseUint(text, 10, 32)
	for _, m := range p.extras().mappings {
		if m.router == owner && m.indexOf(p.prefix) == uint32(index) {
			rows = append(rows, l.mappingRows(p, m)...)
		}
	}
	return rows
}

func (l *Layer) touchPrefix(p *prefix) {
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.prefixRows(p))
	}
}

// refreshPrefix is a cheaper touchPrefix, for when none of its rows goes.
func (l *Layer) refreshPrefix(p *prefix) {
	if !p.refreshing && l.env.Feed.SIDs.Watched() {
		p.refreshing = true
		l.env.Feed.SIDs.TouchLater(func() {
			p.refreshing = false
			l.touchPrefix(p)
		})
	}
}

func (l *Layer) touchOffer(p *prefix, o offer) {
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.offerRows(p, o))
	}
}

func (p *prefix) subject(algorithm uint8) string {
	if algorithm == 0 {
		return p.prefix.String()
	}
	return p.prefix.String() + "-algorithm" + strconv.Itoa(int(algorithm))
}

func (l *Layer) configuredRows(p *prefix) (rows []listed) {
	for _, s := range p.extras().configured {
		rows = append(rows, listed{l.sidKey(l.self, prefixKind, p.subject(s.Algorithm), "own"), func() state.SID { return l.configuredRow(p, s) }})
	}
	return rows
}

func (l *Layer) offerRows(p *prefix, offers ...offer) (rows []listed) {
	for _, o := range offers {
		if o.hasSID() && !o.has(own) {
			rows = append(rows, listed{l.sidKey(o.router, prefixKind, p.subject(o.algorithm), scopeName(o.scope())), func() state.SID { return l.offerRow(p, o) }})
		}
	}
	return rows
}

func (l *Layer) mappingRows(p *prefix, mappings ...mapping) (rows []listed) {
	for _, m := range mappings {
		where := scopeName(m.scope)
		if m.router == l.self {
			if m.interArea {
				continue
			}
			where = "own"
		}
		detail := "-index" + strconv.FormatUint(uint64(m.indexOf(p.prefix)), 10)
		rows = append(rows, listed{l.sidKey(m.router, mappingKind, p.subject(m.algorithm)+detail, where), func() state.SID { return l.mappingRow(p, m) }})
	}
	return rows
}

func (l *Layer) configuredRow(p *prefix, s config.PrefixSID) state.SID {
	if i := slices.IndexFunc(p.offers, func(o offer) bool { return o.has(own) && o.algorithm == s.Algorithm }); i >= 0 {
		return l.offerRow(p, p.offers[i])
	}
	row := describe(p, offer{value: s.Index, algorithm: s.Algorithm, flags: hasIndex | lastHopFlags(s.LastHop)})
	row.Outcome = forward.NotInstalled("this router does not advertise %v: no OSPF interface that is up has it, and it is neither redistributed nor an active range", p.prefix)
	return row
}

func describe(p *prefix, o offer) state.SID {
	row := state.SID{
		Type: state.PrefixSID, Area: o.area, Prefix: p.prefix, Algorithm: o.algorithm, HasIndex: o.has(hasIndex),
		Flags: flagNames("N A AC NP E V L",
			o.has(node), o.has(attached), o.has(anycast), o.has(noPHP), o.has(explicitNull), o.has(hasLabel), o.has(hasLabel)),
	}
	if row.HasIndex {
		row.Index = o.value
	} else {
		row.Label = o.value
	}
	return row
}

func (l *Layer) offerRow(p *prefix, o offer) state.SID {
	row := describe(p, o)
	l.fillOutcome(&row, p, o, "")
	return row
}

func (l *Layer) mappingRow(p *prefix, m mapping) state.SID {
	o := m.offerFor(p.prefix)
	row := describe(p, o)
	row.Flags = append(flagNames("M IA", m.flags == 0, m.interArea), row.Flags...)
	l.fillOutcome(&row, p, o, l.displacer(p, m))
	return row
}

// displacer names what is used in place of a mapping, if anything is.
func (l *Layer) displacer(p *prefix, m mapping) string {
	r, _ := l.lookup(p.prefix)
	if l.applies(p, r, m) {
		return ""
	}
	for _, o := range p.offers {
		if o.verdict == valid && o.hasSID() && o.algorithm == m.algorithm {
			return fmt.Sprintf("the Prefix-SID from %v (%d)", o.router, o.value)
		}
	}
	for _, n := range p.extras().mappings {
		if passedOn := n.router == l.self && n.interArea; !passedOn && n.algorithm == m.algorithm && l.applies(p, r, n) {
			return fmt.Sprintf("the mapping from %v (index %d, preference %d)", n.router, n.indexOf(p.prefix), n.preference)
		}
	}
	return "another mapping"
}

func (v verdict) reason(o offer) string {
	switch v {
	case shadowed:
		return fmt.Sprintf("%v has the prefix in an earlier LSA too", o.router)
	case unreachable:
		return fmt.Sprintf("%v is unreachable", o.router)
	case unadvertisedAlgorithm:
		return fmt.Sprintf("%v does not advertise algorithm %d", o.router, o.algorithm)
	case neverPreferred:
		return fmt.Sprintf("%v has mapping preference 0", o.router)
	default:
		return ""
	}
}

// fillOutcome says what the router made of a SID, by the steps that a calculation takes.
func (l *Layer) fillOutcome(row *state.SID, p *prefix, o offer, displacer string) {
	r, routed := l.lookup(p.prefix)
	winner := l.Space.winners[o.value]
	switch {
	case o.verdict == unjudged:
		row.Status = state.Pending
	case o.verdict != valid:
		row.Outcome = forward.NotInstalled("%s", o.verdict.reason(o))
	case len(l.config.SRGB) == 0:
		row.Outcome = forward.NotInstalled("this router has no SRGB: SR-MPLS is not enabled")
	case !l.runs(o.algorithm):
		row.Outcome = forward.NotInstalled("this router does not run algorithm %d", o.algorithm)
	case !routed:
		row.Outcome = forward.NotInstalled("there is no route to %v", p.prefix)
	case displacer != "":
		row.Outcome = forward.NotInstalled("%s is preferred", displacer)
	case o.has(hasIndex) && winner.prefix == nil:
		row.Status = state.Pending
	case !l.keeps(p, o):
		row.Outcome = forward.NotInstalled("conflict: index %d goes to %v", o.value, winner)
	default:
		l.fillForwarding(row, l.plan(p, r, o.algorithm), o)
	}
}

func (f fec) String() string {
	if f.algorithm != 0 {
		return fmt.Sprintf("%v, algorithm %d", f.prefix.prefix, f.algorithm)
	}
	return f.prefix.prefix.String()
}

func (l *Layer) fillForwarding(row *state.SID, pl plan, o offer) {
	label, fits := l.config.SRGB.Label(o.value)
	if fits && o.has(hasIndex) {
		row.LocalLabel = label
	}
	row.NextHops = l.env.Forward.Describe(pl.swap)
	switch {
	case !l.active():
		row.Outcome = forward.NotInstalled("%s", l.inactive())
	case o.has(hasLabel):
		row.Status = state.Known // only its owner accepts it
	case !fits:
		row.Outcome = forward.NotInstalled("index %d is outside the SRGB (%d labels)", o.value, l.config.SRGB.Size())
	case pl.swap == terminate:
		row.Outcome = l.local.Outcome(fib.Key{Label: label})
	case pl.swap != nil:
		row.Outcome = l.global.Outcome(fib.Key{Label: label})
	case pl.chosen:
		row.Outcome = forward.NotInstalled("%s", l.explain(pl.obstacle, pl.choice))
	default:
		row.Outcome = forward.NotInstalled("the route to %v is through an area where it has no SID", row.Prefix)
	}
}
