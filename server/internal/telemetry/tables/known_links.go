package tables

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) knownLinks() *reader {
	at := node(protocol + "/known-links/known-link")
	return described[state.LinkKey, state.Link]{
		from: state.Links, write: writeKnownLink,
		rows: func(v *state.View) state.Rows[state.LinkKey, state.Link] { return v.Links },
		key:  func(l *state.Link) state.LinkKey { return l.LinkKey },
		place: func(k state.LinkKey) leaves.Entry {
			return placeIn(k.Instance, at, k.Area.String(), k.From.String(), k.To.String(), k.Interface.String())
		},
	}.table(s.Engine)
}

var knownLinkTypes = map[config.NetworkType]string{config.PointToPoint: "POINT_TO_POINT", config.Broadcast: "LAN", config.Virtual: "VIRTUAL"}

func writeKnownLink(entry leaves.Writer, l *state.Link) {
	w := entry.In("state")
	w.Text("type", knownLinkTypes[l.Type])
	w.Uint("metric", uint64(l.Metric))
	for _, a := range l.Algorithms {
		entry.Entry("algorithms/algorithm", leaves.Decimal(uint32(a.Algorithm))).In("state").Uint("cost", uint64(a.Cost))
	}
	if l.TE == nil {
		return
	}
	leaves.List(w, "local-addresses", l.TE.Local, leaves.AddrText)
	leaves.List(w, "remote-addresses", l.TE.Remote, leaves.AddrText)
	for i, a := range l.TE.Attributes {
		writeAttributes(entry.Position("attributes/attribute-set", i).In("state"), a)
	}
	if m := l.TE.Measurement; m != nil {
		w = entry.In("measurement/state")
		w.Uint("probes-sent", uint64(m.Sent))
		w.Uint("probes-answered", uint64(m.Received))
		w.Uint("probes-reflected", uint64(m.Reflected))
		w.NonZero("port", uint64(m.Port))
		w.Text("reason", printable.Escape(m.Problem))
		if m.Received > 0 {
			w.Uint("measured-delay", uint64(m.Average.Microseconds()))
			w.Uint("measured-min-delay", uint64(m.Min.Microseconds()))
			w.Uint("measured-max-delay", uint64(m.Max.Microseconds()))
		}
	}
}

func writeAttributes(w leaves.Writer, set state.ApplicationAttributes) {
	a := set.Values
	number := func(attribute te.Set, name string, value uint64) {
		if a.Has&attribute != 0 {
			w.Uint(name, value)
		}
	}
	leaves.List(w, "applications", set.Applications.Names(), printable.Escape)
	leaves.List(w, "anomalous", a.Anomalous.Names(), printable.Escape)
	leaves.List(w, "admin-groups", a.Groups.Numbers(), leaves.Decimal)
	leaves.List(w, "srlgs", a.SRLGs, leaves.Decimal)
	number(te.HasMetric, "te-metric", uint64(a.Metric))
	number(te.HasMaxBandwidth, "max-bandwidth", a.Kbps())
	number(te.HasDelay, "delay", uint64(a.Delay))
	number(te.HasMinMaxDelay, "min-delay", uint64(a.MinDelay))
	number(te.HasMinMaxDelay, "max-delay", uint64(a.MaxDelay))
	number(te.HasDelayVariation, "delay-variation", uint64(a.DelayVariation))
	number(te.HasLoss, "loss", uint64(a.LossPPM()))
}

// writeTE writes the body of a TE LSA.
func (l lsa) writeTE(b *wire.TELSA) {
	l.state.Addr("address", b.RouterAddress)
	writeUnknown(l.state, b.Unknown)
	for i, link := range b.Links {
		w := l.entry.Position("links/link", i).In("state")
		w.Text("type", link.Type.String())
		w.ID("id", link.ID)
		w.NonZero("interface-id", uint64(link.LocalID))
		w.NonZero("neighbor-interface-id", uint64(max(link.NeighborInterface, link.RemoteID)))
		leaves.List(w, "local-addresses", link.Local, leaves.AddrText)
		leaves.List(w, "remote-addresses", link.Remote, leaves.AddrText)
		w.Text("attributes", link.Attributes.String())
		writeUnknown(w, link.Unknown)
	}
}
