package control

import (
	"cmp"
	"context"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// ListPolicies returns a page of the SR Policies.
func (s *Service) ListPolicies(ctx context.Context, r *seguev1.ListPoliciesRequest) (*seguev1.ListPoliciesResponse, error) {
	view, err := s.engine.Snapshot(ctx, state.Policies)
	if err != nil {
		return nil, toStatus(err)
	}
	policies, token, err := page(r, view.Policies.Rows, func(p *state.Policy) (string, bool) {
		name := p.Policy.Name
		return name.Owner + "/" + name.Name, matches(r.GetOwner(), name.Owner) && matches(r.GetName(), name.Name)
	}, policyStatus)
	return &seguev1.ListPoliciesResponse{Policies: policies, NextPageToken: token}, err
}

func readPolicy(name config.Name, m *seguev1.Policy) (config.SRPolicy, error) {
	var f fields
	p := config.SRPolicy{
		Name: name, ID: config.PolicyID{Color: m.GetColor(), Endpoint: f.address("endpoint", m.GetEndpoint())},
		Label: m.GetLabel(), Locator: m.GetLocator(), Function: m.GetFunction(),
	}
	for _, c := range m.GetCandidatePaths() {
		p.Candidates = append(p.Candidates, f.candidatePath(c, p.ID.Endpoint))
	}
	return p, f.err
}

// defaultPreference is that of RFC 9256 §2.7.
const defaultPreference = 100

func (f *fields) candidatePath(m *seguev1.CandidatePath, endpoint netip.Addr) config.CandidatePath {
	c := config.CandidatePath{Preference: cmp.Or(m.GetPreference(), defaultPreference)}
	switch id := m.GetPreferredPath().(type) {
	case *seguev1.CandidatePath_IdIndex:
		c.Path = config.PathID{DataPlane: config.MPLS, Index: id.IdIndex}
	case *seguev1.CandidatePath_IdPrefix:
		c.Path = config.PathID{DataPlane: config.SRv6, Prefix: f.prefix("id_prefix", id.IdPrefix)}
	}
	for i, l := range m.GetSegmentLists() {
		c.Lists = append(c.Lists, config.SegmentList{ID: uint32(i + 1), Weight: cmp.Or(l.GetWeight(), 1), Segments: convert(l.GetSegments(), f.segment)})
	}
	if d := m.GetDynamic(); d != nil {
		c.Dynamic = &config.DynamicPath{
			Via: d.GetVia(), Strict: d.GetStrict(), AvoidRouters: d.GetAvoidRouters(),
			Constraints: f.constraints(d.GetConstraints()), Disjoint: f.disjointness(d.GetDisjoint(), endpoint), Signal: d.GetSignalPreferredPath(),
		}
		for _, l := range d.GetAvoidLinks() {
			c.Dynamic.AvoidLinks = append(c.Dynamic.AvoidLinks, f.avoidedLink(&seguev1.LinkSelector{From: l.GetFrom(), To: l.GetTo(), Interface: l.GetInterface()}))
		}
	}
	return c
}

func (f *fields) disjointness(m *seguev1.Disjointness, endpoint netip.Addr) config.Disjointness {
	if m == nil {
		return config.Disjointness{}
	}
	if _, known := seguev1.DisjointnessType_name[int32(m.GetType())]; !known {
		f.fail("disjoint: there is no type %d", m.GetType())
	}
	if m.GetEndpoint() != "" {
		endpoint = f.address("disjoint.endpoint", m.GetEndpoint())
	}
	return config.Disjointness{Type: cmp.Or(config.DisjointnessType(m.GetType()), config.LinkDisjoint), From: config.PolicyID{Color: m.GetColor(), Endpoint: endpoint}}
}

func (f *fields) segment(m *seguev1.PolicySegment) config.Segment {
	switch id := m.GetId().(type) {
	case *seguev1.PolicySegment_Node:
		return config.Segment{Type: config.NodeSegment, Address: f.address("node", id.Node)}
	case *seguev1.PolicySegment_Adjacency:
		return config.Segment{Type: config.AdjacencySegment, Address: f.address("adjacency", id.Adjacency)}
	case *seguev1.PolicySegment_Label:
		return config.Segment{Type: config.LabelSegment, Label: id.Label}
	case *seguev1.PolicySegment_Srv6Sid:
		return config.Segment{Type: config.SRv6Segment, Address: f.address("srv6_sid", id.Srv6Sid)}
	}
	f.fail("segments: each needs one of node, adjacency, label and srv6_sid")
	return config.Segment{}
}

func policyMessage(p *config.SRPolicy) *seguev1.Policy {
	return &seguev1.Policy{
		Name: p.Name.Name, Color: p.ID.Color, Endpoint: p.ID.Endpoint.String(), Label: p.Label, Locator: p.Locator, Function: p.Function,
		CandidatePaths: convert(p.Candidates, candidateMessage),
	}
}

func candidateMessage(c config.CandidatePath) *seguev1.CandidatePath {
	m := &seguev1.CandidatePath{Preference: c.Preference}
	switch c.Path.DataPlane {
	case config.MPLS:
		m.PreferredPath = &seguev1.CandidatePath_IdIndex{IdIndex: c.Path.Index}
	case config.SRv6:
		m.PreferredPath = &seguev1.CandidatePath_IdPrefix{IdPrefix: c.Path.Prefix.String()}
	}
	for _, l := range c.Lists {
		m.SegmentLists = append(m.SegmentLists, &seguev1.SegmentList{Weight: l.Weight, Segments: convert(l.Segments, policySegmentMessage)})
	}
	if d := c.Dynamic; d != nil {
		m.Dynamic = &seguev1.DynamicPath{
			Via: d.Via, Strict: d.Strict, AvoidRouters: d.AvoidRouters,
			AvoidLinks: convert(d.AvoidLinks, selectorMessage), Constraints: constraintsMessage(d.Constraints), SignalPreferredPath: d.Signal,
		}
		if from := d.Disjoint.From; d.Disjoint.Type != 0 {
			m.Dynamic.Disjoint = &seguev1.Disjointness{Color: from.Color, Endpoint: from.Endpoint.String(), Type: seguev1.DisjointnessType(d.Disjoint.Type)}
		}
	}
	return m
}

func policySegmentMessage(s config.Segment) *seguev1.PolicySegment {
	m := new(seguev1.PolicySegment)
	switch s.Type {
	case config.NodeSegment:
		m.Id = &seguev1.PolicySegment_Node{Node: s.Address.String()}
	case config.AdjacencySegment:
		m.Id = &seguev1.PolicySegment_Adjacency{Adjacency: s.Address.String()}
	case config.LabelSegment:
		m.Id = &seguev1.PolicySegment_Label{Label: s.Label}
	case config.SRv6Segment:
		m.Id = &seguev1.PolicySegment_Srv6Sid{Srv6Sid: s.Address.String()}
	}
	return m
}

func selectorMessage(l config.LinkSelector) *seguev1.AvoidedLink {
	return &seguev1.AvoidedLink{From: l.From, To: l.To, Interface: optional(l.Interface)}
}

func constraintsMessage(c config.PathConstraints) *seguev1.PathConstraints {
	return &seguev1.PathConstraints{
		Metric: seguev1.PathMetric(c.Metric + 1), ExcludeAny: c.Exclude.Numbers(), IncludeAny: c.IncludeAny.Numbers(), IncludeAll: c.IncludeAll.Numbers(),
		ExcludeSrlgs: c.ExcludeSRLGs, MaxDelay: c.MaxDelay,
	}
}

func policyStatus(p *state.Policy) *seguev1.PolicyStatus {
	return &seguev1.PolicyStatus{
		Owner: p.Policy.Name.Owner, Policy: policyMessage(&p.Policy), Instance: instanceMessage(p.Instance), Address: optional(p.Address),
		CandidatePaths: convert(p.Candidates, candidateStatus),
		Status:         seguev1.ForwardingStatus(p.Status + 1), Reason: text(p.Reason), NextHops: nextHopMessages(p.NextHops), BackupNextHops: backupMessages(p.NextHops),
	}
}

func candidateStatus(c state.CandidatePath) *seguev1.CandidatePathStatus {
	return &seguev1.CandidatePathStatus{
		Preference: c.Preference, Valid: c.Problem == "", Active: c.Active, Reason: text(c.Reason()), Cost: c.Cost, PprId: c.PathText(),
		SegmentLists: convert(c.Lists, func(l state.SegmentList) *seguev1.SegmentListStatus {
			return &seguev1.SegmentListStatus{Weight: l.Weight, Labels: l.Labels, Segments: convert(l.Segments, netip.Addr.String), Reason: text(l.Problem)}
		}),
	}
}
