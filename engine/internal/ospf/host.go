package ospf

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
)

// hostLinks are the host's links, indexed.
type hostLinks struct {
	all    []host.Link
	byName map[string]*host.Link
	// uses counts the links that have an address. More than one means that it is borrowed.
	uses map[netip.Addr]int
}

func indexLinks(links []host.Link) hostLinks {
	h := hostLinks{all: links, byName: make(map[string]*host.Link, len(links)), uses: map[netip.Addr]int{}}
	for n := range links {
		h.byName[links[n].Name] = &links[n]
		for _, a := range links[n].Addresses {
			h.uses[a.Prefix.Addr()]++
		}
	}
	return h
}

// borrow chooses an IPv4 address for a link that has none: the router ID if the
// host has it, or else one from the loopback link.
func (h hostLinks) borrow(routerID config.ID) netip.Addr {
	if h.uses[routerID.Addr()] > 0 {
		return routerID.Addr()
	}
	for _, l := range h.all {
		for _, a := range l.Addresses {
			if address := a.Prefix.Addr(); l.Loopback && address.Is4() && advert.Routable(address) {
				return address
			}
		}
	}
	return netip.Addr{}
}
