package fib

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"path"
	"slices"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/fib/internal/sysctl"
)

const (
	labelSpace     sysctl.Setting = "mpls/platform_labels"
	ipv4Forwarding sysctl.Setting = "ipv4/ip_forward"
	ipv6Forwarding sysctl.Setting = "ipv6/conf/all/forwarding"
	ipv6Segments   sysctl.Setting = "ipv6/conf/all/seg6_enabled"
)

const leaveDeadLink = "ignore_routes_with_linkdown"

// The values of accept_ra that accept router advertisements.
const (
	acceptUnlessForwarding = 1
	acceptAlways           = 2
)

// knob is a setting of one link, or of none. A link that is made again has another index.
type knob struct {
	sysctl.Setting
	Link int
}

// settings keeps the sysctls as the features in use need them.
type settings struct {
	log    *slog.Logger
	record *record
	// advertisedOn returns the links that have a route from router advertisements.
	advertisedOn func() map[int]bool
	// tried holds the knobs that are needed and have had their turn.
	tried map[knob]bool
	// known holds what has been read of each link since the kernel last announced a change to it.
	known map[int]map[sysctl.Setting]int
}

// get reads a knob, unless its value is known.
func (s *settings) get(k knob) (int, error) {
	if value, known := s.known[k.Link][k.Setting]; known {
		return value, nil
	}
	value, err := k.Get()
	if err == nil && k.Link != 0 {
		if s.known[k.Link] == nil {
			s.known[k.Link] = map[sysctl.Setting]int{}
		}
		s.known[k.Link][k.Setting] = value
	}
	return value, err
}

func (s *settings) set(k knob, value int, purpose string) error {
	delete(s.known[k.Link], k.Setting)
	err := k.Set(value)
	if err == nil {
		s.log.Info("set a sysctl", "name", k.String(), "value", value, "for", purpose)
	}
	return err
}

// apply sets each sysctl when it is first needed, and returns what is wrong. One
// that somebody changes afterwards is reported, and not fought over.
func (s *settings) apply(n Needs, links, edge map[int]string) (problems []Problem) {
	needed := map[knob]bool{}
	need := func(k knob, value int, purpose string) (changed bool) {
		now, err := s.get(k)
		if err == nil && now < value && !s.tried[k] {
			err = s.set(k, value, purpose)
			if err == nil {
				now, changed = value, true
			}
		}
		needed[k] = err == nil
		if now < value && (k.Link == 0 || !errors.Is(err, fs.ErrNotExist)) {
			cause := fmt.Sprintf("%v is %d, and %s needs %d", k.Setting, now, purpose, value)
			if err != nil {
				cause += fmt.Sprintf(" (%v)", err)
			}
			problems = append(problems, Problem{cause, fmt.Sprintf("run `sysctl -w %v=%d`", k.Setting, value)})
		}
		return changed
	}
	open := func(k knob, purpose string) {
		changed := need(k, 1, purpose)
		if changed && !slices.Contains(s.record.Opened, k) {
			s.record.Opened = append(s.record.Opened, k)
		}
	}
	all := map[int]string{}
	maps.Copy(all, links)
	maps.Copy(all, edge)
	maps.DeleteFunc(s.known, func(index int, _ map[sysctl.Setting]int) bool { return all[index] == "" })

	if n.IPv4 {
		need(knob{Setting: ipv4Forwarding}, 1, "IPv4 forwarding")
	}
	if n.IPv6 || n.SRv6 {
		s.keepAdvertisements(all)
		need(knob{Setting: ipv6Forwarding}, 1, "IPv6 forwarding")
	}
	if n.MPLS {
		need(knob{Setting: labelSpace}, maxLabel, "MPLS")
		// The kernel pops a label of our own by sending the packet through lo.
		open(knob{sysctl.OfLink("mpls", "lo", "input"), kernel.Loopback}, "MPLS")
	}
	if n.SRv6 {
		need(knob{Setting: ipv6Segments}, 1, "SRv6")
		open(knob{sysctl.OfLink("ipv6", "lo", "seg6_enabled"), kernel.Loopback}, "SRv6")
	}
	for _, index := range slices.Sorted(maps.Keys(all)) {
		name := all[index]
		s.ignoreAdvertisements(index, name)
		// Otherwise the connected route of a link without carrier hides the detour to its subnet.
		for _, family := range []string{"ipv4", "ipv6"} {
			open(knob{sysctl.OfLink(family, name, leaveDeadLink), index}, "routing around a dead link")
		}
		if _, inside := links[index]; !inside {
			continue
		}
		if n.IPv4 {
			need(knob{sysctl.OfLink("ipv4", name, "forwarding"), index}, 1, "IPv4 forwarding")
			problems = append(problems, s.checkReversePath(index, name)...)
		}
		if n.MPLS {
			open(knob{sysctl.OfLink("mpls", name, "input"), index}, "MPLS")
		}
		if n.SRv6 {
			open(knob{sysctl.OfLink("ipv6", name, "seg6_enabled"), index}, "SRv6")
		}
	}
	s.tried = needed
	s.record.save()
	return problems
}

// closeUnneeded undoes what we opened on links that no longer need it, since a link that has left the domain is not to be trusted.
// While any table holds an earlier run's routes, their backups still need the kernel to leave a dead link.
func (s *settings) closeUnneeded(nameOf func(index int) (string, error), holding bool) {
	var still []knob
	for _, k := range s.record.Opened {
		name, err := nameOf(k.Link)
		if err != nil {
			continue
		}
		k.Setting = k.On(name)
		if _, needed := s.tried[k]; needed || holding && path.Base(string(k.Setting)) == leaveDeadLink {
			still = append(still, k)
		} else {
			_ = s.set(k, 0, "a link that no longer needs it") // it fails if the link has just gone
		}
	}
	s.record.Opened = still
	s.record.save()
}

// keepAdvertisements comes before IPv6 forwarding is turned on, which would make
// the kernel delete the routes of router advertisements and ignore further ones.
// Links keep accepting them, except OSPF's, unless the host has such a route there.
func (s *settings) keepAdvertisements(ospf map[int]string) {
	if on, _ := ipv6Forwarding.Get(); on != 0 || s.tried[knob{Setting: ipv6Forwarding}] {
		return
	}
	advertised, indexes := s.advertisedOn(), map[string]int{}
	for index, link := range ospf {
		indexes[link] = index
	}
	for _, link := range sysctl.Links("ipv6") {
		accept := sysctl.OfLink("ipv6", link, "accept_ra")
		accepting, _ := accept.Get()
		forwarding, _ := sysctl.OfLink("ipv6", link, "forwarding").Get()
		index, inOSPF := indexes[link]
		if link == "lo" || accepting != acceptUnlessForwarding || forwarding != 0 || inOSPF && !advertised[index] {
			continue
		}
		_ = s.set(knob{Setting: accept}, acceptAlways, "keeping router advertisements") // if it fails, so will forwarding
		if !inOSPF {
			s.record.Advertised = append(s.record.Advertised, link)
		}
	}
}

// ignoreAdvertisements undoes keepAdvertisements for a link that has since joined OSPF.
// Each is judged once, because later it may lack its route only for being down.
func (s *settings) ignoreAdvertisements(index int, link string) {
	i := slices.Index(s.record.Advertised, link)
	if i < 0 {
		return
	}
	s.record.Advertised = slices.Delete(s.record.Advertised, i, i+1)
	if !s.advertisedOn()[index] {
		_ = s.set(knob{sysctl.OfLink("ipv6", link, "accept_ra"), index}, acceptUnlessForwarding, "a link of OSPF") // it fails if the link has just gone
	}
}

// checkEdge finds a link outside the domain that somebody else has opened to labels.
func (s *settings) checkEdge(edge map[int]string) (problems []Problem) {
	for _, index := range slices.Sorted(maps.Keys(edge)) {
		link := edge[index]
		input := sysctl.OfLink("mpls", link, "input")
		if on, _ := s.get(knob{input, index}); on != 0 {
			problems = append(problems, Problem{
				"the passive link " + link + " accepts labels, and is not trusted",
				fmt.Sprintf("run `sysctl -w %v=0`, or add it to trusted-interfaces", input),
			})
		}
	}
	return problems
}

// checkReversePath finds a strict filter. The kernel takes the greater of the link's value and that of all.
func (s *settings) checkReversePath(index int, link string) []Problem {
	own := sysctl.OfLink("ipv4", link, "rp_filter")
	a, _ := s.get(knob{own, index})
	b, _ := s.get(knob{sysctl.OfLink("ipv4", "all", "rp_filter"), index})
	if max(a, b) != 1 {
		return nil
	}
	return []Problem{{
		"rp_filter is strict on " + link + ", which drops packets that left the shortest path or lost their label here",
		fmt.Sprintf("run `sysctl -w %v=2`", own),
	}}
}
