package tables

import (
	"context"
	"net/netip"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) sids() *reader {
	at := node(segmentRouting + "/sids/sid")
	d := described[state.SIDKey, state.SID]{
		from: state.SIDs, write: writeSID,
		rows:  func(v *state.View) state.Rows[state.SIDKey, state.SID] { return v.SIDs },
		key:   func(r *state.SID) state.SIDKey { return r.SIDKey },
		place: func(k state.SIDKey) leaves.Entry { return place(at, k.Owner.String(), printable.Escape(k.ID)) },
	}
	return withCounters(s, d, func(sid *state.SID) counterKey { return counterKey{sid.LocalLabel, sid.Address} })
}

// withCounters returns a table whose rows have the traffic of a label or an SRv6 SID.
func withCounters[K comparable, R any](s Sources, d described[K, R], sidOf func(*R) counterKey) *reader {
	t := d.table(s.Engine)
	t.snapshot = func(ctx context.Context) ([]*leaves.Row, error) {
		// The kernel is asked only if a reader wants a counter, and then once.
		counters, counted := sync.OnceValue(s.sidCounters), d
		counted.write = func(w leaves.Writer, row *R) {
			d.write(w, row)
			w = w.In("state/counters")
			if w.Wanted() && sidOf(row) != (counterKey{}) {
				if c, ok := counters()[sidOf(row)]; ok {
					writeTraffic(w, &c)
				}
			}
		}
		return counted.table(s.Engine).snapshot(ctx)
	}
	return t
}

type counterKey struct {
	label   uint32
	address netip.Addr
}

func (s Sources) sidCounters() map[counterKey]fib.Counter {
	// The SIDs are worth having without. Reading aggregate-sid-counters gives the error.
	counters, _ := s.FIB.Counters()
	bySID := make(map[counterKey]fib.Counter, len(counters))
	for k, c := range counters {
		bySID[counterKey{k.Label, k.Prefix.Addr()}] = c
	}
	return bySID
}

func writeTraffic(w leaves.Writer, c *fib.Counter) {
	w.Uint("in-pkts", c.Packets)
	w.Uint("in-octets", c.Octets)
}

func (s Sources) labelCounters() *reader {
	at := node(networkInstance + "/mpls/signaling-protocols/segment-routing/aggregate-sid-counters/aggregate-sid-counter")
	write := func(w leaves.Writer, c *fib.Counter) { writeTraffic(w.In("state"), c) }
	return &reader{snapshot: func(context.Context) (rows []*leaves.Row, err error) {
		counters, err := s.FIB.Counters()
		for k, c := range counters {
			if !k.Prefix.IsValid() {
				rows = append(rows, newRow(place(at, labelText(k.Label)), c, write))
			}
		}
		return rows, err
	}}
}

// labelText gives a label as OpenConfig's mpls-label, which names the reserved
// ones. It returns nothing for one that has no name.
func labelText(label uint32) string {
	const firstUnreserved, last = 16, 1<<20 - 1
	switch {
	case label < firstUnreserved:
		return enum(uint8(label), "IPV4_EXPLICIT_NULL", "ROUTER_ALERT", "IPV6_EXPLICIT_NULL", "IMPLICIT_NULL", "", "", "", "ENTROPY_LABEL_INDICATOR")
	case label > last:
		return ""
	}
	return leaves.Decimal(label)
}

// writeLabel writes a label for which zero means none.
func writeLabel(w leaves.Writer, name string, label uint32) {
	if label != 0 {
		w.Text(name, labelText(label))
	}
}

func writeSID(entry leaves.Writer, sid *state.SID) {
	w := entry.In("state")
	w.Text("type", enum(sid.Type, "", "PREFIX", "ADJACENCY", "BINDING", "PREFERRED_PATH", "SRV6_END", "SRV6_END_X"))
	writeLearntFrom(w, sid.Instance)
	w.ID("area", sid.Area)
	w.Prefix("prefix", sid.Prefix)
	w.Uint("algorithm", uint64(sid.Algorithm))
	leaves.List(w, "flags", sid.Flags, printable.Escape)
	if sid.HasIndex {
		w.Uint("index", uint64(sid.Index))
	} else {
		writeLabel(w, "label", sid.Label)
	}
	writeLabel(w, "local-label", sid.LocalLabel)
	if sid.Type == state.AdjacencySID || sid.Type == state.SRv6EndX {
		w.Router("neighbor", sid.Neighbor)
		w.Router("link", sid.Interface)
		w.Uint("weight", uint64(sid.Weight))
	}
	writeEndpoint(w, sid.Address, sid.Behavior, sid.Structure)
	writeOutcome(w, sid.Outcome)
	writeNextHops(entry, sid.NextHops)
}

func writeLearntFrom(w leaves.Writer, in state.InstanceKey) {
	w.Text("protocol", in.Name)
	w.NonZero("ospf-version", uint64(in.Version))
}

func writeEndpoint(w leaves.Writer, address netip.Addr, behavior uint16, s state.SIDStructure) {
	w.Addr("address", address)
	w.Text("behavior", endpoint.Name(behavior))
	w.NonZero("behavior-code", uint64(behavior))
	if s != (state.SIDStructure{}) {
		w.Uint("block-length", uint64(s.Block))
		w.Uint("node-length", uint64(s.Node))
		w.Uint("function-length", uint64(s.Function))
		w.Uint("argument-length", uint64(s.Argument))
	}
}

func poolName(p config.Pool) string { return enum(p, "", "SRLB", "SRGB") }

// pools also gives the SRGB's use where OpenConfig has it.
func (s Sources) pools() *reader {
	pool, srgb := node(segmentRouting+"/label-pools/label-pool"), node(segmentRouting+"/srgbs/srgb")
	write := func(entry leaves.Writer, b *state.Block) {
		w := entry.In("state")
		if w.Has("ranges") {
			leaves.List(w, "ranges", b.Ranges, rangeText)
		}
		w.Uint("size", uint64(b.Ranges.Size()))
		w.Uint("used", uint64(b.Used))
	}
	return s.joinedTable(state.Blocks, func(v *state.View, n names) (rows []*leaves.Row) {
		for _, b := range v.Blocks.Rows {
			rows = append(rows, newRow(place(pool, poolName(b.Pool)), b, write))
			for name := range n.srgbs {
				if b.Pool == config.SRGBIndexes {
					rows = append(rows, newRow(place(srgb, name), b, write))
				}
			}
		}
		return rows
	})
}

func (s Sources) allocations() *reader {
	at := node(segmentRouting + "/allocations/allocation")
	return described[state.AllocationKey, state.Allocation]{
		from:  state.Allocations,
		rows:  func(v *state.View) state.Rows[state.AllocationKey, state.Allocation] { return v.Allocations },
		key:   func(r *state.Allocation) state.AllocationKey { return r.AllocationKey },
		place: func(k state.AllocationKey) leaves.Entry { return place(at, poolName(k.Pool), leaves.Decimal(k.Value)) },
		write: func(entry leaves.Writer, a *state.Allocation) {
			w := entry.In("state")
			writeName(w, a.Holder)
			w.Text("use", a.Use)
		},
	}.table(s.Engine)
}

func writeName(w leaves.Writer, n config.Name) {
	w.Text("name", n.Name)
	w.Text("controller", n.Owner)
}

func (s Sources) locators() *reader {
	at := node(segmentRouting + "/known-locators/known-locator")
	return described[state.LocatorKey, state.Locator]{
		from: state.Locators, write: writeLocator,
		rows: func(v *state.View) state.Rows[state.LocatorKey, state.Locator] { return v.Locators },
		key:  func(r *state.Locator) state.LocatorKey { return r.LocatorKey },
		place: func(k state.LocatorKey) leaves.Entry {
			return place(at, k.Instance.Name, k.Owner.String(), leaves.PrefixText(k.Prefix))
		},
	}.table(s.Engine)
}

func writeLocator(entry leaves.Writer, l *state.Locator) {
	w := entry.In("state")
	w.Text("name", l.Name)
	w.Text("type", routeType(l.Type))
	w.Uint("algorithm", uint64(l.Algorithm))
	w.Uint("metric", uint64(l.Metric))
	w.Bool("anycast", l.Anycast)
	writeOutcome(w, l.Outcome)
}
