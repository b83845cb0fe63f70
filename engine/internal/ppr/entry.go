package ppr

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

var (
	deliver         = &fib.Action{Type: fib.Local}
	decapsulate     = &fib.Action{Type: fib.EndDT6}
	decapsulateIPv4 = &fib.Action{Type: fib.EndDT4}
)

// claim hands one key to the FIB, or withdraws it. A path whose ID is another's IPv4 exit comes first.
func (l *Layer) claim(key fib.Key) {
	var action *fib.Action
	if g := l.byEntry[key]; g != nil {
		action = g.action
	} else if l.ipv4Exits[key] > 0 {
		action = decapsulateIPv4
	}
	l.claims.Set(key, action)
}

// installIPv4Exit has the tail of an SRv6 path decapsulate IPv4 too: see [config.PathID.Destination].
func (l *Layer) installIPv4Exit(g *group) {
	old := g.ipv4Exit
	if g.ipv4Exit = (fib.Key{}); g.action == decapsulate && l.env.Kernel.EndDT4 == nil {
		if address, ok := g.id.Destination(config.IPv4); ok {
			g.ipv4Exit.Prefix = hostprefix.Of(address)
			l.ipv4Exits[g.ipv4Exit]++
			l.claim(g.ipv4Exit)
		}
	}
	if old.Prefix.IsValid() {
		if l.ipv4Exits[old]--; l.ipv4Exits[old] == 0 {
			delete(l.ipv4Exits, old)
		}
		l.claim(old)
	}
}

// entry returns the forwarding entry of a router that is on a sound path.
func (l *Layer) entry(a *advertisement) (fib.Key, *fib.Action, error) {
	id := a.path.ID
	key := fib.Key{Prefix: id.Prefix}
	if id.DataPlane == config.MPLS {
		key.Label, _ = l.Segments.SRGB(l.self).Label(id.Index)
	}
	switch here := a.position(l.self); {
	case l.isTail(a) && id.DataPlane == config.SRv6:
		return key, decapsulate, nil
	case l.isTail(a):
		return key, deliver, nil
	case l.Routes.IsConnected(id.Prefix):
		return key, nil, fmt.Errorf("conflict: %v is on one of this host's links", id.Prefix)
	case here == len(a.stops)-1:
		return key, nil, errors.New(noOnwardPart(a.path))
	default:
		hops, err := l.nextHops(a, a.stops[here], a.stops[here+1])
		return key, &fib.Action{NextHops: hops}, err
	}
}

// nextHops lead to the next router on the path, not to its prefix. On MPLS the
// ID goes as that router's label, and is never popped before the tail.
func (l *Layer) nextHops(a *advertisement, here, next stop) (hops []fib.NextHop, err error) {
	if next.loose {
		hops, err = l.looseHops(a, next)
	} else {
		hops, err = l.strictHops(a.area, here, next.router)
	}
	if err != nil || a.path.ID.DataPlane != config.MPLS {
		return hops, err
	}
	label, _ := l.Segments.SRGB(next.router).Label(a.path.ID.Index)
	labelled := make([]fib.NextHop, 0, len(hops))
	for _, h := range hops {
		h.Labels = append(slices.Clip(h.Labels), label)
		if msd := l.Segments.LinkMSD(h.Link); len(h.Labels) <= int(msd) {
			labelled = append(labelled, h)
		} else {
			err = fmt.Errorf("it needs %d labels, and the MSD is %d", len(h.Labels), msd)
		}
	}
	if len(labelled) == 0 {
		return nil, err
	}
	return labelled, nil
}

// strictHops are the cheapest direct links, even where going round would be cheaper still.
func (l *Layer) strictHops(area config.ID, here stop, to config.ID) ([]fib.NextHop, error) {
	var hops []fib.NextHop
	var least uint16
	for _, a := range l.adjacencies {
		if a.Interface.Area != area || a.Neighbor.RouterID != to || !here.allows(a.Interface) {
			continue
		}
		cost := a.Neighbor.Cost
		if here.neighbor != 0 {
			cost = 0 // a group SID's links share the load, whatever they cost
		}
		if hops == nil || cost < least {
			hops, least = nil, cost
		}
		if cost == least {
			hops = append(hops, a.NextHop())
		}
	}
	if hops == nil {
		return nil, fmt.Errorf("the link to %v is down", to)
	}
	return hops, nil
}

func (x *exit) allows(i *local.Interface) bool {
	if x.subnet.IsValid() {
		return slices.ContainsFunc(i.Prefixes, func(p netip.Prefix) bool { return p.Masked() == x.subnet })
	}
	return x.interfaces == nil || slices.Contains(x.interfaces, uint32(i.ID))
}

func (l *Layer) looseHops(a *advertisement, next stop) ([]fib.NextHop, error) {
	t, err := l.tunnel(a.path, a.area, l.self, next)
	switch {
	case err != nil:
		return nil, err
	case t.sid.IsValid():
		return []fib.NextHop{{Segments: []netip.Addr{t.sid}}}, nil
	default:
		return l.Segments.Toward(t.node.Prefix)
	}
}
