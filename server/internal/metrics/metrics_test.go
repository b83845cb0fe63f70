package metrics

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

type fixedEngine struct {
	tables.Engine
	view      *state.View
	err       error
	snapshots int
}

func (e *fixedEngine) Snapshot(context.Context, state.Tables) (*state.View, error) {
	e.snapshots++
	return e.view, e.err
}

func scraper(t *testing.T, e *fixedEngine) func() string {
	h := Handler(tables.Sources{Engine: e, FIB: fib.None(), BFD: bfd.New(nil, nil)}, func() int { return 3 })
	return func() string {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		if w.Code != http.StatusOK {
			t.Fatal(w.Body)
		}
		return w.Body.String()
	}
}

// network has one interface, with some Full neighbours, each with a SID.
func network(size int) *state.View {
	in := state.InstanceKey{Name: "core", Version: config.V3}
	link := state.InterfaceKey{Instance: in, Area: 1, Name: "eth1"}
	v := new(state.View)
	v.Instances.Rows = []state.Instance{{InstanceKey: in, Counters: state.InstanceCounters{PartialRuns: 4, TotalSPFTime: 1500 * time.Millisecond}}}
	v.Interfaces.Rows = []state.Interface{{InterfaceKey: link, Counters: state.InterfaceCounters{Dropped: map[string]uint64{"checksum": 2}}}}
	for i := range size {
		v.Neighbors.Rows = append(v.Neighbors.Rows, state.Neighbor{NeighborKey: state.NeighborKey{Interface: link, RouterID: config.ID(i)}, State: state.Full})
		v.SIDs.Rows = append(v.SIDs.Rows, state.SID{Outcome: state.Outcome{Status: state.NotInstalled}})
	}
	return v
}

func TestStateBecomesMetrics(t *testing.T) {
	got := scraper(t, &fixedEngine{view: network(5)})()
	for _, want := range []string{
		`segue_ospf_neighbors{area="0.0.0.1",interface="eth1",ospf_version="3",protocol="core",state="full"} 5`,
		`segue_ospf_neighbors{area="0.0.0.1",interface="eth1",ospf_version="3",protocol="core",state="exstart"} 0`,
		`segue_ospf_packets_dropped_total{area="0.0.0.1",interface="eth1",ospf_version="3",protocol="core",reason="checksum"} 2`,
		`segue_ospf_spf_runs_total{kind="partial",ospf_version="3",protocol="core"} 4`,
		`segue_ospf_spf_seconds_total{ospf_version="3",protocol="core"} 1.5`,
		`segue_sids{status="not_installed"} 5`, `segue_gnmi_subscriptions 3`, `segue_engine_up 1`,
	} {
		if !strings.Contains(got, "\n"+want+"\n") {
			t.Errorf("no %s", want)
		}
	}
}

func TestALargerNetworkAddsNoSeries(t *testing.T) {
	series := func(size int) int { return strings.Count(scraper(t, &fixedEngine{view: network(size)})(), "\nsegue_") }
	if small, large := series(1), series(500); small != large {
		t.Errorf("%d series, and then %d", small, large)
	}
}

func TestScrapesShareAReadingAndShowAnEngineThatIsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := &fixedEngine{view: network(1)}
		scrape := scraper(t, e)
		scrape()
		e.err = engine.ErrStopped
		scrape()
		if e.snapshots != 1 {
			t.Errorf("two scrapes at once took %d snapshots", e.snapshots)
		}
		time.Sleep(MinScrapeInterval)
		if got := scrape(); !strings.Contains(got, "\nsegue_engine_up 0\n") || !strings.Contains(got, "\nsegue_fib_entries 0\n") {
			t.Error(got)
		}
	})
}
