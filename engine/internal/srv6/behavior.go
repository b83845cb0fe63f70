package srv6

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
)

// Code points from IANA's registry of SRv6 Endpoint Behaviors.
const (
	end          = 1
	endPSP       = 2
	endX         = 5
	endXPSP      = 6
	endB6Encaps  = 14
	endDX6       = 16
	endDX4       = 17
	endDT6       = 18
	endDT4       = 19
	endDT46      = 20
	endNextCSID  = 43
	endXNextCSID = 52
)

// behavior is how one of the router's own behaviours is installed and advertised.
type behavior struct {
	action               fib.ActionType
	plain, psp, nextCSID uint16
}

var behaviors = map[config.Behavior]behavior{
	config.End:    {fib.End, end, endPSP, endNextCSID},
	config.EndX:   {fib.EndX, endX, endXPSP, endXNextCSID},
	config.EndDT6: {action: fib.EndDT6, plain: endDT6},
	config.EndDT4: {action: fib.EndDT4, plain: endDT4},
}

func (b behavior) codePoint(f config.Flavors) uint16 {
	switch {
	case f&config.NextCSID != 0:
		return b.nextCSID
	case f&config.PSP != 0:
		return b.psp
	default:
		return b.plain
	}
}

// flavorsFor returns those of a locator's flavours that the kernel has for a
// behaviour. It cannot combine the two.
func flavorsFor(b config.Behavior, wanted config.Flavors, kernel fib.Capabilities) config.Flavors {
	psp, nextCSID := kernel.EndPSP, kernel.EndNextCSID
	if b == config.EndX {
		psp, nextCSID = kernel.EndXPSP, kernel.EndXNextCSID
	}
	switch {
	case b != config.End && b != config.EndX:
		return 0
	case wanted&config.NextCSID != 0 && nextCSID == nil:
		return config.NextCSID
	case psp == nil:
		return wanted & config.PSP
	default:
		return 0
	}
}

// The flavours of End and of End.X, from RFC 9513 §11 and RFC 9800.

func isEnd(b uint16) bool { return b >= 1 && b <= 4 || b >= 28 && b <= 31 || b >= 43 && b <= 50 }

func isEndX(b uint16) bool { return b >= 5 && b <= 8 || b >= 32 && b <= 35 || b >= 52 && b <= 59 }

func isEndT(b uint16) bool { return b >= 9 && b <= 12 || b >= 36 && b <= 39 }

// belongsInLocator and belongsOnLink are the two columns of RFC 9513's table 1.
func belongsInLocator(b uint16) bool { return isEnd(b) || isEndT(b) || b >= endDT6 && b <= endDT46 }

func belongsOnLink(b uint16) bool { return isEndX(b) || b == endDX6 || b == endDX4 }

func decapsulates(b uint16, f config.Family) bool {
	return b == endDT46 || b == endDT6 && f == config.IPv6 || b == endDT4 && f == config.IPv4
}
