package forward

import (
	"reflect"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

func TestStateHasBackupsAndSaysWhenTheyAreActive(t *testing.T) {
	table, key := New(new(feed.Feed)), fib.Key{Label: 16}
	table.SetLinks([]host.Link{{Index: 1, Name: "eth1"}, {Index: 2, Name: "eth2"}})
	s := table.NewSource(PrefixSID, state.InstanceKey{}, func(fib.Key) {})
	s.Set(key, &fib.Action{NextHops: []fib.NextHop{{Link: 1, Weight: 3}}, Backup: []fib.NextHop{{Link: 2, Labels: []uint32{17}}}})
	want := []state.NextHop{{Interface: "eth1", Weight: 3}, {Interface: "eth2", Labels: []uint32{17}, Backup: true}}
	if got := s.NextHops(key); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	entry := slices.Concat(table.Batch()...)[0]
	for _, active := range []bool{true, false} {
		table.Report(fib.Result{Entry: entry, BackupActive: active})
		if got := s.Outcome(key); got != (state.Outcome{Status: state.Installed, BackupActive: active}) {
			t.Errorf("told %v, the outcome is %+v", active, got)
		}
	}
}
