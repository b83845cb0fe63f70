package server

import (
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestWhatKeepsFailingIsAProblem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, seen := watchRetries(slog.New(slog.DiscardHandler))
		expect := func(want ...string) {
			t.Helper()
			if got := seen.problems(); !slices.Equal(got, want) {
				t.Errorf("the problems are %q, want %q", got, want)
			}
		}
		fail := func() {
			log.With("vrf", "blue").Warn("cannot write; retrying", "error", "no space")
			log.Warn("request refused")
		}
		fail()
		expect()
		time.Sleep(10 * time.Second)
		fail()
		expect("cannot write: no space; mend that, and segued will try again")
		time.Sleep(retryWindow)
		expect()
	})
}
