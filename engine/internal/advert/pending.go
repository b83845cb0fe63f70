package advert

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/wire"
)

// A Reader reads LSAs. It is not safe for concurrent use.
type Reader struct{}

// NewReader returns a Reader for d.
func NewReader(d Dialect) *Reader { return &Reader{} }

// Read replaces into with what lsa says. A nil lsa says nothing; age is not looked at.
func (r *Reader) Read(lsa wire.LSA, into *Content) { panic("not written yet") }

// Plane tells apart the two packages that add to the same capabilities and links.
type Plane uint8

// The planes.
const (
	MPLS Plane = iota
	SRv6
)

// An Origination is the new content of one of this router's LSAs.
type Origination struct {
	Scope   Scope
	Type    wire.LSType
	ID      config.ID
	Options uint8  // for an OSPFv2 header
	Body    []byte // nil withdraws the LSA; never changed afterwards, so it may be kept
}

// Writer: it keeps the slices that it is given. Nothing is written in an area until SetArea.
type Writer struct{}

func NewWriter(d Dialect, routerID config.ID) *Writer { return &Writer{} }
func (w *Writer) Dirty() bool                         { return false }
func (w *Writer) Flush(sink func(Origination)) error  { panic("not written yet") }

func (w *Writer) SetArea(area config.ID, options wire.Options)                            {}
func (w *Writer) DeleteArea(area config.ID)                                               {}
func (w *Writer) SetRouter(area config.ID, r Router, prefixes []Prefix)                   {}
func (w *Writer) DeleteRouter(area config.ID)                                             {}
func (w *Writer) SetNetwork(area config.ID, n Network, prefixes []Prefix)                 {} // v2: prefixes[0] gives the mask
func (w *Writer) DeleteNetwork(area config.ID, iface uint32)                              {} // n.Vertex.Interface
func (w *Writer) SetLink(scope Scope, l Link)                                             {} // no effect in v2
func (w *Writer) DeleteLink(scope Scope)                                                  {}
func (w *Writer) SetGrace(scope Scope, interfaceID uint32, g Grace)                       {}
func (w *Writer) DeleteGrace(scope Scope)                                                 {}
func (w *Writer) SetHostname(name string)                                                 {}
func (w *Writer) SetInformational(c wire.Capabilities)                                    {}
func (w *Writer) SetCapabilities(scope Scope, plane Plane, c Capabilities)                {}
func (w *Writer) DeleteCapabilities(scope Scope, plane Plane)                             {}
func (w *Writer) SetPrefix(scope Scope, p Prefix)                                         {}
func (w *Writer) DeletePrefix(scope Scope, t RouteType, p netip.Prefix)                   {}
func (w *Writer) SetBoundaryRouter(area config.ID, b BoundaryRouter)                      {}
func (w *Writer) DeleteBoundaryRouter(area, router config.ID)                             {}
func (w *Writer) SetPrefixSegments(scope Scope, s PrefixSegments)                         {}
func (w *Writer) DeletePrefixSegments(scope Scope, t RouteType, p netip.Prefix)           {}
func (w *Writer) SetEndSIDs(scope Scope, t RouteType, p netip.Prefix, sids []wire.EndSID) {} // nil withdraws
func (w *Writer) SetAdjacencySegments(area config.ID, plane Plane, s AdjacencySegments)   {}
func (w *Writer) DeleteAdjacencySegments(area config.ID, plane Plane, link RouterLink)    {}
func (w *Writer) SetRange(scope Scope, name string, r Range) error                        { return nil }
func (w *Writer) DeleteRange(scope Scope, name string)                                    {}
func (w *Writer) SetBinding(scope Scope, name string, b Binding) error                    { return nil }
func (w *Writer) DeleteBinding(scope Scope, name string)                                  {}
func (w *Writer) SetPath(scope Scope, name string, p Path) error                          { return nil }
func (w *Writer) DeletePath(scope Scope, name string)                                     {}
