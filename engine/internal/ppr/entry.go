package ppr

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// decide validates an ID's advertisements, and works out the router's entry.
func (l *Layer) decide(g *group) {
	for _, a := range g.advertisements {
		a.validation = l.validate(a)
	}
	if len(g.advertisements) > 1 {
		g.rank()
		g.resolveConflicts()
	}
	for _, a := range g.advertisements {
		if a.isOwn() {
			l.advertise(a)
			l.noteCollision(a)
		}
	}

	was, old, oldAction := g.followed, g.key, g.action
	g.followed, g.key, g.action, g.obstacle = l.view().follow(g), fib.Key{}, nil, ""
	if g.followed != nil {
		l.setEntry(g)
	}
	if l.keepsEntry(g, was, old, oldAction) {
		g.key, g.action = old, oldAction
		return
	}
	g.atHead = g.followed != nil && g.followed.position(l.self) == 0
	if old != g.key && l.byEntry[old] == g {
		delete(l.byEntry, old)
		l.claim(old)
	}
}

func (l *Layer) setEntry(g *group) {
	if subnet, found := l.hostSubnet(g.id); found {
		g.obstacle = fmt.Sprintf("conflict: %v is on one of this host's links", subnet)
		return
	}
	action, err := l.view().action(g.followed)
	if err != nil {
		g.obstacle = err.Error()
		return
	}
	g.key, g.action = fib.Key{Prefix: g.id.Prefix}, action
	if g.id.DataPlane == config.MPLS {
		g.key.Label, _ = l.Segments.Domain.Label(l.self, g.id.Index) // checkHop has seen that it fits
	}
}

// hostSubnet returns the subnet of one of the host's links that holds a PPR-ID, whether OSPF runs there or not.
func (l *Layer) hostSubnet(id config.PathID) (netip.Prefix, bool) {
	for p := range route.Covering(id.Prefix) {
		if l.Routes.Network().IsLocator(p) && p != id.Prefix {
			break
		}
		if l.Routes.IsConnected(p) {
			return p, true
		}
	}
	return netip.Prefix{}, false
}

func (l *Layer) install(g *group) {
	if g.action != nil {
		l.byEntry[g.key] = g
		l.claim(g.key)
	}
	l.installIPv4Exit(g)
	l.report(g)
	if len(g.advertisements) == 0 {
		delete(l.groups, g.id)
		l.Directory.idChanged(g.id)
	}
}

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
	g.ipv4Exit = fib.Key{}
	if address, ok := g.id.Destination(config.IPv4); ok && g.action == decapsulate && l.env.Kernel.EndDT4 == nil {
		g.ipv4Exit.Prefix = hostprefix.Of(address)
		l.ipv4Exits[g.ipv4Exit]++
		l.claim(g.ipv4Exit)
	}
	if old.Prefix.IsValid() {
		l.ipv4Exits[old]--
		if l.ipv4Exits[old] == 0 {
			delete(l.ipv4Exits, old)
		}
		l.claim(old)
	}
}
