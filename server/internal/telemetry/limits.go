package telemetry

import "time"

// The limits of Get and Subscribe. The server bounds how many are open at once.
const (
	// MaxPaths bounds the paths of one request.
	MaxPaths = 256
	// MaxMatches bounds the schema nodes that one request's wildcards stand for.
	MaxMatches = 4096
	// MinInterval is the shortest sample or heartbeat interval.
	MinInterval = 100 * time.Millisecond
	// MaxGetSize bounds a Get's reply. It is what gRPC clients accept by default.
	MaxGetSize = 4 << 20
	// MaxTargetLength bounds a target or origin, which every reply repeats.
	MaxTargetLength = 256
	// MaxHeldRows bounds the rows of snapshots that all subscriptions keep, to
	// send or to compare with the next sample.
	MaxHeldRows = 1 << 21

	// Beyond bulkRows or bulkLeaves, readers take turns.
	bulkRows, bulkLeaves = 64, 2048
	// counterInterval is how often TARGET_DEFINED sends the leaves that tick.
	counterInterval = 10 * time.Second
	// splitSize is the size at which a notification is ended and another begun.
	splitSize = 256 << 10
	// Beyond either backlog, a subscriber gets only the latest value of each row.
	maxBacklogBatches = 256
	maxBacklogChanges = 1 << 16
)
