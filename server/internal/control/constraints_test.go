package control

import (
	"reflect"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func TestConstraintsAreReadOrRefused(t *testing.T) {
	var f fields
	got := f.constraints(&seguev1.PathConstraints{
		Metric: seguev1.PathMetric_PATH_METRIC_DELAY, ExcludeAny: []uint32{0}, IncludeAny: []uint32{1, 33}, IncludeAll: []uint32{2},
		ExcludeSrlgs: []uint32{7}, MaxDelay: 9,
	})
	want := config.PathConstraints{MaxDelay: 9, LinkConstraints: config.LinkConstraints{
		Metric: config.MetricMinDelay, Exclude: config.AdminGroups{1}, IncludeAny: config.AdminGroups{2, 2}, IncludeAll: config.AdminGroups{4},
		ExcludeSRLGs: []uint32{7},
	}}
	if f.err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v, want %+v", got, f.err, want)
	}
	for _, m := range []*seguev1.PathConstraints{{Metric: 4}, {Metric: -1}, {IncludeAll: []uint32{1 << 31}}} {
		var f fields
		f.constraints(m)
		if f.err == nil {
			t.Errorf("%v is accepted", m)
		}
	}
}
