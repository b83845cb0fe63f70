package stamp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
)

// maxRate is how many packets of one neighbour are answered in a second. It has
// room for two instances at the shortest probe interval.
const maxRate = 500

// A reflector answers the neighbours on one link.
type reflector struct {
	at endpoint

	mu        sync.Mutex
	socket    *socket
	neighbors map[netip.Addr]*neighbor
}

type neighbor struct {
	sessions int
	answered int // since the start of a second
	since    time.Time
	total    int
}

func newReflector(at endpoint) *reflector {
	return &reflector{at: at, neighbors: map[netip.Addr]*neighbor{}}
}

func (r *reflector) admit(address netip.Addr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	address = address.WithZone("")
	if r.neighbors[address] == nil {
		r.neighbors[address] = new(neighbor)
	}
	r.neighbors[address].sessions++
}

// dismiss undoes admit. With the last neighbour it closes the socket, and reports that.
func (r *reflector) dismiss(address netip.Addr) (last bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	address = address.WithZone("")
	r.neighbors[address].sessions--
	if r.neighbors[address].sessions == 0 {
		delete(r.neighbors, address)
	}
	if len(r.neighbors) == 0 && r.socket != nil {
		r.socket.Close()
	}
	return len(r.neighbors) == 0
}

// listen opens the socket, unless it is open.
func (r *reflector) listen() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.socket != nil {
		return nil
	}
	r.socket, err = listen(r.at)
	switch {
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("the reflector needs CAP_NET_BIND_SERVICE, or a port above 1023: %w", err)
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("another program has UDP port %d: %w", r.at.port, syscall.EADDRINUSE)
	case err != nil:
		return fmt.Errorf("the reflector cannot start: %w", err)
	}
	go r.run(r.socket)
	return nil
}

func (r *reflector) run(s *socket) {
	for {
		d, err := s.read()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// Two reflectors would answer each other for ever. A sender may use their port too.
		if err != nil || d.from.Port() == r.at.port && isReflection(d.data) || !r.accepts(d.from, time.Now()) {
			continue
		}
		if answer := reflection(d.data, d.ttl, d.at, time.Now()); answer != nil {
			_, _ = s.WriteToUDPAddrPort(answer, d.from) // the sender counts it as lost
		}
	}
}

func (r *reflector) accepts(from netip.AddrPort, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	n := r.neighbors[from.Addr().WithZone("")]
	if n == nil {
		return false
	}
	if now.Sub(n.since) >= time.Second {
		n.answered, n.since = 0, now
	}
	if n.answered == maxRate {
		return false
	}
	n.answered++
	n.total++
	return true
}

// answered counts the packets of a neighbour that has been admitted.
func (r *reflector) answered(address netip.Addr) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.neighbors[address.WithZone("")].total
}
