package protect

import (
	"testing"

	"github.com/segue-routing/segue/engine/config"
)

// The oracle of the simulation checks where a repair leads. This checks that bounding its searches costs no segment.
func TestBoundedSearchesFindListsAsShortAsFullOnes(t *testing.T) {
	network, entries := newGridRouter(16, true)
	n, c := network.Snapshot(), config.FastReroute{Enabled: true, Node: true}
	bounded, full := NewBackups(n, n.Routes.Self, c), NewBackups(n, n.Routes.Self, c)
	for _, a := range n.Routes.Self.Adjacencies() {
		for _, f := range full.failuresOf(a.Link, true) {
			full.after(f).before = n.Routes.Fork() // as in micro-loop avoidance, where the routes of others are no bound
			for _, router := range n.Routes.Area(0).Routers() {
				full.after(f).cover(0, router)
			}
		}
	}
	longest := 0
	for _, r := range entries.Candidates(true) {
		got, want := bounded.Of(r.Key, r.Claim, r.Class.Routed()), full.Of(r.Key, r.Claim, r.Class.Routed())
		if got.Segments != want.Segments || got.Kind != want.Kind || got.Node != want.Node {
			t.Fatalf("%v has %+v, want %+v", r.Key, got, want)
		}
		longest = max(longest, got.Segments)
	}
	if longest < 2 {
		t.Errorf("no list has more than %d segments, so no search was bounded", longest)
	}
}
