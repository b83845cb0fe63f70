package trace

import (
	"cmp"
	"errors"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/protect"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// failure is a router that has failed or, with neighbor, the links between two.
type failure struct {
	router, neighbor config.ID
	// backups has the calculation of each router beside it.
	backups map[config.ID]*protect.Backups
}

// fail has the walk take something to have failed, which must not be the router where it starts.
func (w *walk) fail(f query.Failure, first config.ID) (err error) {
	if f == (query.Failure{}) {
		return nil
	}
	w.failure.backups = map[config.ID]*protect.Backups{}
	w.failure.router, err = w.find(f.Router)
	switch {
	case err != nil:
	case f.Neighbor != "":
		links, err := w.findLinks(query.LinkSelector{From: f.Router, To: f.Neighbor})
		if err != nil {
			return err
		}
		w.failure.neighbor = links[0].To
	case w.failure.router == first:
		return errorf(query.ErrInvalid, "the trace starts at %s, which is the router that fails", w.name(first))
	}
	return err
}

// stops reports whether a router can no longer use a next hop.
func (f failure) stops(r *route.Router, h fib.NextHop) bool {
	if f.router == 0 {
		return false
	}
	to := r.LinkOf(h).To
	return to == f.router && (f.neighbor == 0 || r.ID == f.neighbor) || to != 0 && to == f.neighbor && r.ID == f.router
}

// nextHops returns those of an entry that outlast the failure or, if none does, its backup.
func (w *walk) nextHops(r *route.Router, e entry) (hops []fib.NextHop, backup bool, err error) {
	surviving := func(hops []fib.NextHop) []fib.NextHop {
		return slices.DeleteFunc(slices.Clone(hops), func(h fib.NextHop) bool { return w.failure.stops(r, h) })
	}
	hops = surviving(e.action.NextHops)
	if len(hops) > 0 {
		return hops, false, nil
	}
	hops, err = w.backup(r, e)
	hops = surviving(hops)
	if len(hops) == 0 {
		return nil, false, cmp.Or(err, errors.New("its backup fails too"))
	}
	return hops, true, nil
}

// backup returns this router's real backup, and for another the one that it would have with this router's settings.
func (w *walk) backup(r *route.Router, e entry) ([]fib.NextHop, error) {
	switch {
	case !w.FastReroute.Enabled:
		return nil, errors.New("fast reroute is off on the router that traces")
	case e.unprotected:
		return nil, errors.New("the SID is not a protected one")
	case r == w.Routes.Self && len(e.action.Backup) > 0:
		return e.action.Backup, nil
	}
	if w.failure.backups[r.ID] == nil {
		w.failure.backups[r.ID] = protect.NewBackups(w.Network, r, w.FastReroute)
	}
	p := w.failure.backups[r.ID].Of(e.key, e.action, e.via != nil)
	if p.Err != nil || p.Kind == state.RepairECMP {
		return nil, cmp.Or(p.Err, errors.New("all its equal-cost next hops fail"))
	}
	return []fib.NextHop{p.Backup}, nil
}
