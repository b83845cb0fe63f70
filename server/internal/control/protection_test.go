package control

import (
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine/query"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func TestAFailureNeedsItsRouter(t *testing.T) {
	request := &seguev1.TraceRequest{Target: &seguev1.TraceRequest_Index{Index: 1}, Fail: &seguev1.Failure{Neighbor: "r2"}}
	if _, err := new(Service).Trace(t.Context(), request); status.Code(err) != codes.InvalidArgument {
		t.Errorf("got %v, want InvalidArgument", err)
	}
}

func TestABranchSaysThatItIsABackup(t *testing.T) {
	got := hopMessage(query.Hop{Branches: []query.Branch{{Backup: true}, {}}}).GetBranches()
	if !got[0].GetBackup() || got[1].GetBackup() {
		t.Errorf("the branches are %v", got)
	}
}
