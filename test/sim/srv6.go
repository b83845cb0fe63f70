package sim

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/fib"
)

// endpoint performs an SRv6 behaviour (RFC 8986 §4).
func (t *tracer) endpoint(r *Router, f frame, hops []Hop, action *fib.Action) error {
	outer, inner := f.headers[0], f.headers[1:]
	if action.Type == fib.EndDT4 || action.Type == fib.EndDT6 {
		switch {
		case len(outer) > 1:
			return fmt.Errorf("%v decapsulates, but segments are left", outer[0])
		case len(inner) == 0 || inner[0][0].Is4() != (action.Type == fib.EndDT4):
			return fmt.Errorf("%v finds no inner packet of its family", outer[0])
		}
		f.headers = inner
		t.visit(r, f, hops)
		return nil
	}

	if shifted, ok := nextCSID(outer[0], action); ok {
		outer = slices.Concat([]netip.Addr{shifted}, outer[1:])
	} else {
		outer = outer[1:]
	}
	if len(outer) == 0 {
		return errors.New("no segment is left")
	}
	f.headers = slices.Concat([][]netip.Addr{outer}, inner)
	if action.Type != fib.End {
		return t.forward(r, f, hops, action)
	}
	t.visit(r, f, hops)
	return nil
}

// nextCSID shifts the argument over the active compressed SID, unless it is zero (RFC 9800 §4.1.1).
func nextCSID(destination netip.Addr, action *fib.Action) (netip.Addr, bool) {
	if !action.NextCSID {
		return destination, false
	}
	from, block := destination.As16(), action.BlockBits/8
	argument := from[block+action.CSIDBits/8:]
	var to [16]byte
	copy(to[:], from[:block])
	copy(to[block:], argument)
	return netip.AddrFrom16(to), slices.ContainsFunc(argument, func(b byte) bool { return b != 0 })
}
