package lab

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"

	"google.golang.org/grpc"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// A Router is one network namespace and the daemon in it.
type Router struct {
	*RouterSpec
	Number int // its position in the topology, from 1
	Ends   []*End

	lab *Lab

	mu   sync.Mutex
	conn *grpc.ClientConn
}

// ID returns the router's OSPF router ID.
func (r *Router) ID() ident.ID { return ident.IDFromAddr(r.Loopback4()) }

// Loopback4 returns the router's IPv4 loopback address.
func (r *Router) Loopback4() netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(r.Number)}) }

// Loopback6 returns the router's IPv6 loopback address.
func (r *Router) Loopback6() netip.Addr {
	return netip.MustParseAddr(fmt.Sprint("2001:db8::", r.Number))
}

// Loopback returns the router's loopback address in a family.
func (r *Router) Loopback(f ident.Family) netip.Addr {
	if f == ident.IPv4 {
		return r.Loopback4()
	}
	return r.Loopback6()
}

// Dir returns the directory of the router's configuration, logs and sockets.
func (r *Router) Dir() string { return filepath.Join(r.lab.dir(), r.Name) }

// Namespace returns the name of the router's network namespace.
func (r *Router) Namespace() string { return string(r.namespace()) }

func (r *Router) namespace() namespace { return r.lab.switchNamespace() + "." + namespace(r.Name) }

// Do runs f inside the router's namespace. A socket that f opens stays there; a
// goroutine that f starts is outside.
func (r *Router) Do(f func() error) error { return r.namespace().do(f) }

// IP runs ip(8) commands on the router, such as "link set dev r1-r2 mtu 1400".
func (r *Router) IP(ctx context.Context, commands ...string) (string, error) {
	out, err := r.namespace().ip(ctx, commands...)
	return out, r.wrap(err)
}

// Command prepares a command to run on the router. There segue, vtysh and birdc
// find the router's own daemon with no flags.
func (r *Router) Command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "ip", "netns", "exec", r.Namespace())
	cmd.Args = slices.Concat(cmd.Args, r.driver().enter(), []string{name}, args)
	cmd.Env = append(os.Environ(), "SEGUE_STATE_DIR="+r.StateDir())
	return cmd
}

// Exec runs a command on the router and returns its standard output.
func (r *Router) Exec(ctx context.Context, name string, args ...string) (string, error) {
	out, err := output(r.Command(ctx, name, args...))
	if err != nil {
		return out, r.wrap(fmt.Errorf("%s: %w", name, err))
	}
	return out, nil
}

func (r *Router) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", r.Name, err)
}

// An attachment is what one router has in one area, for one instance.
type attachment struct {
	Area
	border   bool // the router has other areas too
	loopback bool
	ends     []*End
	virtual  []*Router // the far ends of the virtual links that cross this area
}

// attachments returns the router's areas, in order. Only border routers keep an
// area's ranges and no-summary setting.
func (r *Router) attachments(in Instance) []*attachment {
	t := r.lab.Topology
	var all []*attachment
	area := func(id AreaID) *attachment {
		if i := slices.IndexFunc(all, func(a *attachment) bool { return a.ID == id }); i >= 0 {
			return all[i]
		}
		a := &attachment{Area: Area{ID: id, Type: Normal}}
		if i := slices.IndexFunc(t.Areas, func(a Area) bool { return a.ID == id }); i >= 0 {
			a.Area = t.Areas[i]
			a.Ranges = in.prefixes(a.Ranges)
		}
		all = append(all, a)
		return a
	}

	area(*r.Area).loopback = true
	for _, e := range r.Ends {
		if e.runs(in) {
			a := area(e.Link.Area)
			a.ends = append(a.ends, e)
		}
	}
	for _, v := range t.VirtualLinks {
		if i := slices.Index(v.Routers[:], r.Name); i >= 0 {
			area(0)
			a := area(v.Transit)
			a.virtual = append(a.virtual, r.lab.Router(v.Routers[1-i]))
		}
	}
	for _, a := range all {
		a.border = len(all) > 1
		if !a.border {
			a.Ranges, a.NoSummary = nil, false
		}
	}
	slices.SortFunc(all, func(a, b *attachment) int { return int(int64(a.ID) - int64(b.ID)) })
	return all
}

func (r *Router) usesBFD() bool {
	return slices.ContainsFunc(r.Ends, func(e *End) bool { return e.Link.BFD })
}
