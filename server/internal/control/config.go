package control

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server/internal/access"
	"github.com/segue-routing/segue/server/internal/commit"
	"github.com/segue-routing/segue/server/internal/store"
	"github.com/segue-routing/segue/server/internal/tree"
)

// RegisterConfig adds the configuration service to a server.
func RegisterConfig(r grpc.ServiceRegistrar, c *commit.Committer) {
	seguev1.RegisterConfigServiceServer(r, configService{committer: c})
}

type configService struct {
	seguev1.UnimplementedConfigServiceServer
	committer *commit.Committer
}

func (s configService) ApplyConfig(ctx context.Context, r *seguev1.ApplyConfigRequest) (*seguev1.ApplyConfigResponse, error) {
	result, err := s.committer.Apply(ctx, r.GetContent(), access.CallerOf(ctx).Name)
	return &seguev1.ApplyConfigResponse{Commit: commitMessage(result.Commit), Changes: convert(result.Changes, changeMessage)}, toStatus(err)
}

func (s configService) ValidateConfig(ctx context.Context, r *seguev1.ValidateConfigRequest) (*seguev1.ValidateConfigResponse, error) {
	access.Routine(ctx)
	changes, err := s.committer.Validate(ctx, r.GetContent())
	return &seguev1.ValidateConfigResponse{Changes: convert(changes, changeMessage)}, toStatus(err)
}

func (s configService) ListCommits(context.Context, *seguev1.ListCommitsRequest) (*seguev1.ListCommitsResponse, error) {
	history, err := s.committer.History()
	return &seguev1.ListCommitsResponse{Commits: convert(history, commitMessage)}, toStatus(err)
}

func (s configService) GetCommit(_ context.Context, r *seguev1.GetCommitRequest) (*seguev1.GetCommitResponse, error) {
	result, content, err := s.committer.Show(r.GetId())
	return &seguev1.GetCommitResponse{Commit: commitMessage(result.Commit), Content: content, Changes: convert(result.Changes, changeMessage)}, toStatus(err)
}

func (s configService) RollbackConfig(ctx context.Context, r *seguev1.RollbackConfigRequest) (*seguev1.RollbackConfigResponse, error) {
	result, err := s.committer.RollBack(ctx, r.GetId(), access.CallerOf(ctx).Name)
	return &seguev1.RollbackConfigResponse{Commit: commitMessage(result.Commit), Changes: convert(result.Changes, changeMessage)}, toStatus(err)
}

func commitMessage(c store.Commit) *seguev1.Commit {
	m := &seguev1.Commit{Id: c.ID, User: text(c.User), Summary: text(c.Summary)}
	if !c.Time.IsZero() {
		m.Time = timestamppb.New(c.Time)
	}
	return m
}

func changeMessage(c tree.Change) *seguev1.ConfigChange {
	return &seguev1.ConfigChange{Path: c.Path, OldValue: c.Old, NewValue: c.New}
}
