package segment

import (
	"cmp"
	"math"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	linkScope = wire.LinkScope
	areaScope = wire.AreaScope
)

// algorithms are those that Segue can forward. Their paths are the same (RFC 8665 §3.1).
var algorithms = [...]uint8{wire.AlgorithmSPF, wire.AlgorithmStrictSPF}

func (l *Layer) ownAlgorithms() []uint8 {
	if l.config.StrictSPF {
		return algorithms[:]
	}
	return algorithms[:1]
}

func (l *Layer) runs(algorithm uint8) bool { return slices.Contains(l.ownAlgorithms(), algorithm) }

// advertisesAlgorithm reports whether a router's SIDs for an algorithm count (RFC 8665 §5).
func (l *Layer) advertisesAlgorithm(scope advert.Scope, router config.ID, algorithm uint8) bool {
	if scope.Kind == areaScope {
		return l.Capabilities.In(scope.Area, router).Supports(algorithm)
	}
	if c := l.Capabilities.Anywhere(router); len(c.Algorithms) > 0 {
		return c.Supports(algorithm)
	}
	// Capabilities need not leave their area, and every SR router has algorithm 0.
	b, _ := l.Routes.Boundary(router)
	return b.Type == wire.InterArea && algorithm == wire.AlgorithmSPF
}

// msd returns the deepest stack that the router pushes.
func (l *Layer) msd() uint8 { return min(cmp.Or(l.config.MSD, math.MaxUint8), l.kernelMSD()) }

func (l *Layer) kernelMSD() uint8 {
	return uint8(min(cmp.Or(l.env.Kernel.MaxLabels, math.MaxUint8), math.MaxUint8))
}

// nodeMSD is the least that any link supports (RFC 8476 §2).
func (l *Layer) nodeMSD() uint8 {
	least := l.msd()
	for _, i := range l.interfaces {
		if i.Config != nil && i.Config.LinkMSD > 0 {
			least = min(least, i.Config.LinkMSD)
		}
	}
	return least
}

// announce advertises the router's capabilities (RFC 8665 §3, RFC 8476 §2).
func (l *Layer) announce() {
	c := advert.Capabilities{Algorithms: l.ownAlgorithms(), SRMSPreference: l.config.MappingPreference}
	if l.active() {
		c.SRGB, c.SRLB = labelRanges(l.config.SRGB), labelRanges(l.config.SRLB)
		c.MSDs = []wire.MSD{{Type: wire.MSDBaseMPLS, Value: l.nodeMSD()}}
	}
	var scopes []advert.Scope
	// A mapping server forwards nothing for its mappings, so it needs no data plane.
	if l.active() || len(l.mappings.configured) > 0 {
		for _, a := range l.areas {
			scopes = append(scopes, advert.AreaScope(a.ID))
		}
	}
	// The copy for other areas is whole: FRR drops a router's SIDs on seeing one without an SRGB.
	if l.asWide > 0 || slices.ContainsFunc(l.mappings.configured, func(m config.Mapping) bool { return m.ASScope }) {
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
			l.changes.Routers = append(l.changes.Routers, l.self)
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
