package sim

import (
	"context"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
)

// Try changes the router's configuration, live if it is running, and returns the engine's refusal.
func (r *Router) Try(change func(*config.Config)) error {
	next := *r.config
	unshare(reflect.ValueOf(&next).Elem())
	change(&next)
	if r.Running() {
		if err := r.Engine().Configure(context.Background(), &next); err != nil {
			return err
		}
	}
	r.config = &next
	return nil
}

// unshare copies what v refers to, because an engine keeps the configuration it is given.
func unshare(v reflect.Value) {
	switch {
	case !v.CanSet():
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			unshare(field)
		}
	case v.Kind() == reflect.Slice && !v.IsNil():
		v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		for i := range v.Len() {
			unshare(v.Index(i))
		}
	case v.Kind() == reflect.Pointer && !v.IsNil():
		copied := reflect.New(v.Type().Elem())
		copied.Elem().Set(v.Elem())
		v.Set(copied)
		unshare(copied.Elem())
	}
}

// Edit is Try for a change that must be accepted.
func (r *Router) Edit(change func(*config.Config)) {
	r.net.t.Helper()
	if err := r.Try(change); err != nil {
		r.net.t.Fatalf("%s: %v", r.Name, err)
	}
}

// EditInstances changes each of the router's instances.
func (r *Router) EditInstances(change func(*config.Instance)) {
	r.net.t.Helper()
	r.Edit(func(c *config.Config) {
		for i := range c.Instances {
			change(&c.Instances[i])
		}
	})
}

// EditArea changes an area in each instance, and adds it if need be.
func (r *Router) EditArea(id config.ID, change func(*config.Area)) {
	r.net.t.Helper()
	r.EditInstances(func(in *config.Instance) { change(areaOf(in, id)) })
}

func areaOf(in *config.Instance, id config.ID) *config.Area {
	at := slices.IndexFunc(in.Areas, func(a config.Area) bool { return a.ID == id })
	if at < 0 {
		at, in.Areas = len(in.Areas), append(in.Areas, config.NewArea(id))
	}
	return &in.Areas[at]
}

// Edit changes the port's OSPF interface in each instance.
func (p *Port) Edit(change func(*config.Instance, *config.Interface)) {
	p.Router.net.t.Helper()
	p.Router.Edit(func(c *config.Config) { editInterface(c.Instances, p.Name, change) })
}

func editInterface(instances []config.Instance, name string, change func(*config.Instance, *config.Interface)) {
	for n := range instances {
		for _, a := range instances[n].Areas {
			if i := slices.IndexFunc(a.Interfaces, func(c config.Interface) bool { return c.Name == name }); i >= 0 {
				change(&instances[n], &a.Interfaces[i])
			}
		}
	}
}

// ForceCost gives the port a cost that Segue refuses and another router may advertise. It lasts until the router's next edit.
func (p *Port) ForceCost(cost uint16) {
	r := p.Router
	next := *r.config
	unshare(reflect.ValueOf(&next).Elem())
	tx, err := r.Engine().Prepare(context.Background(), engine.Change{Config: &next})
	if err != nil {
		r.net.t.Fatal(err)
	}
	editInterface(next.Instances, p.Name, func(_ *config.Instance, c *config.Interface) { c.Cost = cost })
	if err := tx.Commit(); err != nil {
		r.net.t.Fatal(err)
	}
}

// enable runs OSPF on the port, in the backbone.
func (p *Port) enable(networkType config.NetworkType) {
	const firstIPv4Instance = 64 // RFC 5838 §2.1
	p.Router.EditInstances(func(in *config.Instance) {
		c := config.NewInterface(p.Name)
		c.Type, c.Timers = networkType, p.Router.net.options.Timers
		if in.Version == config.V3 && in.Family == config.IPv4 {
			c.InstanceID = firstIPv4Instance
		}
		backbone := areaOf(in, config.Backbone)
		backbone.Interfaces = append(backbone.Interfaces, c)
	})
}

// SetArea moves the port to an area. The area that it leaves is deleted if nothing else is in it.
func (p *Port) SetArea(id config.ID) {
	p.Router.net.t.Helper()
	p.Router.EditInstances(func(in *config.Instance) {
		for a, from := range in.Areas {
			at := slices.IndexFunc(from.Interfaces, func(c config.Interface) bool { return c.Name == p.Name })
			if at < 0 || from.ID == id {
				continue
			}
			to := areaOf(in, id)
			to.Interfaces = append(to.Interfaces, from.Interfaces[at])
			in.Areas[a].Interfaces = slices.Delete(from.Interfaces, at, at+1)
			if len(in.Areas[a].Interfaces) == 0 {
				in.Areas = slices.Delete(in.Areas, a, a+1)
			}
			return
		}
	})
}

// Edit changes the OSPF interfaces at every end of the link.
func (l *Link) Edit(change func(*config.Instance, *config.Interface)) *Link {
	l.net.t.Helper()
	for _, p := range l.Ports {
		p.Edit(change)
	}
	return l
}

// SetCost sets the cost at every end of the link.
func (l *Link) SetCost(cost uint16) *Link {
	return l.Edit(func(_ *config.Instance, c *config.Interface) { c.Cost = cost })
}

// SetArea moves every end of the link to an area.
func (l *Link) SetArea(id config.ID) *Link {
	for _, p := range l.Ports {
		p.SetArea(id)
	}
	return l
}
