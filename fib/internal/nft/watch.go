package nft

import (
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// Watcher notices what other software does to the tables.
type Watcher struct {
	*nl.Listener
	families []uint8
}

// Watch subscribes to every change but those made through the given tables.
func Watch(own ...*Table) (Watcher, error) {
	filter := []bpf.Instruction{bpf.LoadAbsolute{Off: nl.OffsetPort, Size: 4}}
	var families []uint8
	for i, t := range own {
		families = append(families, t.family)
		filter = append(filter, bpf.JumpIf{Val: nl.Loaded32(t.conn.Port()), SkipTrue: uint8(len(own) - i)})
	}
	filter = append(filter, bpf.RetConstant{Val: 1 << 16}, bpf.RetConstant{})
	listener, err := nl.ListenTo(unix.NETLINK_NETFILTER, filter, unix.NFNLGRP_NFTABLES)
	return Watcher{listener, families}, err
}

// Tampered reports whether a table may have been changed since the last call. It does not block.
func (w Watcher) Tampered() (tampered bool) {
	lost := w.Drain(func(m nl.Message) {
		isGeneration := m.Type&0xff == unix.NFT_MSG_NEWGEN
		isOurs := slices.Contains(w.families, m.Body.Uint8()) && m.Body.From(4).Get(unix.NFTA_TABLE_NAME).Text() == name
		tampered = tampered || isOurs && !isGeneration
	})
	return tampered || lost
}
