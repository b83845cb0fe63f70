package route

import (
	"slices"

	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
)

// Without returns the router's calculation as it will be once the links that a metric leaves out have failed.
func (r *Router) Without(metricOf func(*topology.Area) spf.Metric) *Router {
	after := &Router{ID: r.ID, net: r.net, abr: r.abr, inBackbone: r.inBackbone, oneArea: r.oneArea, own: r.own, areas: slices.Clone(r.areas)}
	for i, a := range r.areas {
		metric := metricOf(a.Area)
		if a.firstHops == nil {
			a.firstHops = r.advertisedFirstHops(a)
		}
		b := *a
		b.firstHops = slices.DeleteFunc(slices.Clone(a.firstHops), func(h firstHop) bool {
			edge, _ := a.Node(a.root).EdgeTo(h.Vertex)
			edge.To = h.Vertex
			if h.via != nil {
				edge.Interface = h.via.Hops[0].Interface
			}
			_, usable := metric(a.root, &edge)
			return !usable
		})
		b.paths = r.net.shortestPaths(&b, new(spf.Tree), metric, nil)
		after.areas[i] = &b
	}
	return after
}

// MovedTo returns a result of Self's [Router.Without] in another snapshot, which must have the same links.
func (r *Router) MovedTo(n *Network) *Router {
	moved := r.copyTo(n)
	moved.own = n.Self.own
	return moved
}
