package commit

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/store"
	"github.com/segue-routing/segue/server/internal/tree"
)

// History returns the commits that are kept, newest first.
func (c *Committer) History() ([]store.Commit, error) { return c.store.Commits() }

// Show returns a commit's configuration as RFC 7951 JSON without its secrets,
// and what going to it would change. ID zero means the commit in force.
func (c *Committer) Show(id uint64) (Result, string, error) {
	now := c.current.Load()
	v := now.version
	if id != 0 {
		var err error
		v, err = c.load(id)
		if err != nil {
			return Result{}, "", err
		}
	}
	var content bytes.Buffer
	err := json.Indent(&content, v.root.WithoutSecrets().JSON(), "", "  ")
	return Result{v.commit, tree.Diff(now.root, v.root)}, content.String() + "\n", err
}

// RollBack makes an earlier configuration the newest commit. ID zero means the
// commit before the one in force.
func (c *Committer) RollBack(ctx context.Context, id uint64, user string) (Result, error) {
	if err := c.lock(ctx); err != nil {
		return Result{}, err
	}
	defer c.unlock()
	if err := c.checkSettled(); err != nil {
		return Result{}, err
	}
	if id == 0 {
		latest := c.current.Load().commit.ID
		if latest < 2 {
			return Result{}, schema.Errorf(codes.NotFound, "there is no earlier commit")
		}
		id = latest - 1
	}
	v, err := c.load(id)
	if err != nil {
		return Result{}, err
	}
	return c.commit(ctx, proposal{v.root, user, fmt.Sprint("rollback to commit ", id), c.status})
}
