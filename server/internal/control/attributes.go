package control

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// linkApplications are in the order of the API's enumeration, from 1.
var linkApplications = [...]state.Applications{state.RSVPTE, state.SRPolicy, state.LFA, state.FlexAlgo, state.LegacyTE}

func addLinkTE(m *seguev1.Link, l *state.LinkTE) {
	if l != nil {
		m.Attributes = convert(l.Attributes, attributesMessage)
		m.TeLocalAddresses, m.TeRemoteAddresses = convert(l.Local, netip.Addr.String), convert(l.Remote, netip.Addr.String)
	}
}

func attributesMessage(set state.ApplicationAttributes) *seguev1.LinkAttributes {
	a := set.Values
	m := &seguev1.LinkAttributes{
		AdminGroups: a.Groups.Numbers(), Srlgs: a.SRLGs,
		TeMetric:             present(a.Has&te.HasMetric, a.Metric),
		MaxBandwidth:         present(a.Has&te.HasMaxBandwidth, a.MaxBandwidth),
		Delay:                present(a.Has&te.HasDelay, a.Delay),
		MinDelay:             present(a.Has&te.HasMinMaxDelay, a.MinDelay),
		MaxDelay:             present(a.Has&te.HasMinMaxDelay, a.MaxDelay),
		DelayVariation:       present(a.Has&te.HasDelayVariation, a.DelayVariation),
		Loss:                 present(a.Has&te.HasLoss, a.Loss),
		DelayAnomalous:       a.Anomalous&te.HasDelay != 0,
		MinMaxDelayAnomalous: a.Anomalous&te.HasMinMaxDelay != 0,
		LossAnomalous:        a.Anomalous&te.HasLoss != 0,
	}
	for i, application := range linkApplications {
		if set.Applications&application != 0 {
			m.Applications = append(m.Applications, seguev1.LinkApplication(i+1))
		}
	}
	return m
}

func present[T uint32 | float32](attribute te.Set, value T) *T {
	if attribute == 0 {
		return nil
	}
	return &value
}
