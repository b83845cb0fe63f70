package config

import (
	"slices"

	"github.com/segue-routing/segue/internal/protocol/wire"
)

// MetricType is the metric that a path minimises.
type MetricType = wire.MetricType

// The metric types of RFC 9350 §5.1.
const (
	MetricIGP      = wire.MetricIGP
	MetricMinDelay = wire.MetricMinDelay
	MetricTE       = wire.MetricTE
)

// MaxLinkCost is the most that a link costs in any metric. A higher one counts as this.
const MaxLinkCost = 1 << 30

// LinkConstraints say which links a path may take, and what they cost. The zero value is the IGP's own.
type LinkConstraints struct {
	Metric                          MetricType
	Exclude, IncludeAny, IncludeAll AdminGroups
	ExcludeSRLGs                    []uint32
}

// PathConstraints add what applies to a path as a whole.
type PathConstraints struct {
	LinkConstraints
	// MaxDelay, unless it is zero, bounds the sum of the links' minimum delays, in microseconds.
	MaxDelay uint32
}

// Cost returns the cost of a link, or false if it is pruned (RFC 9350 §13).
func (c *LinkConstraints) Cost(igp uint32, link *LinkAttributes) (uint32, bool) {
	switch {
	case link.Groups.HasAny(c.Exclude),
		slices.ContainsFunc(link.SRLGs, func(group uint32) bool { return slices.Contains(c.ExcludeSRLGs, group) }),
		len(c.IncludeAny) > 0 && !link.Groups.HasAny(c.IncludeAny),
		!link.Groups.HasAll(c.IncludeAll):
		return 0, false
	case c.Metric == MetricMinDelay:
		return link.MinDelay, link.Has&HasMinMaxDelay != 0
	case c.Metric == MetricTE:
		return min(link.Metric, MaxLinkCost), link.Has&HasTEMetric != 0
	}
	return igp, true
}

// Uses returns the attributes that Cost looks at.
func (c *LinkConstraints) Uses() (used AttributeSet) {
	if len(c.Exclude)+len(c.IncludeAny)+len(c.IncludeAll) > 0 {
		used |= HasAdminGroups
	}
	if len(c.ExcludeSRLGs) > 0 {
		used |= HasSRLGs
	}
	if c.Metric == MetricMinDelay {
		used |= HasMinMaxDelay
	}
	if c.Metric == MetricTE {
		used |= HasTEMetric
	}
	return used
}

// Validate checks that the constraints can be met by some link. A refusal is an [*Error].
func (c *LinkConstraints) Validate() error { return asError(refuse("constraints", c.fault())) }

func (c *LinkConstraints) fault() fault {
	switch {
	case c.Metric > MetricTE:
		return faultf("there is no metric type %d", c.Metric)
	case max(len(c.Exclude), len(c.IncludeAny), len(c.IncludeAll)) > MaxAdminGroup/32+1:
		return faultf("an administrative group is above %d", MaxAdminGroup)
	case len(c.ExcludeSRLGs) > maxSRLGs:
		return faultf("%d SRLGs are excluded, and the limit is %d", len(c.ExcludeSRLGs), maxSRLGs)
	}
	return faultIf(c.IncludeAll.HasAny(c.Exclude), "an administrative group is both excluded and required")
}
