package sim

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// Link is a wire or a LAN.
type Link struct {
	// Ports are in the order that their routers were given.
	Ports []*Port

	net    *Network
	faults Faults
	tap    func(from *Port, p host.Packet) bool
}

// Faults are what a link does to each packet, for each receiver.
type Faults struct {
	// Loss and Duplication are probabilities. A Loss of 1 stops traced packets and BFD too.
	Loss, Duplication float64
	// Delay is on top of a millisecond. Up to Jitter more is random, which reorders packets.
	Delay, Jitter time.Duration
}

// Port is one of a router's network devices.
type Port struct {
	Router *Router
	// Link is nil for the loopback device.
	Link *Link
	// Name is what the configuration calls it.
	Name string

	device host.Link
	random *rand.Rand
}

func (r *Router) addPort(l *Link, name string, addresses ...netip.Prefix) *Port {
	index := len(r.Ports) + 1
	p := &Port{
		Router: r, Link: l, Name: name,
		device: host.Link{Index: index, Name: name, Enabled: true, Up: true, MTU: 1500},
		random: rand.New(rand.NewPCG(r.net.options.Seed, uint64(r.number)<<32|uint64(index))),
	}
	for _, a := range addresses {
		p.device.Addresses = append(p.device.Addresses, host.Address{Prefix: a})
	}
	r.Ports = append(r.Ports, p)
	return p
}

// Connect joins two routers with a point-to-point link in the backbone, of cost 10.
func (n *Network) Connect(a, b *Router) *Link { return n.addLink(config.PointToPoint, a, b) }

// LAN joins routers with a broadcast network. With one router it is a stub network.
func (n *Network) LAN(routers ...*Router) *Link { return n.addLink(config.Broadcast, routers...) }

func (n *Network) addLink(networkType config.NetworkType, routers ...*Router) *Link {
	l := &Link{net: n}
	n.mu.Lock()
	n.Links = append(n.Links, l)
	high, low := byte(len(n.Links)>>8), byte(len(n.Links))
	for i, r := range routers {
		end := byte(i + 1)
		l.Ports = append(l.Ports, r.addPort(l, fmt.Sprintf("eth%d", len(r.Ports)),
			netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 64 + high, low, end}), 24),
			netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 0, 1, high, low, 15: end}), 64),
			netip.PrefixFrom(netip.AddrFrom16([16]byte{0xfe, 0x80, 12: high, 13: low, 15: end}), 64)))
		r.reportLinks()
	}
	n.mu.Unlock()
	for _, p := range l.Ports {
		p.enable(networkType)
	}
	return l
}

// SetFaults replaces the link's faults.
func (l *Link) SetFaults(f Faults) {
	l.net.mu.Lock()
	defer l.net.mu.Unlock()
	l.faults = f
	l.net.checkSessions()
}

// Tap shows each packet sent on the link to tap, which drops it by returning false.
// tap may keep the packet, and must not call the simulation. Taps run one at a time.
func (l *Link) Tap(tap func(from *Port, p host.Packet) bool) {
	l.net.mu.Lock()
	defer l.net.mu.Unlock()
	l.tap = tap
}

// Cut takes carrier away from every end.
func (l *Link) Cut() { l.setCarrier(false) }

// Restore undoes Cut.
func (l *Link) Restore() { l.setCarrier(true) }

func (l *Link) setCarrier(up bool) {
	for _, p := range l.Ports {
		p.EditDevice(func(d *host.Link) { d.Up = up })
	}
}

// EditDevice changes the port as the host sees it: its MTU, addresses, name, index or state.
func (p *Port) EditDevice(change func(*host.Link)) {
	n := p.Router.net
	n.mu.Lock()
	defer n.mu.Unlock()
	change(&p.device)
	p.Router.reportLinks()
	n.checkSessions()
}

// Index returns the device's index.
func (p *Port) Index() int { return p.device.Index }

// Address returns the port's first address in a family that is not link-local.
func (p *Port) Address(family config.Family) netip.Prefix {
	return p.find(func(a netip.Addr) bool { return config.FamilyOf(a) == family && !a.IsLinkLocalUnicast() })
}

// Source returns the address that the port's OSPF packets come from.
func (p *Port) Source(v config.Version) netip.Addr {
	if v == config.V2 {
		return p.Address(config.IPv4).Addr()
	}
	return p.find(netip.Addr.IsLinkLocalUnicast).Addr()
}

func (p *Port) find(match func(netip.Addr) bool) netip.Prefix {
	for _, a := range p.device.Addresses {
		if match(a.Prefix.Addr()) {
			return a.Prefix
		}
	}
	return netip.Prefix{}
}

func (p *Port) has(address netip.Addr) bool {
	return slices.ContainsFunc(p.device.Addresses, func(a host.Address) bool { return a.Prefix.Addr() == address })
}

// answers reports whether the port resolves an address. ARP answers for the whole host.
func (p *Port) answers(address netip.Addr) bool {
	return p.has(address) || address.Is4() && p.Router.owns(address)
}

// reaches reports whether any packet can pass from p to another port on its link.
func (p *Port) reaches(to *Port) bool {
	return p != to && p.device.Up && to.device.Up && p.Router.side == to.Router.side && p.Link.faults.Loss < 1
}

// Inject has the port receive a packet, whose Port is filled in.
func (p *Port) Inject(packet host.Packet) {
	n := p.Router.net
	n.mu.Lock()
	defer n.mu.Unlock()
	packet.Port = host.Port{Version: config.V3, Link: p.device.Index}
	if packet.Source.Is4() {
		packet.Port.Version = config.V2
	}
	p.receive(packet)
}

// transmit puts a packet on the port's link.
func (p *Port) transmit(packet host.Packet) {
	l := p.Link
	if l.tap != nil && !l.tap(p, packet) {
		return
	}
	header := map[config.Version]int{config.V2: 20, config.V3: 40}[packet.Port.Version]
	frame := min(header+len(packet.Data), p.device.MTU) // the rest goes in fragments
	for _, to := range l.Ports {
		if !p.reaches(to) || frame > to.device.MTU || !packet.Destination.IsMulticast() && !to.answers(packet.Destination) {
			continue
		}
		copies := 1
		if p.random.Float64() < l.faults.Duplication {
			copies++
		}
		for range copies {
			if p.random.Float64() < l.faults.Loss {
				continue
			}
			jitter := time.Duration(p.random.Float64() * float64(l.faults.Jitter))
			l.net.after(time.Millisecond+l.faults.Delay+jitter, func() { to.receive(packet) })
		}
	}
}

// receive hands a packet to the router's engine, if that is listening.
func (p *Port) receive(packet host.Packet) {
	process := p.Router.process
	packet.Port.Link = p.device.Index
	if process == nil || !p.device.Up {
		return
	}
	if process.open[packet.Port] == 0 && !packet.Destination.IsMulticast() {
		packet.Port.Link = 0
	}
	const allDRouters = 6
	toDR := packet.Destination.IsMulticast() && packet.Destination.As16()[15] == allDRouters
	if process.open[packet.Port] > 0 && (!toDR || process.designated[packet.Port] > 0) {
		process.engine.Deliver(packet)
	}
}
