package fib

import (
	"errors"
	"slices"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

func (n needs) equal(m needs) bool {
	return slices.Equal(n.links, m.links) && n.mpls == m.mpls && n.srv6 == m.srv6 &&
		n.ipv4 == m.ipv4 && n.ipv6 == m.ipv6 && n.counting == m.counting
}

// prepareHost sets the sysctls, and finds out what is wrong with the host.
func (l *linux) prepareHost() {
	l.hostStale, l.hostSuspect, l.labelsStale = false, false, true
	l.links = map[int]string{}
	// A popped label of our own comes back in through lo.
	for _, index := range append([]int{kernel.Loopback}, l.asked.links...) {
		if name, err := l.conn.LinkName(index); err == nil {
			l.links[index] = name
		}
	}

	l.hostProblems = nil
	usable := func(wanted bool, capability error) bool {
		missing, lacking := errors.AsType[lackError](capability)
		if wanted && lacking {
			l.hostProblems = append(l.hostProblems, Problem(missing))
		}
		return wanted && !lacking
	}
	n := needs{
		ipv4: l.asked.ipv4 || l.implied.ipv4, ipv6: l.asked.ipv6 || l.implied.ipv6,
		mpls: usable(l.asked.mpls || l.implied.mpls, l.table.MPLS), srv6: usable(l.asked.srv6, l.table.SRv6),
	}
	l.hostProblems = append(l.hostProblems, l.settings.apply(n, l.links)...)
	l.settings.closeUnneeded(l.conn.LinkName)
}

// count keeps the label counters in step with the label table.
func (l *linux) count() {
	l.labelsStale, l.countingErr = false, nil
	if !l.asked.counting || l.table.MPLS != nil {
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
