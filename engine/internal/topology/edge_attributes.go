package topology

import "github.com/segue-routing/segue/internal/protocol/te"

// EdgeAttributes is [Topology.Attributes] for the links that leave a router by an edge.
func (t *Topology) EdgeAttributes(a *Area, from Vertex, e *Edge, application te.Applications) te.Attributes {
	return t.Attributes(Link{
		Area: a.ID, From: a.Node(from).ID.Router, Far: e.To, Type: e.Type, Interface: e.Interface, NeighborInterface: e.NeighborInterface,
	}, application)
}
