package metrics

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

func TestOnlyTheSeriesOfAVRFHaveItsLabel(t *testing.T) {
	blue := &tables.VRF{Name: "blue", Engine: &fixedEngine{view: network(2)}, FIB: fib.None(), BFD: bfd.New(nil, nil)}
	h := Handler(tables.Sources{
		Engine: &fixedEngine{view: network(5)}, FIB: fib.None(), BFD: bfd.New(nil, nil),
		VRFs: func() ([]*tables.VRF, <-chan struct{}) { return []*tables.VRF{blue}, nil },
	}, func() int { return 3 })
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, want := range []string{
		`segue_ospf_neighbors{area="0.0.0.1",interface="eth1",ospf_version="3",protocol="core",state="full"} 5`,
		`segue_ospf_neighbors{area="0.0.0.1",interface="eth1",ospf_version="3",protocol="core",state="full",vrf="blue"} 2`,
		`segue_engine_up{vrf="blue"} 1`, `segue_fib_entries{vrf="blue"} 0`, `segue_gnmi_subscriptions 3`,
	} {
		if !strings.Contains(w.Body.String(), "\n"+want+"\n") {
			t.Errorf("no %s", want)
		}
	}
}
