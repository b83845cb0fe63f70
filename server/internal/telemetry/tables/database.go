package tables

import (
	"encoding/hex"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) database() *reader {
	at := node(protocol + "/database/lsa")
	return described[state.LSAKey, state.LSA]{
		from: state.LSAs, write: writeLSA,
		rows: func(v *state.View) state.Rows[state.LSAKey, state.LSA] { return v.LSAs },
		key:  func(r *state.LSA) state.LSAKey { return r.LSAKey },
		place: func(k state.LSAKey) leaves.Entry {
			return placeIn(k.Instance, at, scope(k), leaves.Decimal(k.Type), k.ID.String(), k.AdvertisingRouter.String())
		},
	}.table(s.Engine)
}

func scope(k state.LSAKey) string {
	switch k.Scope {
	case state.ASScope:
		return "AS"
	case state.LinkScope:
		return k.Area.String() + ":" + printable.Escape(k.Interface)
	default:
		return k.Area.String()
	}
}

func writeLSA(entry leaves.Writer, l *state.LSA) {
	version, raw := l.Instance.Version, wire.LSA(l.Raw)
	w, key := entry.In("state"), raw.Key(version)
	kind := key.Kind(version)
	w.Text("kind", kind.String())
	if version == config.V2 {
		writeFlags(w, "options", raw.Options().Text(version))
	} else if key.Type.Extended() {
		w.Bool("extended", true)
	}
	w.Uint("age", uint64(l.Age))
	w.Uint("sequence-number", uint64(uint32(raw.Sequence())))
	w.Uint("checksum", uint64(raw.Checksum()))
	w.Uint("length", uint64(raw.Length()))
	if !entry.WantsSteady() {
		return // decoding is the costly part
	}

	body, faults, err := wire.Codec{Version: version, Family: l.Family}.Decode(raw)
	if err != nil {
		body, faults = nil, append(faults, err)
	}
	leaves.List(w, "problems", faults, func(err error) string { return printable.Escape(err.Error()) })
	if len(faults) > 0 || kind == wire.KindUnknown {
		w.Binary("body", raw.Body())
	}
	lsa{entry, w, version, kind}.writeBody(body)
}

// lsa writes the body of an LSA.
type lsa struct {
	entry, state leaves.Writer
	version      config.Version
	kind         wire.Kind
}

func (l lsa) writeBody(body wire.Body) {
	w := l.state
	switch b := body.(type) {
	case *wire.RouterLSA:
		writeFlags(w, "flags", b.Flags.String())
		l.writeOptions(b.Options)
		l.writeLinks(b.Links)
		writeUnknown(w, b.Unknown)
	case *wire.ExtendedLinkLSA:
		l.writeLinks(b.Links)
		writeUnknown(w, b.Unknown)
	case *wire.NetworkLSA:
		if l.version == config.V2 {
			w.ID("network-mask", config.ID(b.Mask))
		}
		l.writeOptions(b.Options)
		leaves.List(w, "attached-routers", b.Attached, config.ID.String)
		writeUnknown(w, b.Unknown)
	case *wire.InterAreaRouterLSA:
		w.ID("destination-router", b.Router)
		if l.kind == wire.KindInterAreaRouter {
			w.Uint("metric", uint64(b.Metric))
		}
		leaves.List(w, "algorithm-metrics", b.AlgorithmMetrics, wire.AlgorithmMetric.String)
		l.writeOptions(b.Options)
		writeUnknown(w, append(b.Unknown, b.UnknownSub...))
	case *wire.LinkLSA:
		w.Uint("priority", uint64(b.Priority))
		w.Addr("address", b.Address)
		l.writeOptions(b.Options)
		l.writePrefixes(b.Prefixes)
		writeUnknown(w, b.Unknown)
	case *wire.PrefixLSA:
		if b.Referenced.Type != 0 {
			w.Uint("referenced-type", uint64(b.Referenced.Type))
			w.ID("referenced-id", b.Referenced.ID)
			w.Router("referenced-router", b.Referenced.AdvRouter)
		}
		l.writePrefixes(b.Prefixes)
		l.writeRanges(b.Ranges, len(b.Prefixes))
		l.writeBindings(b.Bindings)
		l.writePaths(b.Paths)
		writeUnknown(w, b.Unknown)
	case *wire.TELSA:
		l.writeTE(b)
	case *wire.LocatorLSA:
		l.writeLocators(b.Locators)
		writeUnknown(w, b.Unknown)
	case *wire.GraceLSA:
		w.Uint("grace-period", uint64(b.Period))
		w.Text("restart-reason", b.Reason.String())
		w.Addr("address", b.Address)
		writeUnknown(w, b.Unknown)
	case *wire.RouterInformationLSA:
		writeRouterInformation(w, b)
	}
}

// writeOptions writes those that OSPFv3 has in the body.
func (l lsa) writeOptions(o wire.Options) {
	if l.version == config.V3 {
		writeFlags(l.state, "options", o.Text(l.version))
	}
}

func (l lsa) writeLinks(links []wire.RouterLink) {
	for i, link := range links {
		entry := l.entry.Position("links/link", i)
		w := entry.In("state")
		w.Text("type", link.Type.String())
		w.ID("id", link.ID)
		if l.version == config.V2 {
			w.ID("data", config.ID(link.Data))
		} else {
			w.Uint("interface-id", uint64(link.Data))
			w.Uint("neighbor-interface-id", uint64(link.NeighborInterface))
		}
		if l.kind == wire.KindRouter {
			w.Uint("metric", uint64(link.Metric))
		}
		leaves.List(w, "msds", link.MSDs, msdText)
		w.Text("attributes", link.Common.String())
		leaves.List(w, "application-attributes", link.ASLAs, wire.ASLA.String)
		writeUnknown(w, link.Unknown)
		writeAdjacencySIDs(entry, link)
	}
}

func (l lsa) writePrefixes(prefixes []wire.Prefix) {
	for i, p := range prefixes {
		entry := l.entry.Position("prefixes/prefix", i)
		w := entry.In("state")
		w.Prefix("prefix", p.Prefix)
		writeFlags(w, "flags", p.Options.String()+p.Flags.String()) // each version has one of them
		switch l.kind {
		case wire.KindLink:
		case wire.KindExtendedPrefix:
			w.Text("route-type", enum(uint8(p.LSType), "any", "intra-area", "", "inter-area", "", "external", "", "nssa"))
		case wire.KindExternal, wire.KindNSSA:
			w.Uint("metric-type", metricType(p.Type2))
			fallthrough
		default:
			w.Uint("metric", uint64(p.Metric))
		}
		w.NonZero("tag", uint64(p.Tag))
		w.Addr("forwarding-address", p.ForwardingAddress)
		leaves.List(w, "algorithm-metrics", p.AlgorithmMetrics, wire.AlgorithmMetric.String)
		writeUnknown(w, p.Unknown)
		writePrefixSIDs(entry, p.SIDs)
	}
}

func metricType(type2 bool) uint64 {
	if type2 {
		return 2
	}
	return 1
}

func writeRouterInformation(w leaves.Writer, b *wire.RouterInformationLSA) {
	blockText := func(r wire.LabelRange) string { return rangeText(config.LabelRange(r)) }
	w.Uint("informational-capabilities", uint64(b.Informational))
	w.NonZero("functional-capabilities", uint64(b.Functional))
	w.Text("hostname", b.Hostname)
	leaves.List(w, "algorithms", b.Algorithms, leaves.Decimal)
	leaves.List(w, "srgb", b.SRGB, blockText)
	leaves.List(w, "srlb", b.SRLB, blockText)
	leaves.List(w, "msds", b.MSDs, msdText)
	leaves.List(w, "algorithm-definitions", b.Definitions, wire.Definition.String)
	if b.SRMSPreference != nil {
		w.Uint("srms-preference", uint64(*b.SRMSPreference))
	}
	if b.SRv6 != nil {
		w.Bool("srv6", true)
		writeFlags(w, "flags", flag(b.SRv6.OAM, "O"))
	}
	writeUnknown(w, b.Unknown)
}

func msdText(m wire.MSD) string { return leaves.Decimal(m.Type) + "=" + leaves.Decimal(m.Value) }

// writeFlags writes the names in text, which are parted by bars.
func writeFlags(w leaves.Writer, name, text string) {
	leaves.List(w, name, strings.FieldsFunc(text, func(r rune) bool { return r == '|' }), printable.Escape)
}

func flag(set bool, name string) string {
	if set {
		return name + "|"
	}
	return ""
}

func writeUnknown(w leaves.Writer, tlvs []wire.TLV) {
	leaves.List(w, "unknown-tlvs", tlvs, func(t wire.TLV) string {
		return leaves.Decimal(t.Type) + ":" + hex.EncodeToString(t.Value)
	})
}
