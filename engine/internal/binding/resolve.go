package binding

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
)

// Resolution is what a router makes of one of its bindings.
type Resolution struct {
	// Action is nil for a binding that is not usable, and for a mirroring context.
	Action   *fib.Action
	OnBackup bool
	// Problem says why it is withdrawn or, if it is on its backup, why that is.
	Problem string
}

// Usable reports whether the binding may be advertised.
func (r Resolution) Usable() bool { return r.Problem == "" || r.OnBackup }

// AddTo adds a binding's next hops to those of the others that share its SID.
func (r Resolution) AddTo(others *fib.Action) *fib.Action {
	if others == nil || r.Action == nil {
		return cmp.Or(others, r.Action)
	}
	all := &fib.Action{NextHops: slices.Clone(others.NextHops)}
	for _, h := range r.Action.NextHops {
		if !slices.ContainsFunc(all.NextHops, h.Equal) {
			all.NextHops = append(all.NextHops, h)
		}
	}
	return all
}

// Resolve tries a router's binding on its primary ERO, and then on its backup.
func Resolve(r *explicit.Resolver, at *route.Router, b *config.Binding) Resolution {
	if b.Mirror {
		return Resolution{}
	}
	action, err := follow(r, at, b.Primary, b.Locator != "")
	if err == nil {
		return Resolution{Action: action}
	}
	problem := "primary ERO: " + err.Error()
	action, err = follow(r, at, b.Backup, b.Locator != "")
	if err != nil && len(b.Backup) > 0 {
		problem += "; backup ERO: " + err.Error()
	}
	return Resolution{action, err == nil, problem}
}

// follow turns an ERO into label stacks, or into the segments of End.B6.Encaps (RFC 8986 §4.13).
func follow(r *explicit.Resolver, at *route.Router, hops []config.ERO, onSRv6 bool) (*fib.Action, error) {
	if len(hops) == 0 {
		return nil, errors.New("it has no hops")
	}
	resolved := r.ERO(at, hops)
	if resolved.Err != nil {
		return nil, hopError(hops, resolved.Fault, resolved.Err)
	}
	var action fib.Action
	var err error
	if onSRv6 {
		action = fib.Action{Type: fib.EndB6Encaps, NextHops: make([]fib.NextHop, 1)}
		action.NextHops[0].Segments, err = r.Segments(at.ID, resolved.Stops[1:], config.IPv6)
	} else {
		action.NextHops, err = r.Labels(at, resolved.Stops[1:])
	}
	if fault, ok := errors.AsType[explicit.StopError](err); ok {
		err = hopError(hops, fault.Stop, err)
	}
	if err != nil {
		return nil, err
	}
	return &action, nil
}

func hopError(hops []config.ERO, i int, err error) error {
	h := hops[i]
	if h.Address.IsValid() {
		return fmt.Errorf("hop %d (%v): %w", i+1, h.Address, err)
	}
	return fmt.Errorf("hop %d (%v interface %d): %w", i+1, h.Router, h.InterfaceID, err)
}
