// Package control serves the controller API of proto/segue/v1.
//
// A change takes one road: the engine checks it and chooses its IDs, the store
// writes it, the engine commits it, and only then is the caller answered.
package control

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/server/internal/access"
)

const (
	// MaxObjects bounds the reservations, paths, bindings and policies of all controllers together.
	MaxObjects = 200_000
	// MaxOwners bounds the controllers that own something.
	MaxOwners = 1024
	// MaxBatch bounds the puts and deletions of one request.
	MaxBatch = 20_000
	// MinLease and MaxLease bound a lease.
	MinLease, MaxLease = time.Second, 365 * 24 * time.Hour
	// MaxFIBWait bounds wait_for_fib.
	MaxFIBWait = 30 * time.Second
)

// Store keeps the controllers' objects.
type Store interface {
	Objects() (map[string][]byte, error)
	// PutObjects writes all or nothing, and returns once that is on disk. A nil value deletes.
	PutObjects(map[string][]byte) error
}

// Service keeps what controllers have made, and serves the API for it.
type Service struct {
	seguev1.UnimplementedLabelServiceServer
	seguev1.UnimplementedPathServiceServer
	seguev1.UnimplementedPolicyServiceServer
	seguev1.UnimplementedOwnerServiceServer
	seguev1.UnimplementedTopologyServiceServer

	engine *engine.Engine
	// vrfEngine returns nil for a VRF that there is not.
	vrfEngine func(name string) *engine.Engine
	store     Store
	log       *slog.Logger
	// leased wakes Run when there is a new lease to time.
	leased wake.Signal
	// computing lets one trace or computation run at a time: each holds a copy of the topology.
	computing chan struct{}

	// turn is held from the start of a change to its end, and guards what follows.
	turn    chan struct{}
	owners  map[string]*owner
	objects int
}

// New reads the store. It returns the objects found, for the engine's first change.
func New(e *engine.Engine, vrfEngine func(string) *engine.Engine, store Store, log *slog.Logger) (*Service, engine.Objects, error) {
	s := &Service{
		engine: e, vrfEngine: vrfEngine, store: store, log: log, owners: map[string]*owner{},
		leased: wake.New(), computing: make(chan struct{}, 1), turn: make(chan struct{}, 1),
	}
	stored, err := s.load()
	return s, stored, err
}

// Register adds the label, path, policy, owner and topology services to a server.
func (s *Service) Register(r grpc.ServiceRegistrar) {
	seguev1.RegisterLabelServiceServer(r, s)
	seguev1.RegisterPathServiceServer(r, s)
	seguev1.RegisterPolicyServiceServer(r, s)
	seguev1.RegisterOwnerServiceServer(r, s)
	seguev1.RegisterTopologyServiceServer(r, s)
}

func (s *Service) lock(ctx context.Context) error {
	select {
	case s.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return toStatus(ctx.Err())
	}
}

func (s *Service) unlock() { <-s.turn }

// batch is one owner's change.
type batch struct {
	owner  string
	change engine.Change
	lease  time.Duration
	dryRun bool
}

// outcome is what a batch did, or would do.
type outcome struct {
	chosen engine.Objects
	// deleted and replaced count the names that existed.
	deleted, replaced int
}

func (s *Service) apply(ctx context.Context, b batch) (outcome, error) {
	if err := s.lock(ctx); err != nil {
		return outcome{}, err
	}
	defer s.unlock()
	return s.applyLocked(ctx, b)
}

func (s *Service) applyLocked(ctx context.Context, b batch) (outcome, error) {
	var out outcome
	writes := map[string][]byte{}
	gone, put := deletedKeys(b.change.Delete), putKeys(b.change.Put)
	for _, k := range gone {
		if s.has(k) {
			writes[k.stored()] = nil
		}
	}
	out.deleted = len(writes)
	for _, k := range put {
		if s.has(k) {
			out.replaced++
		}
	}
	if grown := len(put) - out.replaced - out.deleted; grown > 0 && s.objects+grown > MaxObjects {
		return out, status.Errorf(codes.ResourceExhausted, "controllers have %d objects, and the limit is %d", s.objects, MaxObjects)
	}
	if len(put) > 0 && s.owners[b.owner] == nil && len(s.owners) >= MaxOwners {
		return out, status.Errorf(codes.ResourceExhausted, "there are %d owners, which is the limit", MaxOwners)
	}

	t, err := s.engine.Prepare(ctx, b.change)
	if err != nil {
		return out, toStatus(err)
	}
	defer t.Abort()
	out.chosen = t.Chosen()
	access.Note(ctx, slog.String("owner", b.owner), slog.String("put", describe(put)), slog.String("delete", describe(gone)), slog.Bool("dry-run", b.dryRun))
	if b.dryRun || len(writes)+len(put) == 0 {
		return out, nil
	}
	if err := encode(out.chosen, b.lease, writes); err != nil {
		return out, toStatus(err)
	}
	if err := s.store.PutObjects(writes); err != nil {
		return out, toStatus(err)
	}
	for _, k := range gone {
		s.forget(k)
	}
	now := time.Now()
	for _, k := range put {
		s.note(k, lease{b.lease, now})
	}
	return out, toStatus(t.Commit())
}

// describe names the first few objects, for the log.
func describe(keys []objectKey) string {
	const shown = 8
	var names []string
	for _, k := range keys[:min(len(keys), shown)] {
		names = append(names, string(k.kind)+" "+k.name.Name)
	}
	if len(keys) > shown {
		names = append(names, fmt.Sprintf("and %d more", len(keys)-shown))
	}
	return strings.Join(names, ", ")
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

// toStatus gives an error the code that tells the caller what to do about it.
func toStatus(err error) error {
	if _, ok := status.FromError(err); ok {
		return err
	}
	code := codes.Internal
	refusal, refused := errors.AsType[*config.Error](err)
	switch {
	case refused && refusal.Kind == config.InUse:
		code = codes.AlreadyExists
	case refused && refusal.Kind == config.Exhausted, errors.Is(err, engine.ErrOverrun):
		code = codes.ResourceExhausted
	case refused:
		code = codes.InvalidArgument
	case errors.Is(err, engine.ErrStopped):
		code = codes.Unavailable
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return status.FromContextError(err).Err()
	}
	return status.Error(code, err.Error())
}

// ownerOf returns the owner that a request names, or else its caller.
func ownerOf(ctx context.Context, name string) (string, error) {
	if name == "" {
		name = access.CallerOf(ctx).Name
	}
	if err := checkName(name); err != nil {
		return "", invalid("owner: %v", err)
	}
	return name, nil
}

// checkName keeps names fit for a log or a terminal, and "owner/name" unambiguous.
func checkName(name string) error {
	switch {
	case name == "":
		return errors.New("a name is required")
	case len(name) > config.MaxNameLength:
		return fmt.Errorf("the name has %d bytes, and the limit is %d", len(name), config.MaxNameLength)
	case !printable.Is(name) || strings.Contains(name, "/"):
		return fmt.Errorf("the name %q has a slash or a character that is not printable", name)
	}
	return nil
}

func checkBatchSize(n int) error {
	if n > MaxBatch {
		return invalid("the request has %d items, and the limit is %d", n, MaxBatch)
	}
	return nil
}
