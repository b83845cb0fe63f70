package commit

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/store"
)

// How long a commit waits to be confirmed.
const (
	DefaultRollbackDuration = 10 * time.Minute
	MaxRollbackDuration     = 24 * time.Hour
)

// rollbackRetry is the wait after a rollback fails, as it does on a full disk.
const rollbackRetry = 5 * time.Second

// daemonUser makes the commits that nobody asked for.
const daemonUser = "segued"

// checkSettled refuses a change while a commit waits to be confirmed.
func (c *Committer) checkSettled() error {
	if u := c.status.Unconfirmed; u != nil {
		return schema.Errorf(codes.FailedPrecondition, "commit %q waits until %s to be confirmed: confirm or cancel it first",
			u.ID, u.Deadline.Format(time.RFC3339))
	}
	return nil
}

func unconfirmed(id string, d *durationpb.Duration, restore uint64) (*store.Unconfirmed, error) {
	duration := d.AsDuration()
	if duration <= 0 || duration > MaxRollbackDuration {
		return nil, schema.Errorf(codes.InvalidArgument, "rollback_duration must be above zero and at most %v", MaxRollbackDuration)
	}
	return &store.Unconfirmed{ID: id, Deadline: time.Now().Add(duration).UTC(), Duration: duration, Restore: restore}, nil
}

// commitUnconfirmed commits a proposal that is undone unless it is confirmed in time.
func (c *Committer) commitUnconfirmed(ctx context.Context, p proposal, ext *gnmi_ext.Commit) (err error) {
	duration := cmp.Or(ext.GetCommit().GetRollbackDuration(), durationpb.New(DefaultRollbackDuration))
	p.status.Unconfirmed, err = unconfirmed(ext.GetId(), duration, c.current.Load().commit.ID)
	if err != nil {
		return err
	}
	p.summary += fmt.Sprintf(", to be confirmed as %q", ext.GetId())
	defer c.watchDeadline()
	_, err = c.commit(ctx, p)
	return err
}

// settle confirms, cancels or prolongs the commit that waits.
func (c *Committer) settle(ctx context.Context, ext *gnmi_ext.Commit, operations int, user string) (err error) {
	waiting, status := c.status.Unconfirmed, c.status
	switch {
	case operations > 0:
		return schema.Errorf(codes.InvalidArgument, "a commit cannot be amended: send this action with no operations")
	case waiting == nil:
		return schema.Errorf(codes.FailedPrecondition, "no commit waits to be confirmed")
	case waiting.ID != ext.GetId():
		return schema.Errorf(codes.InvalidArgument, "the commit that waits is %q, not %q", waiting.ID, ext.GetId())
	}
	defer c.watchDeadline()
	event := "commit confirmed"
	switch action := ext.GetAction().(type) {
	case *gnmi_ext.Commit_Cancel:
		return c.undo(ctx, user, "cancelled")
	case *gnmi_ext.Commit_Confirm:
		status.Unconfirmed = nil
	case *gnmi_ext.Commit_SetRollbackDuration:
		event = "commit's deadline moved"
		status.Unconfirmed, err = unconfirmed(waiting.ID, action.SetRollbackDuration.GetRollbackDuration(), waiting.Restore)
	default:
		err = schema.Errorf(codes.InvalidArgument, "the commit extension's action is empty")
	}
	if err == nil {
		err = c.setStatus(status)
	}
	if err == nil {
		c.log.Info(event, "id", waiting.ID, "user", user)
	}
	return err
}

func (c *Committer) undo(ctx context.Context, user, why string) error {
	p, err := c.undoing(user, why)
	if err == nil {
		_, err = c.commit(ctx, p)
	}
	return err
}

// undoing proposes the configuration from before the commit that waits.
func (c *Committer) undoing(user, why string) (proposal, error) {
	u, status := c.status.Unconfirmed, c.status
	status.Unconfirmed = nil
	v, err := c.load(u.Restore)
	return proposal{v.root, user, fmt.Sprintf("rollback of %q, which was %s", u.ID, why), status}, err
}

// watchDeadline sets the timer to match the status.
func (c *Committer) watchDeadline() {
	c.stopDeadline()
	if u := c.status.Unconfirmed; u != nil {
		// The clock may have been set back while the daemon was down.
		c.expireAfter(u, min(time.Until(u.Deadline), u.Duration))
	}
}

func (c *Committer) expireAfter(u *store.Unconfirmed, wait time.Duration) {
	c.deadline = time.AfterFunc(wait, func() {
		ctx := context.Background()
		if c.lock(ctx) != nil {
			return
		}
		defer c.unlock()
		if c.status.Unconfirmed != u {
			return // settled while this waited for its turn
		}
		if err := c.undo(ctx, daemonUser, "not confirmed"); err != nil {
			c.log.Error("cannot roll back an unconfirmed commit; retrying", "id", u.ID, "error", err)
			c.expireAfter(u, rollbackRetry)
		}
	})
}

func (c *Committer) stopDeadline() {
	if c.deadline != nil {
		c.deadline.Stop()
	}
}
