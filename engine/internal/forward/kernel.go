package forward

import (
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// kernelState is what the table needs to apply each instance's [config.Kernel].
type kernelState struct {
	instances []config.Instance
	links     []host.Link
	// settings are those of the instances that have any.
	settings []kernelSettings
	// rejected holds the claims that an install policy keeps out of the slots.
	rejected map[claimKey]*fib.Action
}

// kernelSettings is an instance's [config.Kernel], as it applies to this host.
type kernelSettings struct {
	config.Kernel
	instance state.InstanceKey
	family   config.Family
	// source is the preferred source while the host has it. The kernel refuses any other.
	source netip.Addr
	// adjusted lets the keys of one batch that shared an action share its copy.
	adjusted map[*fib.Action]*fib.Action
}

// claimKey names one source's claim on one key.
type claimKey struct {
	source *Source
	key    fib.Key
}

// Configure takes the instances' kernel settings, and applies them to the claims that have been made.
func (t *Table) Configure(instances []config.Instance) {
	t.kernel.instances = instances
	t.updateKernel()
}

func (t *Table) updateKernel() {
	var all []kernelSettings
	for _, in := range t.kernel.instances {
		k := kernelSettings{Kernel: in.Kernel, instance: state.InstanceKey{Name: in.Name, Version: in.Version}, family: in.Family}
		if hasAddress(t.kernel.links, k.PreferredSource) {
			k.source = k.PreferredSource
		}
		if k.Metric != 0 || k.PreferredSource.IsValid() || k.InstallPolicy != nil {
			all = append(all, k)
		}
	}
	t.kernel.forgetAdjusted()
	if reflect.DeepEqual(all, t.kernel.settings) {
		return
	}
	for _, k := range slices.Concat(t.kernel.settings, all) {
		t.feed.Instances.Touch(k.instance)
	}
	t.kernel.settings = all
	t.reclaim()
}

func hasAddress(links []host.Link, address netip.Addr) bool {
	return address.IsValid() && slices.ContainsFunc(links, func(l host.Link) bool {
		return slices.ContainsFunc(l.Addresses, func(a host.Address) bool { return a.Prefix.Addr() == address })
	})
}

// Problems returns the cause and the remedy, if an instance's preferred source is not in use.
func (t *Table) Problems(instance state.InstanceKey) []string {
	for _, k := range t.kernel.settings {
		if k.instance == instance && k.source != k.PreferredSource {
			const text = "no link has the preferred source %v, so routes are installed without it; add it to the loopback, or correct preferred-source"
			return []string{fmt.Sprintf(text, k.PreferredSource)}
		}
	}
	return nil
}

// reclaim makes every claim on a prefix again, under the settings that now hold.
func (t *Table) reclaim() {
	if t.kernel.rejected == nil {
		t.kernel.rejected = map[claimKey]*fib.Action{}
	}
	claims := maps.Clone(t.kernel.rejected)
	for key, at := range t.slots.all() {
		for _, c := range t.claims(at) {
			if c.source.adjustable(key) {
				claims[claimKey{c.source, key}] = c.action
			}
		}
	}
	for c, action := range claims {
		before := c.source.Outcome(c.key)
		c.source.Set(c.key, action)
		if c.source.Outcome(c.key) != before {
			c.source.changed(c.key)
		}
	}
}

// adjustable reports whether kernel settings apply to a claim. A local SID is advertised, so it is always installed as it is.
func (s *Source) adjustable(key fib.Key) bool { return key.Prefix.IsValid() && s.class != LocalSID }

// settingsFor returns the settings for a claim, or nil. Steering, which is of no instance, takes those of its family.
func (s *Source) settingsFor(prefix netip.Prefix) *kernelSettings {
	for i := range s.table.kernel.settings {
		k := &s.table.kernel.settings[i]
		if k.family == config.FamilyOf(prefix.Addr()) && (k.instance == s.instance || s.instance == state.InstanceKey{}) {
			return k
		}
	}
	return nil
}

// applyKernel returns an action with its instance's metric and source, or nil if the install policy rejects it.
func (s *Source) applyKernel(key fib.Key, action *fib.Action) *fib.Action {
	rejected := s.table.kernel.rejected
	if rejected == nil {
		return action // there have never been any settings
	}
	delete(rejected, claimKey{s, key})
	if action == nil || !s.adjustable(key) {
		return action
	}
	k := s.settingsFor(key.Prefix)
	switch {
	case k == nil:
		return adjust(action, 0, netip.Addr{}) // reclaim may pass one that earlier settings changed
	case (s.class == Route || s.class == PrefixSID) && !k.installs(key.Prefix):
		rejected[claimKey{s, key}] = action
		return nil
	case k.adjusted == nil:
		k.adjusted = map[*fib.Action]*fib.Action{}
	}
	if k.adjusted[action] == nil {
		k.adjusted[action] = adjust(action, k.Metric, k.source)
	}
	return k.adjusted[action]
}

func adjust(a *fib.Action, metric uint32, source netip.Addr) *fib.Action {
	if a.Type != fib.Forward {
		source = netip.Addr{}
	}
	if a.Metric == metric && a.Source == source {
		return a
	}
	adjusted := *a
	adjusted.Metric, adjusted.Source = metric, source
	return &adjusted
}

func (k *kernelSettings) installs(p netip.Prefix) bool {
	rule := config.Decide(k.InstallPolicy, config.Candidate{Prefix: p})
	return k.InstallPolicy == nil || rule != nil && rule.Accept
}

// rejected returns the action of a claim that the install policy rejects, or nil.
func (s *Source) rejected(key fib.Key) *fib.Action { return s.table.kernel.rejected[claimKey{s, key}] }

func (k *kernelState) forgetAdjusted() {
	for i := range k.settings {
		k.settings[i].adjusted = nil
	}
}
