package control

import (
	"context"
	"fmt"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// AllocateLabels reserves labels or indexes for an owner.
func (s *Service) AllocateLabels(ctx context.Context, r *seguev1.AllocateLabelsRequest) (*seguev1.AllocateLabelsResponse, error) {
	owner, err := ownerOf(ctx, r.GetOwner())
	if err != nil {
		return nil, err
	}
	b, err := readAllocation(owner, r)
	if err != nil {
		return nil, err
	}
	out, err := s.apply(ctx, b)
	if err != nil {
		return nil, err
	}
	return &seguev1.AllocateLabelsResponse{Reservations: convert(out.chosen.Reservations, reservationMessage)}, nil
}

func readAllocation(owner string, r *seguev1.AllocateLabelsRequest) (b batch, err error) {
	b.owner, b.dryRun = owner, r.GetDryRun()
	if err := checkBatchSize(len(r.GetReservations())); err != nil {
		return b, err
	}
	for i, m := range r.GetReservations() {
		if err := checkName(m.GetName()); err != nil {
			return b, invalid("reservations[%d]: %v", i, err)
		}
		if m.GetPool() != seguev1.Pool_POOL_SRLB && m.GetPool() != seguev1.Pool_POOL_SRGB {
			return b, invalid("reservation %s: pool must be POOL_SRLB or POOL_SRGB", m.GetName())
		}
		b.change.Put.Reservations = append(b.change.Put.Reservations, config.Reservation{
			Name: config.Name{Owner: owner, Name: m.GetName()},
			Pool: config.Pool(m.GetPool()), Value: m.GetValue(), AnyValue: m.Value == nil,
		})
	}
	b.lease, err = readLease(r.GetLease())
	return b, err
}

func reservationMessage(r config.Reservation) *seguev1.Reservation {
	return &seguev1.Reservation{Name: r.Name.Name, Pool: seguev1.Pool(r.Pool), Value: new(r.Value)}
}

// ReleaseLabels gives reservations up.
func (s *Service) ReleaseLabels(ctx context.Context, r *seguev1.ReleaseLabelsRequest) (*seguev1.ReleaseLabelsResponse, error) {
	owner, err := ownerOf(ctx, r.GetOwner())
	if err != nil {
		return nil, err
	}
	if err := checkBatchSize(len(r.GetNames())); err != nil {
		return nil, err
	}
	f, b := &fields{}, batch{owner: owner}
	b.change.Delete.Reservations = f.names(owner, "names", r.GetNames())
	if f.err != nil {
		return nil, invalid("%v", f.err)
	}
	out, err := s.apply(ctx, b)
	if err != nil {
		return nil, err
	}
	return &seguev1.ReleaseLabelsResponse{Released: uint32(out.deleted)}, nil
}

// ListLabels returns the pools, and a page of what is allocated from them.
func (s *Service) ListLabels(ctx context.Context, r *seguev1.ListLabelsRequest) (*seguev1.ListLabelsResponse, error) {
	if _, known := seguev1.Pool_name[int32(r.GetPool())]; !known {
		return nil, invalid("pool: there is no pool %d", r.GetPool())
	}
	view, err := s.engine.Snapshot(ctx, state.Allocations|state.Blocks)
	if err != nil {
		return nil, toStatus(err)
	}
	wanted := func(p config.Pool) bool { return r.GetPool() == 0 || r.GetPool() == seguev1.Pool(p) }
	reply := &seguev1.ListLabelsResponse{}
	var srgb config.Block
	for _, b := range view.Blocks.Rows {
		if b.Pool == config.SRGBIndexes {
			srgb = b.Ranges
		}
		if wanted(b.Pool) {
			reply.Blocks = append(reply.Blocks, &seguev1.Block{Pool: seguev1.Pool(b.Pool), Ranges: convert(b.Ranges, rangeMessage), Used: b.Used})
		}
	}
	reply.Allocations, reply.NextPageToken, err = page(r, view.Allocations.Rows,
		func(a *state.Allocation) (string, bool) {
			return fmt.Sprintf("%d %07d", a.Pool, a.Value), wanted(a.Pool) && matches(r.GetOwner(), a.Holder.Owner)
		},
		func(a *state.Allocation) *seguev1.Allocation {
			m := &seguev1.Allocation{
				Pool: seguev1.Pool(a.Pool), Value: a.Value, Label: a.Value,
				Owner: a.Holder.Owner, Name: text(a.Holder.Name), Use: text(a.Use),
			}
			if a.Pool == config.SRGBIndexes {
				m.Label, _ = srgb.Label(a.Value) // what is held is inside the block
			}
			return m
		})
	return reply, err
}
