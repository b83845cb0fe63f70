package config

import (
	"cmp"
	"math"
	"time"

	"github.com/segue-routing/segue/internal/protocol/te"
)

type (
	// LinkAttributes are the traffic engineering attributes of one direction of a
	// link. A value counts only if the Has field lists its attribute.
	LinkAttributes = te.Attributes
	// AttributeSet is a set of link attributes.
	AttributeSet = te.Set
	// AdminGroups is a set of administrative groups. Group n is bit n%32 of word n/32.
	AdminGroups = te.Groups
)

// The link attributes.
const (
	HasTEMetric       = te.HasMetric
	HasAdminGroups    = te.HasGroups
	HasSRLGs          = te.HasSRLGs
	HasMaxBandwidth   = te.HasMaxBandwidth
	HasDelay          = te.HasDelay
	HasMinMaxDelay    = te.HasMinMaxDelay
	HasDelayVariation = te.HasDelayVariation
	HasLoss           = te.HasLoss
)

// Limits on a link's attributes, which keep a router's LSAs to a size that floods well.
const (
	MaxAdminGroup = 1023
	maxSRLGs      = 64
)

// AttributeEncodings say how an instance advertises link attributes (RFC 9492
// §12.1). Flexible algorithms always get application-specific ones.
type AttributeEncodings struct {
	// TELSAs are those of RFC 3630 and RFC 5329.
	TELSAs bool
	// ApplicationSpecific names SR Policy and LFA too in application-specific attributes.
	ApplicationSpecific bool
}

// DelayMeasurement measures the delay to an interface's neighbours with STAMP
// (RFC 8762), and answers their test packets. A configured attribute overrides a measured one.
type DelayMeasurement struct {
	// ReflectOnly answers the neighbours, and measures nothing.
	ReflectOnly bool
	// Port is the reflectors' UDP port, at both ends.
	Port uint16
	// ProbeInterval is the time between test packets, which are summed up once in each Interval.
	ProbeInterval, Interval time.Duration
	// A new value is advertised if it differs from the last by more than both
	// ThresholdPercent and MinChange, and no sooner than AdvertisementInterval after it.
	ThresholdPercent                 uint8
	MinChange, AdvertisementInterval time.Duration
}

const minProbeInterval = 10 * time.Millisecond

func attributesFault(a LinkAttributes) fault {
	return cmp.Or(
		faultIf(len(a.Groups) > MaxAdminGroup/32+1, "an administrative group is above %d", MaxAdminGroup),
		countFault("SRLGs", len(a.SRLGs), maxSRLGs),
		faultIf(!(a.MaxBandwidth >= 0 && a.MaxBandwidth <= math.MaxFloat32), "the maximum bandwidth is negative or not finite"),
		faultIf(max(a.Delay, a.MinDelay, a.MaxDelay, a.DelayVariation) > te.MaxDelay, "a delay is above %d microseconds", te.MaxDelay),
		faultIf(a.MinDelay > a.MaxDelay, "the minimum delay (%d) is above the maximum (%d)", a.MinDelay, a.MaxDelay),
		faultIf(a.Has&HasDelay != 0 && a.Has&HasMinMaxDelay != 0 && (a.Delay < a.MinDelay || a.Delay > a.MaxDelay),
			"the average delay (%d) is outside the minimum and maximum (%d-%d)", a.Delay, a.MinDelay, a.MaxDelay),
		faultIf(a.Loss > te.MaxLoss, "the loss is above 50.33%%"),
	)
}

func (m *DelayMeasurement) fault() fault {
	if m == nil {
		return ""
	}
	return cmp.Or(
		faultIf(m.Port == 0, "the port must not be 0"),
		faultIf(m.ProbeInterval < minProbeInterval, "the probe interval must be at least %v", minProbeInterval),
		faultIf(m.Interval < max(m.ProbeInterval, time.Second),
			"the measurement interval (%v) is shorter than 1s or the probe interval (%v)", m.Interval, m.ProbeInterval),
		faultIf(m.AdvertisementInterval < m.Interval, // RFC 7471 §7
			"the advertisement interval (%v) is shorter than the measurement interval (%v)", m.AdvertisementInterval, m.Interval),
	).in("delay measurement")
}
