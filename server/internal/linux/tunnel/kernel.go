package tunnel

import (
	"cmp"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// attributes numbers the parts of a driver's IFLA_INFO_DATA (linux/if_tunnel.h and if_link.h).
type attributes struct {
	farEnd []uint16
	// exempting are an underlying link and a mark. Either can keep the tunnel's own packets off the main table's routes.
	exempting []uint16
}

var (
	gre    = attributes{[]uint16{7}, []uint16{1, 20}}
	ipInIP = attributes{[]uint16{3}, []uint16{1, 20}}
	vti    = attributes{[]uint16{5}, []uint16{1, 6}}

	// drivers has each kind of tunnel. Some do not say where their far end is.
	drivers = map[string]attributes{
		"gre": gre, "gretap": gre, "ip6gre": gre, "ip6gretap": gre, "ipip": ipInIP, "sit": ipInIP, "ip6tnl": ipInIP, "vti": vti, "vti6": vti,
		"vxlan":  {[]uint16{unix.IFLA_VXLAN_GROUP, unix.IFLA_VXLAN_GROUP6}, []uint16{unix.IFLA_VXLAN_LINK}},
		"geneve": {farEnd: []uint16{unix.IFLA_GENEVE_REMOTE, unix.IFLA_GENEVE_REMOTE6}},
		"tun":    {}, "ovpn": {}, "wireguard": {}, "xfrm": {},
	}
)

// tunnel is a link whose packets are wrapped and routed again.
type tunnel struct {
	index int
	name  string
	// farEnd is invalid if the kernel does not give it.
	farEnd netip.Addr
}

// readTunnel returns the tunnel that has an index, or nil for any other link.
func readTunnel(conn *nl.Conn, index int) (t *tunnel) {
	conn.BeginLink(unix.RTM_GETLINK, 0, index, 0)
	_ = conn.Do(func(m nl.Message) { t = parseTunnel(nl.ParseLink(m.Body)) }) // a link that has gone is in no loop
	return t
}

func parseTunnel(link nl.Link) *tunnel {
	driver, known := drivers[link.Kind()]
	data := link.Attributes.Get(unix.IFLA_LINKINFO).Get(unix.IFLA_INFO_DATA)
	elsewhere := link.Attributes.Get(unix.IFLA_LINK_NETNSID) != nil
	if !known || elsewhere || slices.ContainsFunc(driver.exempting, func(a uint16) bool { return data.Get(a).Uint32() != 0 }) {
		return nil
	}
	t := &tunnel{index: link.Index, name: link.Name()}
	for _, a := range driver.farEnd {
		if address := data.Get(a).Addr(); address.IsGlobalUnicast() {
			t.farEnd = cmp.Or(t.farEnd, address)
		}
	}
	return t
}

// routesInto reports whether the kernel would send a packet for an address out of a link.
func routesInto(conn *nl.Conn, to netip.Addr, link int) (into bool) {
	family := uint8(unix.AF_INET6)
	if to.Is4() {
		family = unix.AF_INET
	}
	conn.Begin(unix.RTM_GETROUTE, 0, family, uint8(to.BitLen()), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
	conn.Addr(unix.RTA_DST, to)
	_ = conn.Do(func(m nl.Message) { // with no route there is no loop
		into = int(nl.ParseRoute(m.Body).Attributes.Get(unix.RTA_OIF).Uint32()) == link
	})
	return into
}
