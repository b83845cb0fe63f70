package ppr

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// advertisement is one router's description of a path through one area.
type advertisement struct {
	key state.PathKey
	// scope is that of the LSA that it came in, and zero for the router's own.
	scope advert.Scope
	// path has a Name only if it is this router's. Its Area is nil if any area will do.
	path                *config.Path
	interArea, attached bool
	algorithm           uint8
	// label is the PPR-ID if it came as a label, which is read in the advertiser's SRGB.
	label uint32

	group *group
	validation
	// flooded is how one of the router's own is being advertised.
	flooded flooding
}

func (a *advertisement) isOwn() bool { return a.path.Name.Name != "" }

// metric is the highest if it is missing.
func (a *advertisement) metric() uint64 {
	if a.path.Metric == nil {
		return math.MaxUint32
	}
	return uint64(*a.path.Metric)
}

// source returns the router that has the prefix of a valid advertisement, or zero if its area cannot tell.
func (a *advertisement) source() config.ID {
	if a.continues {
		return a.path.SourceRouter
	}
	return a.Last()
}

// noIndex stands in the ID of a path whose label is outside its advertiser's SRGB.
const noIndex = math.MaxUint32

// Observe implements [advert.Observer]. The router's own LSAs are passed over:
// they lag behind its configuration, and may be from an earlier run.
func (l *Layer) Observe(src advert.Source, old, now *advert.Content) {
	if len(old.Paths)+len(now.Paths) == 0 || src.AdvRouter == l.self || src.Scope.Kind == wire.LinkScope {
		return
	}
	for _, a := range l.learnt[src] {
		l.remove(a)
	}
	delete(l.learnt, src)
	for i := range now.Paths {
		a, err := read(&now.Paths[i])
		if err != nil {
			l.malformed++
			l.env.Log.Debug("ignoring a preferred path", "router", src.AdvRouter, "err", err)
			continue
		}
		where := "as"
		if src.Scope.Kind == wire.AreaScope {
			a.path.Area, where = new(src.Scope.Area), src.Scope.Area.String()
		}
		a.key = l.pathKey(src.AdvRouter, fmt.Sprintf("%s-%x.%x.%d", where, uint16(src.Type), uint32(src.ID), i))
		a.scope, a.path.ID = src.Scope, l.idOf(a)
		l.learnt[src] = append(l.learnt[src], a)
		l.add(a)
	}
}

func (l *Layer) pathKey(advertiser config.ID, subject string) state.PathKey {
	return state.PathKey{Advertiser: advertiser, ID: fmt.Sprintf("path-%s@v%d-%s", subject, l.env.Instance.Version, l.env.Instance.Name)}
}

func (l *Layer) idOf(a *advertisement) config.PathID {
	id := a.path.ID
	if a.label != 0 {
		id.Index = noIndex
		if index, inside := l.Segments.Domain.SRGB(a.key.Advertiser).Index(a.label); inside {
			id.Index = index
		}
	}
	return id
}

// readLabelIDs moves the paths whose IDs are labels, if their advertisers' SRGBs have changed.
func (l *Layer) readLabelIDs() {
	for _, advertisements := range l.learnt {
		for _, a := range advertisements {
			if id := l.idOf(a); id != a.path.ID {
				l.remove(a)
				path := *a.path // rows share the old one
				a.path, path.ID = &path, id
				l.add(a)
			}
		}
	}
}

// read checks a received path as a configured one is checked.
func read(tlv *wire.Path) (*advertisement, error) {
	p := &config.Path{
		Name: config.Name{Name: "received"}, Prefix: tlv.Prefix, SourceRouter: tlv.Source,
		ID: config.PathID{DataPlane: config.DataPlane(tlv.ID.Type), Index: tlv.ID.SID.Value, Prefix: tlv.ID.Prefix},
	}
	if tlv.HasMetric {
		p.Metric = new(tlv.Metric)
	}
	loose, ended := false, false
	p.Elements = make([]config.Element, len(tlv.Elements))
	for i, e := range tlv.Elements {
		if e.NonTopological {
			p.Elements[i] = config.Element{Type: config.ServiceElement, Service: serviceOf(e), Egress: e.Egress}
			loose = loose || e.NextLoose
			continue
		}
		if ended {
			return nil, errors.New("an element follows the tail")
		}
		p.Elements[i] = config.Element{
			Type: config.ElementType(e.Type), Address: e.Address, SID: e.SID.Value, IsLabel: e.SID.IsLabel, Neighbor: e.Neighbor, Loose: loose,
		}
		loose, ended = e.NextLoose, e.Destination
	}
	if !ended {
		return nil, errors.New("it has no tail: no element has the D flag")
	}
	if err := validateReceived(p); err != nil {
		return nil, err
	}
	p.Name = config.Name{}
	a := &advertisement{path: p, interArea: tlv.InterArea, attached: tlv.Attached, algorithm: tlv.ID.Algorithm}
	if tlv.ID.SID.IsLabel {
		a.label = tlv.ID.SID.Value
		if a.label == 0 {
			return nil, errors.New("its PPR-ID is a reserved label")
		}
	}
	return a, nil
}

// validateReceived allows what the draft does and a configuration may not have:
// services before the head end, and a path of the tail alone.
func validateReceived(p *config.Path) error {
	head := slices.IndexFunc(p.Elements, isTopological)
	p.Elements[head].Loose = false
	if head == 0 && slices.ContainsFunc(p.Elements[1:], isTopological) {
		return p.Validate()
	}
	behindLink := *p
	behindLink.Elements = slices.Concat([]config.Element{{Type: config.AdjacencySIDElement}}, p.Elements)
	return behindLink.Validate()
}

func isTopological(e config.Element) bool { return e.Type != config.ServiceElement }

// serviceOf returns the value of a non-topological element, which may be of any type.
func serviceOf(e wire.PathElement) []byte {
	switch {
	case e.Type == wire.ElementService:
		return e.Service
	case e.Address.IsValid():
		return e.Address.AsSlice()
	default:
		return binary.BigEndian.AppendUint32(nil, e.SID.Value)
	}
}

// write is the inverse of read. L is about the next topological element, so the services before one repeat it.
func write(a *advertisement) wire.Path {
	p := a.path
	tlv := wire.Path{
		InterArea: a.interArea, Attached: a.attached, Prefix: p.Prefix, Source: cmp.Or(p.SourceRouter, a.flooded.source),
		ID:       wire.PathID{Type: wire.PathIDType(p.ID.DataPlane), SID: wire.SID{Value: p.ID.Index}, Prefix: p.ID.Prefix},
		Elements: make([]wire.PathElement, len(p.Elements)),
	}
	if p.Metric != nil {
		tlv.HasMetric, tlv.Metric = true, *p.Metric
	}
	nextLoose, last := false, true
	for i, e := range slices.Backward(p.Elements) {
		if e.Type == config.ServiceElement {
			tlv.Elements[i] = wire.PathElement{NonTopological: true, Service: e.Service, Egress: e.Egress, NextLoose: nextLoose}
			continue
		}
		tlv.Elements[i] = wire.PathElement{
			Type: wire.ElementType(e.Type), Address: e.Address, SID: wire.SID{Value: e.SID, IsLabel: e.IsLabel}, Neighbor: e.Neighbor,
			NextLoose: nextLoose, Destination: last,
		}
		nextLoose, last = e.Loose, false
	}
	return tlv
}
