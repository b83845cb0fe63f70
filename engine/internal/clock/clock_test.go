package clock

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestTimersFireInOrderOfTimeAndThenOfSetting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c Clock
		var fired []string
		timer := func(name string, after time.Duration) *Timer {
			timer := c.NewTimer(func() { fired = append(fired, name) })
			timer.Reset(after)
			return timer
		}
		timer("second", 2*time.Second)
		timer("third", 2*time.Second).Start(time.Hour)
		timer("first", time.Hour).Start(time.Second)
		timer("stopped", time.Second).Stop()
		timer("later", time.Second).Reset(time.Hour)

		time.Sleep(2 * time.Second)
		c.Fire()
		if want := []string{"first", "second", "third"}; !slices.Equal(fired, want) {
			t.Errorf("fired %v, want %v", fired, want)
		}
	})
}

func TestATimerThatSetsItselfFiresOncePerCall(t *testing.T) {
	var c Clock
	var timer *Timer
	fired := 0
	timer = c.NewTimer(func() { fired++; timer.Reset(0) })
	timer.Reset(0)
	c.Fire()
	if fired != 1 {
		t.Errorf("fired %d times, want 1", fired)
	}
}
