// Package fib keeps a router's forwarding entries in the Linux kernel.
//
// The engine says what it wants with [FIB.Apply]. The FIB writes the difference
// in batches, answers for each entry, retries what was refused, and restores
// what a link or other software removes. It changes no route but its own, which
// are those of its protocol in its routing table, and in the label table.
package fib

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/segue-routing/segue/internal/common/wake"
)

// minCompaction is the length at which a queue that nobody is emptying drops superseded entries.
const minCompaction = 1 << 18

// FIB is a forwarding plane. Its methods may be called from any goroutine, and only Run, Counters, OpenTable and Close block.
type FIB struct {
	// linux and keeper are nil in a FIB that programs nothing.
	linux  *linux
	keeper *keeper
	wake   wake.Signal

	mu sync.Mutex
	// queue is what Run has yet to take, and queued its number of entries.
	queue           [][]Entry
	queued, compact int
	needs           Needs
	settled         bool
	neighbors       []neighborChange
}

// Stats describes the FIB's work so far.
type Stats struct {
	// Entries counts the routes that are wanted, Refused those of them that are not installed.
	Entries, Refused int
	// Groups counts the kernel's nexthop groups.
	Groups int
	// Holding is true while an earlier run's routes are kept and nothing is written.
	Holding bool
	// Batches counts the rounds of changes, Writes the requests about routes, and Errors the failed writes.
	Batches, Writes, Errors uint64
	// GroupMoves counts the times that routes were moved by changing their group.
	GroupMoves uint64
	// Audits counts the comparisons with the kernel.
	Audits uint64
	// LastBatch, LongestBatch and TotalTime are the time from taking changes to the kernel's having them.
	LastBatch, LongestBatch, TotalTime time.Duration
}

// Problem is something about the host that keeps packets from being forwarded.
type Problem struct{ Cause, Remedy string }

// Counter is the traffic that has arrived for a label or an SRv6 SID.
type Counter struct {
	Packets, Octets uint64
	// Errors counts the packets that a SID could not process.
	Errors uint64
}

// Open probes the kernel and adopts the routes of an earlier run. If there are
// any, nothing is written until Settle. The FIB must be closed.
func Open(log *slog.Logger) (*FIB, error) { return OpenWith(log, Options{}) }

// OpenWith is [Open] with options.
func OpenWith(log *slog.Logger, opts Options) (*FIB, error) {
	opts.Protocol = cmp.Or(opts.Protocol, DefaultProtocol)
	if err := CheckProtocol(opts.Protocol); err != nil {
		return nil, err
	}
	l, err := openLinux(log, opts)
	if err != nil {
		return nil, err
	}
	return &FIB{linux: l, keeper: l.keeper, wake: l.wake}, nil
}

// OpenTable returns a FIB for the IP routes of another routing table, such as a
// VRF's. It adopts and holds that table's routes as Open does the main table's.
// It shares f's sockets, must be closed before f, and has no segment routing.
// The Run of the FIB that Open returned sets the host up for it.
func (f *FIB) OpenTable(id uint32) (*FIB, error) {
	if f.linux == nil {
		return None(), nil
	}
	k, err := f.linux.openTable(id)
	if err != nil {
		return nil, err
	}
	return &FIB{linux: f.linux, keeper: k, wake: k.wake}, nil
}

func (f *FIB) isMain() bool { return f.linux != nil && f.keeper == f.linux.keeper }

// None returns a FIB that programs nothing, accepts every entry and has every capability.
func None() *FIB { return &FIB{wake: wake.New()} }

// Close releases the FIB once Run has returned. Its routes stay in the kernel.
func (f *FIB) Close() {
	if f.isMain() {
		f.linux.close()
	} else if f.linux != nil {
		f.linux.closeTable(f.keeper)
	}
}

// Capabilities says what the kernel could do when the FIB was opened.
func (f *FIB) Capabilities() Capabilities {
	if f.linux == nil {
		return Capabilities{}
	}
	return f.keeper.table.Capabilities
}

func (f *FIB) post(change func()) {
	f.mu.Lock()
	change()
	f.mu.Unlock()
	f.wake.Send()
}

// Apply takes changed entries, and owns the slice. Of two with one key, the later counts.
func (f *FIB) Apply(entries []Entry) { f.ApplyParts([][]Entry{entries}) }

// ApplyParts is Apply for entries that are in several slices. They are taken together.
func (f *FIB) ApplyParts(parts [][]Entry) {
	f.post(func() {
		waiting := len(f.queue) > 0
		f.queue = append(f.queue, parts...)
		for _, part := range parts {
			f.queued += len(part)
		}
		if waiting && f.queued > max(minCompaction, f.compact) {
			f.queue = [][]Entry{latest(f.queue)}
			f.queued = len(f.queue[0])
			f.compact = 2 * f.queued
		}
	})
}

// latest returns the last entry for each key.
func latest(batches [][]Entry) (entries []Entry) {
	position := map[Key]int{}
	for _, batch := range batches {
		for _, e := range batch {
			if i, known := position[e.Key]; known {
				entries[i] = e
			} else {
				position[e.Key] = len(entries)
				entries = append(entries, e)
			}
		}
	}
	return entries
}

// Settle says that the entries are complete, so that the difference from an earlier run's can be written.
func (f *FIB) Settle() { f.post(func() { f.settled = true }) }

// Prepare sets the host up for what is needed, in place of what was. It keeps n.Links.
func (f *FIB) Prepare(n Needs) { f.post(func() { f.needs = n }) }

// SetNeighborLost says that a gateway has stopped answering although its link has
// carrier, or that it is back. Entries leave it as they would a link that is down.
func (f *FIB) SetNeighborLost(link int, gateway netip.Addr, lost bool) {
	f.post(func() { f.neighbors = append(f.neighbors, neighborChange{neighbor{link, gateway.WithZone("")}, lost}) })
}

type neighborChange struct {
	neighbor
	lost bool
}

// work is what has been asked since it was last taken.
type work struct {
	batches   [][]Entry
	entries   int
	needs     Needs
	settled   bool
	neighbors []neighborChange
}

func (f *FIB) take() work {
	f.mu.Lock()
	defer f.mu.Unlock()
	w := work{f.queue, f.queued, f.needs, f.settled, f.neighbors}
	f.queue, f.queued, f.compact, f.neighbors = nil, 0, 0, nil
	return w
}

// Run does the work, and calls report with the answers, which it may keep. When
// the context ends it writes what is still queued, and leaves the routes in the kernel.
func (f *FIB) Run(ctx context.Context, report func([]Result)) error {
	if f.linux != nil {
		return f.linux.run(ctx, f, report)
	}
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-f.wake:
		}
		for _, batch := range f.take().batches {
			for some := range slices.Chunk(batch, resultBatch) {
				results := make([]Result, len(some))
				for i, e := range some {
					results[i].Entry = e
				}
				report(results)
			}
		}
	}
}

// Stats returns the figures as of the last batch.
func (f *FIB) Stats() Stats {
	if f.linux == nil {
		return Stats{}
	}
	return *f.keeper.stats.Load()
}

// Problems returns what is wrong with the host, for the features in use. The caller must not change it.
func (f *FIB) Problems() []Problem {
	if f.linux == nil {
		return nil
	}
	return *f.linux.problems.Load()
}

// ProblemsChanged returns a channel that is closed when Problems next changes.
func (f *FIB) ProblemsChanged() <-chan struct{} {
	if f.linux == nil {
		return nil
	}
	return f.linux.problemsChanged.Next()
}

// Counters reads the traffic of each SRv6 SID and, while counting is on, of each label.
func (f *FIB) Counters() (map[Key]Counter, error) {
	if !f.isMain() {
		return nil, nil
	}
	return f.linux.counters.read()
}
