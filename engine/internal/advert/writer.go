package advert

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A Writer holds what this router advertises in one instance.
//
// Each Set method states facts, in any order and as often as its caller likes,
// and each Delete method withdraws them. [Writer.Flush] then reports the LSAs
// that differ. The Writer keeps the slices that it is given, and does not
// change them. It is not safe for concurrent use.
type Writer struct {
	dialect  Dialect
	routerID config.ID

	areas         map[config.ID]wire.Options
	hostname      string
	informational wire.Capabilities

	items map[itemKey]item
	dirty []item
	ids   networkIDs

	current map[lsaName]lsaContent // as last flushed
	next    map[lsaName]lsaContent // the dirty items' LSAs, during a flush
	errs    []error
	// unencodable holds the error of each item whose last writing failed.
	unencodable map[itemKey]error
}

// Plane tells apart the two packages that add to the same capabilities and links.
type Plane uint8

// The planes.
const (
	MPLS Plane = iota
	SRv6
	planes
)

// An Origination is the new content of one of this router's LSAs.
type Origination struct {
	Scope   Scope
	Type    wire.LSType
	ID      config.ID
	Options uint8  // for an OSPFv2 header
	Body    []byte // nil withdraws the LSA; it may be kept, but not changed
}

type lsaName struct {
	scope Scope
	typ   wire.LSType
	id    config.ID
}

func (n lsaName) compare(o lsaName) int {
	return cmp.Or(n.scope.Compare(o.scope), cmp.Compare(n.typ, o.typ), cmp.Compare(n.id, o.id))
}

type lsaContent struct {
	options uint8
	body    []byte
}

// An item is a group of facts whose LSAs are written together.
type item interface {
	base() *itemBase
	// write calls w.put for each LSA that the item should have now.
	write(w *Writer)
	// empty reports whether it holds no facts.
	empty() bool
}

type itemBase struct {
	key      itemKey
	dirty    bool
	lsas     []lsaName
	previous []lsaName // during a flush
}

func (b *itemBase) base() *itemBase { return b }

// An itemKey names an item. Each kind uses the fields that it needs.
type itemKey struct {
	kind      itemKind
	routeType RouteType
	scope     Scope
	link      linkKey
	id        uint32
	prefix    netip.Prefix
	name      string
}

// An itemKind goes into link-state IDs: keep the numbers.
type itemKind uint8

const (
	routerKind itemKind = iota
	networkKind
	linkKind
	graceKind
	informationKind
	boundaryKind
	prefixKind
	adjacencyKind
	rangeKind
	bindingKind
	pathKind
	routerAddressKind
)

// NewWriter returns a Writer that advertises nothing.
func NewWriter(d Dialect, routerID config.ID) *Writer {
	return &Writer{
		dialect:  d,
		routerID: routerID,
		areas:    map[config.ID]wire.Options{},
		items:    map[itemKey]item{},
		ids:      networkIDs{holders: map[lsaName]*prefixItem{}},
		current:  map[lsaName]lsaContent{},
	}
}

// touch returns the item for key, new if need be, and marks it as dirty.
func touch[T any, P interface {
	*T
	item
}](w *Writer, key itemKey) P {
	it, ok := w.items[key].(P)
	if !ok {
		it = new(T)
		it.base().key = key
		w.items[key] = it
	}
	w.mark(it)
	return it
}

func (w *Writer) mark(it item) {
	if b := it.base(); !b.dirty {
		b.dirty = true
		w.dirty = append(w.dirty, it)
	}
}

// SetArea starts to advertise in an area, whose LSAs get the given options.
// Facts may be set before, and wait for this.
func (w *Writer) SetArea(area config.ID, options wire.Options) {
	if old, ok := w.areas[area]; !ok || old != options {
		w.areas[area] = options
		w.markScope(AreaScope(area))
		w.information(AreaScope(area))
	}
}

// DeleteArea withdraws every LSA in an area. Its facts stay until they are deleted too.
func (w *Writer) DeleteArea(area config.ID) {
	if _, ok := w.areas[area]; ok {
		delete(w.areas, area)
		w.markScope(AreaScope(area))
		w.information(AreaScope(area))
	}
}

func (w *Writer) markScope(scope Scope) {
	for key, it := range w.items {
		if key.scope == scope {
			w.mark(it)
		}
	}
}

// Dirty reports whether Flush may have anything to report.
func (w *Writer) Dirty() bool { return len(w.dirty) > 0 }

// Flush calls sink for each LSA that has changed since the last Flush, in order
// of scope, type and link-state ID. An LSA that cannot be encoded stays as it
// was, and the error names it.
func (w *Writer) Flush(sink func(Origination)) error {
	if !w.Dirty() {
		return nil
	}
	changes, errs := w.write()
	for _, name := range slices.SortedFunc(maps.Keys(changes), lsaName.compare) {
		old, now := w.current[name], changes[name]
		if old.options == now.options && bytes.Equal(old.body, now.body) {
			continue
		}
		if now.body == nil {
			delete(w.current, name)
		} else {
			w.current[name] = now
		}
		sink(Origination{name.scope, name.typ, name.id, now.options, now.body})
	}
	return errors.Join(errs...)
}

// Unencodable returns an error of some Flush whose LSA still does not say what it should, or nil.
func (w *Writer) Unencodable() (first error) {
	for _, err := range w.unencodable {
		if first == nil || err.Error() < first.Error() {
			first = err
		}
	}
	return first
}

// write returns every LSA that the dirty items had or have. All of the old ones
// are given up first, because a link-state ID may pass from one item to another.
func (w *Writer) write() (map[lsaName]lsaContent, []error) {
	w.next = make(map[lsaName]lsaContent, len(w.dirty))
	for _, it := range w.dirty {
		b := it.base()
		b.previous, b.lsas = b.lsas, nil
		delete(w.unencodable, b.key)
		for _, name := range b.previous {
			w.next[name] = lsaContent{}
		}
	}
	for _, it := range w.dirty {
		scope := it.base().key.scope
		if _, ok := w.areas[scope.Area]; ok || scope.Kind != wire.AreaScope {
			it.write(w)
		}
	}
	for _, it := range w.dirty {
		b := it.base()
		b.dirty, b.previous = false, nil
		if it.empty() && len(b.lsas) == 0 {
			delete(w.items, b.key)
		}
	}
	changes, errs := w.next, w.errs
	w.dirty, w.next, w.errs = nil, nil, nil
	return changes, errs
}

// put encodes one of an item's LSAs. options adds to those of the scope.
func (w *Writer) put(b *itemBase, typ wire.LSType, id config.ID, options wire.Options, body wire.Body) {
	encoded, err := w.encode(b.key.scope, wire.Key{Type: typ, ID: id}, body)
	if err == nil {
		w.putEncoded(b, typ, id, options, encoded)
		return
	}
	w.errs = append(w.errs, fmt.Errorf("%v: %s: %w", b.key.scope, wire.Key{Type: typ, ID: id, AdvRouter: w.routerID}.Text(w.dialect.Version), err))
	if w.unencodable == nil {
		w.unencodable = map[itemKey]error{}
	}
	w.unencodable[b.key] = w.errs[len(w.errs)-1]
	name := lsaName{b.key.scope, typ, id}
	if old, ok := w.current[name]; ok {
		b.lsas, w.next[name] = append(b.lsas, name), old
	}
}

func (w *Writer) encode(scope Scope, key wire.Key, body wire.Body) ([]byte, error) {
	if want := key.Type.Scope(w.dialect.Version); want != scope.Kind {
		return nil, &wire.Error{Reason: wire.Unencodable, Detail: "the LSA needs " + want.String() + " scope"}
	}
	encoded, err := w.dialect.Codec().AppendBody(make([]byte, 0, 32), key, body)
	return slices.Clip(encoded), err
}

func (w *Writer) putEncoded(b *itemBase, typ wire.LSType, id config.ID, options wire.Options, body []byte) {
	name, content := lsaName{b.key.scope, typ, id}, lsaContent{body: body}
	if w.dialect.v2() { // RFC 2328 §12.1.2; an area's other options are for packets
		external := name.scope.Kind != wire.AreaScope || w.areas[name.scope.Area]&wire.OptionE != 0
		content.options = uint8(options | bit(external, wire.OptionE))
	}
	b.lsas, w.next[name] = append(b.lsas, name), content
}

// lsType returns the dialect's type for an LSA that routes are computed from.
func (d Dialect) lsType(v2, v3 wire.LSType) wire.LSType {
	switch {
	case d.v2():
		return v2
	case d.Full:
		return v3.Extend()
	default:
		return v3
	}
}

// full reports whether segments go in the same LSAs as the topology.
func (d Dialect) full() bool { return d.Full && !d.v2() }

// opaqueType returns OSPFv2's opaque LS type for a scope.
func opaqueType(scope Scope) wire.LSType {
	return wire.V2OpaqueLink + wire.LSType(scope.Kind-wire.LinkScope)
}

// scopedType returns an OSPFv3 LS type with its S bits set for a scope.
func scopedType(t wire.LSType, scope Scope) wire.LSType {
	return t&^0x6000 | wire.LSType(scope.Kind-wire.LinkScope)<<13
}
