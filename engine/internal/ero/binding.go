package ero

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Binding is one of the router's own bindings, on either data plane.
type Binding struct {
	config.Binding
	// Judged is false until a calculation has seen it.
	Judged, OnBackup bool
	// Problem says why it is withdrawn or, if it is on its backup, why that is.
	Problem string
	// Areas are where it is advertised.
	Areas []config.ID
}

// Judge tries the primary ERO and then the backup. If there is an obstacle it tries neither.
func (b *Binding) Judge(obstacle string, follow func([]config.ERO) error) {
	b.Judged, b.OnBackup, b.Problem = true, false, obstacle
	if obstacle != "" || b.Mirror {
		return
	}
	primary := follow(b.Primary)
	if primary == nil {
		return
	}
	b.Problem = "primary ERO: " + primary.Error()
	backup := follow(b.Backup)
	if b.OnBackup = backup == nil; !b.OnBackup && len(b.Backup) > 0 {
		b.Problem += "; backup ERO: " + backup.Error()
	}
}

// Usable reports whether the binding has been judged, and not found wanting.
func (b *Binding) Usable() bool { return b.Judged && (b.Problem == "" || b.OnBackup) }

// tlvName is the binding's name in the writer. It also orders those that share a SID.
func (b *Binding) tlvName() string { return fmt.Sprintf("%q %q", b.Name.Owner, b.Name.Name) }

// Advertise advertises the binding in exactly these areas, with its label or,
// if that is valid, an SRv6 SID. One that is too large is no longer usable.
func (b *Binding) Advertise(w *advert.Writer, areas []config.ID, sid netip.Addr) {
	for _, area := range b.Areas {
		if !slices.Contains(areas, area) {
			w.DeleteBinding(advert.AreaScope(area), b.tlvName())
		}
	}
	for _, area := range areas {
		if slices.Contains(b.Areas, area) {
			continue
		}
		path := advertised(b.Binding)
		if path.SRv6 = sid; !sid.IsValid() {
			path.SID = wire.SID{Value: b.Label, IsLabel: true}
		}
		if err := w.SetBinding(advert.AreaScope(area), b.tlvName(), advert.Binding{Prefix: b.Prefix, Paths: []wire.BindingPath{path}}); err != nil {
			b.OnBackup, b.Problem, b.Areas = false, err.Error(), nil
			return
		}
	}
	b.Areas = areas
}

// Withdraw stops advertising the binding.
func (b *Binding) Withdraw(w *advert.Writer) { b.Advertise(w, nil, netip.Addr{}) }

// Outcome returns the binding's outcome, given that of its forwarding entry.
func (b *Binding) Outcome(entry state.Outcome) state.Outcome {
	switch {
	case !b.Judged:
		return state.Outcome{Status: state.Pending}
	case !b.Usable():
		return forward.NotInstalled("%s", b.Problem)
	case b.Mirror:
		return forward.NotInstalled("a mirroring context is only advertised: Linux has no context label tables")
	case entry.Reason == "":
		entry.Reason = b.Problem
	}
	return entry
}

// advertised returns a binding as it is advertised, but for its SID.
func advertised(b config.Binding) wire.BindingPath {
	hops := func(route []config.ERO) []wire.Hop {
		var hops []wire.Hop
		for _, h := range route {
			hops = append(hops, wire.Hop{Loose: h.Loose, Address: h.Address, Router: h.Router, Interface: h.InterfaceID})
		}
		return hops
	}
	path := wire.BindingPath{Mirror: b.Mirror, Weight: b.Weight, Primary: hops(b.Primary), Backup: hops(b.Backup)}
	if b.Metric != nil {
		path.HasMetric, path.Metric = true, *b.Metric
	}
	return path
}
