// Package tally counts the packets that arrive with each MPLS label, which the
// kernel's label table does not. It does so with this nftables table:
//
//	table netdev segue {
//		set labels { typeof @nh,0,32; counter; }
//		chain count {
//			meta pkttype != host accept
//			ether type != 0x8847 @ll,112,16 & 0xfff != 0 accept
//			@nh,0,32 & 0xfffff000 @labels
//		}
//		chain link2 {
//			type filter hook ingress device "eth0" priority 500
//			meta protocol 0x8847 goto count
//		}
//	}
//
// The protocol and the label are matched in different rules because nft 1.0.6 aborts on listing one that has both.
package tally

import (
	"encoding/binary"
	"fmt"
	"maps"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/nft"
	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	set, chain = "labels", "count"
	labelShift = 12
	// priority puts the count after the firewall's own ingress chains.
	priority = 500
	// Offsets in an Ethernet frame.
	etherType, vlanTag = 12, 14
)

// Tally is the table. It is for one goroutine at a time.
type Tally struct {
	table *nft.Table
	// known says that the kernel has these links and labels, or no table if counts is nil.
	known bool
	links map[int]string
	// counts are as last read, so that they do not fall when the table is written again.
	counts map[uint32]nft.Count
}

// New returns a tally that uses a table of the netdev family.
func New(table *nft.Table) *Tally { return &Tally{table: table} }

// Distrust makes the next call write the whole table.
func (t *Tally) Distrust() { t.known = false }

// Stop deletes the table.
func (t *Tally) Stop() error {
	if t.known && t.counts == nil {
		return nil
	}
	err := t.table.Delete()
	t.known, t.links, t.counts = err == nil, nil, nil
	return err
}

// Count counts the given labels on the given links, named by index, and forgets the counts of all others.
func (t *Tally) Count(links map[int]string, labels map[uint32]bool) error {
	rewrite := !t.known || t.counts == nil || !maps.Equal(links, t.links)
	if rewrite {
		_ = t.refresh() // the last reading will do
		t.reset(links)
	}
	var gone, added []nft.Element
	for label := range t.counts {
		if !labels[label] && !rewrite {
			gone = append(gone, nft.Element{Key: key(label)})
		}
	}
	counts := make(map[uint32]nft.Count, len(labels))
	for label := range labels {
		count, counted := t.counts[label]
		counts[label] = count
		if !counted || rewrite {
			added = append(added, nft.Element{Key: key(label), Count: count})
		}
	}
	t.table.DeleteElements(set, gone)
	t.table.AddElements(set, added)
	err := t.table.Commit()
	t.known, t.links, t.counts = err == nil, links, counts
	if err != nil {
		return fmt.Errorf("write the nftables table netdev segue: %w", err)
	}
	return nil
}

func key(label uint32) []byte { return binary.BigEndian.AppendUint32(nil, label<<labelShift) }

func (t *Tally) reset(links map[int]string) {
	t.table.Reset()
	t.table.AddSet(nft.Set{Name: set, Key: nft.FirstWord, Counted: true})
	t.table.AddChain(chain, nil)
	mpls := binary.BigEndian.AppendUint16(nil, unix.ETH_P_MPLS_UC)
	// A link's hook also sees the frames of other hosts, and those of its VLANs before their own links do.
	t.table.AddRule(chain, nft.Meta(unix.NFT_META_PKTTYPE), nft.IsNot([]byte{unix.PACKET_HOST}), nft.Accept())
	t.table.AddRule(chain, nft.Meta(unix.NFT_META_IIFTYPE), nft.Is(nl.Native.AppendUint16(nil, unix.ARPHRD_ETHER)),
		nft.LinkHeader(etherType, 2), nft.IsNot(mpls),
		nft.LinkHeader(vlanTag, 2), nft.Mask([]byte{0x0f, 0xff}), nft.IsNot([]byte{0, 0}), nft.Accept())
	t.table.AddRule(chain, nft.Header(0, 4), nft.Mask(key(0xfffff)), nft.In(set))
	for index, link := range links {
		ingress := "link" + strconv.Itoa(index)
		t.table.AddChain(ingress, &nft.Hook{Number: unix.NF_NETDEV_INGRESS, Priority: priority, Link: link})
		t.table.AddRule(ingress, nft.Meta(unix.NFT_META_PROTOCOL), nft.Is(mpls), nft.Goto(chain))
	}
}

// Read returns the counts by label. Octets include the label stack.
func (t *Tally) Read() (map[uint32]nft.Count, error) {
	err := t.refresh()
	return maps.Clone(t.counts), err
}

func (t *Tally) refresh() error {
	if len(t.counts) == 0 {
		return nil
	}
	return t.table.ReadCounters(set, func(key nl.Value, now nft.Count) {
		// A saved firewall brings back older counts.
		label := key.Big32() >> labelShift
		if last, counted := t.counts[label]; counted && now.Packets > last.Packets {
			t.counts[label] = now
		}
	})
}
