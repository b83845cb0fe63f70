package advert

import (
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A namedItem is a range, binding or path. Each has an LSA of its own, and a
// name that its owner chooses and that is not advertised. It is encoded when it
// is set, so that its owner gets the error, and then nothing has changed.
type namedItem struct {
	itemBase
	typ  wire.LSType
	body []byte
}

// SetRange advertises a mapping server's range in an area or the AS.
func (w *Writer) SetRange(scope Scope, name string, r Range) error {
	return w.setNamed(itemKey{kind: rangeKind, scope: scope, name: name}, r.Prefix, r.InterArea, &wire.PrefixLSA{Ranges: []Range{r}})
}

// DeleteRange withdraws what SetRange set.
func (w *Writer) DeleteRange(scope Scope, name string) { w.deleteNamed(rangeKind, scope, name) }

// SetBinding advertises a binding in an area or the AS.
func (w *Writer) SetBinding(scope Scope, name string, b Binding) error {
	return w.setNamed(itemKey{kind: bindingKind, scope: scope, name: name}, b.Prefix, false, &wire.PrefixLSA{Bindings: []Binding{b}})
}

// DeleteBinding withdraws what SetBinding set.
func (w *Writer) DeleteBinding(scope Scope, name string) { w.deleteNamed(bindingKind, scope, name) }

// SetPath advertises a preferred path in an area or the AS.
func (w *Writer) SetPath(scope Scope, name string, p Path) error {
	return w.setNamed(itemKey{kind: pathKind, scope: scope, name: name}, p.Prefix, p.InterArea, &wire.PrefixLSA{Paths: []Path{p}})
}

// DeletePath withdraws what SetPath set.
func (w *Writer) DeletePath(scope Scope, name string) { w.deleteNamed(pathKind, scope, name) }

func (w *Writer) setNamed(key itemKey, prefix netip.Prefix, interArea bool, body *wire.PrefixLSA) error {
	if prefix.Addr().Is4() != w.dialect.ipv4() {
		return &wire.Error{Reason: wire.Unencodable, Detail: prefix.String() + " is not of this instance's family"}
	}
	// RFC 8362 §4.3 and §4.5 require a prefix TLV in two of these LSAs.
	lsa := wire.Key{Type: wire.V3EIntraAreaPrefix}
	switch {
	case w.dialect.v2():
		lsa = wire.Key{Type: opaqueType(key.scope), ID: wire.OpaqueID(wire.OpaqueExtendedPrefix, 0)}
	case key.scope.Kind == wire.ASScope:
		lsa.Type, body.Prefixes = wire.V3EExternal, []wire.Prefix{unreachable(prefix)}
	case interArea:
		lsa.Type, body.Prefixes = wire.V3EInterAreaPrefix, []wire.Prefix{unreachable(prefix)}
	default:
		body.Referenced = w.extendedRouter()
	}
	encoded, err := w.encode(key.scope, lsa, body)
	if err != nil {
		return err
	}
	n := touch[namedItem](w, key)
	n.typ, n.body = lsa.Type, encoded
	return nil
}

func (w *Writer) deleteNamed(kind itemKind, scope Scope, name string) {
	touch[namedItem](w, itemKey{kind: kind, scope: scope, name: name}).body = nil
}

func (n *namedItem) empty() bool { return n.body == nil }

func (n *namedItem) write(w *Writer) {
	if n.body != nil {
		w.putEncoded(&n.itemBase, n.typ, w.hashedID(&n.itemBase, n.typ, wire.OpaqueExtendedPrefix), 0, n.body)
	}
}
