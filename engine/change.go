package engine

import (
	"context"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/intent"
)

// Change is an atomic change to what the engine should do.
type Change struct {
	// Config, if not nil, replaces the configuration. The objects of controllers stay.
	Config *config.Config
	// Delete names objects of controllers to delete, before any is put.
	Delete Names
	// Put makes objects of controllers, or replaces those of the same names.
	Put Objects
	// Reallocate gives new indexes to the MPLS paths whose allocated ones have turned out
	// to be in use elsewhere. They follow those of Put in [Transaction.Chosen].
	Reallocate bool
}

// Objects are what controllers make. The name of each has an owner.
type Objects struct {
	Reservations []config.Reservation
	Paths        []config.Path
	Bindings     []config.Binding
	Policies     []config.SRPolicy
}

// Names names objects of each kind.
type Names struct {
	Reservations, Paths, Bindings, Policies []config.Name
}

// Transaction is a change that has been checked, and is sure to take effect if
// committed. No other can be prepared until it is committed or aborted.
type Transaction struct {
	engine   *Engine
	config   *config.Config
	registry *intent.Tx // nil once it is over
	chosen   intent.Objects
}

// Prepare checks a change and holds what it needs. A refusal is a [*config.Error].
func (e *Engine) Prepare(ctx context.Context, c Change) (*Transaction, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	select {
	case e.writer <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if c.Config != nil {
		// Only the writer changes e.written.
		if err := c.Config.ValidateAfter(e.written); err != nil {
			<-e.writer
			return nil, err
		}
	}
	t := &Transaction{engine: e, config: c.Config}
	var refusal error
	err := e.call(ctx, func() {
		t.registry = e.registry.Begin()
		t.chosen, refusal = c.apply(t.registry)
		if refusal != nil {
			t.registry.Rollback()
		} else if c.Reallocate {
			t.chosen.Paths = append(t.chosen.Paths, t.registry.Reallocate(e.paths.Collided())...)
		}
	})
	if err == nil {
		err = refusal
	}
	if err != nil {
		<-e.writer
		return nil, err
	}
	// With its routes at hand, the configuration takes effect in one step.
	if err := t.selectRoutes(ctx, e.written, c.Config); err != nil {
		t.Abort()
		return nil, err
	}
	return t, nil
}

// Collisions has a value when a [Change] with Reallocate may have paths to move. Routers
// allocate without asking each other, so two may choose one index. It is for one reader.
func (e *Engine) Collisions() <-chan struct{} { return e.paths.Collisions() }

// validate makes the checks of controllers' objects that need none of the engine's state, on the caller's goroutine.
func (c *Change) validate() error {
	names := slices.Concat(c.Delete.Reservations, c.Delete.Paths, c.Delete.Bindings, c.Delete.Policies)
	for _, r := range c.Put.Reservations {
		if r.Pool != config.SRLBLabels && r.Pool != config.SRGBIndexes {
			return &config.Error{Subject: "reservation " + r.Name.String(), Cause: "the pool must be the SRLB or the SRGB"}
		}
		names = append(names, r.Name)
	}
	for i := range c.Put.Paths {
		if err := c.Put.Paths[i].Validate(); err != nil {
			return err
		}
		names = append(names, c.Put.Paths[i].Name)
	}
	for i := range c.Put.Bindings {
		if err := c.Put.Bindings[i].Validate(); err != nil {
			return err
		}
		names = append(names, c.Put.Bindings[i].Name)
	}
	for i := range c.Put.Policies {
		if err := c.Put.Policies[i].Validate(); err != nil {
			return err
		}
		names = append(names, c.Put.Policies[i].Name)
	}
	for _, n := range names {
		if n.Owner == "" {
			return &config.Error{Subject: n.Name, Cause: "what a controller makes needs an owner"}
		}
	}
	return nil
}

func (c *Change) apply(registry *intent.Tx) (intent.Objects, error) {
	for _, n := range c.Delete.Reservations {
		registry.DeleteReservation(n)
	}
	for _, n := range c.Delete.Paths {
		registry.DeletePath(n)
	}
	for _, n := range c.Delete.Bindings {
		registry.DeleteBinding(n)
	}
	for _, n := range c.Delete.Policies {
		registry.DeletePolicy(n)
	}
	return registry.Apply(c.Config, intent.Objects(c.Put))
}

// Chosen returns the objects that the change puts, in order, with every ID, label and function chosen.
func (t *Transaction) Chosen() Objects { return Objects(t.chosen) }

// Commit puts the change into effect. It fails only if the engine has stopped.
func (t *Transaction) Commit() error {
	e := t.engine
	return t.finish(func(registry *intent.Tx) {
		delta := registry.Commit()
		if t.config != nil {
			e.configure(t.config)
		}
		for _, in := range e.instances {
			in.intend(delta)
		}
	})
}

// Abort gives the change up. After Commit it does nothing.
func (t *Transaction) Abort() {
	_ = t.finish((*intent.Tx).Rollback) // a stopped engine has nothing to undo
}

func (t *Transaction) finish(how func(*intent.Tx)) error {
	registry := t.registry
	if registry == nil {
		return nil
	}
	t.registry = nil
	defer func() { <-t.engine.writer }()
	if err := t.engine.call(context.Background(), func() { how(registry) }); err != nil {
		return err
	}
	_ = t.selectRoutes(context.Background(), t.engine.written) // fewer than before, which cannot fail
	return nil
}

// Configure prepares and commits a new configuration.
func (e *Engine) Configure(ctx context.Context, c *config.Config) error {
	t, err := e.Prepare(ctx, Change{Config: c})
	if err != nil {
		return err
	}
	return t.Commit()
}
