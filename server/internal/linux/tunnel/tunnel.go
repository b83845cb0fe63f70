// Package tunnel finds recursive routing: a route that OSPF has learnt through a
// tunnel, and that sends the tunnel's own packets into it. The adjacency then
// fails, the route goes, the adjacency returns, and so on for ever.
package tunnel

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	// memory is how long a loop is reported after it has taken its own route away.
	memory = 3 * time.Minute
	// minRounds is how often a default route must come before it is blamed, where the tunnel's far end is not known.
	minRounds = 3

	remedy = "set `global/kernel/config/metric` above that of the host's own route, " +
		"reject the prefix in `install-policy`, or give the host a route to the far end"
)

// anywhere4 and anywhere6 stand for a far end that is not known. They are only looked up (RFC 5737, RFC 6666).
var anywhere4, anywhere6 = netip.MustParseAddr("203.0.113.255"), netip.MustParseAddr("100::ffff:ffff")

// Loops follows the routes that are installed into tunnels. It is safe for concurrent use.
type Loops struct {
	log *slog.Logger

	mu       sync.Mutex
	conn     *nl.Conn
	suspects map[netip.Prefix]*suspect
}

// suspect is a route that has taken a tunnel's own packets.
type suspect struct {
	tunnel
	// probe is the far end, or an address that stands for it.
	probe netip.Addr
	// rounds counts the times that it has been installed, each within memory of the last.
	rounds    int
	installed time.Time
	// withdrawn is zero while it is installed.
	withdrawn time.Time
	// reconfigured says that the configuration has changed since it was installed.
	reconfigured bool
}

// Open returns a Loops, which must be closed.
func Open(log *slog.Logger) (*Loops, error) {
	conn, err := nl.Dial(unix.NETLINK_ROUTE)
	return &Loops{log: log, conn: conn, suspects: map[netip.Prefix]*suspect{}}, err
}

// Close releases l.
func (l *Loops) Close() { l.conn.Release() }

// Observe takes the FIB's answers.
func (l *Loops) Observe(results []fib.Result) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.suspects, func(_ netip.Prefix, s *suspect) bool { return s.forgotten() })
	tunnels := map[int]*tunnel{}
	for _, r := range results {
		p := r.Key.Prefix
		earlier := l.suspects[p]
		switch {
		case !p.IsValid() || r.Err != nil:
		case r.Action != nil:
			l.note(p, l.examine(p, r.Action.NextHops, tunnels), earlier)
		case earlier != nil && earlier.reconfigured:
			delete(l.suspects, p)
		case earlier != nil && earlier.withdrawn.IsZero():
			earlier.withdrawn = time.Now()
		}
	}
}

// examine returns what is suspect about an installed route, or nil. It keeps the links that it reads in tunnels.
func (l *Loops) examine(p netip.Prefix, hops []fib.NextHop, tunnels map[int]*tunnel) *suspect {
	for _, hop := range hops {
		t, read := tunnels[hop.Link]
		if !read {
			t = readTunnel(l.conn, hop.Link)
			tunnels[hop.Link] = t
		}
		if t == nil {
			continue
		}
		probe := t.farEnd
		if !probe.IsValid() && p.Bits() == 0 {
			probe = anywhere6
			if p.Addr().Is4() {
				probe = anywhere4
			}
		}
		if p.Contains(probe) && routesInto(l.conn, probe, t.index) {
			return &suspect{tunnel: *t, probe: probe, rounds: 1, installed: time.Now()}
		}
	}
	return nil
}

func (l *Loops) note(p netip.Prefix, now, earlier *suspect) {
	if now == nil {
		delete(l.suspects, p)
		return
	}
	l.suspects[p] = now
	known := earlier != nil && earlier.index == now.index && time.Since(earlier.installed) < memory
	if known {
		now.rounds = earlier.rounds
	}
	if known && !earlier.withdrawn.IsZero() {
		now.rounds++
	}
	if now.certain() && (!known || !earlier.certain()) {
		l.log.Warn(now.cause(p), "remedy", remedy)
	}
}

func (s *suspect) forgotten() bool { return !s.withdrawn.IsZero() && time.Since(s.withdrawn) > memory }

func (s *suspect) certain() bool {
	return s.farEnd.IsValid() || s.rounds >= minRounds && time.Since(s.installed) < memory
}

func (s *suspect) cause(p netip.Prefix) string {
	name := printable.Escape(s.name)
	if s.farEnd.IsValid() {
		return fmt.Sprintf("routing loop: OSPF's route %v leads into the tunnel %s and covers its far end %v, so the adjacency flaps", p, name, s.farEnd)
	}
	return fmt.Sprintf("routing loop, most likely: OSPF's route %v leads into the tunnel %s and keeps coming and going, as it does when it covers the tunnel's far end", p, name)
}

// Reconfigured forgets the routes that are not installed, and the others once they go, since the change may keep them out.
func (l *Loops) Reconfigured() {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.suspects, func(_ netip.Prefix, s *suspect) bool { return !s.withdrawn.IsZero() })
	for _, s := range l.suspects {
		s.reconfigured = true
	}
}

// Problems returns the loops that there are, or that have only just taken their routes away.
func (l *Loops) Problems() (problems []fib.Problem) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for p, s := range l.suspects {
		if s.certain() && !s.forgotten() && (!s.withdrawn.IsZero() || routesInto(l.conn, s.probe, s.index)) {
			problems = append(problems, fib.Problem{Cause: s.cause(p), Remedy: remedy})
		}
	}
	slices.SortFunc(problems, func(a, b fib.Problem) int { return cmp.Compare(a.Cause, b.Cause) })
	return problems
}
