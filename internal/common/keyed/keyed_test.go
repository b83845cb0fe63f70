package keyed

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// Item n has the key n/10, so a key can pass from one item to another.
func keyOf(item int) int { return item / 10 }

func TestTableAndItsSnapshotsEqualMaps(t *testing.T) {
	const keys = 60
	rapid.Check(t, func(t *rapid.T) {
		type pair struct {
			table Table[int, int]
			model map[int]int
		}
		live := &pair{model: map[int]int{}}
		all := []*pair{live}
		for _, item := range rapid.SliceOfN(rapid.IntRange(0, 10*keys-1), 100, 400).Draw(t, "items") {
			key := keyOf(item)
			if held, found := live.model[key]; found {
				live.table.Delete(key, held)
				delete(live.model, key)
			} else {
				live.table.Add(key, item)
				live.model[key] = item
			}
			if item%10 == 0 {
				all = append(all, &pair{live.table.Snapshot(), maps.Clone(live.model)})
			}
		}
		for _, p := range all {
			for key := range keys {
				want, wanted := p.model[key]
				if got, found := p.table.Get(key, keyOf); got != want || found != wanted {
					t.Fatalf("key %d has %d, %v; want %d, %v", key, got, found, want, wanted)
				}
			}
			if got := slices.Sorted(p.table.All()); !slices.Equal(got, slices.Sorted(maps.Values(p.model))) || p.table.Len() != len(got) {
				t.Fatalf("%d items: %v, want those of %v", p.table.Len(), got, p.model)
			}
		}
		for item := range live.table.All() {
			live.table.Delete(keyOf(item), item)
		}
		if live.table.Len() != 0 {
			t.Fatalf("%d items were passed over while deleting", live.table.Len())
		}
	})
}
