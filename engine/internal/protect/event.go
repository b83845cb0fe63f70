package protect

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// event is a change to one link.
type event struct {
	area config.ID
	// ends are in order.
	ends [2]advert.Vertex
	kind eventKind
}

type eventKind uint8

const (
	linkDown eventKind = iota + 1
	linkUp
	metricChanged
	// other is whatever else changes routes, such as a router's flags.
	other
)

func newEvent(area config.ID, a, b advert.Vertex, kind eventKind) event {
	if a.Router > b.Router || a.Router == b.Router && a.Interface > b.Interface {
		a, b = b, a
	}
	return event{area, [2]advert.Vertex{a, b}, kind}
}

// eventsBetween returns what has happened to the links between two states of a network. It stops at two.
func eventsBetween(before, now *route.Network) (events []event) {
	add := func(e event) {
		if !slices.Contains(events, e) {
			events = append(events, e)
		}
	}
	for _, area := range now.Areas() {
		old := before.Area(area.ID)
		if old == nil {
			return []event{{kind: other}}
		}
		// A flexible algorithm's metrics change without a new revision.
		changed := old.Revision != area.Revision || now.Algorithm.Number != wire.AlgorithmSPF && old != area
		for v := topology.Vertex(0); changed && int(v) < area.Len() && len(events) < 2; v++ {
			was, is := new(topology.Node), area.Node(v)
			if int(v) < old.Len() && old.Node(v).ID == is.ID {
				was = old.Node(v)
			}
			if was.Described() && is.Described() && was.Attributes != is.Attributes {
				add(event{kind: other})
			}
			if !slices.Equal(was.Edges, is.Edges) {
				compare(linksOf(old, was), linksOf(area, is), func(to linkEnd, kind eventKind) { add(newEvent(area.ID, is.ID, to.far, kind)) })
			}
		}
	}
	// The router's own links change before its LSA does.
	self := advert.RouterVertex(now.Self.ID)
	compare(ownLinks(before), ownLinks(now), func(to linkEnd, kind eventKind) { add(newEvent(to.area, self, to.far, kind)) })
	return events
}

// linkEnd names a link among those of one vertex.
type linkEnd struct {
	area  config.ID
	far   advert.Vertex
	iface uint32
}

func linksOf(a *topology.Area, n *topology.Node) map[linkEnd]topology.Metric {
	links := map[linkEnd]topology.Metric{}
	for _, e := range n.Edges {
		if e.TwoWay {
			links[linkEnd{a.ID, a.Node(e.To).ID, e.Interface}] = e.Metric
		}
	}
	return links
}

func ownLinks(n *route.Network) map[linkEnd]topology.Metric {
	links := map[linkEnd]topology.Metric{}
	for _, a := range n.Self.Adjacencies() {
		links[linkEnd{a.Area, n.Area(a.Area).Node(a.Far).ID, a.Interface}] = a.Metric
	}
	return links
}

func compare(was, is map[linkEnd]topology.Metric, changed func(linkEnd, eventKind)) {
	for l, before := range was {
		if metric, stays := is[l]; !stays {
			changed(l, linkDown)
		} else if metric != before {
			changed(l, metricChanged)
		}
	}
	for l := range is {
		if _, known := was[l]; !known {
			changed(l, linkUp)
		}
	}
}
