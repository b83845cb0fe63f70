package ospf

import (
	"time"

	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// resynchroniseInterval keeps a database that hovers at its limit from flapping its adjacencies.
const resynchroniseInterval = 30 * time.Second

// admit reports whether an LSA that is not in the database may be added, after
// as many others as are pending.
func (in *Instance) admit(key wire.Key, pending int) bool {
	if key.AdvRouter == in.routerID {
		return len(in.own)+pending < maxOwnLSAs
	}
	if in.foreign+pending < in.config.MaxLSAs {
		return true
	}
	in.counters.LSAsRefused++
	if in.overflow == 0 {
		in.overflow = in.config.MaxLSAs
		in.touch()
		in.log.Error("the database is full, so new LSAs are refused and routes may be wrong; raise max-lsas", "limit", in.config.MaxLSAs)
	}
	return false
}

// checkOverflow ends an overflow when the limit has been raised or a tenth of
// the database is free. Only a new exchange brings back what was refused.
func (in *Instance) checkOverflow() {
	limit := in.config.MaxLSAs
	if in.overflow == 0 || in.exchanging > 0 || in.time()-in.resynchronised < resynchroniseInterval {
		return
	}
	if limit <= in.overflow && in.foreign >= limit-limit/10 {
		return
	}
	in.overflow, in.resynchronised = 0, in.time()
	in.touch()
	in.log.Info("the database has room again", "lsas", in.foreign, "limit", limit)
	for n := range in.neighbors() {
		if n.state == state.Full {
			n.exStart("LSAs were refused while the database was full")
		}
	}
}
