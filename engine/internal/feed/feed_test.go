package feed

import (
	"maps"
	"reflect"
	"testing"

	"github.com/segue-routing/segue/engine/state"
)

func TestEachTableBitSelectsItsOwnTable(t *testing.T) {
	var f Feed
	tables := reflect.ValueOf(&f).Elem()
	if state.All != 1<<tables.NumField()-1 {
		t.Fatalf("the feed has %d tables, and state.All is %b", tables.NumField(), state.All)
	}
	for bit := range tables.NumField() {
		c := f.Watch(1 << bit)
		for i := range tables.NumField() {
			watched := tables.Field(i).Addr().MethodByName("Watched").Call(nil)[0].Bool()
			if watched != (i == bit) {
				t.Errorf("bit %d: %s watched is %t", bit, tables.Type().Field(i).Name, watched)
			}
		}
		c.Close()
	}
}

func TestAReaderGetsTheLatestOfEachRowInBoundedBatches(t *testing.T) {
	var f Feed
	rows := map[state.AllocationKey]state.Allocation{}
	detach := f.Allocations.Attach(Source[state.AllocationKey, state.Allocation]{
		Keys: maps.Keys(rows),
		Row:  func(k state.AllocationKey) (state.Allocation, bool) { r, ok := rows[k]; return r, ok },
	})
	c := f.Watch(state.Allocations)
	const count = maxChanges + 10
	for _, use := range []string{"old", "new"} {
		for v := range uint32(count) {
			k := state.AllocationKey{Value: v}
			rows[k] = state.Allocation{AllocationKey: k, Use: use}
			f.Allocations.Touch(k)
		}
	}
	for _, want := range []int{maxChanges, 10} {
		if !c.Pending() {
			t.Fatal("nothing is pending")
		}
		if got := c.Changes().Allocations.Rows; len(got) != want || got[0].Use != "new" {
			t.Fatalf("got %d rows, the first %+v; want %d new ones", len(got), got[0], want)
		}
	}

	detach()
	gone := 0
	for c.Pending() {
		gone += len(c.Changes().Allocations.Gone)
	}
	if gone != count {
		t.Errorf("%d rows went with their source, want %d", gone, count)
	}
}

func TestATouchThatIsPutOffReachesEveryReaderAndIsBounded(t *testing.T) {
	var f Feed
	calls := 0
	touch := func() { calls++; f.Allocations.Touch(state.AllocationKey{Value: 7}) }
	cursors := []*Cursor{f.Watch(state.Allocations), f.Watch(state.Allocations)}
	f.Allocations.TouchLater(touch)
	if calls != 0 {
		t.Error("it was not put off")
	}
	for i, c := range cursors {
		if !c.Pending() || len(c.Changes().Allocations.Gone) != 1 || c.Pending() || calls != 1 {
			t.Errorf("reader %d did not hear of it once, after %d calls", i, calls)
		}
	}
	for range maxLater {
		f.Allocations.TouchLater(touch)
	}
	if calls != 1+maxLater {
		t.Errorf("%d calls wait for a reader that has stalled", 1+maxLater-calls)
	}
}
