package advert

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A simpleItem holds LSAs that depend on no other facts, and whose link-state
// IDs are given.
type simpleItem struct {
	itemBase
	bodies []simpleLSA
}

type simpleLSA struct {
	typ  wire.LSType
	id   config.ID
	body wire.Body
}

func (w *Writer) setSimple(kind itemKind, scope Scope, id uint32, lsas ...simpleLSA) {
	touch[simpleItem](w, itemKey{kind: kind, scope: scope, id: id}).bodies = lsas
}

func (s *simpleItem) empty() bool { return len(s.bodies) == 0 }

func (s *simpleItem) write(w *Writer) {
	for _, l := range s.bodies {
		w.put(&s.itemBase, l.typ, l.id, 0, l.body)
	}
}

// SetNetwork describes a network whose DR this router is, on the interface in
// n.Vertex. OSPFv2 takes only the length of the first prefix.
func (w *Writer) SetNetwork(area config.ID, n Network, prefixes []Prefix) {
	id := config.ID(n.Vertex.Interface)
	body := &wire.NetworkLSA{Options: n.Options, Attached: n.Attached}
	lsas := []simpleLSA{{w.dialect.lsType(wire.V2Network, wire.V3Network), id, body}}
	switch {
	case w.dialect.v2() && len(prefixes) == 0:
		body.Mask = ^uint32(0) // RFC 6860 §2.2
	case w.dialect.v2():
		body.Mask = wire.Mask(prefixes[0].Prefix)
	case len(prefixes) > 0:
		lsas = append(lsas, simpleLSA{w.dialect.lsType(0, wire.V3IntraAreaPrefix), id, &wire.PrefixLSA{
			Referenced: wire.Key{Type: lsas[0].typ, ID: id, AdvRouter: w.routerID},
			Prefixes:   wirePrefixes(prefixes),
		}})
	}
	w.setSimple(networkKind, AreaScope(area), n.Vertex.Interface, lsas...)
}

// DeleteNetwork withdraws the network whose Vertex.Interface is iface.
func (w *Writer) DeleteNetwork(area config.ID, iface uint32) {
	w.setSimple(networkKind, AreaScope(area), iface)
}

// SetLink describes this router to the others on a link. OSPFv2 has no use for it.
func (w *Writer) SetLink(scope Scope, l Link) {
	if !w.dialect.v2() {
		body := &wire.LinkLSA{Priority: l.Priority, Options: l.Options, Address: l.Address, Prefixes: wirePrefixes(l.Prefixes)}
		w.setSimple(linkKind, scope, 0, simpleLSA{w.dialect.lsType(0, wire.V3Link), config.ID(l.Interface), body})
	}
}

// DeleteLink withdraws what SetLink set.
func (w *Writer) DeleteLink(scope Scope) { w.setSimple(linkKind, scope, 0) }

// SetGrace asks the neighbors on a link for help with a restart. Only OSPFv3
// needs the interface ID, and only OSPFv2 the address.
func (w *Writer) SetGrace(scope Scope, interfaceID uint32, g Grace) {
	l := simpleLSA{wire.V2OpaqueLink, wire.OpaqueID(wire.OpaqueGrace, 0), &g}
	if !w.dialect.v2() {
		l.typ, l.id, g.Address = wire.V3Grace, config.ID(interfaceID), netip.Addr{}
	}
	w.setSimple(graceKind, scope, 0, l)
}

// DeleteGrace withdraws what SetGrace set.
func (w *Writer) DeleteGrace(scope Scope) { w.setSimple(graceKind, scope, 0) }
