package control

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/protocol/te"
)

func (f *fields) constraints(m *seguev1.PathConstraints) (c config.PathConstraints) {
	groups := func(field string, numbers []uint32) config.AdminGroups {
		if len(numbers) > 0 && slices.Max(numbers) > config.MaxAdminGroup {
			f.fail("constraints: %s: group %d is above the limit of %d", field, slices.Max(numbers), config.MaxAdminGroup)
			return nil
		}
		return te.GroupsOf(numbers...)
	}
	switch metric := m.GetMetric(); {
	case metric < 0 || metric > seguev1.PathMetric_PATH_METRIC_TE:
		f.fail("constraints: metric: it must be IGP, DELAY or TE")
	case metric != seguev1.PathMetric_PATH_METRIC_UNSPECIFIED:
		c.Metric = config.MetricType(metric - 1)
	}
	c.Exclude = groups("exclude_any", m.GetExcludeAny())
	c.IncludeAny, c.IncludeAll = groups("include_any", m.GetIncludeAny()), groups("include_all", m.GetIncludeAll())
	c.ExcludeSRLGs, c.MaxDelay = m.GetExcludeSrlgs(), m.GetMaxDelay()
	return c
}

func (f *fields) avoidedLink(l *seguev1.LinkSelector) query.LinkSelector {
	return query.LinkSelector{From: l.GetFrom(), To: l.GetTo(), Interface: f.id("avoid_links: interface", l.GetInterface())}
}
