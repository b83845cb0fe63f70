package main

import (
	"math"
	"math/rand/v2"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
)

// The grid lies between the two neighbors. It is entered at opposite corners, so a
// reroute changes the whole shortest-path tree as well as every next hop:
//
//	         near ── first router
//	daemon <             ...
//	         far  ────────── last router
const (
	maxRouters    = 200_000
	maxExternals  = 2_000_000
	asbrs         = 4
	stubsEach     = 4
	maxGridMetric = 100

	// No path across the largest grid costs as much as the steps between these.
	nearMetric       = 1
	farMetric        = 32_000
	raisedNearMetric = 64_000
	// returnMetric is a neighbor's cost to the daemon. It keeps the neighbor's own paths
	// in the grid, so that it is a loop-free alternate, which needs no MPLS in the kernel.
	returnMetric = 65_000
)

// A node is a router that the generator makes up.
type node struct {
	id        config.ID
	links     []link
	loopback  netip.Prefix // a neighbor has none
	index     uint32       // of the loopback's Prefix-SID
	stubs     []netip.Prefix
	externals []netip.Prefix
}

// A link is one direction of a point-to-point link.
type link struct {
	to            config.ID
	metric        uint16
	local, remote uint32 // interface IDs; in OSPFv2, local is the Link Data
}

// A grid is the network behind the two neighbors.
type grid struct {
	family    config.Family
	routers   []*node
	near, far *node
	stubs     int // how many have been handed out
	externals int
	random    *rand.Rand
	order     []int // of nextRouter
	turns     int
}

func newGrid(routers int, family config.Family, near, far config.ID, seed uint64) *grid {
	g := &grid{family: family, near: &node{id: near}, far: &node{id: far}, random: rand.New(rand.NewPCG(seed, 0))}
	width := int(math.Ceil(math.Sqrt(float64(routers))))
	for i := range routers {
		n := &node{id: config.ID(172<<24 | 16<<16 | (i + 1)), index: uint32(i + firstIndex)}
		n.loopback = netip.PrefixFrom(n.id.Addr(), 32)
		if family == config.IPv6 {
			n.loopback = netip.PrefixFrom(netip.AddrFrom16([16]byte{0xfd, 1, 13: byte(i >> 16), byte(i >> 8), byte(i)}), 128)
		}
		for range stubsEach {
			g.addStub(n)
		}
		if i%width > 0 {
			connect(n, g.routers[i-1], g.metric(), g.metric())
		}
		if i >= width {
			connect(n, g.routers[i-width], g.metric(), g.metric())
		}
		g.routers = append(g.routers, n)
	}
	connect(g.near, g.routers[0], nearMetric, nearMetric)
	connect(g.far, g.routers[routers-1], farMetric, farMetric)
	return g
}

func (g *grid) metric() uint16 { return uint16(1 + g.random.IntN(maxGridMetric)) }

func connect(a, b *node, there, back uint16) {
	ia, ib := uint32(len(a.links)+1), uint32(len(b.links)+1)
	a.links = append(a.links, link{b.id, there, ia, ib})
	b.links = append(b.links, link{a.id, back, ib, ia})
}

// addStub gives a router one more network.
func (g *grid) addStub(n *node) {
	i := g.stubs
	g.stubs++
	p := netip.PrefixFrom(config.ID(100<<24|64<<16|i<<2).Addr(), 30)
	if g.family == config.IPv6 {
		p = netip.PrefixFrom(netip.AddrFrom16([16]byte{0xfd, 2, 5: byte(i >> 16), byte(i >> 8), byte(i)}), 64)
	}
	n.stubs = append(n.stubs, p)
}

// addExternals shares external networks among a few routers.
func (g *grid) addExternals(count int) {
	g.externals = count
	for i := range count {
		p := netip.PrefixFrom(config.ID(32<<24+i<<8).Addr(), 24)
		if g.family == config.IPv6 {
			p = netip.PrefixFrom(netip.AddrFrom16([16]byte{0xfd, 3, 3: byte(i >> 16), byte(i >> 8), byte(i)}), 48)
		}
		asbr := g.routers[i%asbrs*(len(g.routers)/asbrs)]
		asbr.externals = append(asbr.externals, p)
	}
}

// nextRouter returns each router in turn, in random order, so that none changes twice within MinLSArrival.
func (g *grid) nextRouter() *node {
	if g.order == nil {
		g.order = g.random.Perm(len(g.routers))
	}
	g.turns++
	return g.routers[g.order[g.turns%len(g.order)]]
}

// routes returns how many prefixes the grid has.
func (g *grid) routes() int { return len(g.routers) + g.stubs + g.externals }

func (g *grid) prefixes() []netip.Prefix {
	var all []netip.Prefix
	for _, n := range g.routers {
		all = append(append(append(all, n.loopback), n.stubs...), n.externals...)
	}
	return all
}

// destinations returns an address in each of the grid's prefixes.
func (g *grid) destinations() []netip.Addr {
	var all []netip.Addr
	for _, p := range g.prefixes() {
		all = append(all, lab.FirstHost(p))
	}
	return all
}

// inGrid reports whether an address is in one of the grid's prefixes, and not the lab's.
func inGrid(a netip.Addr) bool {
	if a.Is4() {
		return a.As4()[0] >= 32 && a.As4()[0] <= 172
	}
	return a.As16()[0] == 0xfd
}
