package netmon

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/segue-routing/segue/engine/host"
)

const (
	// minPause is the least time between two readings. A slow reading lengthens it.
	minPause = 5 * time.Millisecond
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
