package netmon

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// maxReadings is how often Interfaces tries for a reading that no change interrupts.
const maxReadings = 10

// Interface is a link, with the details that only telemetry needs.
type Interface struct {
	host.Link
	// Kind is the driver of a virtual link, such as "veth".
	Kind     string
	Ethernet bool
	Counters Counters

	carrierLosses uint32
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
		if interfaces, err = readInterfaces(conn); !errors.Is(err, nl.ErrInterrupted) {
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

	// The kernel lists a link's primary addresses before its secondary ones.
	conn.Begin(unix.RTM_GETADDR, unix.NLM_F_DUMP, make([]byte, unix.SizeofIfAddrmsg)...)
	err := conn.Dump(func(m nl.Message) {
		i, known := findInterface(interfaces, int(m.Body.From(4).Uint32()))
		if address, usable := parseAddress(m.Body); known && usable {
			interfaces[i].Addresses = append(interfaces[i].Addresses, address)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("read addresses: %w", err)
	}
	return interfaces, nil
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
	return Interface{
		Link: host.Link{
			Index: link.Index, Name: link.Name(), MTU: int(get(unix.IFLA_MTU).Uint32()),
			Enabled: link.Flags&unix.IFF_UP != 0, Up: isUp(link), Loopback: link.Flags&unix.IFF_LOOPBACK != 0,
		},
		Kind:          link.Kind(),
		Ethernet:      link.Hardware == unix.ARPHRD_ETHER,
		Counters:      Counters{stat(0), stat(1), stat(2), stat(3), stat(4), stat(5), stat(6), stat(7)},
		carrierLosses: get(unix.IFLA_CARRIER_DOWN_COUNT).Uint32(),
	}
}

// parseAddress reads struct ifaddrmsg. IFA_ADDRESS is the peer's where there is one.
func parseAddress(body nl.Value) (address host.Address, usable bool) {
	bits, flags := int(body.From(1).Uint8()), body.From(2).Uint8()
	attributes := body.From(unix.SizeofIfAddrmsg)
	far := attributes.Get(unix.IFA_ADDRESS).Addr()
	local := cmp.Or(attributes.Get(unix.IFA_LOCAL).Addr(), far)
	address.Prefix = netip.PrefixFrom(local, bits)
	if far.IsValid() && far != local {
		address = host.Address{Prefix: hostprefix.Of(local), Peer: netip.PrefixFrom(far, bits)}
	}
	return address, local.IsValid() && flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0
}
