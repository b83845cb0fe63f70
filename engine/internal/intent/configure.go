package intent

import (
	"encoding/json"
	"errors"
	"net/netip"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/label"
)

const memoryKey = "chosen-ids"

// Apply puts the objects of controllers and, unless c is nil, replaces the
// configuration's. It returns o with every ID chosen.
func (tx *Tx) Apply(c *config.Config, o Objects) (Objects, error) {
	all, choices := o, map[key]choice{}
	if c != nil {
		if len(o.Reservations)+len(o.Paths)+len(o.Bindings)+len(o.Policies) == 0 && tx.edit(c) {
			return Objects{}, nil
		}
		choices = tx.registry.recallChoices()
		if err := tx.configure(c, configuredKeys(tx.registry.config), choices); err != nil {
			return Objects{}, err
		}
		// All go in together, so that no ID chosen for a configured object is one that o asks for.
		all = Objects{o.Reservations, slices.Concat(o.Paths, c.Paths), slices.Concat(o.Bindings, c.Bindings), slices.Concat(o.Policies, c.Policies)}
	}
	if err := tx.put(all, choices); err != nil {
		return Objects{}, err
	}
	return tx.registry.chosen(o), nil
}

// configure changes to a configuration's blocks, locators and SIDs, unless that
// takes from a controller's object what it needs. It removes the paths and bindings
// that are replaced, and adds the IDs that they had to choices.
func (tx *Tx) configure(c *config.Config, replaced []key, choices map[key]choice) error {
	reg, old := tx.registry, tx.registry.config
	for _, claim := range label.Configured(old) {
		tx.labels.Release(claim.Pool, claim.Value, claim.Holder)
		tx.released[slot{pool: claim.Pool, value: claim.Value}] = true
	}
	for _, k := range replaced {
		choices[k] = reg.entries[k].choice()
		tx.remove(k)
	}

	reg.config = c
	if err := tx.labels.SetBlocks(label.Blocks(c)); err != nil {
		return stillNeeded(err)
	}
	if !reflect.DeepEqual(old.Locators, c.Locators) || planesOf(old) != planesOf(c) {
		for _, e := range reg.entries {
			if err := errors.Join(reg.checkAdvertised(e), reg.checkAddress(e, old)); err != nil {
				return stillNeeded(err)
			}
		}
	}

	for _, claim := range label.Configured(c) {
		if err := tx.labels.Hold(claim.Pool, claim.Value, claim.Holder); err != nil {
			return err
		}
	}
	return nil
}

func stillNeeded(err error) error {
	if refusal, ok := errors.AsType[*config.Error](err); ok {
		return &config.Error{
			Subject: refusal.Subject, Kind: config.InUse,
			Cause: "this configuration would strand it: " + refusal.Cause + "; its controller must delete it first",
		}
	}
	return err
}

func configuredKeys(c *config.Config) []key {
	keys := make([]key, 0, len(c.Paths)+len(c.Bindings))
	for i := range c.Paths {
		keys = append(keys, key{pathKind, c.Paths[i].Name})
	}
	for i := range c.Bindings {
		keys = append(keys, key{bindingKind, c.Bindings[i].Name})
	}
	for i := range c.Policies {
		keys = append(keys, key{policyKind, c.Policies[i].Name})
	}
	return keys
}

// planes says in which families an instance runs, and in which with segment routing.
type planes struct{ ipv4, ipv6, sr4, sr6 bool }

func planesOf(c *config.Config) planes {
	var p planes
	for i := range c.Instances {
		if in := &c.Instances[i]; in.Family == config.IPv4 {
			p.ipv4, p.sr4 = true, p.sr4 || in.SegmentRouting.Enabled
		} else {
			p.ipv6, p.sr6 = true, p.sr6 || in.SegmentRouting.Enabled
		}
	}
	return p
}

// checkAdvertised refuses a controller's path or binding that no instance would
// advertise. A configured one may wait for a protocol that is disabled.
func (reg *Registry) checkAdvertised(e *entry) error {
	if e.kind == reservationKind || e.name.Owner == "" {
		return nil
	}
	var prefix netip.Prefix
	native := false
	if e.kind == pathKind {
		prefix = e.path.Prefix
		native = e.path.ID.DataPlane == config.NativeIPv4 || e.path.ID.DataPlane == config.NativeIPv6
	} else {
		prefix = e.binding.Prefix
	}
	p, family := planesOf(reg.config), config.FamilyOf(prefix.Addr())
	runs, sr := p.ipv4, p.sr4
	if family == config.IPv6 {
		runs, sr = p.ipv6, p.sr6
	}
	switch {
	case !runs:
		return refuse(e.key, config.Invalid, "no OSPF instance routes IPv%d", family)
	case !sr && !native:
		return refuse(e.key, config.Invalid, "no IPv%d instance has segment routing enabled", family)
	}
	return nil
}

// checkAddress refuses a change of locators that would move or displace an entry's address.
func (reg *Registry) checkAddress(e *entry, old *config.Config) error {
	if e.slot.pool != 0 {
		return nil
	}
	if sid := configuredSID(reg.config, e.slot); sid != "" {
		return refuse(e.key, config.InUse, "%v would also be %s", e.slot, sid)
	}
	address := e.slot.prefix.Addr()
	kept := locatorOf(reg.config, address) != nil
	if e.binding != nil {
		l := locatorNamed(reg.config, e.binding.Locator)
		kept = l != nil && fits(l, e.binding.Function) && functionSlot(l, e.binding.Function) == e.slot
	}
	if was := locatorOf(old, address); was != nil && !kept {
		return refuse(e.key, config.InUse, "it has %v from locator %s", address, was.Name)
	}
	return nil
}

// choice is the ID that an entry had, as it is remembered.
type choice struct {
	Kind     kind         `json:"kind"`
	Name     string       `json:"name"`
	Pool     config.Pool  `json:"pool,omitzero"`
	Value    uint32       `json:"value,omitzero"`
	Prefix   netip.Prefix `json:"prefix,omitzero"`
	Function uint32       `json:"function,omitzero"`
}

func (e *entry) choice() choice {
	c := choice{Kind: e.kind, Name: e.name.Name, Pool: e.slot.pool, Value: e.slot.value, Prefix: e.slot.prefix}
	if e.binding != nil {
		c.Function = e.binding.Function
	}
	return c
}

func (reg *Registry) recallChoices() map[key]choice {
	var list []choice
	choices := map[key]choice{}
	if json.Unmarshal(reg.memory.Recall(memoryKey), &list) != nil {
		return choices // nothing usable is remembered: the IDs are chosen afresh
	}
	for _, c := range list {
		choices[key{c.Kind, config.Name{Name: c.Name}}] = c
	}
	return choices
}

// openChoices returns the IDs of the paths and bindings that c leaves open.
func (reg *Registry) openChoices(c *config.Config) (list []choice) {
	for _, k := range configuredKeys(c) {
		if e := reg.entries[k]; e != nil && e.allocated {
			list = append(list, e.choice())
		}
	}
	return list
}

func (reg *Registry) rememberChoices() {
	list := reg.openChoices(reg.config)
	data, err := json.Marshal(list)
	if err != nil || list == nil {
		data = nil
	}
	if !slices.Equal(data, reg.memory.Recall(memoryKey)) {
		reg.memory.Remember(memoryKey, data)
	}
}
