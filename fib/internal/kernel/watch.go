package kernel

import (
	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// Event is something that the kernel, or other software, did.
type Event struct {
	Kind EventKind
	// Dest is set for the kinds that concern one route.
	Dest Dest
	// Table is set for those, and for Tampered. Nexthop objects belong to the main table.
	Table uint32
	// Link is set for LinkChanged, and for a HostChanged that concerns one link.
	Link int
	// Carrier is set for LinkChanged.
	Carrier bool
}

// EventKind is the kind of an Event.
type EventKind uint8

// The kinds of event.
const (
	// Tampered says that a route or nexthop object marked as ours was added, changed or deleted.
	Tampered EventKind = iota
	// RivalAdded and RivalDeleted concern another's route, in the place that ours has or would have.
	RivalAdded
	RivalDeleted
	// HostChanged concerns an address, a tc filter or a sysctl. Routes and nexthop objects may have gone without notice.
	HostChanged
	// LinkChanged is HostChanged for a link.
	LinkChanged
	// Lost says that there were more events than could be queued.
	Lost
)

// Watcher reports what happens to the forwarding tables, other than through one connection.
type Watcher struct {
	*nl.Listener
	protocol uint8
	port     uint32
	// blocks are those that have been followed. None is ever given up.
	blocks map[block]bool
	// followsAll is true once there are too many blocks for a filter.
	followsAll, filterStale bool
}

// Watch subscribes to all but the effects of c's own requests, and others' routes to prefixes that are not followed.
func (c *Conn) Watch() (*Watcher, error) {
	listener, err := nl.Listen(watchFilter(c.nl.Port(), c.protocol, nil, false),
		unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_MPLS_ROUTE, unix.RTNLGRP_NEXTHOP,
		unix.RTNLGRP_LINK, unix.RTNLGRP_TC, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
		unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV6_NETCONF, unix.RTNLGRP_MPLS_NETCONF)
	if err != nil {
		return nil, err
	}
	return &Watcher{Listener: listener, protocol: c.protocol, port: c.nl.Port(), blocks: map[block]bool{}}, nil
}

// Events passes on the waiting events, without blocking.
func (w *Watcher) Events(each func(Event)) {
	lost := w.Drain(func(m nl.Message) {
		if event, relevant := w.parseEvent(m); relevant {
			each(event)
		}
	})
	if lost {
		each(Event{Kind: Lost})
	}
}

func (w *Watcher) parseEvent(m nl.Message) (event Event, relevant bool) {
	switch m.Type {
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		route := nl.ParseRoute(m.Body)
		event.Dest, relevant = parseDest(route)
		event.Table = parseTable(route)
		switch {
		case route.Protocol == w.protocol:
			event.Kind = Tampered
		case m.Type == unix.RTM_NEWROUTE:
			event.Kind = RivalAdded
		default:
			event.Kind = RivalDeleted
		}
		return event, relevant
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		// Another's object can take the place of ours, and is then announced as theirs.
		n, ours := parseNexthop(m.Body, w.protocol)
		return Event{Kind: Tampered, Table: MainTable}, ours || n.ID >= FirstNexthopID
	case rtmNewNexthopBucket, rtmDelNexthopBucket:
		return event, false
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		// A bridge announces its ports under its own family.
		if link := nl.ParseLink(m.Body); link.Family == unix.AF_UNSPEC {
			return Event{Kind: LinkChanged, Link: link.Index, Carrier: m.Type == unix.RTM_NEWLINK && hasCarrier(link)}, true
		}
	case unix.RTM_NEWNETCONF, unix.RTM_DELNETCONF:
		const netconfLink = 1 // NETCONFA_IFINDEX, which is negative for "all" and "default"
		return Event{Kind: HostChanged, Link: max(int(int32(m.Body.From(4).Get(netconfLink).Uint32())), 0)}, true
	}
	// The headers of addresses, links and tc all have the link's index in their second word.
	return Event{Kind: HostChanged, Link: int(m.Body.From(4).Uint32())}, true
}
