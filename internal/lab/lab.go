package lab

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"
	"golang.org/x/sync/errgroup"
)

// root holds a directory for each lab, with its topology and one directory for each router.
const root = "/run/segue-lab"

// Options adjust how a lab is built.
type Options struct {
	// Name identifies the lab on this machine. The default is a random one.
	Name string
	// Segued is the path of the daemon. By default it is looked for in $SEGUE_BIN,
	// beside the running program, and in $PATH.
	Segued string
	// Unconfigured starts Segue routers with no configuration; see [Router.Configure].
	Unconfigured bool
}

// A Lab is a network that exists on this machine.
type Lab struct {
	Name     string
	Topology *Topology
	Routers  []*Router
	Links    []*Link

	options Options
	reaper  *reaper // nil unless this process's exit removes the lab
}

// Up builds the network and starts its daemons. It does not wait for routes.
func Up(ctx context.Context, t *Topology, options Options) (*Lab, error) {
	l, err := Create(ctx, t, options)
	if err != nil {
		return nil, err
	}
	if err := l.Start(ctx); err != nil {
		return nil, errors.Join(err, l.Down())
	}
	return l, nil
}

// Create builds the network and writes each daemon's configuration, but starts none.
func Create(ctx context.Context, t *Topology, options Options) (*Lab, error) {
	if options.Name == "" {
		options.Name = fmt.Sprintf("lab%08x", rand.Uint32())
	}
	l, err := newLab(t, options)
	if err != nil {
		return nil, err
	}
	if os.Geteuid() != 0 {
		return nil, errors.New("a lab needs root to make network namespaces: run this with sudo")
	}
	if err := os.MkdirAll(root, 0o755); err != nil {
		return nil, err
	}
	if err := os.Mkdir(l.dir(), 0o700); errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("lab %q is already up", l.Name)
	} else if err != nil {
		return nil, err
	}
	if err := l.create(ctx); err != nil {
		return nil, errors.Join(err, l.Down())
	}
	return l, nil
}

func (l *Lab) create(ctx context.Context) error {
	var err error
	l.reaper, err = startReaper(l)
	if err != nil {
		return err
	}
	saved, err := yaml.Marshal(l.Topology)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(l.dir(), topologyFile), saved, 0o600); err != nil {
		return err
	}
	for _, r := range l.Routers {
		if err := r.writeFiles(); err != nil {
			return fmt.Errorf("router %s: %w", r.Name, err)
		}
	}
	return l.build(ctx)
}

const topologyFile = "topology.yaml"

// Open returns a lab that another process made.
func Open(name string) (*Lab, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	data, err := os.ReadFile(filepath.Join(root, name, topologyFile))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("no lab named %q is up", name)
	case errors.Is(err, fs.ErrPermission):
		return nil, errors.New("a lab belongs to root: run this with sudo")
	case err != nil:
		return nil, err
	}
	t, err := Parse(data)
	if err != nil {
		return nil, err
	}
	return newLab(t, Options{Name: name})
}

// List returns the names of the labs that are up.
func List() ([]string, error) {
	entries, err := os.ReadDir(root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var names []string
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names, nil
}

func newLab(t *Topology, options Options) (*Lab, error) {
	if err := checkName(options.Name); err != nil {
		return nil, err
	}
	if err := t.complete(); err != nil {
		return nil, fmt.Errorf("topology: %w", err)
	}
	l := &Lab{Name: options.Name, Topology: t, options: options}
	for i := range t.Routers {
		l.Routers = append(l.Routers, &Router{RouterSpec: &t.Routers[i], Number: i + 1, lab: l})
	}
	for i := range t.Links {
		link := &Link{LinkSpec: &t.Links[i], Number: i + 1, lab: l}
		for _, name := range link.Routers {
			end := &End{Link: link, Router: l.Router(name)}
			link.Ends = append(link.Ends, end)
			end.Router.Ends = append(end.Router.Ends, end)
		}
		l.Links = append(l.Links, link)
	}
	return l, nil
}

// Router returns the named router, or nil.
func (l *Lab) Router(name string) *Router {
	if i := l.Topology.router(name); i >= 0 {
		return l.Routers[i]
	}
	return nil
}

// Link returns the named link, or nil.
func (l *Lab) Link(name string) *Link {
	if i := slices.IndexFunc(l.Links, func(k *Link) bool { return k.Name == name }); i >= 0 {
		return l.Links[i]
	}
	return nil
}

// Start starts every daemon that is not running.
func (l *Lab) Start(ctx context.Context) error {
	return l.each(func(r *Router) error { return r.Start(ctx) })
}

// Healthy reports the daemons that have exited without being stopped.
func (l *Lab) Healthy() error {
	var errs []error
	for _, r := range l.Routers {
		errs = append(errs, r.healthy())
	}
	return errors.Join(errs...)
}

// Wait polls condition until it returns nil. It returns the condition's last
// complaint when ctx ends, and gives up early if a daemon dies.
func (l *Lab) Wait(ctx context.Context, condition func() error) error {
	return poll(ctx, 100*time.Millisecond, condition, l.Healthy)
}

// poll tries condition until it holds, ctx ends or fatal returns an error.
func poll(ctx context.Context, interval time.Duration, condition, fatal func() error) error {
	var complaint error
	for {
		start := time.Now()
		err := condition()
		if err == nil {
			return nil
		}
		// An attempt that the deadline cut short says less than the one before it.
		if complaint == nil || ctx.Err() == nil {
			complaint = err
		}
		if err := fatal(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("gave up waiting (%w): %w", ctx.Err(), complaint)
		case <-time.After(max(interval, min(time.Since(start), time.Second))):
			// A costly condition leaves half of the processor to the daemons.
		}
	}
}

// Detach lets the lab outlive this process. [Open] finds it again.
func (l *Lab) Detach() error {
	if l.reaper == nil {
		return nil
	}
	defer func() { l.reaper = nil }()
	return l.reaper.dismiss()
}

// Down kills every process in the lab, and removes its namespaces and files.
func (l *Lab) Down() error {
	for _, r := range l.Routers {
		r.hangUp()
	}
	return errors.Join(remove(l), l.Detach())
}

// each runs f for all routers at once.
func (l *Lab) each(f func(*Router) error) error {
	var g errgroup.Group
	for _, r := range l.Routers {
		g.Go(func() error { return f(r) })
	}
	return g.Wait()
}

func (l *Lab) dir() string { return filepath.Join(root, l.Name) }

// switchNamespace holds the links' bridges.
func (l *Lab) switchNamespace() namespace { return namespace("segue-" + l.Name) }

func (l *Lab) namespaces() []namespace {
	all := []namespace{l.switchNamespace()}
	for _, r := range l.Routers {
		all = append(all, r.namespace())
	}
	return all
}
