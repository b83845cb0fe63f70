package keyed

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/internal/common/grow"
)

// Item n has the key n/10, so a key can pass from one item to another.
func keyOf(item int32) int32 { return item / 10 }

func TestTableAndItsSnapshotsEqualMaps(t *testing.T) {
	const keys = 60
	rapid.Check(t, func(t *rapid.T) {
		type pair struct {
			table Table[int32, int32]
			model map[int32]int32
		}
		live := &pair{model: map[int32]int32{}}
		all := []*pair{live}
		for _, item := range rapid.SliceOfN(rapid.Int32Range(0, 10*keys-1), 100, 400).Draw(t, "items") {
			key := keyOf(item)
			if held, found := live.model[key]; found {
				live.table.Delete(key, held)
				delete(live.model, key)
			} else {
				live.table.Add(key, item, keyOf)
				live.model[key] = item
			}
			if item%10 == 0 {
				all = append(all, &pair{live.table.Snapshot(), maps.Clone(live.model)})
			}
		}
		for _, p := range all {
			for key := range int32(keys) {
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

type element struct{ key int }

func (e *element) Key() int { return e.key }

func TestAListEqualsAMapAndKeepsPositions(t *testing.T) {
	const keys = 3 * grow.ChunkSize
	rapid.Check(t, func(t *rapid.T) {
		var list List[int, *element]
		model, positions := map[int]*element{}, map[int]int{}
		// Runs of keys fill several chunks, and are found both in order and out of it.
		for range rapid.IntRange(1, 8).Draw(t, "runs") {
			first := rapid.IntRange(0, keys).Draw(t, "first")
			for key := range rapid.IntRange(1, keys).Draw(t, "length") {
				key += first
				if got := list.Get(key); got != model[key] {
					t.Fatalf("key %d has %v, want %v", key, got, model[key])
				}
				list.Delete(&element{key}) // another item with the same key is not in the list
				if held := model[key]; held != nil {
					list.Delete(held)
					delete(model, key)
				} else {
					model[key] = &element{key}
					list.Add(model[key])
					positions[key] = list.Position(key)
				}
			}
		}
		if list.Len() != len(model) || list.Positions() > 2*keys {
			t.Fatalf("%d items in %d positions, want %d", list.Len(), list.Positions(), len(model))
		}
		for held := range list.All() {
			if model[held.key] != held || list.At(positions[held.key]) != held {
				t.Fatalf("key %d is at %d, and was added at %d", held.key, list.Position(held.key), positions[held.key])
			}
			list.Delete(held)
			delete(model, held.key)
		}
		if list.Len()+list.Positions()+len(model) != 0 {
			t.Fatalf("%d items were passed over while deleting, and %d positions are left", len(model), list.Positions())
		}
	})
}
