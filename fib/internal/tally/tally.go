// Package tally counts the packets that arrive with each MPLS label, which the
// kernel's label table does not. It does so with this nftables table:
//
//	table netdev segue {
//		flags owner
//		set labels { typeof @nh,0,32; counter; }
//		chain link2 {
//			type filter hook ingress device "eth0" priority 500
//			meta protocol 0x8847 @nh,0,32 & 0xfffff000 @labels
//		}
//	}
//
// The table belongs to the socket, and goes when the process does.
package tally

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	table, set = "segue", "labels"
	labelShift = 12
	// priority puts the count after the firewall's own ingress chains.
	priority = 500
	// maxElements keeps a list of them within one attribute.
	maxElements = 1024

	tableOwner = 2  // NFT_TABLE_F_OWNER
	setExpr    = 17 // NFTA_SET_EXPR
)

// Count is the traffic of one label. Octets include the label stack.
type Count struct{ Packets, Octets uint64 }

// Tally is the table. It is for one goroutine at a time.
type Tally struct {
	conn   *nl.Conn
	links  map[int]string
	labels map[uint32]bool
}

// Open creates the table, with no link and no label.
func Open() (*Tally, error) {
	conn, err := nl.Dial(unix.NETLINK_NETFILTER)
	if err != nil {
		return nil, err
	}
	t := &Tally{conn: conn, links: map[int]string{}, labels: map[uint32]bool{}}
	err = t.transact(func() {
		t.begin(unix.NFT_MSG_NEWTABLE, unix.NLM_F_CREATE|unix.NLM_F_EXCL)
		conn.Big32(unix.NFTA_TABLE_FLAGS, tableOwner)
		t.begin(unix.NFT_MSG_NEWSET, unix.NLM_F_CREATE)
		conn.Text(unix.NFTA_SET_NAME, set)
		conn.Big32(unix.NFTA_SET_ID, 1)
		conn.Big32(unix.NFTA_SET_KEY_TYPE, 4) // for nft(8): an integer
		conn.Big32(unix.NFTA_SET_KEY_LEN, 4)
		t.expression(setExpr, "counter", func() {})
	})
	if err != nil {
		conn.Release()
		return nil, fmt.Errorf("create the nftables table netdev %s: %w", table, err)
	}
	return t, nil
}

// Close deletes the table.
func (t *Tally) Close() { t.conn.Release() }

// begin starts a message. Every kind names its table in attribute 1.
func (t *Tally) begin(kind, flags uint16) {
	t.conn.Begin(unix.NFNL_SUBSYS_NFTABLES<<8|kind, flags, unix.NFPROTO_NETDEV, 0, 0, 0)
	t.conn.Text(unix.NFTA_TABLE_NAME, table)
}

// transact applies the messages that build makes, all or none.
func (t *Tally) transact(build func()) error {
	t.conn.Begin(unix.NFNL_MSG_BATCH_BEGIN, 0, 0, 0, 0, unix.NFNL_SUBSYS_NFTABLES)
	build()
	t.conn.Begin(unix.NFNL_MSG_BATCH_END, 0, 0, 0, 0, unix.NFNL_SUBSYS_NFTABLES)
	return t.conn.Do(nil)
}

func (t *Tally) nest(kind uint16, build func()) {
	mark := t.conn.Nest(kind)
	build()
	t.conn.Close(mark)
}

func (t *Tally) expression(kind uint16, name string, build func()) {
	t.nest(kind, func() {
		t.conn.Text(unix.NFTA_EXPR_NAME, name)
		t.nest(unix.NFTA_EXPR_DATA, build)
	})
}

func (t *Tally) word(kind uint16, v uint32) {
	t.nest(kind, func() { t.conn.Big32(unix.NFTA_DATA_VALUE, v) })
}

func chain(index int) string { return "link" + strconv.Itoa(index) }

// SetLinks counts on the given links, named by index, and on no others.
func (t *Tally) SetLinks(links map[int]string) (err error) {
	for index, name := range t.links {
		if links[index] != name {
			// It fails only where the chain has gone with its link.
			_ = t.transact(func() {
				t.begin(unix.NFT_MSG_DELCHAIN, 0)
				t.conn.Text(unix.NFTA_CHAIN_NAME, chain(index))
			})
			delete(t.links, index)
		}
	}
	for index, name := range links {
		if t.links[index] == name {
			continue
		}
		if e := t.transact(func() { t.appendChain(index, name) }); e != nil {
			err = fmt.Errorf("hook %s: %w", name, e)
			continue
		}
		t.links[index] = name
	}
	return err
}

func (t *Tally) appendChain(index int, link string) {
	c := t.conn
	t.begin(unix.NFT_MSG_NEWCHAIN, unix.NLM_F_CREATE)
	c.Text(unix.NFTA_CHAIN_NAME, chain(index))
	c.Text(unix.NFTA_CHAIN_TYPE, "filter")
	t.nest(unix.NFTA_CHAIN_HOOK, func() {
		c.Big32(unix.NFTA_HOOK_HOOKNUM, unix.NF_NETDEV_INGRESS)
		c.Big32(unix.NFTA_HOOK_PRIORITY, priority)
		c.Text(unix.NFTA_HOOK_DEV, link)
	})
	t.begin(unix.NFT_MSG_NEWRULE, unix.NLM_F_CREATE)
	c.Text(unix.NFTA_RULE_CHAIN, chain(index))
	t.nest(unix.NFTA_RULE_EXPRESSIONS, func() {
		t.expression(unix.NFTA_LIST_ELEM, "meta", func() {
			c.Big32(unix.NFTA_META_KEY, unix.NFT_META_PROTOCOL)
			c.Big32(unix.NFTA_META_DREG, unix.NFT_REG_1)
		})
		t.expression(unix.NFTA_LIST_ELEM, "cmp", func() {
			c.Big32(unix.NFTA_CMP_SREG, unix.NFT_REG_1)
			c.Big32(unix.NFTA_CMP_OP, unix.NFT_CMP_EQ)
			t.nest(unix.NFTA_CMP_DATA, func() { c.Bytes(unix.NFTA_DATA_VALUE, unix.ETH_P_MPLS_UC>>8, unix.ETH_P_MPLS_UC&0xff) })
		})
		t.expression(unix.NFTA_LIST_ELEM, "payload", func() {
			c.Big32(unix.NFTA_PAYLOAD_DREG, unix.NFT_REG_1)
			c.Big32(unix.NFTA_PAYLOAD_BASE, unix.NFT_PAYLOAD_NETWORK_HEADER)
			c.Big32(unix.NFTA_PAYLOAD_OFFSET, 0)
			c.Big32(unix.NFTA_PAYLOAD_LEN, 4)
		})
		t.expression(unix.NFTA_LIST_ELEM, "bitwise", func() {
			c.Big32(unix.NFTA_BITWISE_SREG, unix.NFT_REG_1)
			c.Big32(unix.NFTA_BITWISE_DREG, unix.NFT_REG_1)
			c.Big32(unix.NFTA_BITWISE_LEN, 4)
			t.word(unix.NFTA_BITWISE_MASK, 0xfffff<<labelShift)
			t.word(unix.NFTA_BITWISE_XOR, 0)
		})
		t.expression(unix.NFTA_LIST_ELEM, "lookup", func() {
			c.Text(unix.NFTA_LOOKUP_SET, set)
			c.Big32(unix.NFTA_LOOKUP_SREG, unix.NFT_REG_1)
		})
	})
}

// SetLabels counts the given labels, and forgets the counts of all others.
func (t *Tally) SetLabels(labels map[uint32]bool) error {
	missingFrom := func(these, those map[uint32]bool) []uint32 {
		return slices.DeleteFunc(slices.Collect(maps.Keys(those)), func(label uint32) bool { return these[label] })
	}
	return errors.Join(
		t.change(unix.NFT_MSG_DELSETELEM, missingFrom(labels, t.labels), func(label uint32) { delete(t.labels, label) }),
		t.change(unix.NFT_MSG_NEWSETELEM, missingFrom(t.labels, labels), func(label uint32) { t.labels[label] = true }))
}

func (t *Tally) change(kind uint16, labels []uint32, done func(label uint32)) error {
	for some := range slices.Chunk(labels, maxElements) {
		err := t.transact(func() {
			t.begin(kind, 0)
			t.conn.Text(unix.NFTA_SET_ELEM_LIST_SET, set)
			t.nest(unix.NFTA_SET_ELEM_LIST_ELEMENTS, func() {
				for _, label := range some {
					t.nest(unix.NFTA_LIST_ELEM, func() { t.word(unix.NFTA_SET_ELEM_KEY, label<<labelShift) })
				}
			})
		})
		if err != nil {
			return fmt.Errorf("change the set of labels: %w", err)
		}
		for _, label := range some {
			done(label)
		}
	}
	return nil
}

// Read returns the counts by label.
func (t *Tally) Read() (map[uint32]Count, error) {
	counts := make(map[uint32]Count, len(t.labels))
	t.begin(unix.NFT_MSG_GETSETELEM, unix.NLM_F_DUMP)
	t.conn.Text(unix.NFTA_SET_ELEM_LIST_SET, set)
	err := t.conn.Dump(func(m nl.Message) {
		for _, element := range m.Body.From(4).Get(unix.NFTA_SET_ELEM_LIST_ELEMENTS).Attributes() {
			label := element.Get(unix.NFTA_SET_ELEM_KEY).Get(unix.NFTA_DATA_VALUE).Big32() >> labelShift
			counter := element.Get(unix.NFTA_SET_ELEM_EXPR).Get(unix.NFTA_EXPR_DATA)
			counts[label] = Count{counter.Get(unix.NFTA_COUNTER_PACKETS).Big64(), counter.Get(unix.NFTA_COUNTER_BYTES).Big64()}
		}
	})
	if errors.Is(err, nl.ErrInterrupted) {
		err = nil // the change was to another's table: only this socket can change ours
	}
	return counts, err
}
