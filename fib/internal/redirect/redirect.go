// Package redirect returns a packet whose label ends here to the link that it came in on.
//
// The kernel pops such a label, and an explicit null, by sending the packet
// through lo. A firewall then takes it for a local one, and so does IPv6, which
// lets it reach ::1. For each link that accepts labels, this tc filter prevents that:
//
//	tc filter add dev lo egress pref 188 protocol all u32 match u32 0 0 indev eth0 \
//		action mirred ingress redirect dev eth0
//
// A packet that the host itself sends has no indev. The filters outlast the process, as the labels do.
package redirect

import (
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	loopback   = 1
	preference = 188
)

// Constants of the kernel's headers that x/sys lacks.
const (
	tcaKind, tcaOptions = 1, 2

	clsactHandle, clsactParent, egress = 0xffff0000, 0xfffffff1, 0xfffffff3

	u32Selector, u32Actions, u32Link = 5, 7, 8
	u32Terminal                      = 1

	mirredParameters = 2
	actionStolen     = 4
	ingressRedirect  = 3

	sizeofMessage = 20 // struct tcmsg
)

// Add makes sure that each of the links, named by index, has its filter.
func Add(conn *nl.Conn, links map[int]string) error {
	if len(links) == 0 {
		return nil
	}
	filters, err := read(conn)
	if err != nil {
		return err
	}
	if len(filters) == 0 {
		// This accepts a clsact that is there already, and refuses any other kind.
		begin(conn, unix.RTM_NEWQDISC, unix.NLM_F_CREATE, clsactHandle, clsactParent, 0)
		conn.Text(tcaKind, "clsact")
		if err := conn.Do(nil); err != nil {
			return fmt.Errorf("add a clsact qdisc to lo: %w", err)
		}
	}
	present := map[int]bool{}
	for _, f := range filters {
		present[f.target] = present[f.target] || f.serves(links)
	}
	for index, name := range links {
		if present[index] {
			continue
		}
		appendFilter(conn, index, name)
		if failure := conn.Do(nil); failure != nil {
			err = fmt.Errorf("add a tc filter to lo for %s: %w", name, failure)
		}
	}
	return err
}

// Prune deletes the filters of all but the given links.
func Prune(conn *nl.Conn, links map[int]string) error {
	filters, err := read(conn)
	if err != nil {
		return err
	}
	if len(links) == 0 && len(filters) > 0 {
		beginFilter(conn, unix.RTM_DELTFILTER, 0, 0) // the whole preference, with its hash table
		return conn.Do(nil)
	}
	for _, f := range filters {
		if f.serves(links) {
			continue
		}
		beginFilter(conn, unix.RTM_DELTFILTER, 0, f.handle)
		if err := conn.Do(nil); err != nil {
			return err
		}
	}
	return nil
}

// A filter redirects to its target what came in on the link that it names, which is "" if that has gone.
type filter struct {
	handle uint32
	link   string
	target int
}

func (f filter) serves(links map[int]string) bool { return f.link != "" && links[f.target] == f.link }

func read(conn *nl.Conn) (filters []filter, err error) {
	beginFilter(conn, unix.RTM_GETTFILTER, unix.NLM_F_DUMP, 0)
	err = conn.Dump(func(m nl.Message) {
		attributes := m.Body.From(sizeofMessage)
		options := attributes.Get(tcaOptions)
		action := options.Get(u32Actions).Get(1)
		if attributes.Get(tcaKind).Text() == "u32" && action.Get(tcaKind).Text() == "mirred" {
			target := action.Get(tcaOptions).Get(mirredParameters).From(24).Uint32()
			filters = append(filters, filter{m.Body.From(8).Uint32(), options.Get(u32Link).Text(), int(target)})
		}
	})
	if err != nil {
		return nil, fmt.Errorf("read the tc filters of lo: %w", err)
	}
	return filters, nil
}

// begin starts a message with struct tcmsg.
func begin(conn *nl.Conn, kind, flags uint16, handle, parent, info uint32) {
	conn.Begin(kind, flags, unix.AF_UNSPEC, 0, 0, 0)
	for _, word := range []uint32{loopback, handle, parent, info} {
		conn.Append32(word)
	}
}

func beginFilter(conn *nl.Conn, kind, flags uint16, handle uint32) {
	everyProtocol := nl.Native.Uint16([]byte{0, unix.ETH_P_ALL})
	begin(conn, kind, flags, handle, egress, preference<<16|uint32(everyProtocol))
}

func appendFilter(conn *nl.Conn, index int, name string) {
	beginFilter(conn, unix.RTM_NEWTFILTER, unix.NLM_F_CREATE|unix.NLM_F_EXCL, 0)
	conn.Text(tcaKind, "u32")
	options := conn.Nest(tcaOptions)
	selector := [16]byte{0: u32Terminal} // struct tc_u32_sel with no key, which matches everything
	conn.Bytes(u32Selector, selector[:]...)
	conn.Text(u32Link, name)
	actions := conn.Nest(u32Actions)
	first := conn.Nest(1)
	conn.Text(tcaKind, "mirred")
	mirred := conn.Nest(tcaOptions)
	parameters := conn.Open(mirredParameters)
	for _, word := range []uint32{0, 0, actionStolen, 0, 0, ingressRedirect, uint32(index)} { // struct tc_mirred
		conn.Append32(word)
	}
	for _, mark := range []int{parameters, mirred, first, actions, options} {
		conn.Close(mark)
	}
}
