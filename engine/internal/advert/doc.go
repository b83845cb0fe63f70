// Package advert translates between LSAs and the facts that they advertise. It
// is the only place where the rest of the engine could tell OSPFv2's LSAs from
// OSPFv3's, or legacy LSAs from extended ones.
//
// A [Reader] turns one LSA into a [Content]. A [Writer] collects this router's
// own facts from several packages, and turns them into LSA bodies.
package advert

import (
	"cmp"
	"fmt"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A Dialect is the way in which one instance spells its LSAs.
type Dialect struct {
	Version config.Version
	Family  config.Family
	// Full is RFC 8362's full mode, in which OSPFv3 uses extended LSAs for
	// everything. In sparse mode they carry only segments.
	Full bool
}

// Codec returns the codec for the dialect's LSAs.
func (d Dialect) Codec() wire.Codec { return wire.Codec{Version: d.Version, Family: d.Family} }

// A Scope is one link, one area or the whole AS.
type Scope struct {
	Kind wire.Scope
	Area config.ID // of an area only
	Link uint32    // the interface index, of a link only
}

// LinkScope returns the scope of the link on an interface.
func LinkScope(index uint32) Scope { return Scope{Kind: wire.LinkScope, Link: index} }

// AreaScope returns the scope of an area.
func AreaScope(area config.ID) Scope { return Scope{Kind: wire.AreaScope, Area: area} }

// ASScope returns the scope of the whole AS.
func ASScope() Scope { return Scope{Kind: wire.ASScope} }

// Compare orders links before areas, and areas before the AS.
func (s Scope) Compare(o Scope) int {
	return cmp.Or(cmp.Compare(s.Kind, o.Kind), cmp.Compare(s.Area, o.Area), cmp.Compare(s.Link, o.Link))
}

func (s Scope) String() string {
	switch s.Kind {
	case wire.LinkScope:
		return fmt.Sprintf("link %d", s.Link)
	case wire.AreaScope:
		return "area " + s.Area.String()
	default:
		return "AS"
	}
}

// A Source names the LSA that facts came from.
type Source struct {
	Scope Scope
	wire.Key
}

// An Observer is told of each change to the content of an LSA. An empty Content
// means that the LSA is absent. Neither is nil, and both are reused after the
// call: [Content] says what may be kept.
type Observer interface {
	Observe(src Source, old, new *Content)
}
