// Package ero resolves a binding's explicit route to routers and links, which
// the data planes then turn into SIDs. It also keeps the bindings for them:
// the router's own in a [Book], and those of others in [Learnt].
//
// A hop names the router to go to, by one of its addresses or its router ID. A
// strict hop that names an interface, of that router or the one before, also pins the link.
package ero

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
)

// Topology is what routes are resolved in.
type Topology struct {
	Self       config.ID
	Version    config.Version
	Routes     *route.Table
	Interfaces []local.Interface
}

// Step is one hop, resolved.
type Step struct {
	// Router is zero only in a last, loose hop to an address that is anycast or in another area.
	Router config.ID
	Loose  bool
	// Prefix is the host route that a loose hop names, if it names one.
	Prefix netip.Prefix
	// Links are those of the router before that a strict hop may take.
	Links []Link
	// NextHops are the same links, in the first hop.
	NextHops []fib.NextHop
}

// Link is a router's end of a link.
type Link struct {
	Area config.ID
	// Interface is as in the router-LSA.
	Interface uint32
}

// Resolve returns a step for each hop, of which there must be at least one. Its
// result depends on the areas' graphs, and on the prefixes that hold the hops' addresses.
func Resolve(t Topology, hops []config.ERO) ([]Step, error) {
	if len(hops) == 0 {
		return nil, errors.New("it has no hops")
	}
	steps := make([]Step, len(hops))
	from := t.Self
	for i, h := range hops {
		var err error
		if h.Loose {
			steps[i], err = t.loose(h)
		} else {
			steps[i], err = t.strict(from, h)
		}
		to := steps[i].Router
		switch {
		case err != nil:
		case to == 0 && i < len(hops)-1:
			err = errors.New("it is anycast or in another area, so only the last hop can name it")
		case to == t.Self || slices.ContainsFunc(steps[:i], func(s Step) bool { return s.Router == to }):
			err = fmt.Errorf("the route has already been through %v", to)
		}
		if err != nil {
			return nil, Fault(hops, i, err)
		}
		from = to
	}
	return steps, nil
}

// Fault says which hop an error is about.
func Fault(hops []config.ERO, i int, err error) error {
	h := hops[i]
	if h.Address.IsValid() {
		return fmt.Errorf("hop %d (%v): %w", i+1, h.Address, err)
	}
	return fmt.Errorf("hop %d (%v interface %d): %w", i+1, h.Router, h.InterfaceID, err)
}
