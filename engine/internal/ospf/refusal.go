package ospf

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The reasons to drop a packet or an LSA, beyond the codec's. They name counters.
const (
	areaMismatch      wire.Reason = "area-mismatch"
	areaTypeMismatch  wire.Reason = "area-type-mismatch"
	badRouterID       wire.Reason = "bad-router-id"
	deadMismatch      wire.Reason = "dead-interval-mismatch"
	duplicateRouterID wire.Reason = "duplicate-router-id"
	familyMismatch    wire.Reason = "address-family-mismatch"
	helloMismatch     wire.Reason = "hello-interval-mismatch"
	maskMismatch      wire.Reason = "mask-mismatch"
	mtuMismatch       wire.Reason = "mtu-mismatch"
	notDesignated     wire.Reason = "not-designated"
	outOfScope        wire.Reason = "lsa-out-of-scope"
	replayed          wire.Reason = "replayed"
	subnetMismatch    wire.Reason = "subnet-mismatch"
	tooManyExchanges  wire.Reason = "too-many-exchanges"
	tooManyNeighbors  wire.Reason = "too-many-neighbors"
	tooSoon           wire.Reason = "min-ls-arrival"
	unknownKey        wire.Reason = "unknown-key"
	unknownNeighbor   wire.Reason = "unknown-neighbor"
)

// A fault is why a packet or an LSA is dropped.
type fault struct {
	reason wire.Reason
	detail string
}

func faultf(reason wire.Reason, format string, args ...any) *fault {
	return &fault{reason, fmt.Sprintf(format, args...)}
}

func faultOf(err error) *fault { return &fault{wire.ReasonOf(err), err.Error()} }

// drop counts a fault, and logs it unless it is routine or was logged lately.
func (i *iface) drop(from netip.Addr, f *fault) {
	if i.counters.Dropped == nil {
		i.counters.Dropped = map[string]uint64{}
	}
	i.counters.Dropped[string(f.reason)]++
	routine := f.reason == notDesignated || f.reason == unknownNeighbor
	if !routine && i.warnings.allow(string(f.reason)) {
		i.in.log.Warn("dropped a packet", "interface", i.key.Name, "from", from, "reason", string(f.reason),
			"detail", f.detail, "total", i.counters.Dropped[string(f.reason)])
	}
}

// A refusal lists a router whose Hellos are dropped, until they stop or are accepted.
type refusal struct {
	address netip.Addr
	reason  string
	expiry  *clock.Timer
}

func (i *iface) refuse(p *packet, f *fault) {
	id := p.RouterID
	r := i.refusals[id]
	if r == nil {
		if len(i.refusals) >= maxRefusals {
			return
		}
		if i.refusals == nil {
			i.refusals = map[config.ID]*refusal{}
		}
		r = &refusal{expiry: i.in.env.Clock.NewTimer(func() { i.clearRefusal(id) })}
		i.refusals[id] = r
	}
	if r.address != p.source || r.reason != f.detail {
		r.address, r.reason = p.source, f.detail
		i.touchNeighbor(id)
	}
	const longest = 10 * time.Minute
	theirDead := min(time.Duration(p.Hello().DeadInterval)*time.Second, longest)
	r.expiry.Reset(max(i.config.Timers.Dead, theirDead))
}

func (i *iface) clearRefusal(id config.ID) {
	if r := i.refusals[id]; r != nil {
		r.expiry.Stop()
		delete(i.refusals, id)
		i.touchNeighbor(id)
	}
}
