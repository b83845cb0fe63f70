package netmon

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// Offsets in a notification.
const (
	offsetFlags           = 6
	offsetLength          = nl.OffsetBody + 1 // rtm_dst_len
	offsetNexthopProtocol = nl.OffsetBody + 2
)

var pass, drop = bpf.RetConstant{Val: 1 << 16}, bpf.RetConstant{}

// when returns the instructions that give a verdict if the value last loaded passes a test.
func when(test bpf.JumpTest, value uint32, verdict bpf.RetConstant) []bpf.Instruction {
	return []bpf.Instruction{bpf.JumpIf{Cond: test, Val: value, SkipFalse: 1}, verdict}
}

// routeFilter leaves in the kernel the notifications that cannot bear on the selected
// routes: those of the FIB's own writes, and of protocols that are not redistributed.
func routeFilter(own uint8, selected []host.Selection) []bpf.Instruction {
	var wanted [256]bool
	var redistributes, defaults bool
	for _, s := range selected {
		defaults = defaults || s.Default
		for _, r := range s.Redistribute {
			for _, protocol := range protocolsOf[r.Origin] {
				wanted[protocol], redistributes = true, true
			}
		}
	}
	if !redistributes && !defaults {
		return []bpf.Instruction{drop}
	}
	program := []bpf.Instruction{
		bpf.LoadAbsolute{Off: nl.OffsetType, Size: 2},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_NEWROUTE), SkipTrue: 7},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_DELROUTE), SkipTrue: 6},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_NEWNEXTHOP), SkipTrue: 1},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_DELNEXTHOP), SkipFalse: 3},
		bpf.LoadAbsolute{Off: offsetNexthopProtocol, Size: 1},
		bpf.JumpIf{Val: uint32(own), SkipFalse: 1},
		drop,
		pass, // a link, an address, or another's nexthop object
		bpf.LoadAbsolute{Off: nl.OffsetBody + nl.RouteProtocol, Size: 1},
	}
	program = append(program, when(bpf.JumpEqual, uint32(own), drop)...)
	if wanted[anyProtocol] {
		return append(program, pass)
	}
	for protocol, isWanted := range wanted {
		if isWanted {
			program = append(program, when(bpf.JumpEqual, uint32(protocol), pass)...)
		}
	}
	program = append(program, bpf.LoadAbsolute{Off: offsetLength, Size: 1})
	program = append(program, when(bpf.JumpEqual, 0, pass)...)
	if redistributes { // any route may replace one that is kept
		program = append(program, bpf.LoadAbsolute{Off: offsetFlags, Size: 2})
		program = append(program, when(bpf.JumpBitsSet, nl.Loaded16(unix.NLM_F_REPLACE), pass)...)
	}
	return append(program, drop)
}

// deletionFilter passes the deletions of routes, whoever's they are.
var deletionFilter = []bpf.Instruction{
	bpf.LoadAbsolute{Off: nl.OffsetType, Size: 2},
	bpf.JumpIf{Val: nl.Loaded16(unix.RTM_DELROUTE), SkipFalse: 1},
	pass,
	drop,
}
