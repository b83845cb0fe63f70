package route

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

func (t *Table) publish() (detach func()) {
	return t.env.Feed.Routes.Attach(feed.Source[state.RouteKey, state.Route]{
		Keys: func(yield func(state.RouteKey) bool) {
			for p := range t.Routes() {
				if !yield(state.RouteKey{Instance: t.env.Instance, Prefix: p}) {
					return
				}
			}
		},
		Row: t.routeRow,
	})
}

func (t *Table) routeRow(k state.RouteKey) (state.Route, bool) {
	r, ok := t.Lookup(k.Prefix)
	if !ok || k.Instance != t.env.Instance {
		return state.Route{}, false
	}
	row := state.Route{
		RouteKey: k, Type: state.RouteType(r.Type), Area: r.Area, Cost: r.Cost, Type2Cost: r.Type2Cost, Tag: r.Tag,
	}
	switch key := (fib.Key{Prefix: k.Prefix}); {
	case r.Via == nil:
	case t.Installable(k.Prefix) == nil:
		row.NextHops = t.env.Forward.Describe(r.Via.Action)
		row.Reason = "the host has its own route"
	default:
		row.NextHops, row.Outcome = t.claims.NextHops(key), t.claims.Outcome(key)
	}
	return row, true
}

func (t *Table) touchRoute(p netip.Prefix) {
	t.env.Feed.Routes.Touch(state.RouteKey{Instance: t.env.Instance, Prefix: p})
}

func (t *Table) outcomeChanged(k fib.Key) { t.touchRoute(k.Prefix) }
