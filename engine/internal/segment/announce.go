package segment

import (
	"cmp"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// spfAlgorithms have the same paths (RFC 8665 §3.1).
var spfAlgorithms = []uint8{wire.AlgorithmSPF, wire.AlgorithmStrictSPF}

// algorithms returns those that the router forwards, but for the flexible ones.
func (l *Layer) algorithms() []uint8 {
	if l.config.StrictSPF {
		return spfAlgorithms
	}
	return spfAlgorithms[:1]
}

func (l *Layer) runs(algorithm uint8) bool {
	return slices.Contains(l.algorithms(), algorithm) || slices.Contains(l.flexAlgorithms, algorithm)
}

// advertisesAlgorithm reports whether a router's SIDs for an algorithm count (RFC 8665 §5).
func (l *Layer) advertisesAlgorithm(scope advert.Scope, router config.ID, algorithm uint8) bool {
	if scope.Kind == wire.AreaScope {
		return l.network.CapabilitiesIn(scope.Area, router).Supports(algorithm)
	}
	if c := l.network.Capabilities(router); len(c.Algorithms) > 0 {
		return c.Supports(algorithm)
	}
	// Capabilities need not leave their area, and every SR router has algorithm 0.
	b, _ := l.Routes.ASBR(router)
	return b.Type == wire.InterArea && algorithm == wire.AlgorithmSPF
}

// ownMSD is the deepest stack that the router pushes, and that of each interface that has its own.
type ownMSD struct {
	router uint8
	links  map[uint32]uint8
}

func (l *Layer) ownMSD() ownMSD {
	kernel := uint8(min(cmp.Or(l.env.Kernel.MaxLabels, math.MaxUint8), math.MaxUint8))
	msd := ownMSD{min(cmp.Or(l.config.MSD, kernel), kernel), map[uint32]uint8{}}
	for _, i := range l.interfaces {
		if i.Config != nil && i.Config.LinkMSD > 0 {
			msd.links[uint32(i.ID)] = min(i.Config.LinkMSD, kernel)
		}
	}
	return msd
}

// nodeMSD is the least that any link supports (RFC 8476 §2).
func (m ownMSD) nodeMSD() uint8 {
	return slices.Min(slices.AppendSeq([]uint8{m.router}, maps.Values(m.links)))
}

// announce advertises the router's capabilities (RFC 8665 §3, RFC 8476 §2).
func (l *Layer) announce() {
	c := advert.Capabilities{Algorithms: l.algorithms(), SRMSPreference: l.config.MappingPreference}
	if l.active() {
		c.SRGB, c.SRLB = labelRanges(l.config.SRGB), labelRanges(l.config.SRLB)
		c.MSDs = []wire.MSD{{Type: wire.MSDBaseMPLS, Value: l.Domain.msd.nodeMSD()}}
	}
	var scopes []advert.Scope
	// A mapping server forwards nothing for its mappings, so it needs no data plane.
	if l.active() || len(l.mappings.configured) > 0 {
		for _, a := range l.areas {
			scopes = append(scopes, advert.AreaScope(a.ID))
		}
	}
	// The copy for other areas is whole: FRR drops a router's SIDs on seeing one without an SRGB.
	if l.asScopeSIDs > 0 || slices.ContainsFunc(l.mappings.configured, func(m config.Mapping) bool { return m.ASScope }) {
		scopes = append(scopes, advert.ASScope())
	}

	for scope := range l.announced {
		if !slices.Contains(scopes, scope) {
			l.Writer.DeleteCapabilities(scope, advert.MPLS)
			delete(l.announced, scope)
		}
	}
	for _, scope := range scopes {
		if !reflect.DeepEqual(l.announced[scope], c) {
			l.Writer.SetCapabilities(scope, advert.MPLS, c)
			l.announced[scope] = c
		}
	}
}

func labelRanges(b config.Block) []wire.LabelRange {
	var ranges []wire.LabelRange
	for _, r := range b {
		ranges = append(ranges, wire.LabelRange(r))
	}
	return ranges
}
