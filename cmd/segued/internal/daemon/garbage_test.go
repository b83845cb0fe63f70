package daemon

import "testing"

func TestGarbageIsAllowedBySizeAndBySustainedCost(t *testing.T) {
	const mb = 1 << 20
	var p garbagePacer
	for _, step := range []struct {
		what          string
		live, growth  int64
		share         float64
		repeats, want int
	}{
		{"a small heap", 4 * mb, 0, 0, 1, 75},
		{"one that is nearly large", 25 * mb, 0, 0, 1, 28},
		{"a large one", 100 * mb, 0, 0, 1, 8},
		{"a database that keeps arriving", 100 * mb, 5 * mb, 0.5, 10, 8},
		{"a rest", 150 * mb, 0, 0.01, 1, 8},
		{"a short burst", 150 * mb, 0, 0.5, 7, 8},
		{"a burst that goes on", 150 * mb, 0, 0.5, 20, 32},
		{"another rest", 150 * mb, 0, 0.01, 1, 8},
	} {
		for i := range step.repeats {
			if got := p.percent(step.live+int64(i)*step.growth, step.share); got != step.want {
				t.Fatalf("%s, collection %d: %d%%, want %d%%", step.what, i+1, got, step.want)
			}
		}
	}
}
