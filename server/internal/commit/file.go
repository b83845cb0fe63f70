package commit

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/tree"
)

// Apply replaces the configuration with the content of a JSON or YAML file.
func (c *Committer) Apply(ctx context.Context, content []byte, user string) (Result, error) {
	if err := c.lock(ctx); err != nil {
		return Result{}, err
	}
	defer c.unlock()
	root, err := c.parse(content)
	if err := cmp.Or(err, c.checkSettled()); err != nil {
		return Result{}, err
	}
	return c.commit(ctx, proposal{root, user, "apply", c.status})
}

// parse reads a file to replace the configuration. The caller holds the turn,
// so that only one file at a time takes the memory for that.
func (c *Committer) parse(content []byte) (*tree.Node, error) {
	root, err := tree.Parse(content)
	if err != nil {
		return nil, err
	}
	return replaceAll(c.current.Load().root, root)
}

// replaceAll returns a file's configuration, with the secrets of was that it leaves out.
func replaceAll(was, file *tree.Node) (*tree.Node, error) {
	root := tree.Replace(was, nil, file)
	return root, tree.CheckSecrets(was, root)
}

// Validate checks a file's content as Apply would, and returns what it would change.
func (c *Committer) Validate(ctx context.Context, content []byte) ([]tree.Change, error) {
	if err := c.lock(ctx); err != nil {
		return nil, err
	}
	defer c.unlock()
	root, err := c.parse(content)
	if err != nil {
		return nil, err
	}
	was := c.current.Load()
	if _, err := was.size.After(was.root, root); err != nil {
		return nil, err
	}
	tx, err := c.prepare(ctx, root)
	if err != nil {
		return nil, err
	}
	tx.Abort()
	return tree.Diff(was.root, root), nil
}

// Start gives the running engine its first configuration: that of the file, if
// one is named and its content is not what was last applied, and otherwise the
// stored one. The engine sees no other on the way.
func (c *Committer) Start(ctx context.Context, file string) (err error) {
	if err := c.lock(ctx); err != nil {
		return err
	}
	defer c.unlock()
	c.status, err = c.store.Status()
	if err != nil {
		return err
	}
	history, err := c.History()
	if err != nil {
		return err
	}
	var newest uint64
	if len(history) > 0 {
		newest = history[0].ID
	}
	stored, err := c.load(newest)
	if err != nil {
		return err
	}

	p, err := c.readFile(file, stored.root)
	if err != nil {
		return err
	}
	u := c.status.Unconfirmed
	overdue := p == nil && u != nil && !time.Now().Before(u.Deadline)
	if overdue {
		p = new(proposal)
		*p, err = c.undoing(daemonUser, "not confirmed")
		if err != nil {
			return err
		}
	}
	if p != nil {
		p.root = tree.Share(stored.root, p.root)
		if p.root != stored.root {
			_, err = c.enact(ctx, stored, *p)
			if overdue && c.status.Unconfirmed == u {
				// It was refused, perhaps for what a controller holds. Only a daemon
				// that runs can be rid of that, so the deadline's timer tries again.
				return c.resume(ctx, stored)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", p.summary, err)
			}
			return nil
		}
		if err := c.setStatus(p.status); err != nil {
			return err
		}
	}
	return c.resume(ctx, stored)
}

// resume puts the stored configuration into effect.
func (c *Committer) resume(ctx context.Context, v version) error {
	tx, err := c.prepare(ctx, v.root)
	if err == nil {
		err = c.activate(tx)
	}
	if err != nil {
		return fmt.Errorf("the stored configuration: %w", err)
	}
	c.publish(v)
	c.watchDeadline()
	c.log.Info("using the stored configuration", "commit", v.commit.ID)
	return nil
}

// Reload applies a file if its content is not what was last applied.
func (c *Committer) Reload(ctx context.Context, file string) error {
	if err := c.lock(ctx); err != nil {
		return err
	}
	defer c.unlock()
	p, err := c.readFile(file, c.current.Load().root)
	if err != nil {
		return err
	}
	if p == nil {
		c.log.Info("the configuration file has not changed")
		return nil
	}
	if err := c.checkSettled(); err != nil {
		return err
	}
	if _, err := c.commit(ctx, *p); err != nil {
		return fmt.Errorf("%s: %w", p.summary, err)
	}
	return nil
}

// readFile proposes a file's configuration in place of was, or returns nil if it has been applied.
func (c *Committer) readFile(name string, was *tree.Node) (*proposal, error) {
	if name == "" {
		return nil, nil
	}
	content, err := configfile.Read(name)
	if err != nil {
		return nil, err
	}
	summary := "file " + name
	root, err := tree.Parse(content)
	if err == nil {
		_, err = tree.Size{}.After(nil, root) // aliases can make it far larger than the file
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", summary, err)
	}
	// Of its meaning and not its bytes, so that a new comment does not undo every Set.
	hash := sha256.Sum256(root.JSON())
	if bytes.Equal(hash[:], c.status.FileHash) {
		return nil, nil
	}
	root, err = replaceAll(was, root)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", summary, err)
	}
	status := c.status
	status.FileHash, status.Unconfirmed = hash[:], nil
	return &proposal{root, daemonUser, summary, status}, nil
}
