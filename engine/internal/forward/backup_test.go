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

func TestEveryNewClaimIsACandidateForABackup(t *testing.T) {
	const entries = 3000
	table := New(new(feed.Feed))
	s, repairs := table.NewSource(PrefixSID, state.InstanceKey{}, func(fib.Key) {}), table.NewRepairs(state.InstanceKey{})
	for link, step := range []struct{ changed, candidates int }{{entries, entries}, {1024, 1024}, {1025, entries}, {1, 1}, {0, 0}} {
		for label := range uint32(step.changed) {
			s.Set(fib.Key{Label: 16 + label}, via(link+1))
		}
		if got := len(repairs.Candidates(false)); got != step.candidates {
			t.Errorf("%d new claims give %d candidates, want %d", step.changed, got, step.candidates)
		}
	}
}
