// Package nft writes nftables tables that are named segue, and notices when others do.
//
// The tables are ordinary ones, and not owned by their socket. An owned table
// would go with the process while the routes stay, and a firewall that had been
// saved with it could not be loaded again.
package nft

import (
	"cmp"
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	name = "segue"
	// maxElements keeps a list of them well within one attribute.
	maxElements = 256
	// maxTransaction holds about 250,000 locators.
	maxTransaction = 16 << 20
)

// Table is the table of one family, for one goroutine at a time.
//
// Its methods queue changes, which Commit applies. They are applied all or
// none, unless they take more than limit bytes.
type Table struct {
	conn   *nl.Conn
	limit  int
	family uint8
	sets   uint32
	err    error
}

// Open connects in the calling thread's network namespace. It changes nothing.
func Open(family uint8) (*Table, error) {
	conn, err := nl.Dial(unix.NETLINK_NETFILTER)
	if err != nil {
		return nil, err
	}
	return &Table{conn: conn, limit: conn.AllowLargeBatches(maxTransaction), family: family}, nil
}

// Close closes the connection, and leaves the table.
func (t *Table) Close() { t.conn.Release() }

// message starts a message. Every kind names its table in attribute 1.
func (t *Table) message(kind, flags uint16) {
	t.conn.Begin(unix.NFNL_SUBSYS_NFTABLES<<8|kind, flags, t.family, 0, 0, 0)
	t.conn.Text(unix.NFTA_TABLE_NAME, name)
}

// change starts a message in a transaction.
func (t *Table) change(kind, flags uint16) {
	if t.conn.Size() >= t.limit {
		t.err = t.Commit()
	}
	if t.conn.Len() == 0 {
		t.conn.Begin(unix.NFNL_MSG_BATCH_BEGIN, 0, 0, 0, 0, unix.NFNL_SUBSYS_NFTABLES)
	}
	t.message(kind, flags)
}

// Commit applies the queued changes, and returns the first refusal.
func (t *Table) Commit() error {
	if t.conn.Len() > 0 {
		t.conn.Begin(unix.NFNL_MSG_BATCH_END, 0, 0, 0, 0, unix.NFNL_SUBSYS_NFTABLES)
	}
	err := cmp.Or(t.err, t.conn.Do(nil))
	t.err = nil
	return err
}

// Exists reports whether the kernel has the table. No change may be queued.
func (t *Table) Exists() bool {
	t.message(unix.NFT_MSG_GETTABLE, 0)
	return t.conn.Do(nil) == nil
}

// Delete deletes the table at once, if there is one. No change may be queued.
func (t *Table) Delete() error {
	if !t.Exists() {
		return nil
	}
	t.change(unix.NFT_MSG_DELTABLE, 0)
	return t.Commit()
}

// Reset replaces the table, if there is one, with an empty one.
func (t *Table) Reset() {
	t.change(unix.NFT_MSG_NEWTABLE, unix.NLM_F_CREATE)
	t.change(unix.NFT_MSG_DELTABLE, 0)
	t.change(unix.NFT_MSG_NEWTABLE, unix.NLM_F_CREATE)
}

func (t *Table) nest(kind uint16, build func()) {
	mark := t.conn.Nest(kind)
	build()
	t.conn.Close(mark)
}

func (t *Table) data(kind uint16, value []byte) {
	t.nest(kind, func() { t.conn.Bytes(unix.NFTA_DATA_VALUE, value...) })
}

// Hook is where a chain sees packets.
type Hook struct {
	Number   uint32
	Priority int32
	// Link is for the netdev family.
	Link string
}

// AddChain adds a chain. One without a hook is reached by [Goto].
func (t *Table) AddChain(chain string, hook *Hook) {
	t.change(unix.NFT_MSG_NEWCHAIN, unix.NLM_F_CREATE)
	t.conn.Text(unix.NFTA_CHAIN_NAME, chain)
	if hook == nil {
		return
	}
	t.conn.Text(unix.NFTA_CHAIN_TYPE, "filter")
	t.nest(unix.NFTA_CHAIN_HOOK, func() {
		t.conn.Big32(unix.NFTA_HOOK_HOOKNUM, hook.Number)
		t.conn.Big32(unix.NFTA_HOOK_PRIORITY, uint32(hook.Priority))
		if hook.Link != "" {
			t.conn.Text(unix.NFTA_HOOK_DEV, hook.Link)
		}
	})
}

// AddRule appends a rule to a chain.
func (t *Table) AddRule(chain string, expressions ...Expression) {
	t.change(unix.NFT_MSG_NEWRULE, unix.NLM_F_CREATE|unix.NLM_F_APPEND)
	t.conn.Text(unix.NFTA_RULE_CHAIN, chain)
	t.nest(unix.NFTA_RULE_EXPRESSIONS, func() {
		for _, e := range expressions {
			t.expression(unix.NFTA_LIST_ELEM, e)
		}
	})
}

// Set describes a set.
type Set struct {
	Name string
	Key  KeyType
	// Intervals makes each member a start and an end. Counted gives each a counter.
	Intervals, Counted bool
}

// AddSet adds an empty set.
func (t *Table) AddSet(s Set) {
	const setExpression = 17 // NFTA_SET_EXPR
	t.change(unix.NFT_MSG_NEWSET, unix.NLM_F_CREATE)
	t.sets++
	t.conn.Text(unix.NFTA_SET_NAME, s.Name)
	t.conn.Big32(unix.NFTA_SET_ID, t.sets)
	t.conn.Big32(unix.NFTA_SET_KEY_TYPE, s.Key.id)
	t.conn.Big32(unix.NFTA_SET_KEY_LEN, s.Key.size)
	t.conn.Bytes(unix.NFTA_SET_USERDATA, s.Key.notes...)
	if s.Intervals {
		t.conn.Big32(unix.NFTA_SET_FLAGS, unix.NFT_SET_INTERVAL)
	}
	if s.Counted {
		t.expression(setExpression, Counter(Count{}))
	}
}

// Count is the value of a counter.
type Count struct{ Packets, Octets uint64 }

// Element is a member of a set.
type Element struct {
	Key []byte
	// End is the first key after an interval, in a set that has them.
	End []byte
	// Count is where its counter starts, in a set that has them.
	Count Count
}

// AddElements adds members to a set.
func (t *Table) AddElements(set string, elements []Element) {
	t.changeElements(unix.NFT_MSG_NEWSETELEM, set, elements)
}

// DeleteElements deletes members of a set.
func (t *Table) DeleteElements(set string, elements []Element) {
	t.changeElements(unix.NFT_MSG_DELSETELEM, set, elements)
}

func (t *Table) changeElements(kind uint16, set string, elements []Element) {
	for some := range slices.Chunk(elements, maxElements) {
		t.change(kind, 0)
		t.conn.Text(unix.NFTA_SET_ELEM_LIST_SET, set)
		t.nest(unix.NFTA_SET_ELEM_LIST_ELEMENTS, func() {
			for _, e := range some {
				t.element(e)
			}
		})
	}
}

func (t *Table) element(e Element) {
	t.nest(unix.NFTA_LIST_ELEM, func() {
		t.data(unix.NFTA_SET_ELEM_KEY, e.Key)
		if e.Count != (Count{}) {
			t.expression(unix.NFTA_SET_ELEM_EXPR, Counter(e.Count))
		}
	})
	if e.End != nil {
		t.nest(unix.NFTA_LIST_ELEM, func() {
			t.data(unix.NFTA_SET_ELEM_KEY, e.End)
			t.conn.Big32(unix.NFTA_SET_ELEM_FLAGS, unix.NFT_SET_ELEM_INTERVAL_END)
		})
	}
}

// ReadCounters passes on the counter of each member of a set. One that others
// are changing or have deleted may lack some. No change may be queued.
func (t *Table) ReadCounters(set string, each func(key nl.Value, c Count)) error {
	t.message(unix.NFT_MSG_GETSETELEM, unix.NLM_F_DUMP)
	t.conn.Text(unix.NFTA_SET_ELEM_LIST_SET, set)
	err := t.conn.Dump(func(m nl.Message) {
		for _, element := range m.Body.From(4).Get(unix.NFTA_SET_ELEM_LIST_ELEMENTS).Attributes() {
			counter := element.Get(unix.NFTA_SET_ELEM_EXPR).Get(unix.NFTA_EXPR_DATA)
			each(element.Get(unix.NFTA_SET_ELEM_KEY).Get(unix.NFTA_DATA_VALUE),
				Count{counter.Get(unix.NFTA_COUNTER_PACKETS).Big64(), counter.Get(unix.NFTA_COUNTER_BYTES).Big64()})
		}
	})
	if errors.Is(err, nl.ErrInterrupted) || errors.Is(err, unix.ENOENT) {
		return nil
	}
	return err
}
