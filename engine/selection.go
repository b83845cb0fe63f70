package engine

import (
	"context"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// selectRoutes has the host report the routes that any of the configurations uses,
// and no others. Some of those may be nil.
func (t *Transaction) selectRoutes(ctx context.Context, configs ...*config.Config) error {
	e := t.engine
	if e.opts.SelectRoutes == nil || t.config == nil {
		return nil
	}
	var all []host.Selection
	for _, c := range configs {
		for i := 0; c != nil && i < len(c.Instances); i++ {
			all = append(all, host.SelectionOf(&c.Instances[i]))
		}
	}
	return e.opts.SelectRoutes(ctx, all)
}
