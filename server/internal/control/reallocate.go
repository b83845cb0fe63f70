package control

import (
	"context"
	"time"

	"github.com/segue-routing/segue/engine"
)

func (s *Service) resolveCollisions(ctx context.Context) {
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.engine.Collisions():
		case <-retry:
		}
		if err := s.reallocate(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot move the PPR-IDs that another router uses; will try again", "error", err)
			retry = time.After(storeRetry)
		}
	}
}

// reallocate moves the paths whose allocated indexes have collided. As with any
// change, a controller's path is on disk with its new index before that is advertised.
func (s *Service) reallocate(ctx context.Context) error {
	if err := s.lock(ctx); err != nil {
		return err
	}
	defer s.unlock()
	t, err := s.engine.Prepare(ctx, engine.Change{Reallocate: true})
	if err != nil {
		return err
	}
	defer t.Abort()
	moved := t.Chosen()
	keys, writes := putKeys(moved), map[string][]byte{}
	if len(keys) == 0 {
		return nil
	}
	for i, k := range keys {
		if !s.has(k) {
			continue // the engine remembers a configured path's index
		}
		if err := encode(engine.Objects{Paths: moved.Paths[i : i+1]}, s.owners[k.name.Owner].objects[k].length, writes); err != nil {
			return err
		}
	}
	if len(writes) > 0 {
		if err := s.store.PutObjects(writes); err != nil {
			return err
		}
	}
	s.log.Info("allocated new PPR-IDs in place of those that another router uses", "moved", describe(keys))
	return t.Commit()
}
