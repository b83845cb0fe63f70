package main

import (
	"context"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// floorCases time the kernel with no daemon: the same routes, in full batches, under the same listener.
var floorCases = []benchCase{
	{name: "write", title: "to write the routes", run: (*trial).writeRoutes, show: showWall},
	{name: "replace", title: "to replace each", run: (*trial).replaceRoutes, show: showWall},
	{name: "move", title: "to move them through one nexthop object", run: (*trial).moveRoutes, show: showWall},
}

// writeRoutes makes a nexthop object for t.via, whose ID is its link's, and points every route at it.
func (t *trial) writeRoutes(ctx context.Context) (sample, error) {
	prefixes, id := t.grid.prefixes(), uint32(t.links[t.via])
	return t.timeRequests(ctx, func(c *nl.Conn) error {
		t.requestNexthop(c, id)
		for _, p := range prefixes {
			c.Begin(unix.RTM_NEWROUTE, unix.NLM_F_CREATE|unix.NLM_F_REPLACE, addressFamily(p.Addr()), byte(p.Bits()), 0, 0,
				unix.RT_TABLE_MAIN, unix.RTPROT_STATIC, unix.RT_SCOPE_UNIVERSE, unix.RTN_UNICAST, 0, 0, 0, 0)
			c.Addr(unix.RTA_DST, p.Addr())
			c.Uint32(rtaNexthopID, id)
			if !c.Full() {
				continue
			}
			if err := c.Do(nil); err != nil {
				return err
			}
		}
		if c.Len() == 0 {
			return nil
		}
		return c.Do(nil)
	})
}

// rtaNexthopID is RTA_NH_ID.
const rtaNexthopID = 30

func (t *trial) replaceRoutes(ctx context.Context) (sample, error) {
	t.switchNeighbor()
	return t.writeRoutes(ctx)
}

func (t *trial) moveRoutes(ctx context.Context) (sample, error) {
	id := uint32(t.links[t.via])
	t.switchNeighbor()
	return t.timeRequests(ctx, func(c *nl.Conn) error {
		t.requestNexthop(c, id)
		return c.Do(nil)
	})
}

func (t *trial) requestNexthop(c *nl.Conn, id uint32) {
	gateway := t.address(t.via.end)
	c.Begin(unix.RTM_NEWNEXTHOP, unix.NLM_F_CREATE|unix.NLM_F_REPLACE, addressFamily(gateway), 0, unix.RTPROT_STATIC, 0, 0, 0, 0, 0)
	c.Uint32(unix.NHA_ID, id)
	c.Uint32(unix.NHA_OIF, uint32(t.links[t.via]))
	c.Addr(unix.NHA_GATEWAY, gateway)
}

func (t *trial) timeRequests(ctx context.Context, request func(*nl.Conn) error) (sample, error) {
	var c *nl.Conn
	err := t.router.Do(func() (err error) {
		c, err = nl.Dial(unix.NETLINK_ROUTE)
		return err
	})
	if err != nil {
		return sample{}, err
	}
	defer c.Release()
	return t.time(ctx, func() (time.Time, error) { return time.Now(), request(c) })
}

func addressFamily(a netip.Addr) byte {
	if a.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}
