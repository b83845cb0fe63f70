package kernel

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// Device is the dummy link that SRv6 SIDs are routed to. On lo they would install, and drop every packet.
const Device = "segue-sid"

// Conn is a connection to the kernel, for one goroutine at a time.
//
// Its Put and Delete methods queue a request, and Flush completes those queued.
type Conn struct {
	nl *nl.Conn
	// protocol marks our routes and nexthop objects.
	protocol uint8
	table    uint32
	// sent counts the requests since the last Flush that have left the batch.
	sent     int
	refusals []Refusal
}

// Refusal is the failure of a request, named by its position since the last Flush.
type Refusal struct {
	Request int
	Err     error
}

// Dial connects in the calling thread's network namespace.
func Dial(protocol uint8) (*Conn, error) {
	conn, err := nl.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	return &Conn{nl: conn, protocol: protocol, table: MainTable}, nil
}

// InTable returns a connection for the routes of another table. It shares c's
// socket, so only one of them may have requests queued, and it is not closed.
func (c *Conn) InTable(table uint32) *Conn {
	return &Conn{nl: c.nl, protocol: c.protocol, table: table}
}

// Close closes the connection.
func (c *Conn) Close() { c.nl.Release() }

// PutRoute writes a route. It does not keep r.
func (c *Conn) PutRoute(r *Route, mode Mode) {
	appendRoute(c.room(), unix.RTM_NEWROUTE, mode, c.table, c.protocol, r)
}

// DeleteRoute deletes our route to a destination, or if r has hops, only those.
// For an IP route the kernel checks that it is ours, and for a label it does not.
func (c *Conn) DeleteRoute(r *Route) {
	appendRoute(c.room(), unix.RTM_DELROUTE, 0, c.table, c.protocol, r)
}

// PutNexthop writes a nexthop object.
func (c *Conn) PutNexthop(n *Nexthop, mode Mode) { appendNexthop(c.room(), mode, c.protocol, n) }

// DeleteNexthop deletes a nexthop object, and with it any route that uses it.
func (c *Conn) DeleteNexthop(id uint32) {
	beginNexthop(c.room(), unix.RTM_DELNEXTHOP, 0, unix.AF_UNSPEC, 0, 0)
	c.nl.Uint32(unix.NHA_ID, id)
}

func (c *Conn) room() *nl.Batch {
	if c.nl.Full() {
		c.send()
	}
	return &c.nl.Batch
}

func (c *Conn) send() {
	n, known := c.nl.Len(), len(c.refusals)
	if err := c.nl.Send(func(i int, err error) { c.refusals = append(c.refusals, Refusal{c.sent + i, err}) }); err != nil {
		c.refusals = c.refusals[:known]
		for i := range n {
			c.refusals = append(c.refusals, Refusal{c.sent + i, err})
		}
	}
	c.sent += n
}

// Flush completes the queued requests, and returns the failures in order.
func (c *Conn) Flush() []Refusal {
	c.send()
	refusals := c.refusals
	c.sent, c.refusals = 0, nil
	return refusals
}

// Routes passes on each of our routes, in a Route that it reuses. Unless rival
// is nil, it also names the destinations where another's route is in the place of ours.
func (c *Conn) Routes(ours func(*Route), rival func(Dest)) error {
	var route Route
	each := func(message nl.Message) {
		m := nl.ParseRoute(message.Body)
		switch d, ok := parseDest(m); {
		case !ok || parseTable(m) != c.table:
		case m.Protocol == c.protocol:
			route.parse(d, m)
			ours(&route)
		case rival != nil:
			rival(d)
		}
	}
	protocol := c.protocol
	if rival != nil {
		protocol = 0
	}
	c.nl.BeginRouteDump(unix.AF_UNSPEC, protocol)
	c.nl.Uint32(unix.RTA_TABLE, c.table)
	if err := c.nl.Dump(each); err != nil {
		return fmt.Errorf("read routes: %w", err)
	}
	return nil
}

// Nexthops returns our nexthop objects.
func (c *Conn) Nexthops() (nexthops []Nexthop, err error) {
	beginNexthop(&c.nl.Batch, unix.RTM_GETNEXTHOP, unix.NLM_F_DUMP, unix.AF_UNSPEC, 0, 0)
	err = c.nl.Dump(func(m nl.Message) {
		if n, ours := parseNexthop(m.Body, c.protocol); ours {
			nexthops = append(nexthops, n)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("read nexthop objects: %w", err)
	}
	return nexthops, nil
}

// SIDCounters returns the traffic of each of our SRv6 SIDs.
func (c *Conn) SIDCounters() (map[Dest]Counter, error) {
	device, err := c.FindDevice()
	if device == 0 {
		return nil, err
	}
	counters := map[Dest]Counter{}
	c.nl.BeginRouteDump(unix.AF_INET6, c.protocol)
	c.nl.Uint32(unix.RTA_OIF, uint32(device))
	err = c.nl.Dump(func(message nl.Message) {
		m := nl.ParseRoute(message.Body)
		if counter, ok := parseCounter(m); ok {
			counters[PrefixDest(m.Prefix())] = counter
		}
	})
	return counters, err
}

// LinkName returns the name of a link.
func (c *Conn) LinkName(index int) (name string, err error) {
	c.nl.BeginLink(unix.RTM_GETLINK, 0, index, 0)
	err = c.nl.Do(func(m nl.Message) { name = nl.ParseLink(m.Body).Name() })
	return name, err
}

// LinksWithCarrier returns the indexes of the links that are up and have carrier.
func (c *Conn) LinksWithCarrier() (map[int]bool, error) {
	links := map[int]bool{}
	c.nl.BeginLink(unix.RTM_GETLINK, unix.NLM_F_DUMP, 0, 0)
	err := c.nl.Dump(func(m nl.Message) {
		if link := nl.ParseLink(m.Body); hasCarrier(link) {
			links[link.Index] = true
		}
	})
	if err != nil {
		return nil, fmt.Errorf("read links: %w", err)
	}
	return links, nil
}

// FindDevice returns the index of the SID device, or zero if there is none. Only the main table has one.
func (c *Conn) FindDevice() (int, error) {
	device, err := c.findDummy(Device)
	if c.table != MainTable {
		return 0, err
	}
	return device, err
}

// MakeDevice makes sure that the SID device exists and is up, and returns its index.
func (c *Conn) MakeDevice() (int, error) { return c.makeDummy(Device) }

// DeleteDevice deletes the SID device.
func (c *Conn) DeleteDevice(index int) error {
	c.nl.BeginLink(unix.RTM_DELLINK, 0, index, 0)
	return c.nl.Do(nil)
}

func (c *Conn) findDummy(name string) (index int, err error) {
	c.nl.BeginLink(unix.RTM_GETLINK, 0, 0, 0)
	c.nl.Text(unix.IFLA_IFNAME, name)
	err = c.nl.Do(func(m nl.Message) {
		if link := nl.ParseLink(m.Body); link.Kind() == "dummy" {
			index = link.Index
		}
	})
	if errors.Is(err, unix.ENODEV) {
		return 0, nil
	}
	return index, err
}

func (c *Conn) makeDummy(name string) (int, error) {
	index, err := c.findDummy(name)
	if err != nil {
		return 0, err
	}
	if index != 0 {
		c.nl.BeginLink(unix.RTM_NEWLINK, 0, index, unix.IFF_UP)
	} else {
		c.nl.BeginLink(unix.RTM_NEWLINK, uint16(Create), 0, unix.IFF_UP)
		c.nl.Text(unix.IFLA_IFNAME, name)
		info := c.nl.Nest(unix.IFLA_LINKINFO)
		c.nl.Text(unix.IFLA_INFO_KIND, "dummy")
		c.nl.Close(info)
	}
	if err := c.nl.Do(nil); err != nil {
		return 0, fmt.Errorf("create the dummy link %s: %w", name, err)
	}
	return c.findDummy(name)
}
