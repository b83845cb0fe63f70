package fib

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"slices"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

const recordKey = "fib"

// record is what one run must tell the next about the host.
type record struct {
	memory Memory
	// Boot identifies the kernel's run. After another, the rest is no longer true.
	Boot string
	// Protocol marks the routes that may be in the kernel, and is zero if there is none.
	Protocol uint8
	// Tables are those besides main that may have such routes.
	Tables []uint32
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
		if err := deleteRoutes(r.Protocol, r.Tables); err != nil {
			return fmt.Errorf("delete the routes of protocol %d: %w", r.Protocol, err)
		}
		r.Tables = nil
	}
	r.Protocol = opts.Protocol
	r.save()
	return nil
}

func (r *record) useTable(id uint32) {
	if id != kernel.MainTable && !slices.Contains(r.Tables, id) {
		r.Tables = append(r.Tables, id)
	}
}

// leaveMainEmpty spares the next run from deleting routes that would by then be another's.
func (r *record) leaveMainEmpty() {
	if len(r.Tables) == 0 {
		r.Protocol = 0
		r.save()
	}
}

// deleteRoutes runs a FIB that wants nothing.
func deleteRoutes(protocol uint8, tables []uint32) error {
	f, err := OpenWith(slog.New(slog.DiscardHandler), Options{Protocol: protocol})
	if err != nil {
		return err
	}
	defer f.Close()
	for _, id := range tables {
		table, err := f.OpenTable(id)
		if err != nil {
			return err
		}
		err = empty(table)
		table.Close()
		if err != nil {
			return err
		}
	}
	return empty(f)
}

func empty(f *FIB) error {
	f.Settle()
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return f.Run(ctx, func([]Result) {})
}
