package segment

import (
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// install programs and advertises a prefix whose claims have been settled.
func (l *Layer) install(p *prefix) {
	l.publishSIDs(p)
	r, _ := l.lookup(p.prefix)
	p.remote = r.Via != nil
	var used []advertisement
	for _, algorithms := range [...][]uint8{l.algorithms(), l.flexAlgorithms} {
		for _, algorithm := range algorithms {
			if f := l.installLabels(p, r, algorithm); f.Swap != nil {
				used = append(used, f.sid)
			}
		}
	}
	if l.export(p, r, used) {
		l.publishSIDs(p)
	}
	l.touchPrefixLater(p)

	if x := p.extras(); len(x.configured)+len(x.mappings)+len(x.exports)+x.surplus.Len() == 0 {
		p.optional = nil
	}
	if p.optional == nil && len(p.advertised) == 0 {
		l.prefixes.Delete(p)
	}
}

// installLabels programs a prefix's labels in one algorithm and, in algorithm 0, its labelled route. r is its route in algorithm 0.
func (l *Layer) installLabels(p *prefix, r route.Route, algorithm uint8) (f Forwarding) {
	if r.Type != 0 && len(l.Domain.srgb) > 0 {
		f = l.forwarding(p.prefix, r, algorithm)
	}
	for _, c := range p.claims {
		if c.algorithm == algorithm && l.space.granted(c.index, fec{l, p, algorithm}) {
			l.setLabel(c.index, f.Swap)
		}
	}
	if algorithm != wire.AlgorithmSPF {
		return f
	}
	push := f.Push
	if push != nil && l.Routes.Installable(p.prefix) == nil {
		push = nil
	}
	if push != nil || p.pushed {
		l.global.Set(fib.Key{Prefix: p.prefix}, push)
		p.pushed = push != nil
	}
	return f
}

// publishSIDs gives the domain a prefix's valid advertisements, with the outcome of conflicts.
func (l *Layer) publishSIDs(p *prefix) {
	sids := p.validSIDs()
	for _, list := range [][]advertisement{sids.advertised, sids.mapped} {
		for i := range list {
			list[i].flags |= flagIf(!l.wonIndex(p, list[i]), lostIndex)
		}
	}
	for _, a := range p.extras().exports {
		if a.has(passedOn) {
			sids.advertised.insert(a)
		}
	}
	l.Domain.set(p.prefix, sids)
}

// setLabel says what the label of an index does, if the SRGB has one. A nil action withdraws it.
func (l *Layer) setLabel(index uint32, action *fib.Action) {
	label, ok := l.config.SRGB.Label(index)
	if !ok {
		return
	}
	key := fib.Key{Label: label}
	if action == Terminate {
		l.local.Set(key, action)
		l.global.Set(key, nil)
	} else {
		l.global.Set(key, action)
		l.local.Set(key, nil)
	}
}
