package commit

import (
	"maps"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/server/internal/schema"
)

// Limits on what the extensions make the daemon remember.
const (
	MaxRoles = 64
	// MaxIDLength bounds the ID of a role or a commit.
	MaxIDLength = 256
)

type extensions struct {
	arbitration *gnmi_ext.MasterArbitration
	commit      *gnmi_ext.Commit
}

func readExtensions(list []*gnmi_ext.Extension) (extensions, error) {
	var ext extensions
	for _, e := range list {
		arbitration, commit := e.GetMasterArbitration(), e.GetCommit()
		switch {
		case arbitration != nil && ext.arbitration != nil, commit != nil && ext.commit != nil:
			return ext, schema.Errorf(codes.InvalidArgument, "an extension is given twice")
		case arbitration != nil:
			ext.arbitration = arbitration
		case commit != nil:
			ext.commit = commit
		default:
			return ext, schema.Errorf(codes.Unimplemented, "Set supports only the commit and master_arbitration extensions")
		}
	}
	switch {
	case ext.arbitration != nil && ext.arbitration.GetElectionId() == nil:
		return ext, schema.Errorf(codes.InvalidArgument, "master_arbitration has no election_id")
	case ext.commit != nil && (ext.commit.GetId() == "" || ext.commit.GetAction() == nil):
		return ext, schema.Errorf(codes.InvalidArgument, "the commit extension needs an id and an action")
	case len(ext.commit.GetId()) > MaxIDLength || len(ext.arbitration.GetRole().GetId()) > MaxIDLength:
		return ext, schema.Errorf(codes.InvalidArgument, "the id of a commit or role has at most %d bytes", MaxIDLength)
	}
	return ext, nil
}

// arbitrate refuses a client that is no longer the master of its role. Election
// IDs are stored, so that a restart does not let an old master back in.
func (c *Committer) arbitrate(a *gnmi_ext.MasterArbitration) error {
	if a == nil {
		return nil
	}
	role, id := a.GetRole().GetId(), [2]uint64{a.GetElectionId().GetHigh(), a.GetElectionId().GetLow()}
	highest, known := c.status.Elections[role]
	switch {
	case slices.Compare(id[:], highest[:]) < 0:
		return schema.Errorf(codes.PermissionDenied, "role %q has a master with a higher election ID (high %d, low %d)", role, highest[0], highest[1])
	case !known && len(c.status.Elections) == MaxRoles:
		return schema.Errorf(codes.ResourceExhausted, "there are already %d roles, which is the limit", MaxRoles)
	}
	status := c.status
	status.Elections = map[string][2]uint64{}
	maps.Copy(status.Elections, c.status.Elections)
	status.Elections[role] = id
	return c.setStatus(status)
}
