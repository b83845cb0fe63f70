package ospf

import (
	"time"

	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// lsRefreshTime is the age at which the router's own LSAs are originated again.
	lsRefreshTime = 1800
	// maxAgedPerTurn keeps a mass expiry from delaying Hellos.
	maxAgedPerTurn = 4096
	// linger is how long a flushed LSA is kept when nobody needs it, so that a
	// duplicate that is still on its way cannot bring the LSA back.
	linger = 1200 * time.Millisecond
)

// age handles the LSAs that have reached MaxAge or LSRefreshTime (RFC 2328 §14, §12.4).
func (s *scope) age() {
	in := s.in
	now := in.time()
	for aged := 0; ; aged++ {
		e, due := s.db.Next()
		if e == nil {
			return
		}
		if due > now || aged == maxAgedPerTurn {
			s.ageingTimer.Reset(max(due-now, 0))
			return
		}
		key := e.LSA.Key(in.version)
		if e.Age(now) == wire.MaxAge {
			s.flush(key, e)
		} else {
			s.db.Schedule(e, wire.MaxAge)
		}
		if o := in.own[advert.Source{Scope: s.id, Key: key}]; o != nil {
			o.renew = true
			in.originate(o)
		}
	}
}

// flush gives an LSA MaxAge and floods it (RFC 2328 §14, §14.1).
func (s *scope) flush(key wire.Key, e *lsdb.Entry) {
	if e.Flushed() {
		return
	}
	s.cancelRetransmissions(e)
	s.db.Flush(e)
	s.replaced(key, e, e.LSA, nil)
	now := s.in.time()
	s.flood(e.Header(s.in.version, now), e, nil, now)
}

func (s *scope) noteIfRemovable(e *lsdb.Entry) {
	if e.Flushed() && e.Unacknowledged == 0 {
		s.in.flushed[advert.Source{Scope: s.id, Key: e.Key()}] = s.in.time()
		s.in.removalTimer.Start(linger)
	}
}

// removeFlushed removes the MaxAge LSAs that no neighbour can still need (RFC 2328 §14).
func (in *Instance) removeFlushed() {
	if in.exchanging > 0 {
		in.removalTimer.Start(linger)
		return
	}
	flushed, now := in.flushed, in.time()
	in.flushed = map[advert.Source]lsdb.Time{}
	for src, since := range flushed {
		if now-since < linger {
			in.flushed[src] = since
			in.removalTimer.Start(linger)
			continue
		}
		s := in.scope(src.Scope)
		if s == nil {
			continue
		}
		if e := s.db.Get(src.Key); e == nil || !e.Flushed() || e.Unacknowledged > 0 {
			continue
		}
		s.remove(src.Key)
		if o := in.own[src]; o != nil {
			in.originate(o) // it may have been waiting to wrap
		}
	}
}
