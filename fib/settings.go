package fib

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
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

// knob is a setting of one link, or of none. A link that is made again has another index.
type knob struct {
	sysctl.Setting
	link int
}

// settings keeps the sysctls as the features in use need them.
type settings struct {
	log *slog.Logger
	// tried holds the knobs that are needed and have had their turn.
	tried map[knob]bool
	// opened holds those with which we made a link accept labels or segments.
	opened map[knob]bool
}

// apply sets each sysctl when it is first needed, and returns what is wrong. One
// that somebody changes afterwards is reported, and not fought over.
func (s *settings) apply(n Needs, links, edge map[int]string) (problems []Problem) {
	needed := map[knob]bool{}
	need := func(k knob, value int, purpose string) (changed bool) {
		now, err := k.Get()
		if err == nil && now < value && !s.tried[k] {
			if err = k.Set(value); err == nil {
				s.log.Info("set a sysctl", "name", k.String(), "value", value, "for", purpose)
				now, changed = value, true
			}
		}
		needed[k] = err == nil
		if now < value && (k.link == 0 || !errors.Is(err, fs.ErrNotExist)) {
			cause := fmt.Sprintf("%v is %d, and %s needs %d", k.Setting, now, purpose, value)
			if err != nil {
				cause += fmt.Sprintf(" (%v)", err)
			}
			problems = append(problems, Problem{cause, fmt.Sprintf("run `sysctl -w %v=%d`", k.Setting, value)})
		}
		return changed
	}
	open := func(k knob, purpose string) {
		if need(k, 1, purpose) {
			s.opened[k] = true
		}
	}

	if n.IPv4 {
		need(knob{Setting: ipv4Forwarding}, 1, "IPv4 forwarding")
	}
	if n.IPv6 || n.SRv6 {
		need(knob{Setting: ipv6Forwarding}, 1, "IPv6 forwarding")
	}
	if n.MPLS {
		need(knob{Setting: labelSpace}, maxLabel, "MPLS")
	}
	if n.SRv6 {
		need(knob{Setting: ipv6Segments}, 1, "SRv6")
	}
	for _, index := range slices.Sorted(maps.Keys(links)) {
		name := links[index]
		if n.IPv4 && index != kernel.Loopback {
			need(knob{sysctl.OfLink("ipv4", name, "forwarding"), index}, 1, "IPv4 forwarding")
		}
		if n.MPLS {
			open(knob{sysctl.OfLink("mpls", name, "input"), index}, "MPLS")
		}
		if n.SRv6 {
			open(knob{sysctl.OfLink("ipv6", name, "seg6_enabled"), index}, "SRv6")
		}
		if n.IPv4 && (index != kernel.Loopback || n.MPLS) {
			problems = append(problems, checkReversePath(name)...)
		}
	}
	for _, some := range []map[int]string{links, edge} {
		for _, index := range slices.Sorted(maps.Keys(some)) {
			if index == kernel.Loopback {
				continue
			}
			// Otherwise the connected route of a link without carrier hides the detour to its subnet.
			for _, family := range []string{"ipv4", "ipv6"} {
				open(knob{sysctl.OfLink(family, some[index], "ignore_routes_with_linkdown"), index}, "routing around a dead link")
			}
		}
	}
	s.tried = needed
	return problems
}

// closeUnneeded undoes what we opened on links that no longer need it, since a link that has left the domain is not to be trusted.
func (s *settings) closeUnneeded(nameOf func(index int) (string, error)) {
	for k := range s.opened {
		if _, needed := s.tried[k]; needed {
			continue
		}
		delete(s.opened, k)
		if name, err := nameOf(k.link); err == nil && k.On(name).Set(0) == nil {
			s.log.Info("set a sysctl", "name", k.On(name).String(), "value", 0, "for", "a link that no longer needs it")
		}
	}
}

// checkReversePath finds a strict filter. The kernel takes the greater of the link's value and that of all.
func checkReversePath(link string) []Problem {
	own := sysctl.OfLink("ipv4", link, "rp_filter")
	a, _ := own.Get()
	b, _ := sysctl.OfLink("ipv4", "all", "rp_filter").Get()
	if max(a, b) != 1 {
		return nil
	}
	return []Problem{{
		"rp_filter is strict on " + link + ", which drops packets that left the shortest path or lost their label here",
		fmt.Sprintf("run `sysctl -w %v=2`", own),
	}}
}
