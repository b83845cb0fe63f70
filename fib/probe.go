package fib

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// The kernel's bounds.
const (
	maxLabels   = 30
	maxSegments = 127
)

// features is what the kernel can do, including what the engine need not know.
type features struct {
	Capabilities
	nexthopObjects, reducedEncap bool
}

// lackError is a missing capability.
type lackError Problem

func lack(cause, remedy string) error { return lackError{cause, remedy} }

func (e lackError) Error() string { return e.Cause + ": " + e.Remedy }

func probe(conn *kernel.Conn) (features, error) {
	if err := conn.CanWrite(); errors.Is(err, unix.EPERM) {
		return features{}, errors.New("programming routes needs CAP_NET_ADMIN: run as root, grant that capability, or use --fib none")
	} else if err != nil {
		return features{}, fmt.Errorf("probe the kernel: %w", err)
	}
	f := features{Capabilities: Capabilities{MaxLabels: maxLabels, MaxSegments: maxSegments}}
	_, err := conn.Nexthops()
	f.nexthopObjects = !errors.Is(err, unix.EOPNOTSUPP)
	f.MPLS = probeMPLS(conn)
	f.SRv6 = f.probeSRv6(conn)
	if f.SRv6 != nil {
		f.EndPSP, f.EndNextCSID, f.EndXPSP, f.EndXNextCSID, f.EndDT4, f.EndB6Encaps = f.SRv6, f.SRv6, f.SRv6, f.SRv6, f.SRv6, f.SRv6
	}
	return f, nil
}

func probeMPLS(conn *kernel.Conn) error {
	// This goes first because the kernel may answer it by loading both modules.
	canPush := conn.CanPush()
	if _, err := labelSpace.Get(); err != nil {
		return lack("the kernel has no MPLS routing", "run `modprobe -a mpls_router mpls_iptunnel`, then restart segued")
	}
	if canPush != nil {
		return lack("the kernel cannot push MPLS labels", "run `modprobe mpls_iptunnel`, then restart segued")
	}
	return nil
}

func (f *features) probeSRv6(conn *kernel.Conn) error {
	if conn.CanEncapsulate() != nil {
		return lack("the kernel has no SRv6", "use one built with CONFIG_IPV6_SEG6_LWTUNNEL")
	}
	var end error
	err := conn.TrySRv6(func(try func(kernel.Behavior, kernel.Hop) error) {
		via := netip.MustParseAddr("100::1")
		has := func(name string, b kernel.Behavior, segments ...netip.Addr) error {
			if try(b, kernel.Hop{Segments: segments}) != nil {
				return lack("the kernel has no "+name, "use a later kernel")
			}
			return nil
		}
		end = has("SRv6 End", kernel.Behavior{Action: kernel.End})
		f.EndPSP = has("End with PSP", kernel.Behavior{Action: kernel.End, PSP: true})
		f.EndXPSP = has("End.X with PSP", kernel.Behavior{Action: kernel.EndX, Via: via, PSP: true})
		f.EndNextCSID = has("End with NEXT-CSID", kernel.Behavior{Action: kernel.End, NextCSID: true, BlockBits: 32, CSIDBits: 16})
		f.EndXNextCSID = has("End.X with NEXT-CSID", kernel.Behavior{Action: kernel.EndX, Via: via, NextCSID: true, BlockBits: 32, CSIDBits: 16})
		f.EndDT4 = has("IPv4 decapsulation", kernel.Behavior{Action: kernel.EndDX4, Via: netip.IPv4Unspecified()})
		f.EndB6Encaps = has("End.B6.Encaps", kernel.Behavior{Action: kernel.EndB6Encaps}, via)
		f.reducedEncap = try(kernel.Behavior{}, kernel.Hop{Segments: []netip.Addr{via}, Reduced: true}) == nil
	})
	if err != nil {
		return lack("SRv6 SIDs need a dummy link: "+err.Error(), "run `modprobe dummy`, then restart segued")
	}
	return end
}
