package fib

import (
	"errors"
	"slices"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// Needs is what is asked of the host besides entries.
type Needs struct {
	// IPv4 and IPv6 are forwarded even before there is a route for them.
	IPv4, IPv6 bool
	// MPLS and SRv6 packets are accepted on Links, which are interface indexes.
	MPLS, SRv6 bool
	Links      []int
	// Edge are the links that OSPF has besides Links. They are outside the segment-routing domain.
	Edge []int
	// CountLabels counts packets by their incoming label.
	CountLabels bool
}

func (n Needs) equal(m Needs) bool {
	return slices.Equal(n.Links, m.Links) && slices.Equal(n.Edge, m.Edge) && n.MPLS == m.MPLS && n.SRv6 == m.SRv6 &&
		n.IPv4 == m.IPv4 && n.IPv6 == m.IPv6 && n.CountLabels == m.CountLabels
}

// hostState is what the FIB knows of the host, its routes apart.
type hostState struct {
	settings settings
	// asked is what the engine last asked for, and implied what its entries add.
	asked, implied Needs
	links          map[int]string
	// The sysctls need another look: now if stale, and with the next audit if suspect.
	hostStale, hostSuspect bool
	// labelsStale says that the counted labels need one.
	labelsStale     bool
	firewallChanged <-chan struct{}
	hostProblems    []Problem
	countingErr     error
}

func (l *linux) openHost(Options) error {
	l.settings = settings{log: l.log, opened: map[knob]bool{}}
	return nil
}

func (l *linux) closeHost() { l.counters.close() }

// tendHost does what can wait until the routes are written.
func (l *linux) tendHost() {
	if l.labelsStale {
		l.count()
	}
}

// names returns the names of those of the links that exist.
func (l *linux) names(indexes []int) map[int]string {
	names := map[int]string{}
	for _, index := range indexes {
		if name, err := l.conn.LinkName(index); err == nil {
			names[index] = name
		}
	}
	return names
}

// prepareHost sets the sysctls, and finds out what is wrong with the host.
func (l *linux) prepareHost() {
	l.hostStale, l.hostSuspect, l.labelsStale = false, false, true
	// A popped label of our own comes back in through lo.
	l.links = l.names(append([]int{kernel.Loopback}, l.asked.Links...))

	l.hostProblems = nil
	usable := func(wanted bool, capability error) bool {
		missing, lacking := errors.AsType[lackError](capability)
		if wanted && lacking {
			l.hostProblems = append(l.hostProblems, Problem(missing))
		}
		return wanted && !lacking
	}
	n := Needs{
		IPv4: l.asked.IPv4 || l.implied.IPv4, IPv6: l.asked.IPv6 || l.implied.IPv6,
		MPLS: usable(l.asked.MPLS || l.implied.MPLS, l.table.MPLS), SRv6: usable(l.asked.SRv6, l.table.SRv6),
	}
	l.hostProblems = append(l.hostProblems, l.settings.apply(n, l.links, l.names(l.asked.Edge))...)
	l.settings.closeUnneeded(l.conn.LinkName)
}

// count keeps the label counters in step with the label table.
func (l *linux) count() {
	l.labelsStale, l.countingErr = false, nil
	if !l.asked.CountLabels || l.table.MPLS != nil {
		l.counters.stopCounting()
		return
	}
	labels := map[uint32]bool{}
	for d, e := range l.table.entries {
		if d.IsLabel() && e.want != nil && d.Label() <= maxLabel {
			labels[d.Label()] = true
		}
	}
	l.countingErr = l.counters.count(l.links, labels)
}

func (l *linux) publishProblems() {
	problems := l.hostProblems
	if l.countingErr != nil {
		problems = append(slices.Clip(problems), Problem{
			"labels cannot be counted: " + l.countingErr.Error(), "run `modprobe nf_tables`, use a newer kernel, or turn the counters off",
		})
	}
	old := *l.problems.Load()
	if slices.Equal(old, problems) {
		return
	}
	for _, p := range problems {
		if !slices.Contains(old, p) {
			l.log.Warn(p.Cause, "remedy", p.Remedy)
		}
	}
	l.problems.Store(&problems)
	l.problemsChanged.Trip()
}
