package advert

import (
	"cmp"
	"maps"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/wire"
)

// An informationItem is the Router Information LSA of one scope. There is only
// ever instance 0.
type informationItem struct {
	itemBase
	planes         [planes]*Capabilities
	definitions    []Definition
	flexAlgorithms []uint8
}

func informationKey(scope Scope) itemKey { return itemKey{kind: informationKind, scope: scope} }

func (w *Writer) information(scope Scope) *informationItem {
	if w.dialect.v2() {
		touch[informationItem](w, informationKey(ASScope())) // see write
	}
	return touch[informationItem](w, informationKey(scope))
}

func (w *Writer) markInformation() {
	w.information(ASScope())
	for area := range w.areas {
		w.information(AreaScope(area))
	}
}

// SetHostname sets the name that is advertised in every area. "" withdraws it.
func (w *Writer) SetHostname(name string) {
	w.hostname = name
	w.markInformation()
}

// SetInformational sets the capability bits that are advertised in every area.
func (w *Writer) SetInformational(c wire.Capabilities) {
	w.informational = c
	w.markInformation()
}

// SetCapabilities sets one plane's algorithms, label blocks, depths, SRMS
// preference and SRv6 capabilities in a scope. Those of both planes are merged.
func (w *Writer) SetCapabilities(scope Scope, plane Plane, c Capabilities) {
	w.information(scope).planes[plane] = &c
}

// DeleteCapabilities withdraws what SetCapabilities set.
func (w *Writer) DeleteCapabilities(scope Scope, plane Plane) {
	w.information(scope).planes[plane] = nil
}

// SetDefinitions advertises definitions of flexible algorithms in a scope. None withdraws them.
func (w *Writer) SetDefinitions(scope Scope, definitions []Definition) {
	w.information(scope).definitions = definitions
}

func (i *informationItem) empty() bool { return i.silent() && len(i.flexAlgorithms) == 0 }

// silent reports whether the item has nothing of its own to advertise.
func (i *informationItem) silent() bool {
	return i.planes == [planes]*Capabilities{} && len(i.definitions) == 0
}

func (i *informationItem) write(w *Writer) {
	scope := i.key.scope
	body := &Capabilities{Informational: w.informational, Definitions: i.definitions}
	if scope.Kind == wire.AreaScope {
		body.Hostname = w.hostname
	}
	if i.silent() && (scope.Kind != wire.AreaScope || body.Hostname == "" && body.Informational == 0) {
		return
	}
	i.addTo(body)
	if !w.dialect.v2() {
		w.put(&i.itemBase, scopedType(wire.V3RouterInformation, scope), 0, 0, body)
		return
	}
	// FRR takes any Router Information LSA without an SRGB to mean that its
	// router has given up segment routing, so the AS-wide one repeats an area's.
	for _, area := range slices.Sorted(maps.Keys(w.areas)) {
		other, ok := w.items[informationKey(AreaScope(area))].(*informationItem)
		if ok && scope.Kind == wire.ASScope && len(body.SRGB) == 0 {
			other.addTo(body)
		}
	}
	w.put(&i.itemBase, opaqueType(scope), wire.OpaqueID(wire.OpaqueRouterInformation, 0), 0, body)
}

// addTo fills in what body lacks.
func (i *informationItem) addTo(body *Capabilities) {
	for _, c := range i.planes {
		if c == nil {
			continue
		}
		body.Algorithms = slices.Compact(slices.Sorted(slices.Values(slices.Concat(body.Algorithms, c.Algorithms, i.flexAlgorithms))))
		body.MSDs = mergeMSDs(body.MSDs, c.MSDs)
		if len(body.SRGB) == 0 {
			body.SRGB = c.SRGB
		}
		if len(body.SRLB) == 0 {
			body.SRLB = c.SRLB
		}
		body.SRMSPreference = cmp.Or(body.SRMSPreference, c.SRMSPreference)
		body.SRv6 = cmp.Or(body.SRv6, c.SRv6)
	}
}

// mergeMSDs adds the types that msds lacks. It sorts them, so that the base
// MPLS depth comes first: FRR reads no other.
func mergeMSDs(msds, more []wire.MSD) []wire.MSD {
	msds = append(msds, more...)
	slices.SortStableFunc(msds, func(a, b wire.MSD) int { return cmp.Compare(a.Type, b.Type) })
	return slices.CompactFunc(msds, func(a, b wire.MSD) bool { return a.Type == b.Type })
}
