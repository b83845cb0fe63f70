package sim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// process is one run of an engine, and the host as that engine sees it. Once it
// has been killed, nothing that it does has any effect.
type process struct {
	router *Router
	engine *engine.Engine
	cancel context.CancelFunc
	ended  chan struct{}

	open, designated map[host.Port]int
	// held are the entries that wait for Settle. It is nil if there is no such wait.
	held     map[fib.Key]*fib.Action
	sessions map[host.Peer]*session
	// protected holds the entries that have backups, and whether each was last reported to be on them.
	protected map[fib.Key]bool
}

func (p *process) ifAlive(do func()) {
	n := p.router.net
	n.mu.Lock()
	defer n.mu.Unlock()
	if p.router.process == p {
		do()
	}
}

// count keeps a count that the engine must never take below zero.
func (p *process) count(counts map[host.Port]int, port host.Port, step int) {
	p.ifAlive(func() {
		counts[port] += step
		if counts[port] < 0 {
			p.router.net.t.Errorf("%s let go of %+v more often than it took it", p.router.Name, port)
		}
	})
}

func (p *process) Open(port host.Port) error {
	p.count(p.open, port, +1)
	return nil
}

func (p *process) Close(port host.Port) { p.count(p.open, port, -1) }

func (p *process) SetDesignated(port host.Port, member bool) error {
	if member {
		p.count(p.designated, port, +1)
	} else {
		p.count(p.designated, port, -1)
	}
	return nil
}

func (p *process) Send(packet host.Packet) (err error) {
	packet.Data = bytes.Clone(packet.Data)
	p.ifAlive(func() {
		r := p.router
		if wire.PacketType(packet.Data[1]) != wire.HelloPacket {
			r.net.lastActivity = time.Now()
		}
		switch port := r.port(packet.Port.Link); {
		case p.open[packet.Port] == 0:
			err = fmt.Errorf("%+v is not open", packet.Port)
		case !r.owns(packet.Source):
			err = fmt.Errorf("%v is not a local address", packet.Source)
		case packet.Port.Link == 0:
			err = r.route(packet)
		case port == nil || port.Link == nil:
			err = errors.New("no such device")
		default:
			port.transmit(packet)
		}
	})
	return err
}

// route sends the packet of a virtual link through the FIBs.
func (r *Router) route(packet host.Packet) error {
	t := tracer{limit: 1}
	t.visit(r, Packet{Destination: packet.Destination}.frame(), nil)
	path := t.paths[0]
	if len(path.Hops) == 0 {
		return errors.New("network is unreachable")
	}
	if path.Err == nil {
		last := path.Hops[len(path.Hops)-1].To
		r.net.after(time.Duration(len(path.Hops))*time.Millisecond, func() { last.receive(packet) })
	}
	return nil
}

// Apply, like the real FIB, leaves an earlier run's entries alone until Settle.
func (p *process) Apply(entries []fib.Entry) {
	p.ifAlive(func() {
		if p.held == nil {
			p.program(entries)
			return
		}
		var same []fib.Entry
		for _, e := range entries {
			p.held[e.Key] = e.Action
			if p.router.fib[e.Key].Equal(e.Action) {
				same = append(same, e)
			}
		}
		p.program(same)
	})
}

func (p *process) Settle() {
	p.ifAlive(func() {
		if p.held == nil {
			return
		}
		var entries []fib.Entry
		for key, action := range p.held {
			entries = append(entries, fib.Entry{Key: key, Action: action})
		}
		for key := range p.router.fib {
			if _, claimed := p.held[key]; !claimed {
				p.router.write(fib.Entry{Key: key})
			}
		}
		p.held = nil
		p.program(entries)
	})
}

func (p *process) program(entries []fib.Entry) {
	results := make([]fib.Result, len(entries))
	for i, e := range entries {
		results[i].Entry = e
		if p.router.refuse != nil && e.Action != nil {
			results[i].Err = p.router.refuse(e)
			if results[i].Err != nil {
				e.Action = nil
			}
		}
		p.router.write(e)
		results[i].BackupActive = p.noteBackup(e.Key, e.Action)
	}
	if len(results) > 0 {
		p.engine.Report(results)
	}
}

func (r *Router) write(e fib.Entry) {
	if r.fib[e.Key].Equal(e.Action) {
		return
	}
	r.writes++
	r.net.lastActivity = time.Now()
	if e.Action == nil {
		delete(r.fib, e.Key)
	} else {
		r.fib[e.Key] = e.Action
	}
}

// Prepare does nothing: a simulated kernel needs no sysctls and counts nothing.
func (*process) Prepare(fib.Needs) {}

func (p *process) Recall(key string) (value []byte) {
	p.ifAlive(func() { value = p.router.memory[key] })
	return value
}

func (p *process) Remember(key string, value []byte) {
	p.ifAlive(func() { p.router.memory[key] = bytes.Clone(value) })
}

// session stands for a BFD session. It is up while both ends watch and can reach each other.
type session struct {
	detection time.Duration
	up        bool
}

func (p *process) Watch(peer host.Peer, c config.BFD) {
	p.ifAlive(func() {
		if p.sessions[peer] == nil {
			p.sessions[peer] = &session{}
		}
		p.sessions[peer].detection = c.MinRx * time.Duration(c.Multiplier)
		p.router.net.checkSessions()
	})
}

func (p *process) Unwatch(peer host.Peer) {
	p.ifAlive(func() {
		far, farPeer := p.farEnd(peer)
		delete(p.sessions, peer)
		if far != nil {
			far.sessions[farPeer].up = false
			far.engine.ReportPeer(farPeer, host.PeerAdminDown)
		}
	})
}

// farEnd returns the other half of a session, if packets pass between the two.
func (p *process) farEnd(peer host.Peer) (*process, host.Peer) {
	if port := p.router.port(peer.Link); port != nil && port.Link != nil {
		for _, to := range port.Link.Ports {
			far, farPeer := to.Router.process, host.Peer{Link: to.device.Index, Local: peer.Remote, Remote: peer.Local}
			if port.reaches(to) && far != nil && far.sessions[farPeer] != nil {
				return far, farPeer
			}
		}
	}
	return nil, host.Peer{}
}

func (n *Network) checkSessions() {
	for _, r := range n.Routers {
		p := r.process
		if p == nil {
			continue
		}
		for peer, s := range p.sessions {
			far, _ := p.farEnd(peer)
			if s.up == (far != nil) {
				continue
			}
			s.up = far != nil
			if s.up {
				p.engine.ReportPeer(peer, host.PeerUp)
				continue
			}
			n.after(s.detection, func() {
				if p.sessions[peer] == s && !s.up {
					p.engine.ReportPeer(peer, host.PeerDown)
				}
			})
		}
	}
}
