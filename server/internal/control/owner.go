package control

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server/internal/access"
)

// storeRetry is the pause after an expiry or a reallocation that could not be stored.
const storeRetry = 10 * time.Second

// owner is what one controller has made.
type owner struct {
	objects map[objectKey]lease
	renewed time.Time
	// due is no later than the end of its first lease, and zero if it has none.
	due time.Time
}

// lease has no length on an object that is to stay.
type lease struct {
	length time.Duration
	since  time.Time
}

func readLease(d *durationpb.Duration) (time.Duration, error) {
	if d == nil {
		return 0, nil
	}
	if d.CheckValid() != nil || d.AsDuration() < MinLease || d.AsDuration() > MaxLease {
		return 0, invalid("lease: it must be between %v and %d days", MinLease, MaxLease/(24*time.Hour))
	}
	return d.AsDuration(), nil
}

func (o *owner) end(l lease) time.Time {
	if o.renewed.After(l.since) {
		return o.renewed.Add(l.length)
	}
	return l.since.Add(l.length)
}

// earlier takes the zero time as never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func (s *Service) has(k objectKey) (has bool) {
	if o := s.owners[k.name.Owner]; o != nil {
		_, has = o.objects[k]
	}
	return has
}

func (s *Service) note(k objectKey, l lease) {
	if !s.has(k) {
		s.objects++
	}
	o := s.owners[k.name.Owner]
	if o == nil {
		o = &owner{objects: map[objectKey]lease{}}
		s.owners[k.name.Owner] = o
	}
	o.objects[k] = l
	if l.length > 0 {
		o.due = earlier(o.due, o.end(l))
		s.leased.Send()
	}
}

func (s *Service) forget(k objectKey) {
	if !s.has(k) {
		return
	}
	s.objects--
	o := s.owners[k.name.Owner]
	delete(o.objects, k)
	if len(o.objects) == 0 {
		delete(s.owners, k.name.Owner)
	}
}

// Run deletes objects as their leases run out, and moves allocated PPR-IDs that collide, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var tasks sync.WaitGroup
	tasks.Go(func() { s.resolveCollisions(ctx) })
	defer tasks.Wait()
	for s.lock(ctx) == nil {
		next := s.expire(ctx)
		s.unlock()
		var alarm <-chan time.Time
		if !next.IsZero() {
			alarm = time.After(time.Until(next))
		}
		select {
		case <-ctx.Done():
			return
		case <-s.leased:
		case <-alarm:
		}
	}
}

// expire deletes what is overdue, and returns when to look again.
func (s *Service) expire(ctx context.Context) (next time.Time) {
	now := time.Now()
	for name, o := range s.owners {
		if !o.due.IsZero() && !o.due.After(now) {
			s.expireOwner(ctx, name, o, now)
		}
		next = earlier(next, o.due)
	}
	return next
}

func (s *Service) expireOwner(ctx context.Context, name string, o *owner, now time.Time) {
	b := batch{owner: name}
	o.due = time.Time{}
	for k, l := range o.objects {
		switch end := o.end(l); {
		case l.length == 0:
		case end.After(now):
			o.due = earlier(o.due, end)
		default:
			k.addTo(&b.change.Delete)
		}
	}
	expired := deletedKeys(b.change.Delete)
	if expired == nil {
		return
	}
	if _, err := s.applyLocked(ctx, b); err == nil {
		s.log.Info("lease ran out", "owner", name, "delete", describe(expired))
	} else if ctx.Err() == nil {
		s.log.Error("cannot delete what has outlived its lease; will try again", "owner", name, "error", err)
		o.due = now.Add(storeRetry)
	}
}

func (s *Service) ownerMessage(name string) *seguev1.Owner {
	m, o := &seguev1.Owner{Name: name}, s.owners[name]
	if o == nil {
		return m
	}
	var first time.Time
	counts := map[kind]uint32{}
	for k, l := range o.objects {
		counts[k.kind]++
		if l.length > 0 {
			m.Leased++
			first = earlier(first, o.end(l))
		}
	}
	m.Reservations, m.Paths, m.Bindings = counts[reservationKind], counts[pathKind], counts[bindingKind]
	m.Policies = counts[policyKind]
	if m.Leased > 0 {
		m.ExpireTime = timestamppb.New(first)
	}
	return m
}

// ListOwners returns the controllers that own something.
func (s *Service) ListOwners(ctx context.Context, _ *seguev1.ListOwnersRequest) (*seguev1.ListOwnersResponse, error) {
	if err := s.lock(ctx); err != nil {
		return nil, err
	}
	defer s.unlock()
	reply := &seguev1.ListOwnersResponse{}
	for _, name := range slices.Sorted(maps.Keys(s.owners)) {
		reply.Owners = append(reply.Owners, s.ownerMessage(name))
	}
	return reply, nil
}

// RenewLeases starts all of an owner's leases afresh.
func (s *Service) RenewLeases(ctx context.Context, r *seguev1.RenewLeasesRequest) (*seguev1.RenewLeasesResponse, error) {
	name, err := ownerOf(ctx, r.GetOwner())
	if err != nil {
		return nil, err
	}
	if err := s.lock(ctx); err != nil {
		return nil, err
	}
	defer s.unlock()
	if o := s.owners[name]; o != nil {
		o.renewed = time.Now()
	}
	access.Note(ctx, slog.String("owner", name))
	access.Routine(ctx)
	m := s.ownerMessage(name)
	if m.GetLeased() == 0 {
		return nil, status.Errorf(codes.NotFound, "owner %s has nothing with a lease", name)
	}
	return &seguev1.RenewLeasesResponse{Owner: m}, nil
}

// DeleteOwner deletes all that a controller has made.
func (s *Service) DeleteOwner(ctx context.Context, r *seguev1.DeleteOwnerRequest) (*seguev1.DeleteOwnerResponse, error) {
	b := batch{owner: r.GetOwner()}
	if err := checkName(b.owner); err != nil {
		return nil, invalid("owner: %v", err)
	}
	if err := s.lock(ctx); err != nil {
		return nil, err
	}
	defer s.unlock()
	was := s.ownerMessage(b.owner)
	if o := s.owners[b.owner]; o != nil {
		for k := range o.objects {
			k.addTo(&b.change.Delete)
		}
	}
	if _, err := s.applyLocked(ctx, b); err != nil {
		return nil, err
	}
	return &seguev1.DeleteOwnerResponse{Owner: was}, nil
}
