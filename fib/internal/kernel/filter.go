package kernel

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// A block is the first 16 bits of an IPv4 address, or the first 32 of an IPv6 one.
// Another's route can be a rival only in a block where we have a route, so the kernel
// keeps the notifications of the rest: a full BGP table has a million. Metrics would
// not tell them apart, since FRR installs its routes at ours.
type block uint32

// maxBlocks is within the reach of a filter's jumps. With more, every block is followed.
const maxBlocks = 250

func blockOf(p netip.Prefix) block {
	b := p.Addr().As16()
	if p.Addr().Is4() {
		return block(binary.BigEndian.Uint16(b[12:]))
	}
	return block(binary.BigEndian.Uint32(b[:]))
}

// Follow asks for others' routes to a prefix, from the next [Watcher.UpdateFilter] on.
func (w *Watcher) Follow(p netip.Prefix) {
	if b := blockOf(p); !w.followsAll && !w.blocks[b] {
		w.blocks[b], w.filterStale = true, true
		w.followsAll = len(w.blocks) > maxBlocks
	}
}

// UpdateFilter must come between following a prefix and writing its route.
// If the kernel refuses the filter, as it does beyond net.core.optmem_max, every block is followed.
func (w *Watcher) UpdateFilter() error {
	if !w.filterStale {
		return nil
	}
	err := w.SetFilter(watchFilter(w.port, w.protocol, w.blocks, w.followsAll))
	w.followsAll = w.followsAll || err != nil
	w.filterStale = err != nil && w.SetFilter(watchFilter(w.port, w.protocol, nil, true)) != nil
	return err
}

// watchFilter drops the effects of a port's requests, and others' IP routes outside some blocks, unless all are followed.
func watchFilter(port uint32, protocol uint8, blocks map[block]bool, all bool) []bpf.Instruction {
	pass, drop := bpf.RetConstant{Val: 1 << 16}, bpf.RetConstant{}
	program := []bpf.Instruction{
		bpf.LoadAbsolute{Off: nl.OffsetPort, Size: 4},
		bpf.JumpIf{Val: nl.Loaded32(port), SkipFalse: 1},
		drop,
	}
	if all {
		return append(program, pass)
	}
	program = append(program,
		bpf.LoadAbsolute{Off: nl.OffsetType, Size: 2},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_NEWROUTE), SkipTrue: 2},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_DELROUTE), SkipTrue: 1},
		pass, // not a route

		bpf.LoadAbsolute{Off: nl.OffsetBody + nl.RouteProtocol, Size: 1},
		bpf.JumpIf{Val: uint32(protocol), SkipFalse: 1},
		pass, // marked as ours

		bpf.LoadConstant{Dst: bpf.RegA, Val: nl.OffsetBody + unix.SizeofRtMsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: unix.RTA_DST},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Val: 0, SkipFalse: 1},
		pass, // a default route
		bpf.TAX{},

		bpf.LoadAbsolute{Off: nl.OffsetBody, Size: 1},
		bpf.JumpIf{Val: unix.AF_INET, SkipTrue: 2},
		bpf.JumpIf{Val: unix.AF_INET6, SkipTrue: 3},
		pass, // a label
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 2},
		bpf.Jump{Skip: 1},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4},
	)
	left := len(blocks)
	for b := range blocks {
		program = append(program, bpf.JumpIf{Val: uint32(b), SkipTrue: uint8(left)})
		left--
	}
	return append(program, drop, pass)
}
