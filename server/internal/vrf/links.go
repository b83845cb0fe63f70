package vrf

import (
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/printable"
)

// device is a VRF device that can be routed in. Its zero value is none.
type device struct {
	index int
	table uint32
}

// hostLinks are the host's links, indexed.
type hostLinks struct {
	byName map[string]*host.Link
	byVRF  map[string][]host.Link
	// firstUser is the oldest VRF device of each table.
	firstUser map[uint32]string
}

func indexLinks(links []host.Link) hostLinks {
	h := hostLinks{make(map[string]*host.Link, len(links)), map[string][]host.Link{}, map[uint32]string{}}
	for i, l := range links {
		h.byName[l.Name] = &links[i]
		if l.VRF != "" {
			h.byVRF[l.VRF] = append(h.byVRF[l.VRF], l)
		}
		if l.VRF == l.Name && h.firstUser[l.Table] == "" {
			h.firstUser[l.Table] = l.Name
		}
	}
	return h
}

// inVRFs returns the indexes of the links that are not the default instance's.
func (h hostLinks) inVRFs() map[int]bool {
	indexes := map[int]bool{}
	for _, links := range h.byVRF {
		for _, l := range links {
			indexes[l.Index] = true
		}
	}
	return indexes
}

// problem says why a VRF cannot be routed in. It is zero if it can.
func (h hostLinks) problem(vrf string) fib.Problem {
	const ownTable = "make the VRF again, with a table of its own"
	switch l := h.byName[vrf]; {
	case l == nil:
		return fib.Problem{Cause: "the host has no VRF " + vrf, Remedy: "run `ip link add " + vrf + " up type vrf table NUMBER`, and put its links in it"}
	case l.VRF != vrf:
		return fib.Problem{Cause: "the link " + vrf + " is not a VRF device", Remedy: "name the network instance after one that `ip vrf` lists"}
	case l.Table == unix.RT_TABLE_MAIN || l.Table == unix.RT_TABLE_LOCAL:
		return fib.Problem{Cause: fmt.Sprintf("VRF %s has table %d, which is the host's own", vrf, l.Table), Remedy: ownTable}
	case h.firstUser[l.Table] != vrf:
		return fib.Problem{Cause: fmt.Sprintf("VRF %s shares table %d with VRF %s", vrf, l.Table, printable.Escape(h.firstUser[l.Table])), Remedy: ownTable}
	case !l.Enabled:
		return fib.Problem{Cause: "VRF " + vrf + " is administratively down", Remedy: "run `ip link set " + vrf + " up`"}
	}
	return fib.Problem{}
}

func (h hostLinks) deviceOf(vrf string) device {
	if h.problem(vrf).Cause != "" {
		return device{}
	}
	return device{h.byName[vrf].Index, h.byName[vrf].Table}
}

// linksOf returns the links for a router that was made for a device: its VRF's, and
// any others that it names, so that those interfaces can say why they are down.
func (h hostLinks) linksOf(vrf string, d device, named []string) (links []host.Link) {
	unusable := h.problem(vrf).Cause
	if unusable == "" && h.deviceOf(vrf) != d {
		unusable = "VRF " + vrf + " is starting"
	}
	if unusable != "" {
		for _, name := range named {
			links = append(links, host.Link{Name: name, VRF: vrf, Unusable: unusable})
		}
		return links
	}
	links = slices.Clone(h.byVRF[vrf])
	for _, name := range named {
		if l := h.byName[name]; l != nil && l.VRF != vrf {
			links = append(links, *l)
		}
	}
	return links
}

// namedLinks returns the links that a configuration names in full.
func namedLinks(c *config.Config) (names []string) {
	for _, in := range c.Instances {
		for _, a := range in.Areas {
			for _, i := range a.Interfaces {
				if !i.IsPattern() {
					names = append(names, i.Name)
				}
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
