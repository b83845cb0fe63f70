package control

import (
	"fmt"
	"strings"

	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func msdMessage(m wire.MSD) *seguev1.Msd {
	return &seguev1.Msd{Type: uint32(m.Type), Value: uint32(m.Value)}
}

func definitionMessage(d wire.Definition) *seguev1.AlgorithmDefinition {
	return &seguev1.AlgorithmDefinition{
		Algorithm: uint32(d.Algorithm), MetricType: uint32(d.Metric), CalculationType: uint32(d.Calculation), Priority: uint32(d.Priority),
		ExcludeAny: d.Exclude, IncludeAny: d.IncludeAny, IncludeAll: d.IncludeAll, ExcludeSrlgs: d.ExcludeSRLGs, Flags: d.Flags(),
		UnknownSubTlvs: convert(d.Unknown, func(t wire.TLV) uint32 { return uint32(t.Type) }),
	}
}

func addLinkDetails(m *seguev1.Link, d *state.LinkDetails) {
	if d == nil {
		return
	}
	m.RemoteInterface, m.DesignatedRouter, m.Network = optional(d.RemoteInterface), optional(d.DR), optional(d.Network)
	m.Msds = convert(d.MSDs, msdMessage)
	for _, s := range d.AdjSIDs {
		sid := mplsSID(seguev1.SidType_SID_TYPE_ADJACENCY, s.SID, flagNames("B V L G P", s.Backup, s.SID.IsLabel, s.SID.IsLabel, s.Group, s.Persistent))
		sid.Weight = uint32(s.Weight)
		m.Sids = append(m.Sids, sid)
	}
	for _, s := range d.EndXSIDs {
		m.Sids = append(m.Sids, &seguev1.Sid{
			Type: seguev1.SidType_SID_TYPE_SRV6_END_X, Value: &seguev1.Sid_Address{Address: s.SID.String()},
			Algorithm: uint32(s.Algorithm), Flags: flagNames("B S P", s.Backup, s.Set, s.Persistent),
			Weight: uint32(s.Weight), Behavior: uint32(s.Behavior), Structure: structureMessage(s.Structure),
		})
	}
}

func segmentsKey(k state.PrefixSegmentsKey) string {
	return fmt.Sprintf("segments %v %v %v %t v%d %s", k.Prefix, k.Router, k.Area, k.ASScope, k.Instance.Version, k.Instance.Name)
}

func segmentsMessage(p state.PrefixSegments) *seguev1.PrefixSegments {
	m := &seguev1.PrefixSegments{
		Key: segmentsKey(p.PrefixSegmentsKey), Instance: instanceMessage(p.Instance), Router: p.Router.String(), Prefix: p.Prefix.String(),
		Type: seguev1.RouteType(p.Type), Flags: flagNames("N A AC", p.Node, p.Attached, p.Anycast), Sids: convert(p.SIDs, prefixSIDMessage),
	}
	if !p.ASScope {
		m.Area = p.Area.String()
	}
	for _, a := range p.Metrics {
		m.AlgorithmMetrics = append(m.AlgorithmMetrics, &seguev1.AlgorithmMetric{Algorithm: uint32(a.Algorithm), Metric: a.Metric, Type2: a.Type2})
	}
	for _, r := range p.Ranges {
		m.Ranges = append(m.Ranges, &seguev1.MappingRange{Size: uint32(r.Size), InterArea: r.InterArea, Sids: convert(r.SIDs, prefixSIDMessage)})
	}
	if l := p.Locator; l != nil {
		m.Locator = &seguev1.Locator{Type: seguev1.RouteType(l.Type), Algorithm: uint32(l.Algorithm), Metric: l.Metric, Options: uint32(l.Options)}
		for _, s := range l.EndSIDs {
			m.Locator.Sids = append(m.Locator.Sids, &seguev1.Sid{
				Type: seguev1.SidType_SID_TYPE_SRV6_END, Value: &seguev1.Sid_Address{Address: s.SID.String()},
				Algorithm: uint32(l.Algorithm), Behavior: uint32(s.Behavior), Structure: structureMessage(s.Structure),
			})
		}
	}
	return m
}

func prefixSIDMessage(s wire.PrefixSID) *seguev1.Sid {
	m := mplsSID(seguev1.SidType_SID_TYPE_PREFIX, s.SID, flagNames("NP M E V L", s.NoPHP, s.Mapped, s.ExplicitNull, s.SID.IsLabel, s.SID.IsLabel))
	m.Algorithm = uint32(s.Algorithm)
	return m
}

func mplsSID(typ seguev1.SidType, s wire.SID, flags []string) *seguev1.Sid {
	if s.IsLabel {
		return &seguev1.Sid{Type: typ, Flags: flags, Value: &seguev1.Sid_Label{Label: s.Value}}
	}
	return &seguev1.Sid{Type: typ, Flags: flags, Value: &seguev1.Sid_Index{Index: s.Value}}
}

func structureMessage(s wire.SIDStructure) *seguev1.SidStructure {
	if s == (wire.SIDStructure{}) {
		return nil
	}
	return &seguev1.SidStructure{Block: uint32(s.Block), Node: uint32(s.Node), Function: uint32(s.Function), Argument: uint32(s.Argument)}
}

// flagNames returns the names whose flag is set.
func flagNames(names string, set ...bool) []string {
	var flags []string
	for name := range strings.FieldsSeq(names) {
		if set[0] {
			flags = append(flags, name)
		}
		set = set[1:]
	}
	return flags
}

// linkApplications are in the order of the API's enumeration, from 1.
var linkApplications = [...]state.Applications{state.RSVPTE, state.SRPolicy, state.LFA, state.FlexAlgo, state.LegacyTE}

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
