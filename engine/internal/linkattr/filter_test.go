package linkattr

import (
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
)

var settings = config.DelayMeasurement{
	ProbeInterval: time.Second, Interval: 30 * time.Second, AdvertisementInterval: 2 * time.Minute,
	ThresholdPercent: 10, MinChange: 500 * time.Microsecond,
}

func TestOnlyALargeChangeIsAdvertisedAndNotTooOften(t *testing.T) {
	// Each interval's delay in microseconds, or zero without answers, and what is then advertised.
	for name, steps := range map[string][][2]uint32{
		"the first measurement goes at once":   {{0, 0}, {900, 900}},
		"a change waits for the interval":      {{1000, 1000}, {5000, 1000}, {5000, 1000}, {5000, 1000}, {5000, 5000}, {1000, 5000}},
		"a spike that has passed is not sent":  {{1000, 1000}, {9000, 1000}, {1000, 1000}, {1000, 1000}, {1000, 1000}},
		"half as much again is below 500 us":   {{1000, 1000}, {1000, 1000}, {1000, 1000}, {1000, 1000}, {1500, 1000}, {1501, 1501}},
		"2 ms is below a tenth":                {{20000, 20000}, {20000, 20000}, {20000, 20000}, {20000, 20000}, {18000, 20000}, {17999, 17999}},
		"three silent intervals withdraw":      {{700, 700}, {700, 700}, {700, 700}, {0, 700}, {0, 700}, {0, 0}, {800, 800}},
		"an answer starts the count of silent": {{700, 700}, {0, 700}, {0, 700}, {700, 700}, {0, 700}, {0, 700}},
	} {
		var f filter
		now := time.Unix(0, 0)
		for i, step := range steps {
			var delays []time.Duration
			if step[0] != 0 {
				delays = append(delays, time.Duration(step[0])*time.Microsecond)
			}
			before := f.advertised.MinDelay
			changed := f.offer(attributesOf([][]time.Duration{delays}), &settings, now)
			if got := f.advertised.MinDelay; got != step[1] || changed != (got != before) {
				t.Errorf("%s: interval %d: advertised %d, changed %v; want %d", name, i, got, changed, step[1])
			}
			now = now.Add(settings.Interval)
		}
	}
}

func TestALANsDelaysAreThoseToAllOfItsRouters(t *testing.T) {
	const us = time.Microsecond
	got := attributesOf([][]time.Duration{{100 * us, 140 * us, 120 * us}, {1000 * us, 1000 * us}, nil})
	want := te.Attributes{Has: te.HasDelay | te.HasMinMaxDelay | te.HasDelayVariation, Delay: 472, MinDelay: 100, MaxDelay: 1000, DelayVariation: 20}
	if got.Differences(want) != 0 {
		t.Errorf("got %v, want %v", got, want)
	}
}
