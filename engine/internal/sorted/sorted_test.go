package sorted

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

type item struct{ key, serial int }

func (a item) Compare(b item) int { return cmp.Compare(a.key, b.key) }

func TestAListIsAStablySortedSlice(t *testing.T) {
	const steps, keys = 16 * maxRun, 2 * maxRun
	random := rand.New(rand.NewPCG(1, 0))
	var list List[item]
	var want []item
	for step := 0; step < steps || len(want) > 0; step++ {
		x := item{random.IntN(keys), step}
		at, found := slices.BinarySearchFunc(want, x, item.Compare)
		if step%64 == 0 {
			first, _ := list.First()
			if !slices.Equal(slices.Collect(list.All()), want) || !slices.Equal(slices.Collect(list.From(x)), want[at:]) ||
				!slices.Equal(slices.Collect(list.Head(at)), want[:at]) || list.Len() != len(want) || len(want) > 0 && first != want[0] {
				t.Fatalf("step %d: got %v, want %v", step, list.runs, want)
			}
		}
		switch {
		case step < steps && random.IntN(4) > 0:
			list.Insert(x)
			after, _ := slices.BinarySearchFunc(want, item{key: x.key + 1}, item.Compare)
			want = slices.Insert(want, after, x)
		case list.Delete(x) != found:
			t.Fatalf("step %d: deleting %v did not report %v", step, x, found)
		case found:
			want = slices.Delete(want, at, at+1)
		}
	}
	if _, ok := list.First(); ok || len(list.runs) > 0 {
		t.Errorf("%v is left", list.runs)
	}
}
