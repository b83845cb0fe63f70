package segment

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The explicit null labels (RFC 3032 §2.1).
const (
	ipv4ExplicitNull = 0
	ipv6ExplicitNull = 2
)

// terminate pops a label and looks at what it covered.
var terminate = &fib.Action{Type: fib.Local}

// plan is what the router does with one prefix's packets, for one algorithm.
type plan struct {
	choice
	chosen bool
	// swap is for packets that arrive with the SID. It is nil if they have no way on.
	swap *fib.Action
	// push is for IP packets. It is nil if the plain route does the same.
	push *fib.Action
	// obstacle is why a next hop cannot be used, if one cannot.
	obstacle obstacle
}

// obstacle keeps a SID from being sent to a next hop.
type obstacle struct {
	kind   obstacleKind
	router config.ID
}

type obstacleKind uint8

const (
	_ obstacleKind = iota
	noSRGB
	smallSRGB
	noAlgorithm
	notItsLabel
	brokenPath
)

func (l *Layer) explain(o obstacle, c choice) string {
	switch o.kind {
	case noSRGB:
		return fmt.Sprintf("next hop %v has no SRGB", o.router)
	case smallSRGB:
		return fmt.Sprintf("index %d is outside the SRGB of next hop %v (%d labels)", c.value, o.router, l.SRGB(o.router).Size())
	case noAlgorithm:
		return fmt.Sprintf("next hop %v does not advertise algorithm %d", o.router, c.algorithm)
	case notItsLabel:
		return fmt.Sprintf("label %d means nothing to next hop %v", c.value, o.router)
	default:
		return fmt.Sprintf("every shortest path through %v has a router that cannot forward index %d", o.router, c.value)
	}
}

// plan is RFC 8660 §2.10.1. Labelled packets use only the next hops that can
// take the SID. IP packets use the others too, without a label.
func (l *Layer) plan(p *prefix, r route.Route, algorithm uint8) (pl plan) {
	pl.choice, pl.chosen = l.choose(p, r, algorithm)
	if r.Via == nil || pl.has(own) {
		pl.swap = terminate
		return pl
	}
	if !pl.chosen {
		return pl
	}
	hops := slices.Clone(r.Via.Action.NextHops)
	var barred []bool
	labelled := false
	for i, h := range r.Via.Hops {
		var kind obstacleKind
		if hops[i].Labels, kind = l.outgoing(p, r, pl.choice, h); kind != 0 {
			if barred == nil {
				barred, pl.obstacle = make([]bool, len(hops)), obstacle{kind, h.Router}
			}
			barred[i] = true
		}
		labelled = labelled || hops[i].Labels != nil
	}
	pl.swap = &fib.Action{NextHops: hops}
	if labelled {
		pl.push = pl.swap
	}
	if barred != nil {
		pl.swap = without(hops, barred)
	}
	return pl
}

func without(hops []fib.NextHop, barred []bool) *fib.Action {
	var usable []fib.NextHop
	for i, h := range hops {
		if !barred[i] {
			usable = append(usable, h)
		}
	}
	if usable == nil {
		return nil
	}
	return &fib.Action{NextHops: usable}
}

// outgoing returns the label for one next hop, or none to pop (RFC 8665 §5).
func (l *Layer) outgoing(p *prefix, r route.Route, c choice, h spf.NextHop) ([]uint32, obstacleKind) {
	if h.Router == 0 {
		return nil, 0 // a forwarding address outside the domain, where the segment ends
	}
	offers := p.from(h.Router)
	for _, m := range p.extras().mappings {
		if c.mapped && m.router == h.Router && m.flags != 0 {
			offers = append(slices.Clip(offers), m.offerFor(p.prefix))
		}
	}
	advertised, attachedThere := false, false
	for _, o := range offers {
		if o.verdict != valid || !l.floods(o.scope(), h.Area) {
			continue
		}
		attachedThere = attachedThere || o.has(attached)
		if advertised || !o.hasSID() || o.algorithm != c.algorithm {
			continue
		}
		switch {
		case !o.has(noPHP):
			return nil, 0
		case o.has(explicitNull) && p.prefix.Addr().Is4():
			return []uint32{ipv4ExplicitNull}, 0
		case o.has(explicitNull):
			return []uint32{ipv6ExplicitNull}, 0
		case o.has(hasLabel):
			return []uint32{o.value}, 0
		case l.keeps(p, o):
			c.offer, advertised = o, true
		}
	}
	if !advertised && (attachedThere || r.Type == wire.IntraArea && l.originates(h.Area, h.Router, p.prefix)) {
		return nil, 0
	}

	label, kind := l.labelAt(h, c.offer)
	switch {
	case kind != 0 && !advertised && l.leavesAt(p, r, h.Router):
		return nil, 0
	case kind != 0:
		return nil, kind
	case !advertised && !l.continuous(p, r, c, h):
		return nil, brokenPath
	default:
		return []uint32{label}, 0
	}
}

// labelAt returns the label that a next hop has for an index (RFC 8660 §2.4).
func (l *Layer) labelAt(h spf.NextHop, o offer) (uint32, obstacleKind) {
	c := l.Capabilities.In(h.Area, h.Router)
	label, fits := c.SRGB.Label(o.value)
	switch {
	case o.has(hasLabel):
		return 0, notItsLabel
	case len(c.SRGB) == 0 || len(c.Algorithms) == 0:
		return 0, noSRGB
	case !c.Supports(o.algorithm):
		return 0, noAlgorithm
	case !fits:
		return 0, smallSRGB
	default:
		return label, 0
	}
}

// leavesAt reports whether an external route leaves the domain at a router.
func (l *Layer) leavesAt(p *prefix, r route.Route, router config.ID) bool {
	return !r.Internal() && slices.ContainsFunc(l.Routes.Owners(p.prefix), func(o route.Owner) bool { return o.Router == router })
}

// install programs and advertises a prefix whose claims have been settled.
func (l *Layer) install(p *prefix) {
	r, routed := l.lookup(p.prefix)
	var plans [len(algorithms)]plan
	if routed && len(l.config.SRGB) > 0 && l.active() {
		for _, algorithm := range l.ownAlgorithms() {
			plans[algorithm] = l.plan(p, r, algorithm)
		}
	}
	for _, s := range p.claims {
		if l.Space.wins(s.index, fec{l, p, s.algorithm}) && l.runs(s.algorithm) {
			l.setLabel(s.index, plans[s.algorithm].swap)
		}
	}
	push := plans[wire.AlgorithmSPF].push
	if push != nil && l.Routes.Installable(p.prefix) == nil {
		push = nil
	}
	if push != nil || p.pushed {
		l.global.Set(fib.Key{Prefix: p.prefix}, push)
		p.pushed = push != nil
	}
	l.export(p, r, plans[:])
	l.refreshPrefix(p)

	if x := p.extras(); len(x.configured)+len(x.mappings)+len(x.exports)+x.surplus.Len() == 0 {
		if p.rare = nil; len(p.offers) == 0 {
			delete(l.prefixes, p.prefix)
		}
	}
}

// setLabel says what the label of an index does, if the SRGB has one. A nil action withdraws it.
func (l *Layer) setLabel(index uint32, action *fib.Action) {
	label, ok := l.config.SRGB.Label(index)
	if !ok {
		return
	}
	key := fib.Key{Label: label}
	if action == terminate {
		l.local.Set(key, action)
		l.global.Set(key, nil)
	} else {
		l.global.Set(key, action)
		l.local.Set(key, nil)
	}
}
