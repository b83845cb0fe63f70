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
func (l *Layer) prefixRows(p *prefix) []lazyRow {
	return slices.Concat(l.configuredRows(p), l.advertisementRows(p, p.advertised...), l.mappingRows(p, p.extras().mappings...))
}

// findPrefixRows is prefixRows, without most of those that cannot have a key with these parts.
func (l *Layer) findPrefixRows(p *prefix, owner config.ID, kind, detail string) (rows []lazyRow) {
	if kind == prefixKind {
		return append(l.configuredRows(p), l.advertisementRows(p, p.advertised.from(owner)...)...)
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

// touchPrefixLater is a cheaper touchPrefix, for when none of its rows goes.
func (l *Layer) touchPrefixLater(p *prefix) {
	if !p.touchDue && l.env.Feed.SIDs.Watched() {
		p.touchDue = true
		l.env.Feed.SIDs.TouchLater(func() {
			p.touchDue = false
			l.touchPrefix(p)
		})
	}
}

func (p *prefix) subject(algorithm uint8) string {
	if algorithm == 0 {
		return p.prefix.String()
	}
	return p.prefix.String() + "-algorithm" + strconv.Itoa(int(algorithm))
}

func (l *Layer) configuredRows(p *prefix) (rows []lazyRow) {
	for _, s := range p.extras().configured {
		rows = append(rows, lazyRow{SIDKey(l.env.Instance, l.self, prefixKind, p.subject(s.Algorithm), "own"), func() state.SID { return l.configuredRow(p, s) }})
	}
	return rows
}

func (l *Layer) advertisementRows(p *prefix, all ...advertisement) (rows []lazyRow) {
	for _, a := range all {
		if a.hasSID() && !a.has(configured) {
			rows = append(rows, lazyRow{SIDKey(l.env.Instance, a.router, prefixKind, p.subject(a.algorithm), scopeName(a.scope())), func() state.SID { return l.advertisementRow(p, a, "") }})
		}
	}
	return rows
}

func (l *Layer) mappingRows(p *prefix, mappings ...mapping) (rows []lazyRow) {
	for _, m := range mappings {
		where := scopeName(m.scope)
		if m.router == l.self {
			if m.interArea {
				continue
			}
			where = "own"
		}
		detail := "-index" + strconv.FormatUint(uint64(m.indexOf(p.prefix)), 10)
		rows = append(rows, lazyRow{SIDKey(l.env.Instance, m.router, mappingKind, p.subject(m.algorithm)+detail, where), func() state.SID { return l.mappingRow(p, m) }})
	}
	return rows
}

func (l *Layer) configuredRow(p *prefix, s config.PrefixSID) state.SID {
	if i := slices.IndexFunc(p.advertised, func(a advertisement) bool { return a.has(configured) && a.algorithm == s.Algorithm }); i >= 0 {
		return l.advertisementRow(p, p.advertised[i], "")
	}
	row := describe(p, advertisement{value: s.Index, algorithm: s.Algorithm, flags: hasIndex | lastHopFlags(s.LastHop)})
	row.Outcome = forward.NotInstalled(fmt.Sprintf("this router does not advertise %v: no OSPF interface that is up has it, and it is neither redistributed nor an active range", p.prefix))
	return row
}

func describe(p *prefix, a advertisement) state.SID {
	row := state.SID{
		Type: state.PrefixSID, Area: a.area, Prefix: p.prefix, Algorithm: a.algorithm, HasIndex: a.has(hasIndex),
		Flags: FlagNames("N A AC NP E V L",
			a.has(node), a.has(attached), a.has(anycast), a.has(noPHP), a.has(explicitNull), a.has(hasLabel), a.has(hasLabel)),
	}
	if row.HasIndex {
		row.Index = a.value
	} else {
		row.Label = a.value
	}
	return row
}

func (l *Layer) mappingRow(p *prefix, m mapping) state.SID {
	row := l.advertisementRow(p, m.advertisementOf(p.prefix), l.displacer(p, m))
	row.Flags = append(FlagNames("M IA", m.flags == 0, m.interArea), row.Flags...)
	return row
}

// displacer names what is used in place of a mapping, if anything is.
func (l *Layer) displacer(p *prefix, m mapping) string {
	r, _ := l.lookup(p.prefix)
	sids := p.validSIDs()
	applies := func(m mapping) bool {
		return m.validity == valid && l.mappingApplies(sids, r, m.advertisementOf(p.prefix))
	}
	if applies(m) {
		return ""
	}
	for _, a := range p.advertised {
		if a.validity == valid && a.hasSID() && a.algorithm == m.algorithm {
			return fmt.Sprintf("the Prefix-SID from %v (%d)", a.router, a.value)
		}
	}
	for _, n := range p.extras().mappings {
		if copied := n.router == l.self && n.interArea; !copied && n.algorithm == m.algorithm && applies(n) {
			return fmt.Sprintf("the mapping from %v (index %d, preference %d)", n.router, n.indexOf(p.prefix), n.preference)
		}
	}
	return "another mapping"
}

func (v validity) reason(a advertisement) string {
	switch v {
	case inLaterLSA:
		return fmt.Sprintf("%v has the prefix in an earlier LSA too", a.router)
	case unreachable:
		return fmt.Sprintf("%v is unreachable", a.router)
	case unadvertisedAlgorithm:
		return fmt.Sprintf("%v does not advertise algorithm %d", a.router, a.algorithm)
	case preferenceZero:
		return fmt.Sprintf("%v has mapping preference 0", a.router)
	default:
		return ""
	}
}

// advertisementRow says what the router made of a SID, by the steps that a calculation takes.
func (l *Layer) advertisementRow(p *prefix, a advertisement, displacer string) state.SID {
	row := describe(p, a)
	r, routed := l.lookup(p.prefix)
	winner := l.space.winners[a.value]
	switch {
	case a.validity == unchecked || l.queue.Has(p):
		row.Status = state.Pending
	case a.validity != valid:
		row.Outcome = forward.NotInstalled(a.validity.reason(a))
	case len(l.config.SRGB) == 0:
		row.Outcome = forward.NotInstalled("this router has no SRGB: SR-MPLS is not enabled")
	case !l.runs(a.algorithm):
		row.Outcome = forward.NotInstalled(fmt.Sprintf("this router does not run algorithm %d", a.algorithm))
	case !routed:
		row.Outcome = forward.NotInstalled(fmt.Sprintf("there is no route to %v", p.prefix))
	case displacer != "":
		row.Outcome = forward.NotInstalled(fmt.Sprintf("%s is preferred", displacer))
	case a.has(hasIndex) && winner.prefix == nil:
		row.Status = state.Pending
	case !l.wonIndex(p, a):
		row.Outcome = forward.NotInstalled(fmt.Sprintf("conflict: index %d goes to %v", a.value, winner))
	default:
		l.fillForwarding(&row, l.forwarding(p.prefix, r, a.algorithm), a)
	}
	return row
}

func (f fec) String() string {
	if f.algorithm != 0 {
		return fmt.Sprintf("%v, algorithm %d", f.prefix.prefix, f.algorithm)
	}
	return f.prefix.prefix.String()
}

func (l *Layer) fillForwarding(row *state.SID, f Forwarding, a advertisement) {
	label, fits := l.config.SRGB.Label(a.value)
	if fits && a.has(hasIndex) {
		row.LocalLabel = label
	}
	row.NextHops = l.env.Forward.Describe(f.Swap)
	switch {
	case !l.active():
		row.Outcome = forward.NotInstalled(l.Inactive())
	case a.has(hasLabel):
		row.Status = state.Known // only its owner accepts it
	case !fits:
		row.Outcome = forward.NotInstalled(fmt.Sprintf("index %d is outside the SRGB (%d labels)", a.value, l.config.SRGB.Size()))
	case f.Swap == Terminate:
		row.Outcome = l.local.Outcome(fib.Key{Label: label})
	case f.Swap != nil:
		row.Outcome = l.global.Outcome(fib.Key{Label: label})
		if installed := l.global.NextHops(fib.Key{Label: label}); installed != nil {
			row.NextHops = installed
		}
	case f.Obstacle != nil:
		row.Outcome = forward.NotInstalled(f.Obstacle.Error())
	default:
		row.Outcome = forward.NotInstalled(fmt.Sprintf("the route to %v is through an area where it has no SID", row.Prefix))
	}
}
