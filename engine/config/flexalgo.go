package config

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/wire"
)

// FirstFlexAlgorithm is the lowest number of a flexible algorithm. The highest is 255.
const FirstFlexAlgorithm = wire.FirstFlexAlgorithm

// FlexAlgorithm is an instance's part in one flexible algorithm (RFC 9350).
type FlexAlgorithm struct {
	Number uint8
	// Participate has the router forward for the algorithm, wherever it can honour the winning definition.
	Participate bool
	// Definition, unless it is nil, is advertised in every area.
	Definition *FlexDefinition
}

// FlexDefinition defines a flexible algorithm. The highest priority wins, and then the highest router ID.
type FlexDefinition struct {
	LinkConstraints
	Priority uint8
	// PrefixMetric is the M flag: inter-area and external routes have metrics of the algorithm's own.
	PrefixMetric bool
}

// Participates reports whether the instance is configured to take part in a flexible algorithm.
func (sr *SegmentRouting) Participates(algorithm uint8) bool {
	return slices.ContainsFunc(sr.FlexAlgorithms, func(a FlexAlgorithm) bool { return a.Number == algorithm && a.Participate })
}

func (a *FlexAlgorithm) subject() string { return fmt.Sprint("flex-algorithm ", a.Number) }

func (sr *SegmentRouting) checkFlexAlgorithms() *Error {
	return cmp.Or(unique(sr.FlexAlgorithms, (*FlexAlgorithm).subject), each(sr.FlexAlgorithms, "flexible algorithms", maxItems, func(a *FlexAlgorithm) *Error {
		f := faultIf(a.Number < FirstFlexAlgorithm, "the number must be %d or more", FirstFlexAlgorithm)
		if a.Definition != nil {
			f = cmp.Or(f, a.Definition.fault())
		}
		return refuse(a.subject(), f)
	}))
}

func (c *Config) checkAlgorithmSteering(s *Steering) *Error {
	if !s.Endpoint.IsValid() {
		return refuse(s.subject(), "it needs an endpoint")
	}
	sr, noInstance := c.segmentRoutingFor(FamilyOf(s.Endpoint))
	return refuse(s.subject(), prefixFault(s.Prefix), noInstance,
		faultIf(s.Path != PathID{}, "it names both a path and a flexible algorithm"),
		faultIf(s.Algorithm < FirstFlexAlgorithm, "algorithm %d is not a flexible one", s.Algorithm),
		sr.algorithmFault(s.Algorithm))
}

func (s *PrefixSID) subject() string {
	if s.Algorithm >= FirstFlexAlgorithm {
		return fmt.Sprintf("prefix-sid %v of algorithm %d", s.Prefix, s.Algorithm)
	}
	return "prefix-sid " + s.Prefix.String()
}
