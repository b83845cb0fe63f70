package ospf

import (
	"fmt"
	"iter"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// scope is a flooding scope with its database: a link, an area or the AS.
type scope struct {
	in *Instance
	id advert.Scope
	// One of link and area is set, or neither for the AS.
	link *iface
	area *area

	db          lsdb.Database
	ageingTimer *clock.Timer
}

func (in *Instance) newScope(id advert.Scope) *scope {
	s := &scope{in: in, id: id}
	s.ageingTimer = in.env.Clock.NewTimer(s.age)
	return s
}

// scope returns a scope, or nil if the router is not in it.
func (in *Instance) scope(id advert.Scope) *scope {
	switch id.Kind {
	case wire.LinkScope:
		if i := in.running[id.Link]; i != nil {
			return i.scope
		}
	case wire.AreaScope:
		if a := in.areas[id.Area]; a != nil {
			return a.scope
		}
	case wire.ASScope:
		return in.as
	}
	return nil
}

func (in *Instance) scopes() iter.Seq[*scope] {
	return func(yield func(*scope) bool) {
		for _, i := range in.running {
			if !yield(i.scope) {
				return
			}
		}
		for _, a := range in.areas {
			if !yield(a.scope) {
				return
			}
		}
		yield(in.as)
	}
}

// scopeFor returns the scope that LSAs of a type have on an interface, or nil
// if it does not carry them (RFC 2328 §13 (3) and §15, RFC 3101 §2.2).
func (i *iface) scopeFor(t wire.LSType) *scope {
	v, areaType := i.in.version, i.area.config.Type
	switch t.Scope(v) {
	case wire.LinkScope:
		return i.scope
	case wire.AreaScope:
		if areaType == config.NSSA || (wire.Key{Type: t}).Kind(v) != wire.KindNSSA {
			return i.area.scope
		}
	case wire.ASScope:
		if areaType == config.NormalArea && i.virtual == nil {
			return i.in.as
		}
	}
	return nil
}

// lookUp returns the LSA that a key means on an interface, or nil.
func (i *iface) lookUp(key wire.Key) *lsdb.Entry {
	if s := i.scopeFor(key.Type); s != nil {
		return s.db.Get(key)
	}
	return nil
}

// interfaces visits the eligible interfaces for LSAs of a type (RFC 2328 §13.3).
func (s *scope) interfaces(t wire.LSType) iter.Seq[*iface] {
	return func(yield func(*iface) bool) {
		candidates := s.in.interfaces
		if s.link != nil {
			candidates = []*iface{s.link}
		} else if s.area != nil {
			candidates = s.area.interfaces
		}
		for _, i := range candidates {
			if len(i.neighbors) > 0 && i.scopeFor(t) == s && !yield(i) {
				return
			}
		}
	}
}

// install puts a new instance in the database (RFC 2328 §13.2), and keeps lsa.
// e is the present entry or nil. from is nil if this router made the instance.
func (s *scope) install(key wire.Key, e *lsdb.Entry, lsa wire.LSA, from *neighbor, now lsdb.Time) *lsdb.Entry {
	if e == nil {
		e = s.db.Add(key)
		if key.AdvRouter != s.in.routerID {
			s.in.foreign++
		}
	}
	before := inForce(e)
	s.cancelRetransmissions(e)
	dueAge := uint16(wire.MaxAge)
	if from == nil {
		dueAge = lsRefreshTime
	}
	s.db.Install(e, lsa, now, dueAge)
	e.Flooded = false
	if first, due := s.db.Next(); first == e {
		s.ageingTimer.Start(due - now)
	}
	s.replaced(key, e, before, from)
	return e
}

// inForce returns an entry's LSA, or nil if it has none that counts.
func inForce(e *lsdb.Entry) wire.LSA {
	if e.Flushed() {
		return nil
	}
	return e.LSA
}

// replaced draws the consequences of a new instance.
func (s *scope) replaced(key wire.Key, e *lsdb.Entry, before wire.LSA, from *neighbor) {
	after := inForce(e)
	if before == nil || after == nil {
		e.Changed = len(before) != len(after)
	} else {
		e.Changed = !before.SameContent(after)
	}
	s.touch(key)
	s.noteIfRemovable(e)
	if e.Changed {
		s.report(key, before, after)
	}
	if key.Kind(s.in.version) == wire.KindGrace {
		s.graceChanged(key, e)
	} else if e.Changed {
		s.endHelpOnChange(key, from)
	}
}

// report tells those who read LSAs of a change in content.
func (s *scope) report(key wire.Key, before, after wire.LSA) {
	in, src := s.in, advert.Source{Scope: s.id, Key: key}
	in.reader.Read(before, &in.before)
	in.reader.Read(after, &in.after)
	if in.after.Malformed > 0 {
		in.counters.MalformedTLVs += uint64(in.after.Malformed)
		if in.warnings.allow("malformed") {
			in.log.Warn("ignored part of an LSA", "lsa", in.lsaName(key), "scope", s.id, "fault", in.after.Fault)
		}
	}
	if s.link != nil && (in.before.Link != nil || in.after.Link != nil) {
		s.link.setLinkLSA(key, in.after.Link)
	}
	in.countLinksToSelf(src, &in.before, -1)
	in.countLinksToSelf(src, &in.after, +1)
	if r := in.recovery; r != nil {
		r.count(src, &in.before, -1)
		r.count(src, &in.after, +1)
	}
	if in.before.Capabilities != nil || in.after.Capabilities != nil {
		in.touchNeighbor(key.AdvRouter)
	}
	in.observe(src, &in.before, &in.after)
}

func (i *iface) setLinkLSA(key wire.Key, l *advert.Link) {
	if key.AdvRouter == i.in.routerID {
		return
	}
	if i.linkLSAs == nil {
		i.linkLSAs = map[linkEnd]*advert.Link{}
	}
	if end := (linkEnd{key.AdvRouter, uint32(key.ID)}); l == nil {
		delete(i.linkLSAs, end)
	} else {
		i.linkLSAs[end] = l
	}
	i.in.topologyChanged()
}

// remove deletes an LSA that is on no retransmission list.
func (s *scope) remove(key wire.Key) {
	s.db.Remove(key)
	if key.AdvRouter != s.in.routerID {
		s.in.foreign--
	}
	s.touch(key)
}

// empty deletes every LSA of a scope that has lost all of its neighbours.
func (s *scope) empty() {
	s.ageingTimer.Stop()
	for key, e := range s.db.All() {
		before := inForce(e)
		s.remove(key)
		if before != nil && !s.in.closed() {
			s.report(key, before, nil)
		}
	}
}

// lsaName names an LSA in messages.
func (in *Instance) lsaName(key wire.Key) string {
	return fmt.Sprintf("%v LSA %v from %v", key.Kind(in.version), key.ID, key.AdvRouter)
}
