package lab

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// A Link joins routers.
type Link struct {
	*LinkSpec
	Number int // its position in the topology, from 1
	Ends   []*End

	lab *Lab
}

// End returns the named router's end of the link, or nil.
func (l *Link) End(router string) *End {
	if i := slices.Index(l.Routers, router); i >= 0 {
		return l.Ends[i]
	}
	return nil
}

// Cut takes the carrier away from every end, as a pulled cable does.
func (l *Link) Cut(ctx context.Context) error { return setPorts(ctx, "down", l.Ends...) }

// Drop silently discards every packet on the link. The carrier stays up.
func (l *Link) Drop(ctx context.Context) error { return setPorts(ctx, "nomaster", l.Ends...) }

// Restore undoes Cut and Drop, at every end.
func (l *Link) Restore(ctx context.Context) error {
	return setPorts(ctx, "up master "+l.bridge(), l.Ends...)
}

func (l *Link) bridge() string { return fmt.Sprint("link", l.Number) }

func setPorts(ctx context.Context, setting string, ends ...*End) error {
	var commands []string
	for _, e := range ends {
		commands = append(commands, "link set dev "+e.port()+" "+setting)
	}
	_, err := ends[0].Link.lab.switchNamespace().ip(ctx, commands...)
	return err
}

// An End is a router's interface on a link. The interface has the link's name.
type End struct {
	Link   *Link
	Router *Router
}

// Cut takes the carrier away from this end alone. [Link.Restore] brings it back.
func (e *End) Cut(ctx context.Context) error { return setPorts(ctx, "down", e) }

// TimedCut is Cut by one system call, and returns the time just before it.
func (e *End) TimedCut() (at time.Time, _ error) {
	err := e.Link.lab.switchNamespace().do(func() error {
		port, err := unix.NewIfreq(e.port())
		if err != nil {
			return err
		}
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(fd)
		if err := unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, port); err != nil {
			return err
		}
		port.SetUint16(port.Uint16() &^ unix.IFF_UP)
		at = time.Now()
		return unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, port)
	})
	return at, err
}

// Drop silently discards the packets to and from this end, until [Link.Restore].
func (e *End) Drop(ctx context.Context) error { return setPorts(ctx, "nomaster", e) }

// Unplug deletes the interface.
func (e *End) Unplug(ctx context.Context) error {
	_, err := e.Link.lab.switchNamespace().ip(ctx, "link delete dev "+e.port())
	return err
}

// Plug creates the interface again, with its addresses and a new index.
func (e *End) Plug(ctx context.Context) error {
	if _, err := e.Link.lab.switchNamespace().ip(ctx, e.plugCommand()); err != nil {
		return err
	}
	if _, err := e.Router.IP(ctx, e.commands()...); err != nil {
		return err
	}
	return e.Router.namespace().sysctl(e.Router.mplsSysctls()...)
}

// Others returns the link's other ends.
func (e *End) Others() []*End {
	return slices.DeleteFunc(slices.Clone(e.Link.Ends), func(o *End) bool { return o == e })
}

// Metric returns the cost of sending from this end.
func (e *End) Metric() int { return cmp.Or(e.Link.Metrics[e.Router.Name], e.Link.Metric) }

// Priority returns the Router Priority of this end.
func (e *End) Priority() int {
	if p, ok := e.Link.Priorities[e.Router.Name]; ok {
		return p
	}
	return 1
}

// Addr4 returns the interface's IPv4 address, if it has one.
func (e *End) Addr4() netip.Addr {
	switch e.Link.Addressing {
	case Unnumbered:
		return e.Router.Loopback4()
	case LinkLocal:
		return netip.Addr{}
	}
	return netip.AddrFrom4([4]byte{10, 0, byte(e.Link.Number), byte(e.Router.Number)})
}

// Addr6 returns the interface's global IPv6 address, if it has one.
func (e *End) Addr6() netip.Addr {
	if e.Link.Addressing != Numbered {
		return netip.Addr{}
	}
	return netip.MustParseAddr(fmt.Sprintf("2001:db8:%d::%d", e.Link.Number, e.Router.Number))
}

// LinkLocal returns the IPv6 address that the kernel derives from the MAC address.
func (e *End) LinkLocal() netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 11: 0xff, 12: 0xfe, 14: byte(e.Link.Number), 15: byte(e.Router.Number)})
}

// MAC returns the interface's hardware address.
func (e *End) MAC() net.HardwareAddr {
	return net.HardwareAddr{2, 0, 0, 0, byte(e.Link.Number), byte(e.Router.Number)}
}

// source returns the address from which an instance's packets leave this end.
func (e *End) source(in Instance) netip.Addr {
	if in == V2 {
		return e.Addr4()
	}
	return e.LinkLocal()
}

// runs reports whether an instance runs on this end.
func (e *End) runs(in Instance) bool {
	return slices.Contains(e.Router.OSPF, in) && (in == V3 || e.Addr4().IsValid())
}

// neighbors returns the other ends on which an instance runs.
func (e *End) neighbors(in Instance) []*End {
	return slices.DeleteFunc(e.Others(), func(o *End) bool { return !o.runs(in) })
}

func (e *End) hasNeighbor(in Instance, d Daemon) bool {
	return slices.ContainsFunc(e.neighbors(in), func(o *End) bool { return o.Router.Daemon == d })
}

// port names the other end of the interface's veth pair, in the switch.
func (e *End) port() string { return fmt.Sprintf("link%d-%d", e.Link.Number, e.Router.Number) }

// Ports have interface indexes that no router's interface has: the kernel delays the
// carrier changes of a veth by up to a second when both of its ends have the same one.
const portIndexBase = 1 << 16

func (e *End) portIndex() int { return portIndexBase + e.Link.Number<<8 + e.Router.Number }

func (e *End) plugCommand() string {
	return fmt.Sprintf("link add name %s index %d mtu %d master %s up type veth peer name %s address %v mtu %d netns %s",
		e.port(), e.portIndex(), switchMTU, e.Link.bridge(), e.Link.Name, e.MAC(), e.Link.MTU, e.Router.namespace())
}

// commands returns the ip commands that address the interface and bring it up.
func (e *End) commands() []string {
	var addresses []string
	switch e.Link.Addressing {
	case Numbered:
		addresses = []string{e.Addr4().String() + "/24", e.Addr6().String() + "/64"}
	case Peer:
		addresses = []string{fmt.Sprintf("%v peer %v/32", e.Addr4(), e.Others()[0].Addr4())}
	case Unnumbered:
		addresses = []string{e.Addr4().String() + "/32"}
	}
	var commands []string
	for _, a := range addresses {
		commands = append(commands, "address add "+a+" dev "+e.Link.Name)
	}
	return append(commands, "link set dev "+e.Link.Name+" up")
}
