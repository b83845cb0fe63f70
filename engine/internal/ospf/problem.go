package ospf

import (
	"fmt"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The kinds of lasting fault.
const (
	cannotSend     = "send"
	cannotJoin     = "join"
	cannotEncode   = "encode"
	keyExpired     = "key"
	routerIDShared = "router ID"
	typesDiffer    = "network type"
)

// Problems returns the lasting faults that no interface or neighbour shows as its reason.
func (in *Instance) Problems() []string { return in.problems.List() }

func (i *iface) problem(kind string) problem.Key { return problem.Key{Kind: kind, Subject: i.label()} }

// raise records a fault of the interface, which ends unless it recurs within the dead interval.
func (i *iface) raise(kind, cause, remedy string) {
	i.in.problems.RaiseFor(i.config.Timers.Dead, i.problem(kind), i.label()+": "+cause, remedy)
}

// noteUnencodable follows a flush of the Writer.
func (in *Instance) noteUnencodable() {
	key := problem.Key{Kind: cannotEncode}
	if err := in.writer.Unencodable(); err != nil {
		in.problems.Raise(key, "cannot originate an LSA: "+err.Error(), "if it is too long, put fewer links or addresses in that area")
	} else {
		in.problems.Clear(key)
	}
}

// checkNetworkType compares a neighbour's type of network with ours. Hellos do not
// carry it, and the adjacency forms even if the two differ, but no route crosses it.
// Only one end then names a Designated Router.
func (n *neighbor) checkNetworkType(h wire.Hello) {
	i, now := n.iface, n.iface.in.time()
	if !i.hasDR() || i.dr == 0 || h.DR != 0 || n.helper != nil || n.agreedOnDR == 0 {
		n.agreedOnDR = now
	}
	const remedy = "set the same network-type at both ends"
	switch {
	case !i.hasDR() && i.networkType != config.Virtual && h.DR != 0:
		i.raise(typesDiffer, fmt.Sprintf("%v elects a Designated Router and this end does not, so no route crosses the link", n.id), remedy)
	case now-n.agreedOnDR > i.config.Timers.Dead+2*i.config.Timers.Hello: // it may wait that long (RFC 2328 §9.3)
		i.raise(typesDiffer, fmt.Sprintf("%v elects no Designated Router and this end does, so no route crosses the link", n.id), remedy)
	}
}
