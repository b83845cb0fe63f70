// Package telemetry is the gNMI service. It serves Capabilities, Get and
// Subscribe from the tables of state, and passes Set on.
//
// A request becomes a selection of leaves, which names the tables to read. Get,
// ONCE, POLL and SAMPLE read snapshots of them. ON_CHANGE joins each table's
// hub, which follows the table for as long as anyone is subscribed.
package telemetry

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// SetFunc carries out a gNMI Set.
type SetFunc func(context.Context, *gnmi.SetRequest) (*gnmi.SetResponse, error)

// Service implements [gnmi.GNMIServer]. It runs nothing between requests.
type Service struct {
	gnmi.UnimplementedGNMIServer

	set           SetFunc
	sources       []*source
	load          *load
	subscriptions atomic.Int64
}

// New returns a service that reports what sources know.
func New(sources tables.Sources, set SetFunc) *Service {
	s := &Service{set: set, load: newLoad()}
	for _, t := range tables.Open(sources) {
		s.sources = append(s.sources, &source{table: t, turn: make(chan struct{}, 1)})
	}
	return s
}

// Subscriptions returns the number of Subscribe calls that are open.
func (s *Service) Subscriptions() int { return int(s.subscriptions.Load()) }

var encodings = []gnmi.Encoding{gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF, gnmi.Encoding_PROTO}

// Capabilities lists the models and encodings (gNMI §3.2).
func (s *Service) Capabilities(_ context.Context, req *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	for _, e := range req.GetExtension() {
		if e.GetDepth() != nil {
			return nil, status.Error(codes.InvalidArgument, "the depth extension applies to Get and Subscribe only")
		}
		if e.GetMasterArbitration() == nil { // which some clients put on every call
			return nil, status.Error(codes.Unimplemented, "Capabilities supports no extension")
		}
	}
	version, _ := proto.GetExtension(gnmi.File_github_com_openconfig_gnmi_proto_gnmi_gnmi_proto.Options(), gnmi.E_GnmiService).(string)
	return &gnmi.CapabilityResponse{SupportedModels: models(), SupportedEncodings: encodings, GNMIVersion: version}, nil
}

// Set changes the configuration (gNMI §3.4).
func (s *Service) Set(ctx context.Context, req *gnmi.SetRequest) (*gnmi.SetResponse, error) {
	return s.set(ctx, req)
}

// sourcesOf returns the sources of some tables, the configuration's first.
func (s *Service) sourcesOf(set leaves.Tables) []*source {
	var chosen []*source
	for _, src := range s.sources {
		if src.table.ID&set != 0 {
			chosen = append(chosen, src)
		}
	}
	return chosen
}

// asStatus gives a gRPC code to an error that has none: a table could not be read.
func asStatus(err error) error {
	if _, ok := status.FromError(err); ok {
		return err
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return status.FromContextError(err).Err()
	}
	return status.Errorf(codes.Unavailable, "reading state: %v", err)
}

func models() (all []*gnmi.ModelData) {
	for _, m := range schema.Modules() {
		all = append(all, &gnmi.ModelData{Name: m.Name, Organization: m.Organization, Version: m.Version})
	}
	return all
}
