package metrics

import (
	"context"
	"strconv"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/programs/version"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// Each list of names is in the order of its type's values.
var (
	neighborStates = []string{"down", "attempt", "init", "two_way", "exstart", "exchange", "loading", "full"}
	statuses       = []string{"known", "installed", "not_installed", "pending"}
	pathStates     = []string{"down", "up", "standby"}
	bfdStates      = []string{"admin_down", "down", "init", "up"}
)

func (s *scrape) read(ctx context.Context, from tables.Sources) {
	s.gauge("build_info", "The version of segued.", 1, "version", version.Version)
	s.networkInstance(ctx, &tables.VRF{Engine: from.Engine, FIB: from.FIB, BFD: from.BFD})
	if from.VRFs == nil {
		return
	}
	vrfs, _ := from.VRFs()
	for _, v := range vrfs {
		s.networkInstance(ctx, v)
	}
}

func (s *scrape) networkInstance(ctx context.Context, from *tables.VRF) {
	s.vrf = from.Name
	defer func() { s.vrf = "" }()
	s.kernel(from.FIB)
	s.tally("bfd_sessions", "BFD sessions.", "state", bfdStates,
		count(from.BFD.Sessions(), bfdStates, func(r *bfd.Session) int { return int(r.State) }))

	v, err := from.Engine.Snapshot(ctx, state.Instances|state.Interfaces|state.Neighbors|state.Blocks|state.SIDs|state.Paths)
	s.flag("engine_up", "Whether the engine answered this scrape.", err == nil)
	if err != nil {
		return
	}
	for _, in := range v.Instances.Rows {
		s.instance(in)
	}
	neighbors := map[state.InterfaceKey][]state.Neighbor{}
	for _, n := range v.Neighbors.Rows {
		neighbors[n.Interface] = append(neighbors[n.Interface], n)
	}
	for _, i := range v.Interfaces.Rows {
		s.ospfInterface(i, neighbors[i.InterfaceKey])
	}
	if from.Name == "" { // a VRF has no segment routing
		s.segments(v)
	}
}

func (s *scrape) segments(v *state.View) {
	for _, b := range v.Blocks.Rows {
		pool := map[config.Pool]string{config.SRGBIndexes: "srgb", config.SRLBLabels: "srlb"}[b.Pool]
		s.gauge("labels", "Labels in a pool.", float64(b.Ranges.Size()), "pool", pool)
		s.gauge("labels_used", "Labels of a pool that are in use.", float64(b.Used), "pool", pool)
	}
	s.tally("sids", "Segments known in the domain.", "status", statuses,
		count(v.SIDs.Rows, statuses, func(r *state.SID) int { return int(r.Status) }))
	s.tally("preferred_paths", "Advertisements of preferred paths.", "state", pathStates,
		count(v.Paths.Rows, pathStates, func(r *state.Path) int { return int(r.State) }))
}

func count[R any](rows []R, names []string, class func(*R) int) []int {
	counts := make([]int, len(names))
	for i := range rows {
		if c := class(&rows[i]); c < len(counts) {
			counts[c]++
		}
	}
	return counts
}

func (s *scrape) kernel(f tables.FIB) {
	stats := f.Stats()
	s.gauge("fib_entries", "Forwarding entries that are wanted.", float64(stats.Entries))
	s.gauge("fib_refused_entries", "Forwarding entries that are not installed.", float64(stats.Refused))
	s.gauge("fib_problems", "Things about the host that keep packets from being forwarded.", float64(len(f.Problems())))
	s.counter("fib_batches", "Rounds of changes written to the kernel.", stats.Batches)
	s.counter("fib_writes", "Requests about routes sent to the kernel.", stats.Writes)
	s.counter("fib_write_errors", "Requests that the kernel refused.", stats.Errors)
	s.seconds("fib_batch", "Time spent writing to the kernel.", stats.TotalTime)
}

// labelsOf avoids the name "instance", which Prometheus gives to the target.
func labelsOf(k state.InstanceKey) []string {
	return []string{"protocol", k.Name, "ospf_version", strconv.Itoa(int(k.Version))}
}

func (s *scrape) instance(in state.Instance) {
	labels, c := labelsOf(in.InstanceKey), in.Counters
	s.gauge("ospf_lsas", "LSAs in the databases.", float64(c.LSAs), labels...)
	s.flag("ospf_database_overflow", "Whether LSAs are being refused for lack of room.", in.Overflow, labels...)
	s.counter("ospf_lsas_received", "LSAs received.", c.LSAsReceived, labels...)
	s.counter("ospf_lsas_originated", "LSAs originated.", c.LSAsOriginated, labels...)
	s.counter("ospf_lsas_refused", "LSAs refused.", c.LSAsRefused, labels...)
	s.counter("ospf_malformed_lsas", "Malformed LSAs received.", c.MalformedLSAs, labels...)
	s.counter("ospf_malformed_tlvs", "Malformed TLVs received.", c.MalformedTLVs, labels...)
	s.counter("ospf_packets_shed", "Packets that found the engine's queue full.", c.PacketsShed, labels...)
	s.counter("ospf_spf_runs", "Route calculations.", c.SPFRuns, with(labels, "kind", "full")...)
	s.counter("ospf_spf_runs", "Route calculations.", c.PartialRuns, with(labels, "kind", "partial")...)
	s.seconds("ospf_spf", "Time spent calculating routes.", c.TotalSPFTime, labels...)
}

func (s *scrape) ospfInterface(i state.Interface, neighbors []state.Neighbor) {
	labels, c := with(labelsOf(i.Instance), "area", i.Area.String(), "interface", i.Name), i.Counters
	s.flag("ospf_interface_up", "Whether an interface is up.", i.State != state.InterfaceDown, labels...)
	s.tally("ospf_neighbors", "Neighbors on an interface.", "state", neighborStates,
		count(neighbors, neighborStates, func(r *state.Neighbor) int { return int(r.State) }), labels...)
	s.packets("ospf_packets_received", "Packets received.", c.Received, labels)
	s.packets("ospf_packets_sent", "Packets sent.", c.Sent, labels)
	s.counter("ospf_send_errors", "Packets that could not be sent.", c.SendErrors, labels...)
	s.counter("ospf_retransmissions", "Retransmissions.", c.Retransmissions, labels...)
	for reason, n := range c.Dropped {
		s.counter("ospf_packets_dropped", "Packets dropped on arrival.", n, with(labels, "reason", reason)...)
	}
}

func (s *scrape) packets(name, help string, c state.PacketCounts, labels []string) {
	for kind, n := range map[string]uint64{
		"hello": c.Hello, "description": c.DatabaseDescription, "request": c.Request,
		"update": c.Update, "acknowledgment": c.Acknowledgment,
	} {
		s.counter(name, help, n, with(labels, "type", kind)...)
	}
}
