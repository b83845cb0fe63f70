package sim_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/test/sim"
)

// Each of r3, r4 and r5 advertises up to 32 broken paths with the ID, and r1 a sound one of a higher metric.
func TestOnlyTheBest64AdvertisementsOfAnIDCount(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(5)
		sound := n.path("sound", n.nativeID(), "1 2")
		setPaths(r[0], sound)
		crowd := func(at *sim.Router, count int) {
			paths := make([]config.Path, count)
			for i := range paths {
				paths[i] = n.path(fmt.Sprint(i), sound.ID, "4 2")
				paths[i].Metric = new(uint32(i))
			}
			setPaths(at, paths...)
		}
		crowd(r[2], 32)
		crowd(r[3], 31)
		n.Start()
		for _, more := range []int{0, 1, 20, 0} {
			crowd(r[4], more)
			n.Converge()
			for _, router := range r {
				rows := router.Snapshot(state.Paths).Paths.Rows
				up := slices.ContainsFunc(rows, func(p state.Path) bool { return p.State == state.PathUp })
				out := slices.DeleteFunc(slices.Clone(rows), func(p state.Path) bool { return !strings.Contains(p.Reason, "64 advertisements") })
				if len(rows) != 64+more || len(out) != more || up != (more == 0) {
					t.Errorf("of %d, %s has %d and passes over %d, and that one is up is %t", 64+more, router.Name, len(rows), len(out), up)
				}
			}
		}
	})
}

// They are more than one turn of the engine judges.
func TestEveryOneOfManyLongPathsIsJudged(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(2)
		paths := make([]config.Path, 200)
		for i := range paths {
			id := config.PathID{DataPlane: config.NativeIPv4, Prefix: n.external(i)}
			paths[i] = n.path(fmt.Sprint(i), id, "1 2")
			service := config.Element{Type: config.ServiceElement, Service: []byte{1}}
			paths[i].Elements = append(paths[i].Elements, slices.Repeat([]config.Element{service}, config.MaxElements-2)...)
		}
		n.up()
		entries := len(r[0].FIB())
		setPaths(r[0], paths...)
		r[0].Snapshot(state.Instances) // no time passes, so no packet or timer can drive the work
		if got := len(r[0].FIB()) - entries; got != len(paths) {
			t.Errorf("%d of %d paths have an entry", got, len(paths))
		}
	})
}
