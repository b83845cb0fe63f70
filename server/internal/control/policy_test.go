package control

import (
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func TestAStatusHasWeightsAndKeepsBackupsApart(t *testing.T) {
	hops := []state.NextHop{{Interface: "a", Weight: 3}, {Interface: "b"}, {Interface: "c", Backup: true}}
	for _, got := range []interface {
		GetNextHops() []*seguev1.NextHop
		GetBackupNextHops() []*seguev1.NextHop
	}{policyStatus(&state.Policy{NextHops: hops}), pathStatus(&state.Path{NextHops: hops}), bindingStatus(&state.Binding{NextHops: hops})} {
		want := &seguev1.PolicyStatus{
			NextHops:       []*seguev1.NextHop{{Interface: "a", Weight: 3}, {Interface: "b", Weight: 1}},
			BackupNextHops: []*seguev1.NextHop{{Interface: "c", Weight: 1}},
		}
		if !proto.Equal(&seguev1.PolicyStatus{NextHops: got.GetNextHops(), BackupNextHops: got.GetBackupNextHops()}, want) {
			t.Errorf("got %v", got)
		}
	}
}

func TestACandidatePathHasItsDefaults(t *testing.T) {
	path := &seguev1.CandidatePath{Dynamic: &seguev1.DynamicPath{Disjoint: &seguev1.Disjointness{Color: 2}}}
	p, err := readPolicy(config.Name{Owner: "te"}, &seguev1.Policy{Endpoint: "192.0.2.4", CandidatePaths: []*seguev1.CandidatePath{path}})
	want := config.Disjointness{Type: config.LinkDisjoint, From: config.PolicyID{Color: 2, Endpoint: p.ID.Endpoint}}
	if c := p.Candidates[0]; err != nil || c.Preference != 100 || c.Dynamic.Disjoint != want {
		t.Errorf("got %+v, %v", c, err)
	}
}
