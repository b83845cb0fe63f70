package lab

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/internal/common/hostprefix"
)

const (
	// switchMTU lets the switch carry whatever the routers send.
	switchMTU = 65535
	// externalInterface is where a router's external networks are.
	externalInterface = "ext"
)

// build makes the namespaces, links and addresses.
func (l *Lab) build(ctx context.Context) error {
	var add []string
	for _, ns := range l.namespaces() {
		add = append(add, "netns add "+string(ns))
	}
	if _, err := ipBatch(ctx, nil, add); err != nil {
		return err
	}

	// The switch says nothing itself, and neither filters nor reassembles.
	err := l.switchNamespace().sysctl(
		"net/ipv6/conf/default/disable_ipv6=1",
		"net/bridge/bridge-nf-call-iptables=0",
		"net/bridge/bridge-nf-call-ip6tables=0",
	)
	if err != nil {
		return err
	}
	// Interfaces take their settings from the defaults, so those come first.
	if err := l.each(func(r *Router) error { return r.namespace().sysctl(r.sysctls()...) }); err != nil {
		return err
	}
	if _, err := l.switchNamespace().ip(ctx, l.switchCommands()...); err != nil {
		return err
	}
	return l.each(func(r *Router) error {
		if _, err := r.IP(ctx, r.commands()...); err != nil {
			return err
		}
		return r.namespace().sysctl(r.mplsSysctls()...)
	})
}

func (l *Lab) switchCommands() []string {
	var commands []string
	for _, link := range l.Links {
		commands = append(commands, fmt.Sprintf("link add name %s up type bridge mcast_snooping 0", link.bridge()))
		for _, e := range link.Ends {
			commands = append(commands, e.plugCommand())
		}
	}
	for _, r := range l.Routers {
		if len(r.Externals.Prefixes) > 0 {
			commands = append(commands, fmt.Sprintf("link add name ext%d index %d up type veth peer name %s netns %s",
				r.Number, portIndexBase+r.Number, externalInterface, r.namespace()))
		}
	}
	return commands
}

func (r *Router) sysctls() []string {
	settings := []string{
		"net/ipv4/conf/all/rp_filter=0",
		"net/ipv4/conf/default/rp_filter=0",
		"net/ipv4/conf/lo/rp_filter=0",
		"net/ipv6/conf/all/accept_dad=0",
		"net/ipv6/conf/default/accept_dad=0",
		"net/ipv6/conf/default/addr_gen_mode=0", // EUI-64: see End.LinkLocal
		"net/ipv6/conf/default/keep_addr_on_down=1",
	}
	// A namespace may inherit forwarding from the machine. Segue must turn it on itself.
	forward := "0"
	if r.Daemon == FRR || r.Daemon == BIRD {
		forward = "1"
	}
	if r.Daemon != Host {
		settings = append(settings, "net/ipv4/ip_forward="+forward, "net/ipv6/conf/all/forwarding="+forward)
	}
	return settings
}

// mplsSysctls returns what FRR needs to forward labels. Segue sets its own.
func (r *Router) mplsSysctls() []string {
	if r.Daemon != FRR || !*r.SR {
		return nil
	}
	labels := max(r.SRGB[0].Last, r.SRLB.Last) + 1
	settings := []string{fmt.Sprint("net/mpls/platform_labels=", labels), "net/mpls/conf/lo/input=1"}
	for _, e := range r.Ends {
		settings = append(settings, "net/mpls/conf/"+e.Link.Name+"/input=1")
	}
	return settings
}

// commands returns the ip commands that bring the router's interfaces up.
func (r *Router) commands() []string {
	commands := []string{"link set dev lo up"}
	if r.Daemon != Host {
		commands = append(commands,
			fmt.Sprintf("address add %v dev lo", hostprefix.Of(r.Loopback4())),
			fmt.Sprintf("address add %v dev lo", hostprefix.Of(r.Loopback6())))
	}
	if r.Daemon == BIRD { // its OSPFv3 sees no interface that lacks a link-local address
		commands = append(commands, "address add fe80::1/128 dev lo")
	}
	for _, e := range r.Ends {
		commands = append(commands, e.commands()...)
	}
	for _, p := range r.Externals.Prefixes {
		commands = append(commands,
			fmt.Sprintf("address add %v/%d dev %s", FirstHost(p), p.Bits(), externalInterface),
			"link set dev "+externalInterface+" up")
	}
	return append(commands, r.defaultRoutes()...)
}

// defaultRoutes points a host at the first router on its first link.
func (r *Router) defaultRoutes() []string {
	if r.Daemon != Host || len(r.Ends) == 0 || r.Ends[0].Link.Addressing != Numbered {
		return nil
	}
	others := r.Ends[0].Others()
	i := slices.IndexFunc(others, func(e *End) bool { return e.Router.Daemon != Host })
	if i < 0 {
		return nil
	}
	return []string{
		fmt.Sprintf("route add 0.0.0.0/0 via %v", others[i].Addr4()),
		fmt.Sprintf("route add ::/0 via %v", others[i].Addr6()),
	}
}

// FirstHost returns the address that a router has in one of its external prefixes.
func FirstHost(p netip.Prefix) netip.Addr {
	if p.IsSingleIP() {
		return p.Addr()
	}
	return p.Addr().Next()
}
