package tables

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func writeSIDValue(w leaves.Writer, sid wire.SID) {
	if sid.IsLabel {
		w.Uint("label", uint64(sid.Value))
	} else {
		w.Uint("index", uint64(sid.Value))
	}
}

func writePrefixSIDs(entry leaves.Writer, all []wire.PrefixSID) {
	for i, sid := range all {
		w := entry.Position("sids/sid", i).In("state")
		writeSIDValue(w, sid.SID)
		writeFlags(w, "flags", flag(sid.NoPHP, "NP")+flag(sid.Mapped, "M")+flag(sid.ExplicitNull, "E")+flag(sid.SID.IsLabel, "V|L"))
		w.Uint("algorithm", uint64(sid.Algorithm))
		w.NonZero("mt-id", uint64(sid.MTID))
	}
}

func writeAdjacencySIDs(entry leaves.Writer, link wire.RouterLink) {
	for i, sid := range link.AdjSIDs {
		w := entry.Position("sids/sid", i).In("state")
		writeSIDValue(w, sid.SID)
		writeFlags(w, "flags", flag(sid.Backup, "B")+flag(sid.SID.IsLabel, "V|L")+flag(sid.Group, "G")+flag(sid.Persistent, "P"))
		w.Uint("weight", uint64(sid.Weight))
		w.Router("neighbor", sid.Neighbor)
		w.NonZero("mt-id", uint64(sid.MTID))
	}
	for i, sid := range link.EndXSIDs {
		w := entry.Position("sids/sid", len(link.AdjSIDs)+i).In("state")
		writeEndpoint(w, sid.SID, sid.Behavior, state.SIDStructure(sid.Structure))
		writeFlags(w, "flags", flag(sid.Backup, "B")+flag(sid.Set, "S")+flag(sid.Persistent, "P"))
		w.Uint("algorithm", uint64(sid.Algorithm))
		w.Uint("weight", uint64(sid.Weight))
		w.Router("neighbor", sid.Neighbor)
		writeUnknown(w, sid.Unknown)
	}
}

func (l lsa) writeRanges(ranges []wire.PrefixRange, first int) {
	for i, r := range ranges {
		entry := l.entry.Position("prefixes/prefix", first+i)
		w := entry.In("state")
		w.Prefix("prefix", r.Prefix)
		w.Uint("range-size", uint64(r.Size))
		writeFlags(w, "flags", flag(r.InterArea, "IA"))
		writeUnknown(w, r.Unknown)
		writePrefixSIDs(entry, r.SIDs)
	}
}

func (l lsa) writeLocators(all []wire.Locator) {
	for i, locator := range all {
		entry := l.entry.Position("prefixes/prefix", i)
		w := entry.In("state")
		w.Prefix("prefix", locator.Prefix)
		w.Text("route-type", locator.Type.String())
		writeFlags(w, "flags", locator.Options.String())
		w.Uint("algorithm", uint64(locator.Algorithm))
		w.Uint("metric", uint64(locator.Metric))
		w.NonZero("tag", uint64(locator.Tag))
		w.Addr("forwarding-address", locator.ForwardingAddress)
		writeUnknown(w, locator.Unknown)
		for j, sid := range locator.EndSIDs {
			w := entry.Position("sids/sid", j).In("state")
			writeEndpoint(w, sid.SID, sid.Behavior, state.SIDStructure(sid.Structure))
			writeUnknown(w, sid.Unknown)
		}
	}
}

// writeBindings gives each SID of each Binding TLV an entry.
func (l lsa) writeBindings(all []wire.Binding) {
	hopText := func(h wire.Hop) string {
		return eroText(config.ERO{Address: h.Address, Router: h.Router, InterfaceID: h.Interface, Loose: h.Loose})
	}
	position := 0
	for _, b := range all {
		for _, p := range b.Paths {
			w := l.entry.Position("bindings/binding", position).In("state")
			position++
			w.Prefix("prefix", b.Prefix)
			w.Addr("address", p.SRv6)
			if !p.SRv6.IsValid() {
				writeSIDValue(w, p.SID)
			}
			writeFlags(w, "flags", flag(p.Mirror, "M"))
			w.Uint("weight", uint64(p.Weight))
			if p.HasMetric {
				w.Uint("metric", uint64(p.Metric))
			}
			leaves.List(w, "primary-ero", p.Primary, hopText)
			leaves.List(w, "backup-ero", p.Backup, hopText)
			writeUnknown(w, append(p.Unknown, b.Unknown...))
		}
	}
}

func (l lsa) writePaths(all []wire.Path) {
	for i, p := range all {
		entry := l.entry.Position("paths/path", i)
		w := entry.In("state")
		w.Prefix("prefix", p.Prefix)
		w.Text("data-plane", p.ID.Type.String())
		switch {
		case p.ID.Type != wire.PathMPLS:
			w.Prefix("id-prefix", p.ID.Prefix)
		case p.ID.SID.IsLabel:
			w.Uint("id-label", uint64(p.ID.SID.Value))
		default:
			w.Uint("id-index", uint64(p.ID.SID.Value))
		}
		w.Uint("algorithm", uint64(p.ID.Algorithm))
		writeFlags(w, "flags", flag(p.InterArea, "IA")+flag(p.Attached, "A"))
		if p.HasMetric {
			w.Uint("metric", uint64(p.Metric))
		}
		w.Router("source-router", p.Source)
		writeUnknown(w, p.Unknown)

		for j, e := range p.Elements {
			w := entry.Position("elements/element", j).In("state")
			w.Text("type", e.Type.String())
			writeFlags(w, "flags", flag(e.NextLoose, "L")+flag(e.Destination, "D")+flag(e.Egress, "E"))
			if hasSID(e.Type) {
				writeSIDValue(w, e.SID)
			}
			w.Addr("address", e.Address)
			w.Router("neighbor", e.Neighbor)
			w.Binary("service", e.Service)
			writeUnknown(w, e.Unknown)
		}
	}
}

func hasSID(t wire.ElementType) bool { return wire.ElementSID <= t && t <= wire.ElementAdjSID }
