package translate

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/segue-routing/segue/engine/config"
)

func TestAFlexibleAlgorithmIsDefinedByName(t *testing.T) {
	got := translated(t, load(t, "testdata/flex-algo.yaml")).Instances[0].SegmentRouting.FlexAlgorithms[0]
	want := config.FlexAlgorithm{Number: 128, Participate: true, Definition: &config.FlexDefinition{
		Priority: 9, PrefixMetric: true, LinkConstraints: config.LinkConstraints{
			Metric: config.MetricTE, Exclude: []uint32{1 << 1}, IncludeAny: []uint32{1 << 2}, IncludeAll: []uint32{0, 1 << 8}, ExcludeSRLGs: []uint32{7},
		},
	}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestAFlexibleAlgorithmThatCannotWorkIsRefused(t *testing.T) {
	const (
		definition = flexPath + "/flex-algorithm-definition/algorithm[flex-algo-id=128]/config/"
		binding    = v2Path + "/global/segment-routing/flex-algorithm-bindings/flex-algorithm-binding[flex-algo-id=129]/config/"
		locator    = srPath + "/locators/locator[name=fast]/config/"
		steering   = srPath + "/steering/route[prefix=198.51.100.0/24]/config/"
	)
	root := load(t, "testdata/flex-algo.yaml")
	for edit, want := range map[string]string{
		definition + "calc-type=1":            "only 0, which is SPF",
		definition + "exclude=core":           "both excluded and required",
		definition + "exclude=green":          `there is no admin-group "green"`,
		binding + "advertised=true":           "has no algorithm 129 to advertise",
		binding + "participate=false":         "prefix-sid 192.0.2.1/32 of algorithm 129: the instance does not participate",
		locator + "flex-algo-id=200":          "locator fast: the instance does not participate in algorithm 200",
		locator + "algorithm=SPF":             "not both",
		steering + "flex-algo-id=200":         "steering 198.51.100.0/24: the instance does not participate",
		steering + "id-index=5":               "this is for a preferred path",
		"-" + steering + "flex-algo-endpoint": "this leaf is required",
	} {
		if _, err := Translate(edited(t, root, edit)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", edit, err, want)
		}
	}
}
