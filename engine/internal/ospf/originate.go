package ospf

import (
	"bytes"
	"math"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// staleDelay is how long an LSA from an earlier run is left alone, in case the
	// routing calculation, which waits for neighbours' LSAs, comes to want it.
	staleDelay = 10 * time.Second
	// forgetDelay is how long a withdrawn LSA's sequence number is kept. Other
	// routers keep flushed LSAs for a while, and would refuse a lower one.
	forgetDelay = 3 * time.Minute
	// noSequence is the reserved number before InitialSequenceNumber.
	noSequence = math.MinInt32
)

// ownLSA is what the router wants one of its LSAs to say. The database catches up
// with it as pacing allows.
type ownLSA struct {
	advert.Source
	// body is nil if the LSA is not wanted.
	body    []byte
	options uint8
	// renew calls for a new instance even if the content is the same.
	renew    bool
	sequence int32
	// superseded counts the times that a newer instance came from elsewhere.
	superseded     uint32
	lastSuperseded lsdb.Time
	// originated is when the last instance was made, or zero if this run has made
	// none. hold is the least time from then to the next.
	originated lsdb.Time
	hold       time.Duration
	// unwanted is when it was withdrawn, or found left over from an earlier run.
	unwanted lsdb.Time
	// timer is nil unless it is waiting for something.
	timer *clock.Timer
}

func (in *Instance) ownLSA(src advert.Source) *ownLSA {
	o := in.own[src]
	if o == nil {
		o = &ownLSA{Source: src, sequence: noSequence, unwanted: in.time()}
		in.own[src] = o
	}
	return o
}

// drainWriter takes the LSAs whose content has changed.
func (in *Instance) drainWriter() {
	if !in.writer.Dirty() {
		return
	}
	_ = in.writer.Flush(func(w advert.Origination) {
		o := in.ownLSA(advert.Source{Scope: w.Scope, Key: wire.Key{Type: w.Type, ID: w.ID, AdvRouter: in.routerID}})
		o.body, o.options = w.Body, w.Options
		if o.body == nil {
			o.unwanted = in.time()
		}
		in.originate(o)
	})
	in.noteUnencodable() // which has these errors, and earlier ones that last
}

func (in *Instance) originateAll() {
	for _, o := range in.own {
		in.originate(o)
	}
}

// renewScope originates what is already wanted in a scope that has just come to be.
func (in *Instance) renewScope(s *scope) {
	for src, o := range in.own {
		if src.Scope == s.id {
			in.retryAfter(o, 0)
		}
	}
}

func (in *Instance) retryAfter(o *ownLSA, wait time.Duration) {
	if o.timer == nil {
		o.timer = in.env.Clock.NewTimer(func() {
			in.drainWriter() // what it should say may have changed in this very turn
			in.originate(o)
		})
	}
	o.timer.Reset(wait)
}

// originate brings the database into line with what is wanted of one LSA, now or
// when it may (RFC 2328 §12.4). It can be called at any time.
func (in *Instance) originate(o *ownLSA) {
	if o.timer != nil {
		o.timer.Stop()
		o.timer = nil
	}
	grace := o.Kind(in.version) == wire.KindGrace
	if !grace && (in.restart != nil || in.stop != nil && in.stop.restart) {
		return // RFC 3623 §2 (1)
	}
	var e *lsdb.Entry
	s := in.scope(o.Scope)
	if s != nil {
		e = s.db.Get(o.Key)
	}
	if o.body == nil || in.stop != nil && !in.stop.restart {
		in.withdraw(o, s, e)
		return
	}
	if s == nil || e != nil && !e.Flushed() && !o.renew && o.matches(e.LSA, in.version) {
		return
	}

	now, pacing := in.time(), in.config.Pacing
	hold := min(o.hold, pacing.Maximum)
	if e != nil && o.losesLinks(e.LSA, in.version) {
		// News of a failure waits only until neighbours will accept it (§13 (5a)).
		hold = min(hold, pacing.MinLSArrival+arrivalMargin)
	}
	if wait := o.originated + hold - now; wait > 0 && !grace {
		in.retryAfter(o, wait)
		return
	}
	if o.sequence == wire.MaxSequence { // §12.1.6
		if e != nil {
			s.flush(o.Key, e) // removeFlushed calls again
			return
		}
		o.sequence = noSequence
	}
	if now-o.originated >= 2*o.hold {
		o.hold = pacing.Initial
	} else {
		o.hold = min(2*o.hold, pacing.Maximum)
	}

	o.sequence++
	h := wire.LSAHeader{Key: o.Key, Sequence: o.sequence, Options: o.options}
	e = s.install(o.Key, e, wire.NewLSA(in.version, h, o.body), nil, now)
	o.originated, o.renew = now, false
	in.counters.LSAsOriginated++
	s.flood(e.Header(in.version, now), e, nil, now)
}

// arrivalMargin allows for an earlier instance having taken longer to reach a router than the next.
const arrivalMargin = 100 * time.Millisecond

// losesLinks reports whether a router-LSA or network-LSA is to list fewer links than it does.
func (o *ownLSA) losesLinks(lsa wire.LSA, v config.Version) bool {
	kind := o.Kind(v)
	return (kind == wire.KindRouter || kind == wire.KindNetwork) && len(o.body) < len(lsa.Body())
}

func (o *ownLSA) matches(lsa wire.LSA, v config.Version) bool {
	return bytes.Equal(lsa.Body(), o.body) && lsa.Header(v).Options == o.options
}

// withdraw flushes an LSA that is not wanted, and in time forgets it.
func (in *Instance) withdraw(o *ownLSA, s *scope, e *lsdb.Entry) {
	now := in.time()
	if e != nil && !e.Flushed() {
		if leftOver := o.originated == 0; leftOver && in.stop == nil {
			if in.recovery != nil {
				return // settling calls again
			}
			if wait := max(o.unwanted, in.settledAt) + staleDelay - now; wait > 0 {
				in.retryAfter(o, wait)
				return
			}
		}
		s.flush(o.Key, e)
	}
	switch wait := o.unwanted + forgetDelay - now; {
	case o.body != nil || e != nil: // removeFlushed calls again
	case wait > 0 && o.sequence != noSequence:
		in.retryAfter(o, wait)
	default:
		delete(in.own, o.Source)
	}
}

// selfOriginated follows RFC 2328 §13.4 and RFC 5340 §4.6.
func (in *Instance) selfOriginated(key wire.Key) bool {
	if key.AdvRouter == in.routerID {
		return true
	}
	if in.version != config.V2 || key.Type != wire.V2Network {
		return false
	}
	for _, i := range in.interfaces {
		if i.speaks() && i.hasDR() && i.name() == key.ID {
			return true
		}
	}
	return false
}

// receiveOwn handles an instance of one of the router's LSAs that is newer than
// the last it made (RFC 2328 §13.4). The instance has been installed.
func (in *Instance) receiveOwn(s *scope, key wire.Key, e *lsdb.Entry) {
	if key.AdvRouter != in.routerID {
		s.flush(key, e) // a network-LSA from under an earlier router ID
		return
	}
	o := in.ownLSA(advert.Source{Scope: s.id, Key: key})
	e.Flooded = false
	if !o.renew && o.originated != 0 {
		in.noteSuperseded(o)
	}
	o.sequence, o.renew = max(o.sequence, e.LSA.Sequence()), true
	in.originate(o)
}
