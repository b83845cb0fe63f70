//go:build lab

package nft_test

import (
	"context"
	"encoding/hex"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/boundary"
	"github.com/segue-routing/segue/fib/internal/nft"
	"github.com/segue-routing/segue/fib/internal/tally"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// host is the router a, which has a table, and gets frames from b over the link x.
type host struct {
	*labtest.Lab
	table *nft.Table
}

func setUp(t *testing.T, family uint8) host {
	t.Parallel()
	h := host{Lab: labtest.Up(t, `{routers: [{name: a, daemon: host}, {name: b, daemon: host}], links: [{name: x, routers: [a, b]}]}`)}
	h.IP("a", "address add 2001:db8:f::1/64 dev x nodad")
	h.IP("b", "address add 2001:db8:f::2/64 dev x nodad")
	// The kernel makes links and addresses usable in the background, and the tests send each frame once.
	h.Eventually("b reaches a", func(ctx context.Context) error { return h.Router("b").Ping(ctx, netip.MustParseAddr("2001:db8:f::1")) })
	h.Must(h.Router("a").Do(func() (err error) {
		h.table, err = nft.Open(family)
		return err
	}))
	t.Cleanup(h.table.Close)
	return h
}

func (h host) nft(commands string) string {
	out, err := h.Router("a").Exec(context.Background(), "nft", commands)
	h.Must(err)
	return out
}

// reload replaces the table with what nft(8) lists of it, as a saved firewall does.
func (h host) reload() { h.nft("flush ruleset\n" + h.nft("list ruleset")) }

// send takes frames in hexadecimal, in which A and B are the ends' MAC addresses. They arrive in order.
func (h host) send(frames ...string) {
	x := h.Link("x")
	expand := strings.NewReplacer(" ", "", "A", hex.EncodeToString(x.End("a").MAC()), "B", hex.EncodeToString(x.End("b").MAC()))
	h.Must(h.Router("b").Do(func() error {
		link, err := net.InterfaceByName("x")
		h.Must(err)
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		h.Must(err)
		defer unix.Close(fd)
		// veth delivers each frame before the call returns, or else from a queue of the sender's processor.
		var allowed, one unix.CPUSet
		h.Must(unix.SchedGetaffinity(0, &allowed))
		for cpu := 0; one.Count() == 0; cpu++ {
			if allowed.IsSet(cpu) {
				one.Set(cpu)
			}
		}
		h.Must(unix.SchedSetaffinity(0, &one))
		for _, text := range frames {
			frame, err := hex.DecodeString(expand.Replace(text))
			h.Must(err)
			h.Must(unix.Sendto(fd, frame, 0, &unix.SockaddrLinklayer{Ifindex: link.Index}))
		}
		return unix.SchedSetaffinity(0, &allowed)
	}))
}

func TestARoutingHeaderFromOutsideIsDroppedInAnyFragment(t *testing.T) {
	h := setUp(t, unix.NFPROTO_IPV6)
	h.Must(boundary.New(h.table).Set(nil, []netip.Prefix{netip.MustParsePrefix("fc00:0:1::/48")}))
	var receiver net.PacketConn
	h.Must(h.Router("a").Do(func() (err error) {
		receiver, err = net.ListenPacket("ip6:253", "2001:db8:f::1") // a protocol for experiments
		return err
	}))
	defer receiver.Close()
	h.Must(receiver.SetDeadline(time.Now().Add(time.Minute)))

	packet := func(length, next, payload string) string {
		return "A B 86dd 60000000" + length + next + "40 20010db8000f00000000000000000002 20010db8000f00000000000000000001" + payload
	}
	const routing, padding = "fd00fd0000000000", "00 010400000000" // no segment is left, so a host skips the header
	text := func(s string) string { return hex.EncodeToString([]byte(s)) }
	for range 2 {
		h.send(
			packet("0010", "2b", routing+text("in whole")),
			packet("0018", "2c", "2b000001 00000001"+routing+text("in first")),
			packet("0010", "2c", "2b000010 00000001"+text("fragment")),
			packet("0010", "2c", "3c000001 00000002"+"2b"+padding),
			packet("0018", "2c", "3c000008 00000002"+routing+text("in later")),
			// These have options and no routing header.
			packet("0018", "2c", "3c000001 00000003"+"fd"+padding+text("ordinary")),
			packet("0010", "2c", "3c000010 00000003"+text(" message")),
		)
		got := make([]byte, 100)
		n, _, err := receiver.ReadFrom(got)
		h.Must(err)
		h.Must(labtest.Same("the first to arrive", "ordinary message", string(got[:n])))
		h.reload()
	}
}

func TestOnlyALinksOwnLabelsAreCounted(t *testing.T) {
	h := setUp(t, unix.NFPROTO_NETDEV)
	labels := tally.New(h.table)
	h.Must(labels.Count(map[int]string{2: "x"}, map[uint32]bool{0x10: true, 0x11: true, 0x12: true, 0x13: true, 0x14: true, 0x15: true}))
	payload := strings.Repeat("00", 46)
	for round := range uint64(2) {
		h.send(
			"A B 8100 0064 8847 00010140"+payload, // a VLAN's, whose own link sees it next
			"A B 88a8 0064 8847 00011140"+payload,
			"020000000099 B 8847 00012140"+payload, // another host's, or a macvlan's
			"A B 0800 00013140"+payload,
			"A B 8100 a000 8847 00014140"+payload, // only a priority
			"A B 8847 00015140"+payload,
		)
		h.Eventually("the last frame is counted", func(context.Context) error {
			counts, err := labels.Read()
			h.Must(err)
			return labtest.Same("packets", round+1, counts[0x15].Packets)
		})
		counts, err := labels.Read()
		h.Must(err)
		var packets []uint64
		for _, label := range slices.Sorted(maps.Keys(counts)) {
			packets = append(packets, counts[label].Packets)
		}
		h.Must(labtest.Same("packets by label", []uint64{0, 0, 0, 0, round + 1, round + 1}, packets))
		h.reload()
	}
}

func TestATableOfAnotherFamilyIsNotWatched(t *testing.T) {
	h := setUp(t, unix.NFPROTO_IPV6)
	var watcher nft.Watcher
	h.Must(h.Router("a").Do(func() (err error) {
		watcher, err = nft.Watch(h.table)
		return err
	}))
	defer watcher.Close()
	h.nft("add table inet segue")
	h.Must(labtest.Same("tampered by inet segue", false, watcher.Tampered()))
	h.nft("add table ip6 segue")
	h.Must(labtest.Same("tampered by ip6 segue", true, watcher.Tampered()))
}

func TestALargeTableIsReplacedWholeOrNotAtAll(t *testing.T) {
	h := setUp(t, unix.NFPROTO_IPV6)
	var addresses []nft.Element
	for a := netip.MustParseAddr("fc00::"); len(addresses) < 20000; a = a.Next() {
		addresses = append(addresses, nft.Element{Key: a.AsSlice()})
	}
	write := func(deleted ...nft.Element) error {
		h.table.Reset()
		h.table.AddSet(nft.Set{Name: "addresses", Key: nft.IPv6Address})
		h.table.AddElements("addresses", addresses)
		h.table.DeleteElements("addresses", deleted)
		return h.table.Commit()
	}
	if err := write(nft.Element{Key: netip.IPv6Loopback().AsSlice()}); err == nil || h.table.Exists() {
		t.Errorf("a change whose last part is refused gave %v, and the table exists: %v", err, h.table.Exists())
	}
	h.Must(write())
	h.Must(labtest.Same("addresses", len(addresses), strings.Count(h.nft("list ruleset"), "fc00:")))
}
