package fib

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// model is a kernel in memory, with the rules of Linux that the table depends on.
type model struct {
	routes   map[kernel.Dest]kernel.Route
	rivals   map[kernel.Dest]bool
	nexthops map[uint32]kernel.Nexthop
	down     map[int]bool
	device   int

	// refuse, if set, fails writes of its choosing. after, if set, sees the state after every write.
	refuse func() bool
	after  func()
	// trampled says that a rival's route was replaced or deleted.
	trampled bool
	changes  int

	requests int
	// fullReads counts the times that other software's routes have been read.
	fullReads int
	refusals  []kernel.Refusal
}

func newModel() *model {
	return &model{routes: map[kernel.Dest]kernel.Route{}, rivals: map[kernel.Dest]bool{}, nexthops: map[uint32]kernel.Nexthop{}, down: map[int]bool{}}
}

func (m *model) answer(errno unix.Errno) {
	if errno != 0 {
		m.refusals = append(m.refusals, kernel.Refusal{Request: m.requests, Err: errno})
	} else {
		m.changes++
	}
	if errno == 0 && m.after != nil {
		m.after()
	}
	m.requests++
}

func (m *model) Flush() []kernel.Refusal {
	refusals := m.refusals
	m.requests, m.refusals = 0, nil
	return refusals
}

func (m *model) PutRoute(r *kernel.Route, mode kernel.Mode) {
	_, exists := m.routes[r.Dest]
	_, hasGroup := m.nexthops[r.Group]
	switch {
	case m.refuse != nil && m.refuse():
		m.answer(unix.ENOMEM)
	case r.Group != 0 && !hasGroup:
		m.answer(unix.EINVAL)
	case slices.ContainsFunc(r.Hops, func(h kernel.Hop) bool { return m.down[h.Link] }):
		m.answer(unix.ENETDOWN)
	case mode == kernel.Create && (exists || m.rivals[r.Dest]):
		m.answer(unix.EEXIST)
	default:
		m.trampled = m.trampled || m.rivals[r.Dest]
		kept := *r
		kept.Hops = slices.Clone(r.Hops)
		m.routes[r.Dest] = kept
		m.answer(0)
	}
}

func (m *model) DeleteRoute(r *kernel.Route) {
	m.trampled = m.trampled || r.Dest.IsLabel() && m.rivals[r.Dest]
	if _, exists := m.routes[r.Dest]; !exists {
		m.answer(unix.ESRCH)
		return
	}
	delete(m.routes, r.Dest)
	m.answer(0)
}

func (m *model) PutNexthop(n *kernel.Nexthop, mode kernel.Mode) {
	old, exists := m.nexthops[n.ID]
	switch {
	case m.refuse != nil && m.refuse():
		m.answer(unix.ENOMEM)
	case mode == kernel.Create && exists:
		m.answer(unix.EEXIST)
	case mode == kernel.Update && !exists:
		m.answer(unix.ENOENT)
	case exists && old.Buckets != n.Buckets:
		m.answer(unix.EINVAL)
	case m.down[n.Hop.Link]:
		m.answer(unix.ENETDOWN)
	case slices.ContainsFunc(n.Members, func(ref kernel.Member) bool { return m.nexthops[ref.ID].ID == 0 }):
		m.answer(unix.EINVAL)
	default:
		m.nexthops[n.ID] = kernel.Nexthop{ID: n.ID, Hop: n.Hop, Members: slices.Clone(n.Members), Buckets: n.Buckets}
		m.answer(0)
	}
}

func (m *model) DeleteNexthop(id uint32) {
	m.dropNexthop(id)
	m.answer(0)
}

// dropNexthop takes with it the routes that use it, and the groups that it leaves empty.
func (m *model) dropNexthop(id uint32) {
	delete(m.nexthops, id)
	maps.DeleteFunc(m.routes, func(_ kernel.Dest, r kernel.Route) bool { return r.Group == id })
	for _, g := range m.nexthops {
		if i := slices.IndexFunc(g.Members, func(ref kernel.Member) bool { return ref.ID == id }); i >= 0 {
			g.Members = slices.Concat(g.Members[:i], g.Members[i+1:])
			m.nexthops[g.ID] = g
			if len(g.Members) == 0 {
				m.dropNexthop(g.ID)
			}
		}
	}
}

func (m *model) linkDown(link int) {
	m.down[link] = true
	for id, n := range m.nexthops {
		if n.Hop.Link == link {
			m.dropNexthop(id)
		}
	}
	maps.DeleteFunc(m.routes, func(_ kernel.Dest, r kernel.Route) bool {
		return slices.ContainsFunc(r.Hops, func(h kernel.Hop) bool { return h.Link == link })
	})
}

func (m *model) Routes(ours func(*kernel.Route), rival func(kernel.Dest)) error {
	if rival != nil {
		m.fullReads++
	}
	for _, r := range m.routes {
		ours(&r)
	}
	for d := range m.rivals {
		if rival != nil {
			rival(d)
		}
	}
	return nil
}

func (m *model) Nexthops() ([]kernel.Nexthop, error) {
	return slices.Collect(maps.Values(m.nexthops)), nil
}

func (m *model) FindDevice() (int, error) { return m.device, nil }

func (m *model) MakeDevice() (int, error) {
	m.device = 99
	return m.device, nil
}

func (m *model) DeleteDevice(int) error {
	m.device = 0
	return nil
}

// route returns the route with the lowest metric for a prefix or label.
func (m *model) route(d kernel.Dest) kernel.Route {
	for metric := uint32(defaultMetric - 1); metric <= defaultMetric+2; metric++ {
		if r, ok := m.routes[d.At(metric)]; ok {
			return r
		}
	}
	return kernel.Route{}
}

// hops returns where the packets for a destination go, following an End.X SID to its helper.
func (m *model) hops(d kernel.Dest) []kernel.Hop {
	r := m.route(d)
	if r.Behavior.Action == kernel.EndX {
		return m.hops(helperOf(d))
	}
	hops, group := slices.Clone(r.Hops), m.nexthops[r.Group]
	total, sum, given := 0, 0, 0
	for _, ref := range group.Members {
		total += int(ref.ExtraWeight) + 1
	}
	for _, ref := range group.Members {
		// A resilient group rounds each running total of weights to a number of buckets.
		sum += int(ref.ExtraWeight) + 1
		bound := (int(group.Buckets)*sum + total/2) / total
		if group.Buckets == 0 || bound > given {
			hops = append(hops, m.nexthops[ref.ID].Hop)
		}
		given = bound
	}
	return hops
}
