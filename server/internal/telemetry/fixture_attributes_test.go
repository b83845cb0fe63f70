package telemetry

import (
	"net/netip"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// attributeRows have every leaf about link attributes, flexible algorithms and backups.
func attributeRows(t testing.TB) []any {
	all := te.Attributes{Has: ^te.Set(0), Anomalous: te.HasLoss, Groups: te.GroupsOf(1, 40), SRLGs: []uint32{7}, MaxBandwidth: 3e38}
	ends, metrics := []netip.Addr{addr("10.0.1.2")}, []wire.AlgorithmMetric{{Algorithm: 128, Metric: 5}}
	rows := []any{state.Link{
		LinkKey: state.LinkKey{Instance: inV2, From: self, To: other, Interface: 0x0a000101}, Type: config.PointToPoint, Metric: 10,
		Algorithms: []state.AlgorithmCost{{Algorithm: 128, Cost: 500}},
		TE: &state.LinkTE{
			Attributes: []state.ApplicationAttributes{{Applications: state.FlexAlgo, Values: all}}, Local: ends, Remote: ends,
			Measurement: &state.DelayMeasurement{Port: 862, Sent: 2, Received: 1, Max: time.Millisecond, Problem: "the port is taken"},
		},
	}}
	for opaque, body := range map[uint8]wire.Body{
		wire.OpaqueTE:                &wire.TELSA{Links: []wire.TELink{{Type: wire.PointToPoint, Local: ends, Remote: ends, Attributes: all}}},
		wire.OpaqueExtendedLink:      &wire.ExtendedLinkLSA{Links: []wire.RouterLink{{ASLAs: []wire.ASLA{{Any: true, Attributes: all}}}}},
		wire.OpaqueExtendedPrefix:    &wire.PrefixLSA{Prefixes: []wire.Prefix{{Prefix: prefix("10.0.0.0/8"), AlgorithmMetrics: metrics}}},
		wire.OpaqueExtendedASBR:      &wire.InterAreaRouterLSA{Router: self, AlgorithmMetrics: metrics},
		wire.OpaqueRouterInformation: &wire.RouterInformationLSA{Definitions: []wire.Definition{{Algorithm: 128}}},
	} {
		key := wire.Key{Type: wire.V2OpaqueArea, ID: wire.OpaqueID(opaque, 9), AdvRouter: other}
		encoded, err := wire.Codec{Version: config.V2}.AppendBody(nil, key, body)
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, lsaRow(inV2, key, encoded))
	}
	return append(rows, backupRows()...)
}
