package commit

import (
	"errors"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/store"
	"github.com/segue-routing/segue/server/internal/tree"
)

// A large configuration is stored whole once, as a base. Each later commit stores a
// patch: the gNMI Set that leads to it from the base. When the patch would have more
// than maxPatchSize, that commit becomes the next base.
const maxPatchSize = 32 << 10

// version is a configuration that is stored.
type version struct {
	commit store.Commit
	root   *tree.Node
	size   tree.Size
	// base is the configuration of commit.Base, if that is not zero.
	base *tree.Node
}

// record stores a proposal of a size as the commit after was.
func (c *Committer) record(was version, p proposal, size tree.Size) (v version, err error) {
	v = version{store.Commit{Time: time.Now().UTC(), User: p.user, Summary: p.summary}, p.root, size, p.root}
	var content []byte
	if was.commit.Base != 0 && size.Bytes > store.LargeSize {
		content = patch(was.base, p.root)
	}
	if content != nil {
		v.commit.Base, v.base = was.commit.Base, was.base
	} else {
		content = p.root.JSON()
	}
	v.commit, err = c.store.Append(v.commit, content, p.status)
	return v, err
}

// patch returns the SetRequest that turns base into root, or nil if it is too large.
func patch(base, root *tree.Node) []byte {
	var req gnmi.SetRequest
	size := 0
	for d := range tree.Differences(base, root) {
		path := d.Path.Proto()
		if d.Old != nil {
			req.Delete = append(req.Delete, path)
		}
		if d.New != nil {
			value := d.New.JSON()
			req.Update = append(req.Update, &gnmi.Update{Path: path, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: value}}})
			size += len(value)
		}
		size += 2 * proto.Size(path)
		if size > maxPatchSize {
			return nil
		}
	}
	content, _ := proto.MarshalOptions{}.MarshalAppend([]byte{}, &req) // its text is all UTF-8
	return content
}

// load reads a commit from the store. Commit zero is the empty configuration.
func (c *Committer) load(id uint64) (v version, err error) {
	if id == 0 {
		return v, nil
	}
	var whole, patch []byte
	v.commit, whole, patch, err = c.store.Commit(id)
	if errors.Is(err, store.ErrNoCommit) {
		return v, schema.Errorf(codes.NotFound, "commit %d is not in the history", id)
	}
	if err != nil {
		return v, err
	}
	v.base, err = tree.Parse(whole)
	if err == nil {
		v.root, err = applyPatch(v.base, patch)
	}
	if err == nil {
		v.size, err = tree.Size{}.After(nil, v.root)
	}
	if err != nil {
		return v, schema.Errorf(codes.FailedPrecondition, "this version of Segue cannot read the stored commit %d: %v", id, err)
	}
	return v, nil
}

func applyPatch(root *tree.Node, patch []byte) (*tree.Node, error) {
	var req gnmi.SetRequest
	if err := proto.Unmarshal(patch, &req); err != nil {
		return nil, err
	}
	operations, err := readOperations(&req)
	for _, op := range operations {
		root = op.apply(root)
	}
	return root, err
}
