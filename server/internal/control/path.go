package control

import (
	"context"
	"errors"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

const pathTables = state.Paths | state.Bindings

// UpdatePaths puts and deletes paths, bindings and policies, all or none.
func (s *Service) UpdatePaths(ctx context.Context, r *seguev1.UpdatePathsRequest) (*seguev1.UpdatePathsResponse, error) {
	owner, err := ownerOf(ctx, r.GetOwner())
	if err != nil {
		return nil, err
	}
	b, err := readUpdate(owner, r)
	if err != nil {
		return nil, err
	}
	var changes *engine.Watcher
	if r.GetWaitForFib() && !b.dryRun {
		changes, err = s.engine.WatchChanges(ctx, pathTables|state.Policies)
		if err != nil {
			return nil, toStatus(err)
		}
		defer changes.Close()
	}
	out, err := s.apply(ctx, b)
	if err != nil {
		return nil, err
	}

	reply := &seguev1.UpdatePathsResponse{Deleted: uint32(out.deleted)}
	if changes != nil {
		err = s.await(ctx, changes, out, reply)
	} else {
		for i := range out.chosen.Paths {
			reply.Paths = append(reply.Paths, &seguev1.PathStatus{Owner: owner, Path: pathMessage(&out.chosen.Paths[i])})
		}
		for i := range out.chosen.Bindings {
			reply.Bindings = append(reply.Bindings, &seguev1.BindingStatus{Owner: owner, Binding: bindingMessage(&out.chosen.Bindings[i])})
		}
		for i := range out.chosen.Policies {
			reply.Policies = append(reply.Policies, &seguev1.PolicyStatus{Owner: owner, Policy: policyMessage(&out.chosen.Policies[i])})
		}
	}
	if err != nil {
		return nil, err
	}
	abridge(reply)
	return reply, nil
}

// await fills in the reply as the engine's verdicts on what was put come in.
func (s *Service) await(ctx context.Context, changes *engine.Watcher, out outcome, reply *seguev1.UpdatePathsResponse) error {
	ctx, cancel := context.WithTimeout(ctx, MaxFIBWait)
	defer cancel()
	reply.Paths = make([]*seguev1.PathStatus, len(out.chosen.Paths))
	reply.Bindings = make([]*seguev1.BindingStatus, len(out.chosen.Bindings))
	reply.Policies = make([]*seguev1.PolicyStatus, len(out.chosen.Policies))
	waiting := map[objectKey]int{}
	for i := range out.chosen.Policies {
		waiting[objectKey{policyKind, out.chosen.Policies[i].Name}] = i
	}
	for i := range out.chosen.Paths {
		waiting[objectKey{pathKind, out.chosen.Paths[i].Name}] = i
	}
	for i := range out.chosen.Bindings {
		waiting[objectKey{bindingKind, out.chosen.Bindings[i].Name}] = i
	}
	answered := func(k kind, name config.Name, o state.Outcome) (int, bool) {
		i, ok := waiting[objectKey{k, name}]
		ok = ok && o.Status != state.Pending
		if ok {
			delete(waiting, objectKey{k, name})
		}
		return i, ok
	}

	// What is new is sure to show as a change. What was there already may not change at all.
	var err error
	view := &state.View{}
	if out.replaced > 0 {
		view, err = s.engine.Snapshot(ctx, pathTables|state.Policies)
	}
	for ; err == nil; view, err = changes.Next(ctx) {
		for j := range view.Paths.Rows {
			p := &view.Paths.Rows[j]
			if i, ok := answered(pathKind, p.Path.Name, p.Outcome); ok {
				reply.Paths[i] = pathStatus(p)
			}
		}
		for j := range view.Bindings.Rows {
			b := &view.Bindings.Rows[j]
			if i, ok := answered(bindingKind, b.Name, b.Outcome); ok {
				reply.Bindings[i] = bindingStatus(b)
			}
		}
		for j := range view.Policies.Rows {
			p := &view.Policies.Rows[j]
			if i, ok := answered(policyKind, p.Policy.Name, p.Outcome); ok {
				reply.Policies[i] = policyStatus(p)
			}
		}
		if len(waiting) == 0 {
			return nil
		}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return status.Errorf(codes.DeadlineExceeded, "the change stands, but the FIB has yet to answer for %d of its items", len(waiting))
	}
	return toStatus(err)
}

// abridge leaves out the lists of a reply that a client would refuse for its size.
func abridge(reply *seguev1.UpdatePathsResponse) {
	if proto.Size(reply) <= maxReplyBytes {
		return
	}
	for _, p := range reply.GetPaths() {
		p.Path.Elements, p.Hops, p.NextHops, p.BackupNextHops = nil, nil, nil, nil
	}
	for _, b := range reply.GetBindings() {
		b.Binding.Primary, b.Binding.Backup, b.NextHops, b.BackupNextHops = nil, nil, nil, nil
	}
	for _, p := range reply.GetPolicies() {
		p.Policy.CandidatePaths, p.CandidatePaths, p.NextHops, p.BackupNextHops = nil, nil, nil, nil
	}
}

// ListPaths returns a page of the known paths.
func (s *Service) ListPaths(ctx context.Context, r *seguev1.ListPathsRequest) (*seguev1.ListPathsResponse, error) {
	view, err := s.engine.Snapshot(ctx, state.Paths)
	if err != nil {
		return nil, toStatus(err)
	}
	paths, token, err := page(r, view.Paths.Rows, func(p *state.Path) (string, bool) {
		return pathKey(p.PathKey), matches(r.GetOwner(), p.Path.Name.Owner) && matches(r.GetName(), p.Path.Name.Name)
	}, pathStatus)
	return &seguev1.ListPathsResponse{Paths: paths, NextPageToken: token}, err
}

// ListBindings returns a page of the known bindings.
func (s *Service) ListBindings(ctx context.Context, r *seguev1.ListBindingsRequest) (*seguev1.ListBindingsResponse, error) {
	view, err := s.engine.Snapshot(ctx, state.Bindings)
	if err != nil {
		return nil, toStatus(err)
	}
	bindings, token, err := page(r, view.Bindings.Rows, func(b *state.Binding) (string, bool) {
		return bindingKey(b.BindingKey), matches(r.GetOwner(), b.Name.Owner) && matches(r.GetName(), b.Name.Name)
	}, bindingStatus)
	return &seguev1.ListBindingsResponse{Bindings: bindings, NextPageToken: token}, err
}

// WatchPaths streams the paths and bindings, and then their changes.
func (s *Service) WatchPaths(r *seguev1.WatchPathsRequest, stream grpc.ServerStreamingServer[seguev1.WatchPathsResponse]) error {
	f := feed[seguev1.WatchPathsResponse]{send: func(m *seguev1.WatchPathsResponse, sequence uint64, synced bool) error {
		m.Sequence, m.Synced = sequence, synced
		return stream.Send(m)
	}}
	removePath := func(k state.PathKey) {
		if m := f.remove(pathKey(k)); m != nil {
			m.RemovedPaths = append(m.RemovedPaths, pathKey(k))
		}
	}
	return f.follow(stream.Context(), s.engine, pathTables, false, func(v *state.View) {
		for i := range v.Paths.Rows {
			row := &v.Paths.Rows[i]
			if !matches(r.GetOwner(), row.Path.Name.Owner) {
				removePath(row.PathKey) // its key may have passed to another owner's path
				continue
			}
			item := pathStatus(row)
			if m := f.put(item.GetKey(), item); m != nil {
				m.Paths = append(m.Paths, item)
			}
		}
		for i := range v.Bindings.Rows {
			if row := &v.Bindings.Rows[i]; matches(r.GetOwner(), row.Name.Owner) {
				item := bindingStatus(row)
				if m := f.put(item.GetKey(), item); m != nil {
					m.Bindings = append(m.Bindings, item)
				}
			}
		}
		for _, k := range v.Paths.Gone {
			removePath(k)
		}
		for _, k := range v.Bindings.Gone {
			if m := f.remove(bindingKey(k)); m != nil {
				m.RemovedBindings = append(m.RemovedBindings, bindingKey(k))
			}
		}
	})
}
