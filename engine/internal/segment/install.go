package segment

import (
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// install programs and advertises a prefix whose claims have been settled.
func (l *Layer) install(p *prefix, algorithms []uint8) {
	l.publishSIDs(p)
	r, routed := l.lookup(p.prefix)
	var used []advertisement
	var push *fib.Action
	for _, algorithm := range algorithms {
		var f Forwarding
		if routed && len(l.Domain.srgb) > 0 {
			f = l.forwarding(p.prefix, r, algorithm)
		}
		for _, c := range p.claims {
			if c.algorithm == algorithm && l.space.wins(c.index, fec{l, p, algorithm}) {
				l.setLabel(c.index, f.Swap)
			}
		}
		if algorithm == wire.AlgorithmSPF && f.Push != nil && l.Routes.Installable(p.prefix) != nil {
			push = f.Push
		}
		if f.Swap != nil {
			used = append(used, f.sid)
		}
	}
	if push != nil || p.pushed {
		l.global.Set(fib.Key{Prefix: p.prefix}, push)
		p.pushed = push != nil
	}
	if l.export(p, r, used) {
		l.publishSIDs(p)
	}
	l.touchPrefixLater(p)

	if x := p.extras(); len(x.configured)+len(x.mappings)+len(x.exports)+x.surplus.Len() == 0 {
		p.optional = nil
	}
	if p.optional == nil && len(p.advertised) == 0 {
		delete(l.prefixes, p.prefix)
	}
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
