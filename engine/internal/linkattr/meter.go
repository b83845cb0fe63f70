package linkattr

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// A meter measures the delay to the neighbours on one interface.
type meter struct {
	settings config.DelayMeasurement
	iface    *local.Interface
	timer    *clock.Timer
	sessions map[config.ID]*session // by neighbour
	// filters has one entry for each link of the router-LSA: see linkTo.
	filters map[config.ID]*filter
}

type session struct {
	host.DelaySession
	peer host.Peer
	last state.DelayMeasurement
}

// firstProbes is the length of the interval after a neighbour appears, so that
// its link is not left without a delay for a whole measurement interval.
const firstProbes = 4

// linkTo names the link that a neighbour is on: by the neighbour or, on a LAN, zero.
func (m *meter) linkTo(neighbor config.ID) config.ID {
	if m.iface.Transit {
		return 0
	}
	return neighbor
}

func (m *meter) advertised(a local.Adjacency) te.Attributes {
	if f := m.filters[m.linkTo(a.Neighbor.RouterID)]; f != nil {
		return f.advertised
	}
	return te.Attributes{}
}

// updateMeters gives each adjacency a session, where its interface asks for one.
func (l *Layer) updateMeters() {
	wanted := map[string]map[config.ID]host.Peer{}
	for a := range local.Adjacencies(l.interfaces) {
		i := a.Interface
		if i.Config.DelayMeasurement == nil || l.delayMeter == nil {
			continue
		}
		if wanted[i.Name] == nil {
			wanted[i.Name] = map[config.ID]host.Peer{}
			l.meterOn(i)
		}
		wanted[i.Name][a.Neighbor.RouterID] = host.Peer{Link: i.Index, Local: i.Address, Remote: a.Neighbor.NextHop}
	}
	for name, m := range l.meters {
		l.touch(m)
		m.setPeers(l.delayMeter, wanted[name])
		if len(m.sessions) == 0 {
			m.timer.Stop()
			delete(l.meters, name)
		}
	}
}

// meterOn makes or updates an interface's meter. What it advertises outlasts a change of settings.
func (l *Layer) meterOn(i *local.Interface) {
	m := l.meters[i.Name]
	if m == nil {
		m = &meter{sessions: map[config.ID]*session{}, filters: map[config.ID]*filter{}}
		m.timer = l.env.Clock.NewTimer(func() { l.endInterval(m) })
		l.meters[i.Name] = m
	}
	m.iface = i
	if m.settings != *i.Config.DelayMeasurement {
		m.settings = *i.Config.DelayMeasurement
		m.closeSessions(nil)
	}
}

// closeSessions closes all but those with the given peers.
func (m *meter) closeSessions(keep map[config.ID]host.Peer) {
	for neighbor, s := range m.sessions {
		if keep[neighbor] != s.peer {
			s.Close()
			delete(m.sessions, neighbor)
		}
	}
}

func (m *meter) setPeers(delayMeter host.DelayMeter, peers map[config.ID]host.Peer) {
	m.closeSessions(peers)
	links := map[config.ID]bool{}
	for neighbor, peer := range peers {
		links[m.linkTo(neighbor)] = !m.settings.ReflectOnly
		if m.sessions[neighbor] == nil {
			m.sessions[neighbor] = &session{DelaySession: delayMeter.Measure(peer, m.settings), peer: peer}
			m.timer.Start(min(firstProbes*m.settings.ProbeInterval, m.settings.Interval))
		}
	}
	maps.DeleteFunc(m.filters, func(link config.ID, _ *filter) bool { return !links[link] })
}

// endInterval collects the samples, and advertises what has changed enough.
func (l *Layer) endInterval(m *meter) {
	m.timer.Reset(m.settings.Interval)
	byLink := map[config.ID][][]time.Duration{}
	for neighbor, s := range m.sessions {
		samples, before := s.Take(), s.last.Problem
		s.last = summary(samples, m.settings.Port)
		if s.last.Problem != "" && s.last.Problem != before {
			l.env.Log.Warn("delay measurement fails", "interface", m.iface.Name, "neighbor", neighbor, "reason", s.last.Problem)
		}
		link := m.linkTo(neighbor)
		byLink[link] = append(byLink[link], samples.Delays)
	}
	l.touch(m)
	if m.settings.ReflectOnly {
		return
	}
	changed := false
	for link, series := range byLink {
		if m.filters[link] == nil {
			m.filters[link] = new(filter)
		}
		changed = m.filters[link].offer(attributesOf(series), &m.settings, time.Now()) || changed
	}
	if changed {
		l.advertise()
	}
}

func summary(s host.DelaySamples, port uint16) state.DelayMeasurement {
	m := state.DelayMeasurement{Port: port, Sent: s.Sent, Received: len(s.Delays), Reflected: s.Reflected}
	if len(s.Delays) > 0 {
		m.Min, m.Average, m.Max = slices.Min(s.Delays), mean(s.Delays), slices.Max(s.Delays)
	}
	if s.Err != nil {
		m.Problem = s.Err.Error()
	} else if m.Sent > 0 && m.Received == 0 {
		m.Problem = "no test packet was answered: check the neighbour's reflector and both firewalls"
	}
	return m
}

// touch marks the state of the links that a meter measures.
func (l *Layer) touch(m *meter) {
	for neighbor := range m.sessions {
		l.env.Feed.Links.Touch(state.LinkKey{
			Instance: l.env.Instance, Area: m.iface.Area, From: l.config.RouterID, To: neighbor, Interface: m.iface.ID,
		})
	}
}

// AddMeasurement completes the row of one of the router's own links.
func (l *Layer) AddMeasurement(row *state.Link) {
	if row.From != l.config.RouterID {
		return
	}
	for _, m := range l.meters {
		if s := m.sessions[row.To]; s != nil && m.iface.ID == row.Interface && m.iface.Area == row.Area {
			row.TE = cmp.Or(row.TE, new(state.LinkTE))
			row.TE.Measurement = new(s.last)
		}
	}
}
