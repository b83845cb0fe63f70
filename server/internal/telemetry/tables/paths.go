package tables

import (
	"cmp"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) bindings() *reader {
	at := node(segmentRouting + "/known-bindings/known-binding")
	return described[state.BindingKey, state.Binding]{
		from: state.Bindings, write: writeBinding,
		rows: func(v *state.View) state.Rows[state.BindingKey, state.Binding] { return v.Bindings },
		key:  func(r *state.Binding) state.BindingKey { return r.BindingKey },
		place: func(k state.BindingKey) leaves.Entry {
			id := k.Name.String()
			if k.SID.IsValid() {
				id = k.SID.String()
			} else if id == "" {
				id = leaves.PrefixText(k.Prefix) + " " + leaves.Decimal(k.Label)
			}
			return place(at, k.Owner.String(), printable.Escape(id))
		},
	}.table(s.Engine)
}

func writeBinding(entry leaves.Writer, r *state.Binding) {
	w, b := entry.In("state"), &r.Binding
	writeName(w, r.Name)
	writeLearntFrom(w, r.Instance)
	w.Prefix("prefix", b.Prefix)
	writeLabel(w, "label", b.Label)
	w.Addr("address", r.Address)
	writeMetric(w, b.Metric)
	w.Uint("weight", uint64(b.Weight))
	w.Bool("mirror", b.Mirror)
	leaves.List(w, "primary-ero", b.Primary, eroText)
	leaves.List(w, "backup-ero", b.Backup, eroText)
	w.Bool("on-backup", r.OnBackup)
	writeOutcome(w, r.Outcome)
	writeNextHops(entry, r.NextHops)
}

func writeMetric(w leaves.Writer, metric *uint32) {
	if metric != nil {
		w.Uint("metric", uint64(*metric))
	}
}

func eroText(hop config.ERO) string {
	text := hop.Router.String() + "%" + leaves.Decimal(hop.InterfaceID)
	if hop.Address.IsValid() {
		text = leaves.AddrText(hop.Address)
	}
	if hop.Loose {
		return "~" + text
	}
	return text
}

func (s Sources) paths() *reader {
	at := node(segmentRouting + "/known-paths/known-path")
	return described[state.PathKey, state.Path]{
		from: state.Paths, write: writePath,
		rows:  func(v *state.View) state.Rows[state.PathKey, state.Path] { return v.Paths },
		key:   func(r *state.Path) state.PathKey { return r.PathKey },
		place: func(k state.PathKey) leaves.Entry { return place(at, k.Advertiser.String(), printable.Escape(k.ID)) },
	}.table(s.Engine)
}

func writePath(entry leaves.Writer, r *state.Path) {
	w, p := entry.In("state"), &r.Path
	writeName(w, p.Name)
	writeLearntFrom(w, r.Instance)
	w.ID("area", r.Area)
	w.Prefix("prefix", p.Prefix)
	writePathID(w, p.ID)
	writeMetric(w, p.Metric)
	w.Router("source-router", p.SourceRouter)
	w.Bool("inter-area", r.InterArea)
	w.Bool("attached", r.Attached)
	w.Text("path-state", enum(r.State, "DOWN", "UP", "STANDBY"))
	w.Text("role", enum(r.Role, "OFF_PATH", "HEAD", "TRANSIT", "TAIL"))
	writeLabel(w, "local-label", r.LocalLabel)
	writeOutcome(w, r.Outcome)
	for i, e := range p.Elements {
		var hop state.PathHop
		if i < len(r.Hops) {
			hop = r.Hops[i]
		}
		writeHop(entry.Position("hops/hop", i).In("state"), e, hop)
	}
	writeNextHops(entry, r.NextHops)
}

func writeHop(w leaves.Writer, e config.Element, hop state.PathHop) {
	t := wire.ElementType(e.Type) // both are PDE-ID types
	w.Text("type", t.String())
	w.Addr("address", e.Address)
	if hasSID(t) {
		writeSIDValue(w, wire.SID{Value: e.SID, IsLabel: e.IsLabel})
	}
	if e.Type == config.ServiceElement {
		w.Binary("service", e.Service)
		w.Bool("egress", e.Egress)
	} else {
		w.Bool("loose", e.Loose)
	}
	w.Router("router", hop.Router)
	w.Router("neighbor", cmp.Or(hop.Neighbor, e.Neighbor))
	w.Text("problem", hop.Problem)
}

func writePathID(w leaves.Writer, id config.PathID) {
	w.Text("data-plane", enum(id.DataPlane, "", "MPLS", "IPV4", "IPV6", "SRV6"))
	if id.DataPlane == config.MPLS {
		w.Uint("id-index", uint64(id.Index))
	}
	w.Prefix("id-prefix", id.Prefix)
}

func (s Sources) steering() *reader {
	at := node(segmentRouting + "/steered-prefixes/steered-prefix")
	return described[state.SteeringKey, state.Steering]{
		from:  state.Steered,
		rows:  func(v *state.View) state.Rows[state.SteeringKey, state.Steering] { return v.Steered },
		key:   func(r *state.Steering) state.SteeringKey { return r.SteeringKey },
		place: func(k state.SteeringKey) leaves.Entry { return place(at, leaves.PrefixText(k.Prefix)) },
		write: func(entry leaves.Writer, r *state.Steering) {
			w := entry.In("state")
			writePathID(w, r.Path)
			w.NonZero("flex-algo-id", uint64(r.Algorithm))
			w.Addr("flex-algo-endpoint", r.Endpoint)
			w.NonZero("policy-color", uint64(r.Policy.Color))
			w.Addr("policy-endpoint", r.Policy.Endpoint)
			w.Bool("on-path", r.OnPath)
			writeOutcome(w, r.Outcome)
		},
	}.table(s.Engine)
}
