// Package commit is the one writer of the configuration.
//
// Every change takes the same steps: edit a copy of the tree, translate and
// validate it, have the engine prepare it, store it, and only then commit it.
// So a change that is acknowledged is on disk and in force, and one that is
// refused has touched nothing.
//
// Errors carry their gRPC codes.
package commit

import (
	"context"
	"fmt"
	"log/slog"
	"reflect"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/store"
	"github.com/segue-routing/segue/server/internal/translate"
	"github.com/segue-routing/segue/server/internal/tree"
)

// Engine is what a configuration takes effect in.
type Engine interface {
	Prepare(context.Context, engine.Change) (*engine.Transaction, error)
}

// Committer owns the configuration. It is safe for concurrent use.
type Committer struct {
	store  *store.Store
	engine Engine
	log    *slog.Logger

	configureVRFs func(map[string]*config.Config)

	current atomic.Pointer[snapshot]

	// turn is held by the one change in progress, and guards the fields below.
	turn     chan struct{}
	status   store.Status
	deadline *time.Timer
	closed   bool
	// translated is the last valid configuration, which the next will mostly repeat.
	translated *translate.Translation
}

// snapshot is the configuration in force.
type snapshot struct {
	version
	// shown is root without its secrets.
	shown    *tree.Node
	replaced chan struct{}
}

// Result is the outcome of a change. If it changed nothing, Commit is the one already in force.
type Result struct {
	Commit  store.Commit
	Changes []tree.Change
}

// New returns a committer whose configuration is empty until [Committer.Start].
//
// configureVRFs puts the configurations of all VRFs into effect, at each commit. It cannot refuse. It
// need not: an engine refuses a valid configuration only over labels and SIDs, of which a VRF has none.
func New(s *store.Store, e Engine, configureVRFs func(map[string]*config.Config), log *slog.Logger) *Committer {
	c := &Committer{store: s, engine: e, configureVRFs: configureVRFs, log: log, turn: make(chan struct{}, 1)}
	c.current.Store(&snapshot{replaced: make(chan struct{})})
	return c
}

// Current returns the configuration without its secrets, and a channel that is
// closed when another replaces it. The root is nil if nothing is configured.
func (c *Committer) Current() (*tree.Node, <-chan struct{}) {
	s := c.current.Load()
	return s.shown, s.replaced
}

// Close waits for a change in progress and refuses any more. A commit that is
// still unconfirmed keeps its deadline for the next start.
func (c *Committer) Close() {
	c.turn <- struct{}{}
	defer c.unlock()
	c.closed = true
	c.stopDeadline()
}

func (c *Committer) lock(ctx context.Context) error {
	select {
	case c.turn <- struct{}{}:
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
	if c.closed {
		c.unlock()
		return schema.Errorf(codes.Unavailable, "the daemon is stopping")
	}
	return nil
}

func (c *Committer) unlock() { <-c.turn }

// proposal is a configuration to be committed.
type proposal struct {
	root          *tree.Node
	user, summary string
	// status is stored with it.
	status store.Status
}

// commit takes a proposal through every step. The caller holds the turn.
func (c *Committer) commit(ctx context.Context, p proposal) (Result, error) {
	was := c.current.Load()
	p.root = tree.Share(was.root, p.root)
	if p.root == was.root {
		return Result{Commit: was.commit}, c.setStatus(p.status)
	}
	return c.enact(ctx, was.version, p)
}

func (c *Committer) enact(ctx context.Context, was version, p proposal) (Result, error) {
	size, err := was.size.After(was.root, p.root)
	if err != nil {
		return Result{}, err
	}
	tx, err := c.prepare(ctx, p.root)
	if err != nil {
		return Result{}, err
	}
	defer tx.Abort()
	v, err := c.record(was, p, size)
	if err != nil {
		return Result{}, err
	}
	c.status = p.status
	changes := tree.Diff(was.root, p.root)
	c.audit(v.commit, changes)
	err = c.activate(tx)
	c.publish(v)
	if err != nil {
		return Result{}, schema.Errorf(codes.Unavailable, "the change is stored, and takes effect at the next start: %v", err)
	}
	return Result{v.commit, changes}, nil
}

func (c *Committer) prepare(ctx context.Context, root *tree.Node) (*engine.Transaction, error) {
	t, err := c.translated.Next(root)
	if err != nil {
		return nil, err
	}
	c.translated = t
	tx, err := c.engine.Prepare(ctx, engine.Change{Config: t.Config})
	if err != nil && ctx.Err() != nil {
		return nil, status.FromContextError(ctx.Err()).Err()
	}
	return tx, t.Locate(err)
}

// activate puts what was last prepared into effect, in every network instance.
func (c *Committer) activate(tx *engine.Transaction) error {
	err := tx.Commit()
	if err == nil {
		c.configureVRFs(c.translated.VRFs)
	}
	return err
}

func (c *Committer) publish(v version) {
	close(c.current.Swap(&snapshot{v, v.root.WithoutSecrets(), make(chan struct{})}).replaced)
}

func (c *Committer) setStatus(s store.Status) error {
	if reflect.DeepEqual(s, c.status) {
		return nil
	}
	err := c.store.SetStatus(s)
	if err == nil {
		c.status = s
	}
	return err
}

// audit logs a commit in one line. The history has whatever that leaves out.
func (c *Committer) audit(commit store.Commit, changes []tree.Change) {
	const maxLogged = 3
	attrs := []any{"commit", commit.ID, "user", commit.User, "by", commit.Summary, "changes", len(changes)}
	if len(changes) <= maxLogged {
		for i, change := range changes {
			attrs = append(attrs, fmt.Sprint("change", i+1), change.String())
		}
	}
	c.log.Info("configuration changed", attrs...)
}
