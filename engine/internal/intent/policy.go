package intent

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// policyRequest asks for a policy's Binding SID, which is allocated as a binding's is.
func policyRequest(p *config.SRPolicy) bindingRequest {
	sid := &config.Binding{Name: p.Name, Prefix: hostprefix.Of(p.ID.Endpoint), Label: p.Label, Locator: p.Locator, Function: p.Function}
	rest := *p
	rest.Label, rest.Function = 0, 0
	return bindingRequest{Binding: sid, policy: &rest}
}

// chosenPolicy returns an entry's policy with its Binding SID.
func (e *entry) chosenPolicy() config.SRPolicy {
	p := *e.policy
	p.Label, p.Function = e.binding.Label, e.binding.Function
	return p
}

// finishPolicies fills in the Binding SIDs of policies that have just been put, and checks them against the others.
func (reg *Registry) finishPolicies(put []config.SRPolicy) error {
	for i := range put {
		e := reg.entries[key{policyKind, put[i].Name}]
		if first := reg.policies[e.policy.ID][0]; first != e {
			return refuse(e.key, config.InUse, "%v is in use by %v", e.policy.ID, first.key)
		}
		if len(reg.policies) > config.MaxPolicies {
			return refuse(e.key, config.Exhausted, "there would be %d policies, and the limit is %d", len(reg.policies), config.MaxPolicies)
		}
		put[i] = e.chosenPolicy()
	}
	return nil
}
