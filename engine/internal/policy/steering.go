package policy

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/steering"
)

// Directory finds a policy for steering, in whichever instance has it.
type Directory struct {
	steering *steering.Table
	layers   []*Layer
}

// NewDirectory makes policies a kind of target.
func NewDirectory(t *steering.Table) *Directory {
	d := &Directory{steering: t}
	t.AddProvider(d)
	return d
}

// Onto implements [steering.Provider].
func (d *Directory) Onto(target steering.Target, family config.Family) (steering.Way, bool) {
	problem := "this router has no such policy"
	for _, l := range d.layers {
		if in := l.installed[target.Policy]; in != nil {
			return in.ways[family], true
		}
		if l.policies[target.Policy] != nil {
			problem = "the policy is being computed"
		}
	}
	return steering.Way{Problem: problem}, target.Policy != config.PolicyID{}
}

func (d *Directory) changed(id config.PolicyID) { d.steering.Changed(steering.Target{Policy: id}) }
