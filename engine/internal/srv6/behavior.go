package srv6

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
)

// behavior is how one of the router's own behaviours is installed and advertised.
type behavior struct {
	action               fib.ActionType
	plain, psp, nextCSID uint16
}

var behaviors = map[config.Behavior]behavior{
	config.End:    {fib.End, endpoint.End, endpoint.EndPSP, endpoint.EndNextCSID},
	config.EndX:   {fib.EndX, endpoint.EndX, endpoint.EndXPSP, endpoint.EndXNextCSID},
	config.EndDT6: {action: fib.EndDT6, plain: endpoint.EndDT6},
	config.EndDT4: {action: fib.EndDT4, plain: endpoint.EndDT4},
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

// belongsInLocator and belongsOnLink are the columns of RFC 9513's table 1, with the flavours of RFC 9800.
func belongsInLocator(b uint16) bool {
	return endpoint.IsEnd(b) || endpoint.Decapsulates(b)
}

func belongsOnLink(b uint16) bool {
	return endpoint.IsEndX(b) || b == endpoint.EndDX6 || b == endpoint.EndDX4
}

func decapsulates(b uint16, f config.Family) bool {
	if f == config.IPv4 {
		return endpoint.DecapsulatesIPv4(b)
	}
	return endpoint.DecapsulatesIPv6(b)
}
