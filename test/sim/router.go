package sim

import (
	"context"
	"maps"
	"net/netip"
	"slices"
	"testing/synctest"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Router is a host and the engine that may be running on it. Its FIB and Memory
// outlast the engine.
type Router struct {
	Name string
	// ID is the router ID that it starts with.
	ID config.ID
	// Ports start with the loopback link, so Ports[1] is eth1.
	Ports []*Port
	// Capabilities are those of its kernel, from the next start.
	Capabilities fib.Capabilities

	net    *Network
	number int
	config *config.Config
	routes []host.Route
	boots  uint32

	process *process // nil unless running
	side    int      // of a partition
	memory  map[string][]byte
	fib     map[fib.Key]*fib.Action
	lost    map[neighbor]bool
	writes  int
	refuse  func(fib.Entry) error
}

func (n *Network) newRouter(name string, number int) *Router {
	v4 := netip.AddrFrom4([4]byte{10, 0, byte(number >> 8), byte(number)})
	v6 := netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 14: byte(number >> 8), 15: byte(number)})
	r := &Router{
		Name: name, ID: config.IDFromAddr(v4), net: n, number: number,
		config: &config.Config{}, memory: map[string][]byte{}, fib: map[fib.Key]*fib.Action{},
	}
	for _, p := range n.options.Protocols {
		in := config.NewInstance(p.Name, p.Version, r.ID)
		in.Family, in.ExtendedLSAs = p.Family, p.ExtendedLSAs
		r.config.Instances = append(r.config.Instances, in)
	}
	lo := r.addPort(nil, "lo", netip.PrefixFrom(v4, 32), netip.PrefixFrom(v6, 128))
	lo.device.Loopback, lo.device.MTU = true, 65536
	lo.enable(config.Broadcast)
	return r
}

// Loopback returns the router's own address in a family.
func (r *Router) Loopback(family config.Family) netip.Addr { return r.Ports[0].Address(family).Addr() }

// LoopbackPrefix returns that address as a host prefix.
func (r *Router) LoopbackPrefix(family config.Family) netip.Prefix { return r.Ports[0].Address(family) }

// Running reports whether the router has an engine.
func (r *Router) Running() bool { return r.process != nil }

// Engine returns the running engine.
func (r *Router) Engine() *engine.Engine { return r.process.engine }

// Start starts an engine with the router's configuration.
func (r *Router) Start() {
	n := r.net
	n.t.Helper()
	r.boots++
	ctx, cancel := context.WithCancel(context.Background())
	p := &process{
		router: r, cancel: cancel, ended: make(chan struct{}),
		open: map[host.Port]int{}, designated: map[host.Port]int{},
		sessions: map[host.Peer]*session{}, protected: map[fib.Key]bool{},
	}
	p.engine = engine.New(engine.Options{
		Network: p, FIB: p, Liveness: p, Memory: p,
		Capabilities: r.Capabilities, BootCount: r.boots, Logger: n.logger(r.Name),
	})
	n.mu.Lock()
	r.process, r.lost = p, map[neighbor]bool{}
	if len(r.fib) > 0 {
		p.held = map[fib.Key]*fib.Action{}
	}
	r.reportLinks()
	n.mu.Unlock()
	p.engine.SetRoutes(r.routes)
	n.running.Go(func() {
		defer close(p.ended)
		p.engine.Run(ctx)
	})
	if err := p.engine.Configure(ctx, r.config); err != nil {
		n.t.Fatalf("%s: %v", r.Name, err)
	}
}

// Stop ends the engine as SIGTERM would, and waits for it.
func (r *Router) Stop() {
	r.process.cancel()
	<-r.process.ended
	r.Kill()
}

// Kill ends the engine as SIGKILL would: nothing more is heard from it.
func (r *Router) Kill() {
	r.net.mu.Lock()
	defer r.net.mu.Unlock()
	if p := r.process; p != nil {
		r.process = nil
		p.cancel()
		r.net.checkSessions()
	}
}

// Reboot kills the engine and empties the FIB. With amnesia, Memory goes too.
func (r *Router) Reboot(amnesia bool) {
	r.Kill()
	r.net.mu.Lock()
	defer r.net.mu.Unlock()
	clear(r.fib)
	if amnesia {
		clear(r.memory)
	}
}

// SetRoutes replaces the host's static routes.
func (r *Router) SetRoutes(routes ...host.Route) {
	r.routes = routes
	if r.Running() {
		r.Engine().SetRoutes(routes)
	}
}

// Snapshot returns some of the engine's tables, once it has nothing left to do at this instant.
func (r *Router) Snapshot(tables state.Tables) *state.View {
	r.net.t.Helper()
	synctest.Wait()
	view, err := r.Engine().Snapshot(context.Background(), tables)
	if err != nil {
		r.net.t.Fatalf("%s: %v", r.Name, err)
	}
	return view
}

// FIB returns a copy of the router's forwarding entries.
func (r *Router) FIB() map[fib.Key]*fib.Action {
	r.net.mu.Lock()
	defer r.net.mu.Unlock()
	return maps.Clone(r.fib)
}

// Writes counts the changes that the FIB has had.
func (r *Router) Writes() int {
	r.net.mu.Lock()
	defer r.net.mu.Unlock()
	return r.writes
}

// Refuse has the kernel refuse the entries for which refuse returns an error.
func (r *Router) Refuse(refuse func(fib.Entry) error) {
	r.net.mu.Lock()
	defer r.net.mu.Unlock()
	r.refuse = refuse
}

func (r *Router) reportLinks() {
	if r.process == nil {
		return
	}
	var links []host.Link
	for _, p := range r.Ports {
		link := p.device
		link.Addresses = slices.Clone(link.Addresses)
		links = append(links, link)
	}
	r.process.reportBackups()
	r.process.engine.SetLinks(links)
}

func (r *Router) port(index int) *Port {
	for _, p := range r.Ports {
		if p.device.Index == index {
			return p
		}
	}
	return nil
}

// owns reports whether an address is the host's own.
func (r *Router) owns(address netip.Addr) bool {
	return slices.ContainsFunc(r.Ports, func(p *Port) bool { return p.has(address) })
}
