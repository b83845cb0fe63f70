package fib

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
)

const recordKey = "fib"

// record is what one run must tell the next about the host.
type record struct {
	memory Memory
	// Boot identifies the kernel's run. After another, the rest is no longer true.
	Boot string
	// Protocol marks the routes that may be in the kernel, and is zero if there is none.
	Protocol uint8
	// Opened are the sysctls of links that we turned on, and must turn off.
	Opened []knob
	// Advertised are the links, none of them OSPF's, whose accept_ra we raised.
	Advertised []string
}

// recall reads the record from a memory, which may be nil.
func recall(memory Memory) *record {
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // without it every boot is taken for the same
	r := &record{memory: memory}
	if memory == nil || json.Unmarshal(memory.Recall(recordKey), r) != nil || r.Boot != string(boot) {
		*r = record{memory: memory, Boot: string(boot)}
	}
	return r
}

func (r *record) save() {
	if r.memory != nil {
		data, _ := json.Marshal(r) // these types cannot fail
		r.memory.Remember(recordKey, data)
	}
}

// changeProtocol deletes what an earlier run left under another protocol, which would now pass for other software's.
func (r *record) changeProtocol(log *slog.Logger, opts Options) error {
	if r.Protocol != 0 && r.Protocol != opts.Protocol {
		log.Info("deleting the routes of an earlier run, which had another route protocol", "protocol", r.Protocol)
		if err := deleteRoutes(r.Protocol); err != nil {
			return fmt.Errorf("delete the routes of protocol %d: %w", r.Protocol, err)
		}
	}
	r.Protocol = opts.Protocol
	r.save()
	return nil
}

func (r *record) leaveNoRoutes() {
	r.Protocol = 0
	r.save()
}

// deleteRoutes runs a FIB that wants nothing.
func deleteRoutes(protocol uint8) error {
	f, err := OpenWith(slog.New(slog.DiscardHandler), Options{Protocol: protocol})
	if err != nil {
		return err
	}
	defer f.Close()
	f.Settle()
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return f.Run(ctx, func([]Result) {})
}
