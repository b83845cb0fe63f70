package lab

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/te"
)

// Attributes are a link's traffic engineering attributes, the same at each end. Zero is absent.
type Attributes struct {
	TEMetric  int      `yaml:"te-metric,omitempty"`
	Groups    []uint32 `yaml:"groups,omitempty"`
	SRLGs     []uint32 `yaml:"srlgs,omitempty"`
	Bandwidth int      `yaml:"bandwidth,omitempty"` // Mbit/s
	Delay     int      `yaml:"delay,omitempty"`     // microseconds
	Loss      int      `yaml:"loss,omitempty"`      // parts per million
	// MeasureDelay has Segue measure the delay, and follow it within seconds.
	MeasureDelay bool `yaml:"measure-delay,omitempty"`
}

func (a *Attributes) check() error {
	if a == nil {
		return nil
	}
	return cmp.Or(
		within("attributes: te-metric", a.TEMetric, 0, 1<<31-1),
		within("attributes: a group", int(slices.Max(append([]uint32{0}, a.Groups...))), 0, 1023),
		within("attributes: the number of srlgs", len(a.SRLGs), 0, 64),
		within("attributes: bandwidth", a.Bandwidth, 0, 10_000_000),
		within("attributes: delay", a.Delay, 0, te.MaxDelay),
		within("attributes: loss", a.Loss, 0, 500_000),
	)
}

// linkAttributes configures those of the links that run OSPF.
func (s segue) linkAttributes(instance tree) {
	defined := map[string]bool{}
	names := func(numbers []uint32, container, list, key, leaf string) (names []string) {
		for _, n := range numbers {
			name := fmt.Sprint(list, "-", n)
			if !defined[name] {
				add(child(instance, "mpls", "te-global-attributes"), container, list, entry(tree{key: name}, tree{leaf: n}))
			}
			defined[name], names = true, append(names, name)
		}
		return names
	}
	for _, e := range s.Ends {
		a := e.Link.Attributes
		if a == nil || !slices.ContainsFunc(s.OSPF, e.runs) {
			continue
		}
		leaves := tree{}
		for name, value := range map[string]int{"te-metric": a.TEMetric, "segue:delay": a.Delay, "segue:loss": a.Loss} {
			if value != 0 {
				leaves[name] = value
			}
		}
		if a.Bandwidth != 0 {
			leaves["segue:max-bandwidth"] = fmt.Sprint(a.Bandwidth, "000")
		}
		if len(a.Groups) > 0 {
			leaves["admin-group"] = names(a.Groups, "mpls-admin-groups", "admin-group", "admin-group-name", "bit-position")
		}
		if len(a.SRLGs) > 0 {
			leaves["srlg-membership"] = names(a.SRLGs, "srlgs", "srlg", "name", "value")
		}
		iface := add(child(instance, "mpls"), "te-interface-attributes", "interface", entry(tree{"interface-id": e.Link.Name}, leaves))
		if a.MeasureDelay {
			iface["segue:delay-measurement"] = configured(tree{
				"enabled": true, "probe-interval": 100, "measurement-interval": 1, "advertisement-interval": 1,
			})
		}
	}
}

// linkParameters returns zebra's configuration of the links' attributes, as far
// as FRR 8.4 has them: no SRLGs, no groups above 31, and only in OSPFv2.
// It advertises a configured loss as zero.
func (f frr) linkParameters() string {
	var t text
	for _, e := range f.Ends {
		a := e.Link.Attributes
		if a == nil {
			continue
		}
		t.line("interface %s\n link-params\n  enable", e.Link.Name)
		if a.TEMetric != 0 {
			t.line("  metric %d", a.TEMetric)
		}
		if groups := te.GroupsOf(a.Groups...).Word(0); groups != 0 {
			t.line("  admin-grp %#x", groups)
		}
		if a.Bandwidth != 0 { // the reservable bandwidths go first, since they may not be above the maximum
			bytes := te.BandwidthOf(uint64(a.Bandwidth) * 1000)
			for priority := range 8 {
				t.line("  unrsv-bw %d 0", priority)
			}
			t.line("  max-rsv-bw 0\n  max-bw %g", bytes)
		}
		if a.Delay != 0 {
			t.line("  delay %d", a.Delay)
		}
		t.line(" exit-link-params\nexit")
	}
	return t.String()
}
