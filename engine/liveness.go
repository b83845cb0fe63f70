package engine

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// sharedSession is a BFD session, of which OSPFv3's IPv4 and IPv6 instances may
// both make use (RFC 5882 §2). The timers are those given last.
type sharedSession struct {
	users map[*livenessUser]struct{}
	state host.PeerState
}

// livenessUser is one instance's view of the engine's sessions.
type livenessUser struct{ engine *Engine }

func (u *livenessUser) Watch(peer host.Peer, timers config.BFD) {
	e := u.engine
	s := e.sessions[peer]
	if s == nil {
		s = &sharedSession{users: map[*livenessUser]struct{}{}}
		e.sessions[peer] = s
	}
	s.users[u] = struct{}{}
	e.opts.Liveness.Watch(peer, timers)
	if s.state == host.PeerUp {
		// A late comer has missed the news. It goes ahead of any that is newer.
		e.inbox.put(func(b *inbox) { b.news.peers = append([]peerChange{{peer, s.state}}, b.news.peers...) })
	}
}

func (u *livenessUser) Unwatch(peer host.Peer) {
	e := u.engine
	if s := e.sessions[peer]; s != nil {
		delete(s.users, u)
		if len(s.users) == 0 {
			delete(e.sessions, peer)
			e.opts.Liveness.Unwatch(peer)
		}
	}
}

// notePeers records the sessions' changes.
func (e *Engine) notePeers(changes []peerChange) {
	for _, c := range changes {
		if s := e.sessions[c.peer]; s != nil {
			s.state = c.state
		}
	}
}
