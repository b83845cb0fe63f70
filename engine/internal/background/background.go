// Package background runs calculations on other goroutines, so that they delay neither a Hello nor a primary route.
package background

import "context"

// Runner runs an instance's jobs. It belongs to the engine's goroutine.
type Runner struct {
	// Post has a function called on the engine's goroutine. It may be called from any.
	Post func(func())
	busy int
}

// Busy reports whether any job has yet to finish.
func (r *Runner) Busy() bool { return r.busy > 0 }

// Job is a calculation of which only the latest counts.
type Job struct {
	runner *Runner
	// cancel is nil unless it is running.
	cancel context.CancelFunc
}

// NewJob returns a job that is not running.
func (r *Runner) NewJob() *Job { return &Job{runner: r} }

// Start stops the job if it is running, and calls work on another goroutine. That may read only snapshots.
// What it returns is called on the engine's goroutine, unless the job has been stopped meanwhile.
func (j *Job) Start(work func(context.Context) (apply func())) {
	j.Stop()
	ctx, cancel := context.WithCancel(context.Background())
	j.cancel = cancel
	j.runner.busy++
	go func() {
		apply := work(ctx)
		j.runner.Post(func() {
			if ctx.Err() == nil {
				j.Stop()
				apply()
			}
		})
	}()
}

// Running reports whether the job has yet to finish.
func (j *Job) Running() bool { return j.cancel != nil }

// Stop drops the job's result.
func (j *Job) Stop() {
	if j.cancel != nil {
		j.cancel()
		j.cancel = nil
		j.runner.busy--
	}
}
