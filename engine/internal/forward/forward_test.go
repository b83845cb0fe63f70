package forward

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

func via(link int) *fib.Action { return &fib.Action{NextHops: []fib.NextHop{{Link: link}}} }

func TestTheFIBHoldsTheBestClaimAndSourcesHearOfEveryChange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table, key := New(new(feed.Feed)), fib.Key{Label: 16}
		var kernel *fib.Action
		var sources [4]*Source
		var claims [4]*fib.Action
		var told [4]state.Status
		for i, class := range []Class{LocalSID, Steering, Route, PathID} {
			sources[i] = table.NewSource(class, state.InstanceKey{}, func(fib.Key) { told[i] = sources[i].Outcome(key).Status })
		}
		for range rapid.IntRange(1, 30).Draw(t, "steps") {
			i := rapid.IntRange(0, 3).Draw(t, "source")
			claims[i] = rapid.SampledFrom([]*fib.Action{nil, via(1), via(2)}).Draw(t, "action")
			sources[i].Set(key, claims[i])
			told[i] = sources[i].Outcome(key).Status
			for _, e := range slices.Concat(table.Batch()...) {
				kernel = e.Action
				table.Report(fib.Result{Entry: e})
			}

			var best *fib.Action
			for j, claim := range claims {
				if claim == nil {
					continue
				}
				want := state.NotInstalled
				if best == nil {
					best, want = claim, state.Installed
				}
				if told[j] != want {
					t.Fatalf("source %d believes its status is %d, want %d", j, told[j], want)
				}
			}
			if !kernel.Equal(best) || table.Unanswered() != 0 {
				t.Fatalf("the FIB has %+v, want %+v; %d entries are unanswered", kernel, best, table.Unanswered())
			}
		}
	})
}

func TestOnlyTheAnswerToTheCurrentActionCounts(t *testing.T) {
	table, key := New(new(feed.Feed)), fib.Key{Prefix: netip.MustParsePrefix("192.0.2.0/24")}
	s := table.NewSource(Route, state.InstanceKey{}, func(fib.Key) {})
	s.Set(key, via(1))
	batch := slices.Concat(table.Batch()...)
	s.Set(key, via(2))
	batch = append(batch, slices.Concat(table.Batch()...)...)
	for _, step := range []struct {
		result fib.Result
		want   state.Outcome
	}{
		{fib.Result{Entry: batch[0]}, state.Outcome{Status: state.Pending}},
		{fib.Result{Entry: batch[1], Err: errors.New("refused")}, state.Outcome{Status: state.NotInstalled, Reason: "refused"}},
		{fib.Result{Entry: batch[1]}, state.Outcome{Status: state.Installed}},
	} {
		table.Report(step.result)
		if s.Outcome(key) != step.want {
			t.Errorf("after %+v: %+v, want %+v", step.result, s.Outcome(key), step.want)
		}
	}
}
