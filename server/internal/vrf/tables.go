package vrf

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/segue-routing/segue/fib"
)

// tablesKey remembers the tables that may hold our routes, as 32 bits each.
const tablesKey = "vrf-tables"

// claimTables remembers the wanted VRFs' tables, and clears any other that an earlier run wrote to.
// Nothing else would remove the routes of a VRF that left the configuration while the daemon was down.
func (s *Set) claimTables(links hostLinks) {
	tables := map[uint32]bool{}
	for name := range s.wanted {
		tables[links.deviceOf(name).table] = true
	}
	delete(tables, 0)
	if !s.swept {
		for word := range slices.Chunk(s.opts.Memory.Recall(tablesKey), 4) {
			if len(word) == 4 && !tables[binary.BigEndian.Uint32(word)] {
				s.clearTable(binary.BigEndian.Uint32(word))
			}
		}
		s.swept = true
	}
	var value []byte
	for _, table := range slices.Sorted(maps.Keys(tables)) {
		value = binary.BigEndian.AppendUint32(value, table)
	}
	s.opts.Memory.Remember(tablesKey, value)
}

func (s *Set) clearTable(table uint32) {
	f, err := s.opts.FIB.OpenTable(table)
	if err == nil {
		defer f.Close()
		ended, end := context.WithCancel(context.Background())
		end()
		f.Settle()
		err = f.Run(ended, func([]fib.Result) {})
	}
	if err != nil {
		s.opts.Log.Warn("cannot remove the routes of a VRF that is no longer configured", "table", table, "error", err)
	}
}
