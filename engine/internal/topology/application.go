package topology

import "github.com/segue-routing/segue/internal/protocol/te"

// Attributes returns the attributes of a link that one application is to use. Those
// of a TE LSA fill in for an ASLA, but never for a flexible algorithm (RFC 9492 §12.1).
func (t *Topology) Attributes(l Link, application te.Applications) te.Attributes {
	var specific, legacy te.Attributes
	for a := range t.attributesOf(l) {
		if a.Applications&application != 0 {
			specific = a.Attributes
		} else if a.Applications == te.Legacy {
			legacy = a.Attributes
		}
	}
	if application == te.FlexAlgo || specific.Has&^te.HasMaxBandwidth != 0 {
		return specific
	}
	return specific.Fill(legacy)
}
