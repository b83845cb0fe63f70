package telemetry

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// request is what a GetRequest and a SubscriptionList have in common.
type request struct {
	prefix   *gnmi.Path
	encoding gnmi.Encoding
	depth    int
	// modules is nil for all of them.
	modules map[string]bool
	matches int
}

type readRequest interface {
	GetPrefix() *gnmi.Path
	GetEncoding() gnmi.Encoding
	GetUseModels() []*gnmi.ModelData
}

func newRequest(req readRequest, paths int, extensions []*gnmi_ext.Extension) (*request, error) {
	r := &request{prefix: req.GetPrefix(), encoding: req.GetEncoding()}
	switch {
	case !slices.Contains(encodings, r.encoding):
		return nil, status.Errorf(codes.Unimplemented, "encoding %v is unsupported: use JSON, JSON_IETF or PROTO", r.encoding)
	case paths > MaxPaths:
		return nil, status.Errorf(codes.InvalidArgument, "the request has %d paths, and the limit is %d", paths, MaxPaths)
	case len(r.prefix.GetTarget()) > MaxTargetLength:
		return nil, status.Errorf(codes.InvalidArgument, "the target is longer than %d bytes", MaxTargetLength)
	}
	for _, e := range extensions {
		switch ext := e.GetExt().(type) {
		case *gnmi_ext.Extension_Depth:
			r.depth = int(min(ext.Depth.GetLevel(), math.MaxInt32))
		case *gnmi_ext.Extension_MasterArbitration:
			// Anyone may read, and some clients put it on every call.
		default:
			return nil, status.Error(codes.Unimplemented, "depth is the only extension of Get and Subscribe that is supported")
		}
	}
	for _, model := range req.GetUseModels() {
		if !slices.ContainsFunc(models(), func(m *gnmi.ModelData) bool { return m.GetName() == model.GetName() }) {
			return nil, status.Errorf(codes.Unimplemented, "model %.64q is unsupported: Capabilities lists the models", model.GetName())
		}
		if r.modules == nil {
			r.modules = map[string]bool{}
		}
		r.modules[model.GetName()] = true
	}
	return r, nil
}

func (r *request) origin(path *gnmi.Path) string {
	return cmp.Or(r.prefix.GetOrigin(), path.GetOrigin())
}

// patterns resolves one of the request's paths.
func (r *request) patterns(path *gnmi.Path) ([]leaves.Pattern, error) {
	if len(r.origin(path)) > MaxTargetLength {
		return nil, status.Errorf(codes.InvalidArgument, "the origin is longer than %d bytes", MaxTargetLength)
	}
	resolved, err := schema.Resolve(r.prefix, path)
	if fault, ok := errors.AsType[*schema.Error](err); ok && fault.Code == codes.NotFound {
		// To a reader, NotFound would say that the path has no data yet (gNMI §3.3.4).
		return nil, status.Error(codes.Unimplemented, err.Error())
	} else if err != nil {
		return nil, err
	}
	r.matches += len(resolved)
	if r.matches > MaxMatches {
		return nil, status.Errorf(codes.InvalidArgument, "the request's wildcards match more than %d schema nodes", MaxMatches)
	}
	elems := slices.Concat(r.prefix.GetElem(), path.GetElem())
	if i := slices.IndexFunc(elems, func(e *gnmi.PathElem) bool { return e.GetName() == "..." }); i >= 0 {
		elems = elems[:i] // from there on, elements and steps are not in line
	}
	patterns := make([]leaves.Pattern, len(resolved))
	for i, steps := range resolved {
		patterns[i] = pattern(steps, elems)
	}
	return patterns, nil
}

func pattern(steps schema.Path, elems []*gnmi.PathElem) leaves.Pattern {
	p := leaves.Pattern{Node: tables.Root()}
	for i, step := range steps {
		p.Node = p.Node.Children[step.Node.Index]
		for k, leaf := range step.Node.Keys {
			key := leaves.AnyKey
			if step.Keys != nil && !step.Keys[k].IsZero() {
				key = step.Keys[k].Text
			}
			spelling := key
			if key != leaves.AnyKey && i < len(elems) {
				spelling = cmp.Or(elems[i].GetKey()[leaf.Name], key)
			}
			p.Keys, p.Spelling = append(p.Keys, key), append(p.Spelling, spelling)
		}
	}
	if slices.Equal(p.Keys, p.Spelling) {
		p.Spelling = nil
	}
	return p
}

// selection returns the leaves of a type that patterns match.
func (r *request) selection(patterns []leaves.Pattern, depth int, dataType gnmi.GetRequest_DataType) *leaves.Selection {
	outside := func(n *leaves.Node) bool { return !r.modules[n.Schema.Module] }
	return leaves.Select(tables.Root(), patterns, depth, func(n *leaves.Node) bool {
		if r.modules != nil && slices.ContainsFunc(n.Lineage[1:], outside) {
			return false
		}
		switch dataType {
		case gnmi.GetRequest_CONFIG:
			return n.Schema.Config
		case gnmi.GetRequest_STATE:
			return !n.Schema.Config
		case gnmi.GetRequest_OPERATIONAL:
			return n.Tables != tables.Configuration
		default:
			return true
		}
	})
}
