package commit

import (
	"cmp"
	"context"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/server/internal/tree"
)

// Set performs a gNMI Set (§3.4) for a user.
func (c *Committer) Set(ctx context.Context, req *gnmi.SetRequest, user string) (*gnmi.SetResponse, error) {
	ext, err := readExtensions(req.GetExtension())
	if err != nil {
		return nil, err
	}
	if err := c.lock(ctx); err != nil {
		return nil, err
	}
	defer c.unlock()
	operations, refusal := readOperations(req)
	// An election ID counts even if the operations that came with it are wrong.
	if err := cmp.Or(c.arbitrate(ext.arbitration), refusal); err != nil {
		return nil, err
	}
	if ext.commit != nil && ext.commit.GetCommit() == nil {
		err = c.settle(ctx, ext.commit, len(operations), user)
	} else if ext.commit != nil || len(operations) > 0 || ext.arbitration == nil { // a new master may announce itself at any time
		err = c.perform(ctx, operations, ext.commit, user)
	}
	if err != nil {
		return nil, err
	}
	response := &gnmi.SetResponse{Prefix: req.GetPrefix(), Timestamp: time.Now().UnixNano()}
	for _, op := range operations {
		response.Response = append(response.Response, &gnmi.UpdateResult{Path: op.given, Op: op.kind})
	}
	return response, nil
}

func (c *Committer) perform(ctx context.Context, operations []operation, confirmed *gnmi_ext.Commit, user string) error {
	if err := c.checkSettled(); err != nil {
		return err
	}
	was := c.current.Load().root
	p := proposal{root: was, user: user, summary: "gNMI Set", status: c.status}
	for _, op := range operations {
		if err := ctx.Err(); err != nil {
			return status.FromContextError(err).Err()
		}
		p.root = op.apply(p.root)
	}
	if err := tree.CheckSecrets(was, p.root); err != nil {
		return err
	}
	if confirmed != nil {
		return c.commitUnconfirmed(ctx, p, confirmed)
	}
	_, err := c.commit(ctx, p)
	return err
}
