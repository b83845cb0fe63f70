package policy

import (
	"context"
	"errors"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/trace"
	"github.com/segue-routing/segue/engine/state"
)

// otherPolicy is the policy that a candidate must keep off, as a job sees it.
type otherPolicy struct {
	// active are its lists in use. While it has none, there is nothing to keep off.
	active []state.SegmentList
	err    error
}

func isDisjoint(c config.CandidatePath) bool { return c.Dynamic != nil && c.Dynamic.Disjoint.Type != 0 }

// other returns the policy that a candidate is disjoint from. That may not give way
// to another in its turn, so no two policies can chase each other round the network.
func (l *Layer) other(c config.CandidatePath) (*policy, error) {
	switch other := l.policies[c.Dynamic.Disjoint.From]; {
	case other == nil:
		return nil, errors.New("this router has no such policy")
	case other.disjoint:
		return nil, errors.New("that policy is itself disjoint from another")
	default:
		return other, nil
	}
}

// followsAnother reports whether a policy is computed again whenever another has been.
func (l *Layer) followsAnother(p *policy) bool {
	return slices.ContainsFunc(p.Candidates, func(c config.CandidatePath) bool {
		if !isDisjoint(c) {
			return false
		}
		other, _ := l.other(c)
		return other != nil
	})
}

// othersOf returns what each of a policy's candidates must keep off, or nil if none is disjoint.
// It reports false if one has to wait for another policy's first result.
func (l *Layer) othersOf(p *policy) (others []otherPolicy, known bool) {
	if !p.disjoint {
		return nil, true
	}
	others, known = make([]otherPolicy, len(p.Candidates)), true
	for i, c := range p.Candidates {
		if !isDisjoint(c) {
			continue
		}
		l.disjointFrom.add(c.Dynamic.Disjoint.From, p.ID)
		switch other, err := l.other(c); {
		case err != nil:
			others[i].err = err
		case other.rows == nil:
			known = false
		default:
			for _, active := range l.installed[other.ID].active {
				others[i].active = append(others[i].active, active.SegmentList)
			}
		}
	}
	return others, known
}

// recomputeDisjoint has the policies that keep off one computed again, once its own paths are current.
func (l *Layer) recomputeDisjoint(p *policy) {
	if !p.computing && !p.disjoint {
		l.outdateDisjoint(p.ID)
	}
}

// outdateDisjoint has the policies that keep off one computed again.
func (l *Layer) outdateDisjoint(from config.PolicyID) {
	for id := range l.disjointFrom.take(from) {
		if p := l.policies[id]; p != nil {
			l.outdate(p)
		}
	}
}

func (o otherPolicy) footprint(ctx context.Context, planner *trace.Planner, kind config.DisjointnessType) (*trace.Footprint, error) {
	if o.err != nil {
		return nil, o.err
	}
	return planner.Footprint(ctx, o.active, kind)
}
