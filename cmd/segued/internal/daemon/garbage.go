package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// The database is most of the heap and lives long, so Go's default of collecting when the heap has
// doubled wastes memory. A low percentage throughout would collect too often while a database arrives.
const (
	// A heap that is smaller than smallHeap may grow towards it, within these percentages of what is live.
	smallHeap                            = 32 << 20
	minGarbagePercent, maxGarbagePercent = 8, 75

	// A collection is costly if it took more than costlyShare of a core, over the time since the last.
	// After costlyRun of those in a row, as when telemetry is streamed, the heap may grow by busyGarbagePercent.
	costlyShare        = 0.05
	costlyRun          = 8
	busyGarbagePercent = 32
)

// garbagePacer chooses how much garbage there may be before the next collection.
type garbagePacer struct {
	// costly counts the costly collections in a row, and liveBefore is what was live before them.
	costly     int
	liveBefore int64
	// last is when the collector's time was last read, and seconds what that was.
	last    time.Time
	seconds float64
}

// paceGarbageCollection sets the collector's target now and after each collection, unless GOGC has.
func paceGarbageCollection() {
	if os.Getenv("GOGC") == "" {
		new(garbagePacer).pace()
	}
}

func (p *garbagePacer) pace() {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/cpu/classes/gc/total:cpu-seconds"}}
	metrics.Read(samples)
	now, seconds := time.Now(), samples[1].Value.Float64()
	share := (seconds - p.seconds) / now.Sub(p.last).Seconds()
	p.last, p.seconds = now, seconds
	debug.SetGCPercent(p.percent(int64(samples[0].Value.Uint64()), share))
	runtime.AddCleanup(new(*int), (*garbagePacer).pace, p)
}

// percent follows a collection that found some bytes live, and took a share of a core.
func (p *garbagePacer) percent(live int64, share float64) int {
	p.costly++
	// A heap that keeps growing is a database arriving, and sets the peak that the operator sees.
	if share <= costlyShare || live > p.liveBefore+p.liveBefore/4 {
		p.costly, p.liveBefore = 0, live
	}
	least := int64(minGarbagePercent)
	if p.costly >= costlyRun {
		least = busyGarbagePercent
	}
	return int(min(max(100*smallHeap/max(live, 1)-100, least), maxGarbagePercent))
}
