package fib

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/boundary"
	"github.com/segue-routing/segue/fib/internal/nft"
	"github.com/segue-routing/segue/fib/internal/redirect"
	"github.com/segue-routing/segue/fib/internal/tally"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// helperBlock holds the helper routes of End.X, which steer packets as the SIDs do.
var helperBlock = netip.MustParsePrefix("100::/64")

// filters are the nftables tables and tc filters that keep labels and SIDs from opening the host.
type filters struct {
	conn *nl.Conn
	// noNftables is why the rest is unset, on a kernel without nftables.
	noNftables  error
	ip6, netdev *nft.Table
	watcher     nft.Watcher
	boundary    *boundary.Filter
	tally       *tally.Tally
	// inherited says that the boundary is as an earlier run left it.
	inherited bool
}

func (f *filters) open() (err error) {
	f.conn, err = nl.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	f.noNftables = f.openNftables()
	return nil
}

func (f *filters) openNftables() (err error) {
	f.ip6, err = nft.Open(unix.NFPROTO_IPV6)
	if err != nil {
		return err
	}
	f.netdev, err = nft.Open(unix.NFPROTO_NETDEV)
	if err != nil {
		return err
	}
	f.watcher, err = nft.Watch(f.ip6, f.netdev)
	if err != nil {
		return err
	}
	f.boundary, f.tally, f.inherited = boundary.New(f.ip6), tally.New(f.netdev), f.ip6.Exists()
	return nil
}

// close leaves the filters in the kernel, for the routes that stay.
func (f *filters) close() {
	if f.watcher.Listener != nil {
		f.watcher.Close()
	}
	for _, table := range []*nft.Table{f.ip6, f.netdev} {
		if table != nil {
			table.Close()
		}
	}
	if f.conn != nil {
		f.conn.Release()
	}
}

// changed receives a value when it is worth calling tampered.
func (f *filters) changed() <-chan struct{} {
	if f.noNftables != nil {
		return nil
	}
	return f.watcher.Ready()
}

// tampered reports whether other software has changed a table, as `nft flush ruleset` does.
func (f *filters) tampered() bool {
	if f.noNftables != nil || !f.watcher.Tampered() {
		return false
	}
	f.boundary.Distrust()
	f.inherited = false
	return true
}

// guardSIDs lets only the inside links use the locators. An earlier run's table
// lasts while its routes are held, since it knows locators that are yet to be learnt again.
func (f *filters) guardSIDs(inside map[int]string, locators []netip.Prefix, holding bool) []Problem {
	if f.inherited && holding {
		return nil
	}
	if len(locators) > 0 {
		locators = append(slices.Clip(locators), helperBlock)
	}
	err := f.noNftables
	if err == nil {
		err = f.boundary.Set(inside, locators)
	}
	if err == nil || len(locators) == 0 {
		return nil
	}
	return []Problem{{"links outside the domain can use its SRv6 SIDs: " + err.Error(), "run `modprobe -a nf_tables nft_fib_ipv6`, then restart segued"}}
}

// guardLabels keeps the labelled packets of the links from looking local.
func (f *filters) guardLabels(links map[int]string) []Problem {
	if err := redirect.Add(f.conn, links); err != nil {
		return []Problem{{
			"packets whose label ends here look local to the firewall: " + err.Error(),
			"run `modprobe -a sch_ingress cls_u32 act_mirred`, give lo no ingress qdisc but clsact, then restart segued",
		}}
	}
	return nil
}

// unguardLabels undoes guardLabels for all but the given links.
func (f *filters) unguardLabels(keep map[int]string) {
	_ = redirect.Prune(f.conn, keep) // a filter that stays does no harm
}

// advertisedOn returns the links on which router advertisements have given the host a route.
func (f *filters) advertisedOn() map[int]bool {
	links := map[int]bool{}
	f.conn.BeginRouteDump(unix.AF_INET6, unix.RTPROT_RA)
	_ = f.conn.Dump(func(m nl.Message) { // it fails on a kernel without IPv6
		for hop := range nl.ParseRoute(m.Body).Hops() {
			links[hop.Link] = true
		}
	})
	return links
}
