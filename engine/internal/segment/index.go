package segment

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/cow"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// sidIndex finds a domain's SIDs other than by prefix. Only explicit paths, repairs and traces do
// that, so it is made when one first asks, and kept up to date from then on.
type sidIndex struct {
	// byIndex has the prefix that has won each.
	byIndex cow.Map[uint32, PrefixSID]
	// nodeSIDs has those of each router.
	nodeSIDs cow.Map[config.ID, *sorted.List[PrefixSID]]
}

// NodeSID returns the SID of the lowest prefix that identifies a router of an attached area.
func (d *Domain) NodeSID(router config.ID, algorithm uint8) (PrefixSID, bool) {
	if sids := d.indexed().nodeSIDs.Get(router); sids != nil {
		for sid := range sids.From(PrefixSID{Algorithm: algorithm}) {
			return sid, sid.Algorithm == algorithm
		}
	}
	return PrefixSID{}, false
}

// SIDAt returns the Prefix-SID that has an index.
func (d *Domain) SIDAt(index uint32) (PrefixSID, bool) { return d.indexed().byIndex.Lookup(index) }

func (t *sidTables) indexed() *sidIndex {
	if t.index == nil {
		t.index = new(sidIndex)
		t.index.nodeSIDs.Clone = (*sorted.List[PrefixSID]).Clone
		for p, sids := range t.sids.All() {
			t.index.add(p, sids)
		}
	}
	return t.index
}

func (x *sidIndex) snapshot() *sidIndex {
	return &sidIndex{x.byIndex.Snapshot(), x.nodeSIDs.Snapshot()}
}

func (x *sidIndex) add(p netip.Prefix, sids prefixSIDs) {
	for _, a := range slices.Concat(sids.advertised, sids.mapped) {
		sid := PrefixSID{p, a.value, a.algorithm}
		if a.has(hasIndex) && !a.has(lostIndex|passedOn) {
			x.byIndex.Set(a.value, sid)
		}
		if a.isNodeSID() {
			list := cmp.Or(x.nodeSIDs.Edit(a.router), new(sorted.List[PrefixSID]))
			list.Insert(sid)
			x.nodeSIDs.Set(a.router, list)
		}
	}
}

func (x *sidIndex) remove(p netip.Prefix, sids prefixSIDs) {
	for _, a := range slices.Concat(sids.advertised, sids.mapped) {
		sid := PrefixSID{p, a.value, a.algorithm}
		if x.byIndex.Get(a.value) == sid {
			x.byIndex.Delete(a.value)
		}
		if a.isNodeSID() && x.nodeSIDs.Edit(a.router).Delete(sid) && x.nodeSIDs.Get(a.router).Len() == 0 {
			x.nodeSIDs.Delete(a.router)
		}
	}
}

func (a advertisement) isNodeSID() bool {
	return a.has(node) && a.has(hasIndex) && !a.has(lostIndex|passedOn) && a.routeType <= wire.IntraArea
}
