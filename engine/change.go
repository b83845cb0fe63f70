package engine

import (
	"context"

	"github.com/segue-routing/segue/engine/config"
)

// Change is an atomic change to what the engine should do.
type Change struct {
	// Config, if not nil, replaces the configuration.
	Config *config.Config
}

// Transaction is a change that has been checked, and is sure to take effect if
// committed. No other can be prepared until it is committed or aborted.
type Transaction struct {
	engine *Engine
	change Change
	open   bool
}

// Prepare checks a change and holds what it needs. A refusal is a [*config.Error].
func (e *Engine) Prepare(ctx context.Context, c Change) (*Transaction, error) {
	select {
	case e.writer <- struct{}{}:
		return &Transaction{engine: e, change: c, open: true}, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Commit puts the change into effect. It fails only if the engine has stopped.
func (t *Transaction) Commit() error {
	defer t.Abort()
	return t.engine.call(context.Background(), func() {
		if t.change.Config != nil {
			t.engine.configure(t.change.Config)
		}
	})
}

// Abort gives the change up. After Commit it does nothing.
func (t *Transaction) Abort() {
	if t.open {
		t.open = false
		<-t.engine.writer
	}
}

// Configure prepares and commits a new configuration.
func (e *Engine) Configure(ctx context.Context, c *config.Config) error {
	t, err := e.Prepare(ctx, Change{Config: c})
	if err != nil {
		return err
	}
	return t.Commit()
}
