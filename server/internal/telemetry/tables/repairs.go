package tables

import (
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) repairs() *reader {
	at := node(protocol + "/repairs/repair")
	return described[state.RepairKey, state.Repair]{
		from: state.Repairs, write: writeRepair,
		rows:  func(v *state.View) state.Rows[state.RepairKey, state.Repair] { return v.Repairs },
		key:   func(r *state.Repair) state.RepairKey { return r.RepairKey },
		place: func(k state.RepairKey) leaves.Entry { return placeIn(k.Instance, at, leaves.PrefixText(k.Prefix)) },
	}.table(s.Engine)
}

func writeRepair(entry leaves.Writer, r *state.Repair) {
	w := entry.In("state")
	w.Text("interface", printable.Escape(r.Interface))
	w.Router("neighbor", r.Neighbor)
	w.Text("kind", enum(r.Kind, "UNPROTECTED", "ECMP", "LFA", "TI_LFA"))
	if r.Kind == state.Unprotected {
		w.Text("reason", printable.Escape(r.Reason))
		return
	}
	w.Bool("node-protecting", r.Node)
	w.Bool("srlg-protecting", r.SRLG)
	w.NonZero("segments", uint64(r.Segments))
}
