package ospf

import "time"

// These are listed in docs/limits.md.
const (
	// maxNeighbors and maxRefusals bound the routers that one interface keeps
	// track of, and those that it lists as refused.
	maxNeighbors = 1024
	maxRefusals  = 64
	// maxSubnets bounds the subnets of one link that OSPFv2 sends Hellos on.
	maxSubnets = 32

	// An interface floods up to floodBurst updates at once, and floodRate a
	// second after that. A burst fits in a Linux socket's default buffer.
	floodBurst = 32
	floodRate  = 2000

	// An interface's new exchanges may list summaryBurst LSAs at once, and
	// summaryRate a second after that: one small packet can start an exchange.
	summaryBurst = 1_000_000
	summaryRate  = 500_000

	// maxEarlyBytes bounds one neighbour's LSAs that wait for MinLSArrival.
	maxEarlyBytes = 1 << 20
	// maxOwnLSAs is the number of the router's own LSAs beyond which those from
	// an earlier run are no longer taken in to be flushed.
	maxOwnLSAs = 1 << 18

	// logInterval is the least time between two warnings of one kind.
	logInterval = 30 * time.Second
	// stopTimeout bounds the wait for acknowledgments when stopping.
	stopTimeout = 2 * time.Second
	// settleMargin is how long after the dead interval, which an election may
	// take, earlier adjacencies are still waited for.
	settleMargin = 15 * time.Second
	// confirmDelay is the longest that a neighbour takes to originate an LSA: MinLSInterval, and time to spare.
	confirmDelay = 7 * time.Second
)
