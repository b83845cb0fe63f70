package server

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"
)

// retryWindow is longer than the wait between any two tries.
const retryWindow = 20 * time.Second

// retries watches the log for what the daemon keeps trying and failing to do, so
// that its status has those faults too. Each try logs a warning with one of retryEndings.
type retries struct {
	mu     sync.Mutex
	failed map[string]failure
}

var retryEndings = []string{"; will try again", "; retrying"}

type failure struct {
	at    time.Time
	cause string
	again bool
}

func (r *retries) Handle(_ context.Context, record slog.Record) error {
	for _, ending := range retryEndings {
		what, ok := strings.CutSuffix(record.Message, ending)
		if !ok {
			continue
		}
		f := failure{at: record.Time, cause: what}
		for a := range record.Attrs {
			if a.Key == "error" {
				f.cause += ": " + a.Value.String()
			}
		}
		r.mu.Lock()
		f.again = f.at.Sub(r.failed[what].at) < retryWindow
		r.failed[what] = f
		r.mu.Unlock()
	}
	return nil
}

// problems returns what has failed more than once of late.
func (r *retries) problems() (all []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.failed {
		if f.again && time.Since(f.at) < retryWindow {
			all = append(all, f.cause+"; mend that, and segued will try again")
		}
	}
	slices.Sort(all)
	return all
}

// watchRetries returns a logger that writes to log, and what it has seen.
func watchRetries(log *slog.Logger) (*slog.Logger, *retries) {
	r := &retries{failed: map[string]failure{}}
	return slog.New(slog.NewMultiHandler(log.Handler(), r)), r
}

func (r *retries) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }
func (r *retries) WithAttrs([]slog.Attr) slog.Handler               { return r }
func (r *retries) WithGroup(string) slog.Handler                    { return r }
