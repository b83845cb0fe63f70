package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/internal/lab"
)

// A column is a daemon with its settings.
type column struct {
	name   string
	daemon lab.Daemon
	// The rest are Segue's variants.
	zeroDelays, protection bool
	subscribers            int // stream the SID table throughout
}

func (c column) String() string { return c.name }

func parseColumn(name string) (c column, ok bool) {
	base, variant, varied := strings.Cut(name, "+")
	c = column{name: name, daemon: lab.Daemon(base), zeroDelays: variant == "zero", protection: variant == "protection"}
	if !varied {
		return c, c.daemon == lab.Segue || c.daemon == lab.FRR || c.daemon == lab.BIRD
	}
	c.subscribers, _ = strconv.Atoi(variant)
	return c, c.daemon == lab.Segue && (c.zeroDelays || c.protection || c.subscribers > 0)
}

// A network says what is there besides the grid and its two neighbors.
type network int

const (
	gridOnly  network = iota
	withChurn         // which leaves the daemon with more routes and memory
	withExternals
	withNeighbors
)

// maxNeighbors leaves the lab's other links for the grid's two neighbors.
const maxNeighbors = lab.MaxLinks - 2

// A setup is all that a trial starts from.
type setup struct {
	*options
	column
	instance lab.Instance
	routers  int
	network  network
}

func (s setup) String() string {
	return fmt.Sprintf("%s %s, %d routers", s.name, s.instance, s.routers)
}

// settings returns the daemon's configuration beyond the lab's. FRR has its SPF delays at zero
// and the RFC's MinLSInterval. BIRD has neither setting, and its tick is at the minimum by default.
func (s setup) settings() string {
	switch {
	case s.daemon == lab.FRR && s.instance == lab.V2:
		return " timers throttle spf 0 0 0\n timers throttle lsa all 5000"
	case s.daemon == lab.FRR:
		return " timers throttle spf 0 0 0"
	case s.daemon != lab.Segue:
		return ""
	}
	var global []string
	if s.zeroDelays {
		global = append(global, "timers: {spf: {config: {initial-delay: 0, short-delay: 0, maximum-delay: 0}}}")
	}
	if s.protection {
		global = append(global, "fast-reroute: {config: {enabled: true}}")
	}
	if s.network == withExternals {
		global = append(global, fmt.Sprintf("config: {max-lsas: %d}", 2*maxExternals))
	}
	return "global: {" + strings.Join(global, ", ") + "}"
}

// topology gives the daemon a link to each neighbor. One host plays all but the first two.
func (s setup) topology() *lab.Topology {
	daemon := lab.RouterSpec{Name: "dut", Daemon: s.daemon}
	if s.daemon != lab.Host {
		daemon.ExtraOSPF = map[lab.Instance]string{s.instance: s.settings()}
	}
	if s.daemon == lab.Segue || s.daemon == lab.FRR {
		daemon.SRGB = []lab.LabelRange{{First: firstLabel, Last: firstLabel + firstIndex + s.routers - 1}}
	}
	t := &lab.Topology{
		OSPF: []lab.Instance{s.instance}, SR: true, Hello: helloInterval, Dead: deadInterval, Retransmit: retransmitInterval,
		Routers: []lab.RouterSpec{daemon, {Name: "near", Daemon: lab.Host}, {Name: "far", Daemon: lab.Host}},
		Links: []lab.LinkSpec{
			{Name: "near", Routers: []string{"dut", "near"}, MTU: mtu},
			{Name: "far", Routers: []string{"dut", "far"}, MTU: mtu},
		},
	}
	if s.network == withNeighbors {
		t.Routers = append(t.Routers, lab.RouterSpec{Name: "others", Daemon: lab.Host})
		for i := range s.neighbors {
			t.Links = append(t.Links, lab.LinkSpec{Name: fmt.Sprint("other", i+1), Routers: []string{"dut", "others"}, MTU: mtu})
		}
	}
	return t
}
