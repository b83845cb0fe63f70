package translate

import (
	"cmp"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
)

func (t *translator) srPolicy(c *cursor) config.SRPolicy {
	t.noteSubject(c, "sr-policy "+c.key())
	id := config.PolicyID{Color: c.leaf("color").required().uint32(), Endpoint: c.leaf("endpoint").required().address()}
	return config.SRPolicy{
		Name:       config.Name{Name: c.key()},
		ID:         id,
		Label:      c.leaf("label").uint32(),
		Locator:    c.leaf("locator").text(),
		Function:   c.leaf("function").uint32(),
		Candidates: each(c, "candidate-paths/candidate-path", func(c *cursor) config.CandidatePath { return candidatePath(c, id.Endpoint) }),
	}
}

func candidatePath(c *cursor, endpoint netip.Addr) config.CandidatePath {
	path := config.CandidatePath{Preference: c.leaf("preference").uint32(), Lists: each(c, "segment-lists/segment-list", segmentList)}
	if dynamic := c.at("dynamic"); c.leaf("type").text() == "DYNAMIC" {
		path.Dynamic = dynamicPath(dynamic, endpoint)
	} else if dynamic.isSet() {
		dynamic.fail("the candidate path is not dynamic: set its type to DYNAMIC")
	}
	switch index, prefix := c.leaf("id-index"), c.leaf("id-prefix"); {
	case c.leaf("type").text() != "PREFERRED_PATH":
		if index.isSet() || prefix.isSet() {
			c.fail("it has a PPR-ID: set its type to PREFERRED_PATH")
		}
	case index.isSet() == prefix.isSet():
		c.fail("give exactly one of id-index and id-prefix")
	case index.isSet():
		path.Path = config.PathID{DataPlane: config.MPLS, Index: index.uint32()}
	default:
		path.Path = config.PathID{DataPlane: config.SRv6, Prefix: prefix.prefix()}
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

func dynamicPath(c *cursor, endpoint netip.Addr) *config.DynamicPath {
	d := &config.DynamicPath{Via: c.leaf("via").texts(), Strict: c.leaf("strict").bool(), AvoidRouters: c.leaf("avoid").texts()}
	d.AvoidLinks = each(c, "avoided-links/avoided-link", func(c *cursor) config.LinkSelector {
		return config.LinkSelector{From: c.leaf("from").text(), To: c.leaf("to").text(), Interface: c.leaf("interface").id()}
	})
	groups := func(name string) config.AdminGroups { return te.GroupsOf(c.leaf(name).numbers()...) }
	d.Disjoint, d.Signal = disjointness(c, endpoint), c.leaf("signal-preferred-path").bool()
	d.Constraints.MaxDelay = c.leaf("max-delay").uint32()
	d.Constraints.LinkConstraints = config.LinkConstraints{
		Metric: choose(c.leaf("metric"), pathMetrics), ExcludeSRLGs: c.leaf("exclude-srlg").numbers(),
		Exclude: groups("exclude-any"), IncludeAny: groups("include-any"), IncludeAll: groups("include-all"),
	}
	return d
}

var disjointnessTypes = map[string]config.DisjointnessType{"LINK": config.LinkDisjoint, "NODE": config.NodeDisjoint, "SRLG": config.SRLGDisjoint}

func disjointness(c *cursor, endpoint netip.Addr) config.Disjointness {
	color, other, kind := c.leaf("disjoint-color"), c.leaf("disjoint-endpoint"), c.leaf("disjointness")
	d := config.Disjointness{Type: choose(kind, disjointnessTypes)}
	if !color.isSet() && !other.isSet() && d.Type == config.LinkDisjoint {
		return config.Disjointness{}
	}
	d.From = config.PolicyID{Color: color.required().uint32(), Endpoint: cmp.Or(other.address(), endpoint)}
	return d
}
