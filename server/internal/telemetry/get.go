package telemetry

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

var errTooLarge = status.Errorf(codes.ResourceExhausted,
	"the reply would be over %d MiB, and a Get cannot be split: ask for less, or use Subscribe ONCE", MaxGetSize>>20)

// Get returns a notification for each path (gNMI §3.3).
func (s *Service) Get(ctx context.Context, req *gnmi.GetRequest) (*gnmi.GetResponse, error) {
	paths := req.GetPath()
	if len(paths) == 0 {
		paths = []*gnmi.Path{{}} // the prefix itself
	}
	r, err := newRequest(req, len(paths), req.GetExtension())
	if err != nil {
		return nil, err
	}
	if _, known := gnmi.GetRequest_DataType_name[int32(req.GetType())]; !known {
		return nil, status.Errorf(codes.InvalidArgument, "data type %d is unknown", req.GetType())
	}
	g := &get{request: r, service: s, dataType: req.GetType(), snapshots: map[*source]*snapshot{}, room: MaxGetSize, pass: pass{load: s.load}}
	defer g.pass.give()
	patterns := make([][]leaves.Pattern, len(paths))
	for i, path := range paths {
		patterns[i], err = r.patterns(path)
		if err != nil {
			return nil, err
		}
	}

	resp := new(gnmi.GetResponse)
	for i, path := range paths {
		n, err := g.answer(ctx, path, patterns[i])
		if err != nil {
			return nil, asStatus(err)
		}
		resp.Notification = append(resp.Notification, n)
	}
	return resp, nil
}

// get is a Get under way. Its paths share one snapshot of each table.
type get struct {
	*request
	service   *Service
	dataType  gnmi.GetRequest_DataType
	snapshots map[*source]*snapshot
	// room is how many more bytes the reply can take.
	room int
	// visited counts the leaves so far.
	visited int
	pass    pass
}

// answer gives each leaf an update of its own in PROTO. In JSON there is an
// update for each node that the path matches.
func (g *get) answer(ctx context.Context, path *gnmi.Path, patterns []leaves.Pattern) (*gnmi.Notification, error) {
	n := notification{encoding: g.encoding, origin: g.prefix.GetOrigin(), target: g.prefix.GetTarget()}
	if n.origin == "" {
		n.pathOrigin = path.GetOrigin()
	}
	n.begin(time.Now(), tables.Root(), nil)

	type match struct {
		*document
		keys []string
	}
	var matches []match
	documents := map[string]*document{}
	found, atLeast := false, 0
	err := g.each(ctx, patterns, g.depth, func(l *leaves.Leaf, p *leaves.Pattern) error {
		found = true
		if g.encoding == gnmi.Encoding_PROTO {
			n.update(l, p.Spell(l.In.Keys), 0)
			atLeast = len(n.b)
		} else {
			at := leaves.NewEntry(p.Node, l.In.Keys[:p.Node.KeyCount]...)
			if documents[at.ID] == nil {
				documents[at.ID] = newDocument(at.Node, at.Keys)
				matches = append(matches, match{documents[at.ID], p.Spell(at.Keys)})
			}
			documents[at.ID].add(*l)
			atLeast += len(l.Node.Schema.Name) + len(l.Text) + len(l.List) + len(`"":,`)
		}
		if atLeast > g.room {
			return errTooLarge
		}
		return nil
	})
	if err == nil && !found && g.depth > 0 {
		found, err = g.exists(ctx, patterns)
	}
	switch {
	case err != nil:
		return nil, err
	case !found && len(g.prefix.GetElem())+len(path.GetElem()) > 0:
		return nil, status.Errorf(codes.NotFound, "%s: there is no data here", requested(g.prefix, path))
	case !found && g.encoding != gnmi.Encoding_PROTO:
		matches = []match{{document: newDocument(tables.Root(), nil)}} // the root is always there
	}
	for _, m := range matches {
		n.updateJSON(m.document, m.keys)
	}
	const framing = 5 // a field's tag and length
	g.room -= len(n.b) + framing
	if g.room < 0 {
		return nil, errTooLarge
	}
	return n.message(), nil
}

// requested returns a path as the client gave it. ygot can too, but would add a megabyte to the daemon.
func requested(prefix, path *gnmi.Path) (text string) {
	for _, elem := range slices.Concat(prefix.GetElem(), path.GetElem()) {
		text += "/" + elem.GetName()
		for _, name := range slices.Sorted(maps.Keys(elem.GetKey())) {
			text += "[" + name + "=" + elem.GetKey()[name] + "]"
		}
	}
	return text
}

// exists reports whether there is data at any depth.
func (g *get) exists(ctx context.Context, patterns []leaves.Pattern) (bool, error) {
	enough := errors.New("a leaf was found")
	err := g.each(ctx, patterns, 0, func(*leaves.Leaf, *leaves.Pattern) error { return enough })
	if errors.Is(err, enough) {
		return true, nil
	}
	return false, err
}

// each visits the leaves that patterns match.
func (g *get) each(ctx context.Context, patterns []leaves.Pattern, depth int, visit func(*leaves.Leaf, *leaves.Pattern) error) error {
	sel := g.selection(patterns, depth, g.dataType)
	var rendered []leaves.Leaf
	for _, src := range g.service.sourcesOf(sel.Tables) {
		if had := g.snapshots[src]; had == nil || had.instance != "" && had.instance != sel.FirstKey() {
			snap, err := src.snapshot(ctx, sel)
			if err != nil {
				return err
			}
			g.snapshots[src] = snap
		}
		for _, row := range selected(g.snapshots[src].rows, sel) {
			rendered = row.Render(rendered[:0], sel, leaves.AnyMotion)
			g.visited += len(rendered) + 1
			if g.visited > bulkLeaves {
				if err := g.pass.take(ctx); err != nil {
					return err
				}
			}
			for i := range rendered {
				l := &rendered[i]
				p := sel.Match(l)
				// CONFIG gives back what was set, fit to be set again.
				if p == nil || l.Default && g.dataType == gnmi.GetRequest_CONFIG && p.Node != l.Node {
					continue
				}
				if err := visit(l, p); err != nil {
					return err
				}
			}
		}
	}
	return ctx.Err()
}
