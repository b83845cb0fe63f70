package translate

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
)

func (t *translator) srPolicy(c *cursor) config.SRPolicy {
	t.place(c, "sr-policy "+c.key())
	return config.SRPolicy{
		Name:       config.Name{Name: c.key()},
		ID:         config.PolicyID{Color: c.leaf("color").required().uint32(), Endpoint: c.leaf("endpoint").required().address()},
		Label:      c.leaf("label").uint32(),
		Locator:    c.leaf("locator").text(),
		Function:   c.leaf("function").uint32(),
		Candidates: each(c, "candidate-paths/candidate-path", candidatePath),
	}
}

func candidatePath(c *cursor) config.CandidatePath {
	path := config.CandidatePath{Preference: c.leaf("preference").uint32(), Lists: each(c, "segment-lists/segment-list", segmentList)}
	if dynamic := c.at("dynamic"); c.leaf("type").text() == "DYNAMIC" {
		path.Dynamic = dynamicPath(dynamic)
	} else if dynamic.isSet() {
		dynamic.fail("the candidate path is explicit: set its type to DYNAMIC")
	}
	return path
}

func segmentList(c *cursor) config.SegmentList {
	return config.SegmentList{ID: c.leaf("id").uint32(), Weight: c.leaf("weight").uint32(), Segments: each(c, "segments/segment", policySegment)}
}

var segmentLeaves = map[string]config.SegmentType{
	"node": config.NodeSegment, "adjacency": config.AdjacencySegment, "label": config.LabelSegment, "srv6-sid": config.SRv6Segment,
}

func policySegment(c *cursor) (s config.Segment) {
	given := 0
	for name, kind := range segmentLeaves {
		if leaf := c.leaf(name); leaf.isSet() {
			given++
			s = config.Segment{Type: kind, Address: leaf.address(), Label: c.leaf("label").uint32()}
		}
	}
	if given != 1 {
		c.fail("give exactly one of node, adjacency, label and srv6-sid")
	}
	return s
}

var pathMetrics = map[string]config.MetricType{"IGP": config.MetricIGP, "TE": config.MetricTE, "DELAY": config.MetricMinDelay}

func dynamicPath(c *cursor) *config.DynamicPath {
	d := &config.DynamicPath{Via: c.leaf("via").texts(), Strict: c.leaf("strict").bool(), AvoidRouters: c.leaf("avoid").texts()}
	d.AvoidLinks = each(c, "avoided-links/avoided-link", func(c *cursor) config.LinkSelector {
		return config.LinkSelector{From: c.leaf("from").text(), To: c.leaf("to").text(), Interface: c.leaf("interface").id()}
	})
	groups := func(name string) config.AdminGroups { return te.GroupsOf(c.leaf(name).numbers()...) }
	d.Constraints.MaxDelay = c.leaf("max-delay").uint32()
	d.Constraints.LinkConstraints = config.LinkConstraints{
		Metric: choose(c.leaf("metric"), pathMetrics), ExcludeSRLGs: c.leaf("exclude-srlg").numbers(),
		Exclude: groups("exclude-any"), IncludeAny: groups("include-any"), IncludeAll: groups("include-all"),
	}
	return d
}

func (c *cursor) texts() (all []string) {
	for _, v := range c.values() {
		all = append(all, v.Text)
	}
	return all
}

func (c *cursor) numbers() (all []uint32) {
	for _, v := range c.values() {
		all = append(all, uint32(v.Uint()))
	}
	return all
}

// steeredPolicy reads the policy that a prefix is steered onto, if it names one.
func steeredPolicy(c *cursor) (id config.PolicyID, named bool) {
	color, endpoint := c.leaf("policy-color"), c.leaf("policy-endpoint")
	if !color.isSet() && !endpoint.isSet() {
		return id, false
	}
	for _, leaf := range c.at("config").node.Children {
		if name := leaf.Schema.Name; !slices.Contains([]string{"prefix", "fallback", "policy-color", "policy-endpoint"}, name) {
			c.leaf(name).fail("the prefix is steered onto a policy, which needs only its color and endpoint")
		}
	}
	return config.PolicyID{Color: color.required().uint32(), Endpoint: endpoint.required().address()}, true
}
