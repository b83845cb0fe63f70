package fib

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// DefaultProtocol is the route protocol that ip(8) calls ospf.
const DefaultProtocol = unix.RTPROT_OSPF

// Options are the choices that last as long as a FIB.
type Options struct {
	// Protocol marks the FIB's routes and nexthop objects. Zero is [DefaultProtocol].
	Protocol uint8
	// Memory, if it is not nil, lets a FIB undo what an earlier one did to the host.
	Memory Memory
}

// Memory keeps values from one run to the next. It is called from the FIB's goroutines, and must not block.
type Memory interface {
	// Recall returns a key's value, or nil.
	Recall(key string) []byte
	Remember(key string, value []byte)
}

// otherProtocols are the route protocols that commonly mark what is not ours.
var otherProtocols = map[uint8]string{
	unix.RTPROT_UNSPEC: "unspec", unix.RTPROT_REDIRECT: "redirect", unix.RTPROT_KERNEL: "kernel", unix.RTPROT_BOOT: "boot",
	unix.RTPROT_STATIC: "static", unix.RTPROT_RA: "ra", unix.RTPROT_ZEBRA: "zebra", unix.RTPROT_BIRD: "bird",
	unix.RTPROT_DHCP: "dhcp", unix.RTPROT_KEEPALIVED: "keepalived", unix.RTPROT_BGP: "bgp",
}

// CheckProtocol refuses a route protocol under which a FIB would take others' routes for its own, and delete them.
func CheckProtocol(protocol uint8) error {
	if name, taken := otherProtocols[protocol]; taken {
		return fmt.Errorf("%d is the protocol %s, whose routes are not Segue's: choose one that nothing here uses, such as 8", protocol, name)
	}
	return nil
}
