package trace

import "github.com/segue-routing/segue/engine/internal/route"

// in returns the walk and one of its routers in an algorithm. They are unchanged if this router does not take part.
func (w *walk) in(algorithm uint8, r *route.Router) (*walk, *route.Router) {
	n, runs := w.In(algorithm)
	if !runs || n.Routes == w.Routes {
		return w, r
	}
	instance, flexible := *w.Instance, *w
	instance.Network, flexible.Instance = n, &instance
	return &flexible, n.Routes.Router(r.ID)
}
