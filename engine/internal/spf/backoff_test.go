package spf

import (
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
)

// The delays are the defaults that RFC 8405 §6 suggests.
func TestBackoffFollowsTheStateMachineOfRFC8405(t *testing.T) {
	const ms = time.Millisecond
	c := config.Backoff{Initial: 50 * ms, Short: 200 * ms, Long: 5000 * ms, TimeToLearn: 500 * ms, HoldDown: 10000 * ms}
	var b Backoff
	start := time.Unix(1000, 0)
	for _, step := range []struct {
		state    string
		at, want time.Duration
	}{
		{"QUIET", 0, c.Initial},
		{"SHORT_WAIT", 100 * ms, c.Short},
		{"SHORT_WAIT", 499 * ms, c.Short},
		{"LONG_WAIT", 500 * ms, c.Long},
		{"LONG_WAIT, held by the last event", 10499 * ms, c.Long},
		{"QUIET again", 20499 * ms, c.Initial},
		{"SHORT_WAIT again", 20500 * ms, c.Short},
	} {
		if got := b.Event(c, start.Add(step.at)); got != step.want {
			t.Errorf("%s at %v: delay %v, want %v", step.state, step.at, got, step.want)
		}
	}
}
