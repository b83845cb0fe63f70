package fib

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/fib/internal/sysctl"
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
	// Locators hold the domain's SRv6 SIDs, in any order. Only Links may send to them.
	Locators []netip.Prefix
	// CountLabels counts packets by their incoming label.
	CountLabels bool
}

func (n Needs) equal(m Needs) bool {
	return slices.Equal(n.Links, m.Links) && slices.Equal(n.Edge, m.Edge) && slices.Equal(n.Locators, m.Locators) &&
		n.MPLS == m.MPLS && n.SRv6 == m.SRv6 && n.IPv4 == m.IPv4 && n.IPv6 == m.IPv6 && n.CountLabels == m.CountLabels
}

// hostState is what the FIB knows of the host, its routes apart.
type hostState struct {
	settings settings
	filters  filters
	record   *record
	// asked is what the engine last asked for, and implied what its entries add.
	asked, implied Needs
	// links are those of asked.Links that exist, by index.
	links map[int]string
	// linkNames holds those that have been read since the kernel last announced a change to the link.
	linkNames map[int]string
	// The sysctls and filters need another look: now if stale, and with the next audit if suspect.
	hostStale, hostSuspect bool
	// hostHeld says that they were last looked at while an earlier run's routes were kept.
	hostHeld bool
	// labelsStale says that the counted labels need another look.
	labelsStale     bool
	firewallChanged <-chan struct{}
	hostProblems    []Problem
	countingErr     error
}

func (l *linux) openHost(opts Options) error {
	l.record = recall(opts.Memory)
	if err := l.record.changeProtocol(l.log, opts); err != nil {
		return err
	}
	if err := l.filters.open(); err != nil {
		return err
	}
	l.settings = settings{log: l.log, record: l.record, advertisedOn: l.filters.advertisedOn}
	l.forgetLink(0)
	l.counters.labels, l.firewallChanged = l.filters.tally, l.filters.changed()
	return nil
}

func (l *linux) closeHost() {
	l.counters.close()
	l.filters.close()
	if l.table != nil && l.table.entries.Len() == 0 {
		l.record.leaveMainEmpty()
	}
}

// tendHost does what can wait until the routes are written.
func (l *linux) tendHost() {
	if l.filters.tampered() {
		l.counters.distrust()
		l.hostStale = true
	}
	if l.hostHeld && !l.holding {
		l.hostStale = true
	}
	if l.implied.MPLS && !l.asked.MPLS && len(l.labels()) == 0 {
		l.implied.MPLS, l.hostStale = false, true
	}
	if l.hostStale {
		l.prepareHost()
	}
	if l.labelsStale {
		l.count()
	}
}

// forgetLink drops what has been read of one link or, with zero, of all.
func (l *linux) forgetLink(link int) {
	if link == 0 {
		l.linkNames, l.settings.known = map[int]string{}, map[int]map[sysctl.Setting]int{}
	}
	delete(l.linkNames, link)
	delete(l.settings.known, link)
}

func (l *linux) linkName(index int) (string, error) {
	if name, known := l.linkNames[index]; known {
		return name, nil
	}
	name, err := l.conn.LinkName(index)
	if err == nil {
		l.linkNames[index] = name
	}
	return name, err
}

// names returns the names of those of the links that exist, other than lo.
func (l *linux) names(indexes []int) map[int]string {
	names := map[int]string{}
	for _, index := range indexes {
		if name, err := l.linkName(index); err == nil && index != kernel.Loopback {
			names[index] = name
		}
	}
	return names
}

// prepareHost sets the sysctls and filters, and finds out what is wrong with the host.
//
// A link gets its filters before it is opened, and loses them after it is closed.
// While an earlier run's routes are kept, so is all that it set up for them.
func (l *linux) prepareHost() {
	l.hostStale, l.hostSuspect, l.labelsStale, l.hostHeld = false, false, true, l.holding
	l.links, l.hostProblems = l.names(l.asked.Links), nil
	report := func(problems ...Problem) { l.hostProblems = append(l.hostProblems, problems...) }
	usable := func(wanted bool, capability error) bool {
		missing, lacking := errors.AsType[lackError](capability)
		if wanted && lacking {
			report(Problem(missing))
		}
		return wanted && !lacking
	}
	n := Needs{
		IPv4: l.asked.IPv4 || l.implied.IPv4, IPv6: l.asked.IPv6 || l.implied.IPv6,
		MPLS: usable(l.asked.MPLS || l.implied.MPLS, l.table.MPLS), SRv6: usable(l.asked.SRv6, l.table.SRv6),
	}
	var labelled map[int]string
	if n.MPLS {
		labelled = l.links
	}
	edge := l.names(l.asked.Edge)
	anyHolding := false
	for id, k := range l.keepers {
		l.record.useTable(id)
		anyHolding = anyHolding || k.holding
	}

	report(l.filters.guardLabels(labelled)...)
	report(l.filters.guardSIDs(l.links, l.asked.Locators, l.holding)...)
	report(l.settings.apply(n, l.links, edge)...)
	if l.holding {
		return
	}
	l.settings.closeUnneeded(l.linkName, anyHolding)
	l.filters.unguardLabels(labelled)
	if n.MPLS {
		report(l.settings.checkEdge(edge)...)
	}
}

// labels returns the incoming labels that are wanted.
func (l *linux) labels() map[uint32]bool {
	labels := map[uint32]bool{}
	for e := range l.table.entries.All() {
		if d := e.dest; d.IsLabel() && e.want != nil && d.Label() <= maxLabel {
			labels[d.Label()] = true
		}
	}
	return labels
}

// count keeps the label counters in step with the label table.
func (l *linux) count() {
	l.labelsStale, l.countingErr = false, nil
	switch {
	case !l.asked.CountLabels || l.table.MPLS != nil:
		l.counters.stopCounting()
	case l.filters.noNftables != nil:
		l.countingErr = l.filters.noNftables
	default:
		l.countingErr = l.counters.count(l.links, l.labels())
	}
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
