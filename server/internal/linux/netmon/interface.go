package netmon

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// maxReadings is how often Interfaces tries for a reading that no change interrupts.
const maxReadings = 10

const vrfKind = "vrf"

// Interface is a link, with the details that only telemetry needs.
type Interface struct {
	host.Link
	// Kind is the driver of a virtual link, such as "veth".
	Kind     string
	Ethernet bool
	Counters Counters

	carrierLosses uint32
	master        int
}

// Counters are the kernel's counts for a link.
type Counters struct {
	InPackets, OutPackets   uint64
	InOctets, OutOctets     uint64
	InErrors, OutErrors     uint64
	InDiscards, OutDiscards uint64
}

// Interfaces reads the host's links now, in order of index.
func Interfaces() (interfaces []Interface, err error) {
	conn, err := nl.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	defer conn.Release()
	for range maxReadings {
		interfaces, err = readInterfaces(conn)
		if !errors.Is(err, nl.ErrInterrupted) {
			break
		}
	}
	return interfaces, err
}

func readInterfaces(conn *nl.Conn) ([]Interface, error) {
	var interfaces []Interface
	conn.BeginLink(unix.RTM_GETLINK, unix.NLM_F_DUMP, 0, 0)
	if err := conn.Dump(func(m nl.Message) { interfaces = append(interfaces, parseInterface(nl.ParseLink(m.Body))) }); err != nil {
		return nil, fmt.Errorf("read links: %w", err)
	}
	slices.SortFunc(interfaces, func(a, b Interface) int { return cmp.Compare(a.Index, b.Index) })

	resolveVRFs(interfaces)

	var addresses []address
	conn.Begin(unix.RTM_GETADDR, unix.NLM_F_DUMP, make([]byte, unix.SizeofIfAddrmsg)...)
	if err := conn.Dump(func(m nl.Message) { addresses = append(addresses, parseAddress(m.Body)) }); err != nil {
		return nil, fmt.Errorf("read addresses: %w", err)
	}
	slices.SortStableFunc(addresses, bySeniority)
	for _, a := range addresses {
		if i, known := findInterface(interfaces, a.link); known && a.usable() {
			interfaces[i].Addresses = append(interfaces[i].Addresses, a.Address)
		}
	}
	return interfaces, nil
}

// resolveVRFs gives each link the VRF of its master.
func resolveVRFs(interfaces []Interface) {
	for n := range interfaces {
		i := &interfaces[n]
		if at, ok := findInterface(interfaces, i.master); ok && interfaces[at].Kind == vrfKind {
			i.VRF, i.Table, i.Enslaved = interfaces[at].VRF, interfaces[at].Table, false
		}
	}
}

func findInterface(interfaces []Interface, index int) (int, bool) {
	return slices.BinarySearchFunc(interfaces, index, func(i Interface, index int) int { return cmp.Compare(i.Index, index) })
}

func isUp(link nl.Link) bool {
	const up = unix.IFF_UP | unix.IFF_RUNNING | unix.IFF_LOWER_UP
	return link.Flags&up == up
}

func parseInterface(link nl.Link) Interface {
	get := link.Attributes.Get
	stats := get(unix.IFLA_STATS64)
	stat := func(i int) uint64 { return stats.From(8 * i).Uint64() } // struct rtnl_link_stats64
	i := Interface{
		Link: host.Link{
			Index: link.Index, Name: link.Name(), MTU: int(get(unix.IFLA_MTU).Uint32()),
			Enabled: link.Flags&unix.IFF_UP != 0, Up: isUp(link), Loopback: link.Flags&unix.IFF_LOOPBACK != 0,
		},
		Kind:          link.Kind(),
		Ethernet:      link.Hardware == unix.ARPHRD_ETHER,
		Counters:      Counters{stat(0), stat(1), stat(2), stat(3), stat(4), stat(5), stat(6), stat(7)},
		carrierLosses: get(unix.IFLA_CARRIER_DOWN_COUNT).Uint32(),
		master:        int(get(unix.IFLA_MASTER).Uint32()),
	}
	i.Enslaved = i.master != 0
	if i.Kind == vrfKind {
		i.VRF, i.Table = i.Name, get(unix.IFLA_LINKINFO).Get(unix.IFLA_INFO_DATA).Get(unix.IFLA_VRF_TABLE).Uint32()
	}
	return i
}
