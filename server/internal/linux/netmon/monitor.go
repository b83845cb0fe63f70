package netmon

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/segue-routing/segue/engine/host"
)

const (
	// A reading or a report is followed by a rest that is restFactor times as long, within these bounds.
	restFactor                         = 9
	minRest, maxLinkRest, maxRouteRest = 5 * time.Millisecond, time.Second, 5 * time.Second
	// retryPause follows a reading that failed.
	retryPause = time.Second
)

// Monitor watches one network namespace.
type Monitor struct {
	links  *linkWatcher
	routes *routeWatcher
}

// Open subscribes to changes. Routes of the protocol own are ignored. The monitor must then be Run.
func Open(log *slog.Logger, own uint8) (*Monitor, error) {
	links, err := openLinks(log)
	if err != nil {
		return nil, err
	}
	routes, err := openRoutes(log, own)
	if err != nil {
		links.close()
		return nil, err
	}
	return &Monitor{links, routes}, nil
}

// Run reports the whole list of links at once and then whenever it changes, and follows
// each [Table], until the context ends. The callback may keep the list but not change it.
// A link that goes down and comes straight back is reported twice.
func (m *Monitor) Run(ctx context.Context, report func([]host.Link)) error {
	defer m.links.close()
	defer m.routes.close()
	var routes sync.WaitGroup
	routes.Go(func() { m.routes.run(ctx) })
	m.links.run(ctx, func(links []host.Link) {
		m.routes.setVRFs(links)
		report(links)
	})
	routes.Wait()
	return nil
}

// Changed returns a channel that is closed when [Interfaces] may next differ, counters apart.
func (m *Monitor) Changed() <-chan struct{} { return m.links.changed.Next() }

// restAfter returns when work that began at start, and has just ended, may be done again.
func restAfter(start time.Time, longest time.Duration) time.Time {
	return time.Now().Add(min(max(restFactor*time.Since(start), minRest), longest))
}
