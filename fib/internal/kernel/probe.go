package kernel

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// A probe's routes go to a table that no rule consults, through a link that is deleted with them.
const (
	probeTable  = 188
	probeDevice = "segue-probe"
)

var probeDest = PrefixDest(netip.MustParsePrefix("100::/128"))

// CanWrite returns an error unless the process may change routes.
func (c *Conn) CanWrite() error {
	return c.probeDelete(&Route{Dest: PrefixDest(netip.MustParsePrefix("0.0.0.0/32"))})
}

// CanPush returns an error unless IP routes can push labels.
func (c *Conn) CanPush() error {
	return c.probeDelete(&Route{
		Dest: PrefixDest(netip.MustParsePrefix("0.0.0.0/32")), Hops: []Hop{{Link: Loopback, Labels: []uint32{16}}},
	})
}

// CanEncapsulate returns an error unless the kernel has SRv6.
func (c *Conn) CanEncapsulate() error {
	return c.probeDelete(&Route{Dest: probeDest, Hops: []Hop{{Link: Loopback, Segments: []netip.Addr{netip.IPv6Loopback()}}}})
}

// HasResilientGroups reports whether the kernel has resilient nexthop groups, which came with Linux 5.13.
func (c *Conn) HasResilientGroups() bool {
	beginNexthop(&c.nl.Batch, rtmGetNexthopBucket, unix.NLM_F_DUMP, unix.AF_UNSPEC, 0, 0)
	return !errors.Is(c.nl.Dump(func(nl.Message) {}), unix.EOPNOTSUPP)
}

// probeDelete deletes a route that does not exist. The kernel checks the request before it finds that out.
func (c *Conn) probeDelete(r *Route) error {
	appendRoute(&c.nl.Batch, unix.RTM_DELROUTE, 0, probeTable, c.protocol, r)
	if err := c.nl.Do(nil); !errors.Is(err, unix.ESRCH) {
		return err
	}
	return nil
}

// TrySRv6 calls trials with a function that reports whether the kernel accepts a route.
func (c *Conn) TrySRv6(trials func(try func(Behavior, Hop) error)) error {
	device, err := c.makeDummy(probeDevice)
	if err != nil {
		return err
	}
	trials(func(behavior Behavior, hop Hop) error {
		hop.Link = device
		route := Route{Dest: probeDest, Type: Unicast, Hops: []Hop{hop}, Behavior: behavior}
		appendRoute(&c.nl.Batch, unix.RTM_NEWROUTE, Replace, probeTable, c.protocol, &route)
		if err := c.nl.Do(nil); err != nil {
			return err
		}
		return c.readBack(&route)
	})
	return c.DeleteDevice(device)
}

// readBack catches the attributes that an older kernel ignores without a word.
func (c *Conn) readBack(want *Route) error {
	var got Route
	c.nl.BeginRouteDump(unix.AF_INET6, c.protocol)
	c.nl.Uint32(unix.RTA_OIF, uint32(want.Hops[0].Link))
	if err := c.nl.Dump(func(m nl.Message) { got.parse(want.Dest, nl.ParseRoute(m.Body)) }); err != nil {
		return err
	}
	if !got.Equal(want) {
		return errors.ErrUnsupported
	}
	return nil
}
