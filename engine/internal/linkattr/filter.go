package linkattr

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// A filter decides which of a link's measurements are advertised (RFC 7471 §5 to §7).
type filter struct {
	advertised te.Attributes
	at         time.Time // when it was last changed
	silent     int       // intervals in a row without an answer
}

// maxSilentIntervals is how many intervals without an answer withdraw a delay.
const maxSilentIntervals = 3

// offer takes an interval's measurement, and reports whether it is now advertised.
func (f *filter) offer(measured te.Attributes, c *config.DelayMeasurement, now time.Time) bool {
	f.silent++
	if measured.Has != 0 {
		f.silent = 0
	}
	var due bool
	switch old := f.advertised; {
	case old.Has == 0:
		due = measured.Has != 0
	case now.Sub(f.at) < c.AdvertisementInterval:
	case measured.Has == 0:
		due = f.silent >= maxSilentIntervals
	default:
		// The maximum and the variation follow single packets, so they cause no advertisement.
		due = differs(old.MinDelay, measured.MinDelay, c) || differs(old.Delay, measured.Delay, c)
	}
	if due {
		f.advertised, f.at = measured, now
	}
	return due
}

func differs(old, now uint32, c *config.DelayMeasurement) bool {
	change := int64(max(old, now) - min(old, now))
	return change > c.MinChange.Microseconds() && change*100 > int64(old)*int64(c.ThresholdPercent)
}

// attributesOf sums up the delays to each neighbour on a link (RFC 7471 §4.1 to §4.3).
func attributesOf(series [][]time.Duration) te.Attributes {
	all := slices.Concat(series...)
	if len(all) == 0 {
		return te.Attributes{}
	}
	a := te.Attributes{
		Has:   te.HasDelay | te.HasMinMaxDelay,
		Delay: microseconds(mean(all)), MinDelay: microseconds(slices.Min(all)), MaxDelay: microseconds(slices.Max(all)),
	}
	var steps []time.Duration
	for _, delays := range series {
		for i := 1; i < len(delays); i++ {
			steps = append(steps, (delays[i] - delays[i-1]).Abs())
		}
	}
	if len(steps) > 0 {
		a.Has, a.DelayVariation = a.Has|te.HasDelayVariation, microseconds(mean(steps))
	}
	return a
}

// microseconds is at least 1: a variation of zero means none was measured, and a delay is used as a metric.
func microseconds(d time.Duration) uint32 {
	return uint32(min(max(d.Round(time.Microsecond).Microseconds(), 1), te.MaxDelay))
}

func mean(delays []time.Duration) time.Duration {
	var sum time.Duration
	for _, d := range delays {
		sum += d
	}
	return sum / time.Duration(len(delays))
}
