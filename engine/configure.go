package engine

import (
	"context"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
)

// configure puts a configuration into effect.
func (e *Engine) configure(written *config.Config) {
	e.written = written
	e.apply(expand(written, e.links))
}

// apply starts, changes and stops instances to match an expanded configuration.
func (e *Engine) apply(c *config.Config) {
	before := len(e.instances)
	e.instances = slices.DeleteFunc(e.instances, func(in *instance) bool {
		if slices.ContainsFunc(c.Instances, in.canBecome) {
			return false
		}
		in.ospf.Stop(false)
		in.ospf.Flush()
		in.withdraw()
		in.close()
		return true
	})
	if len(e.instances) < before {
		e.srv6Changed()
	}
	e.forward.Configure(c.Instances)
	for i := range c.Instances {
		want := &c.Instances[i]
		if at := slices.IndexFunc(e.instances, func(in *instance) bool { return in.canBecome(*want) }); at >= 0 {
			e.instances[at].configure(want, c)
			continue
		}
		in := e.newInstance(want)
		in.configure(want, c)
		in.setLinks(e.links)
		in.setHost(e.links, e.statics)
		in.intend(e.registry.All())
		e.instances = append(e.instances, in)
	}
	e.config = c
	e.paths.Start()
	e.steering.Configure(c.Steering)
	e.prepareFIB()
}

// canBecome reports whether the instance can take a configuration without starting afresh.
func (in *instance) canBecome(c config.Instance) bool {
	return c.Name == in.config.Name && c.RouterID == in.config.RouterID && dialect(&c) == dialect(in.config)
}

// shutDown takes leave of the neighbours. Nothing more is computed, so what a
// restarting instance has in the FIB stays as it is.
func (e *Engine) shutDown(alarm *time.Timer) {
	leaving := e.leaving.Load()
	restarts := func(in *instance) bool { return in.config.GracefulRestart.Restart && !leaving }
	for _, in := range e.instances {
		in.delay.timer.Stop()
		in.ospf.Stop(restarts(in))
	}
	for {
		for _, in := range e.instances {
			in.ospf.Flush()
		}
		if !slices.ContainsFunc(e.instances, func(in *instance) bool { return !in.ospf.Stopped() }) {
			break
		}
		e.wait(nil, alarm, nil)
		e.inbox.takePackets(e.receive)
		e.clock.Fire()
	}

	for _, in := range e.instances {
		if !restarts(in) {
			in.withdraw()
		}
		in.close()
	}
	restarting := slices.ContainsFunc(e.instances, restarts)
	if !restarting {
		e.steering.Configure(nil)
	}
	e.applyBatch()
	if !restarting {
		e.opts.FIB.Prepare(fib.Needs{})
	}
	if !restarting && !e.settled && e.config != nil {
		e.opts.FIB.Settle()
	}
}

// Debug turns the decoded packet log of an interface on or off, in every
// instance. It reports whether any instance has that interface.
func (e *Engine) Debug(ctx context.Context, name string, on bool) (found bool, err error) {
	err = e.call(ctx, func() {
		for _, in := range e.instances {
			if runsOn(in.config, name) {
				in.ospf.SetDebug(name, on)
				found = true
			}
		}
	})
	return found, err
}

func runsOn(c *config.Instance, name string) bool {
	return slices.ContainsFunc(c.Areas, func(a config.Area) bool {
		return slices.ContainsFunc(a.Interfaces, func(i config.Interface) bool { return i.Name == name })
	})
}
