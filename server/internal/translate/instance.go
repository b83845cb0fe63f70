package translate

import (
	"math"
	"time"

	"github.com/segue-routing/segue/engine/config"
)

var (
	versions = map[string]config.Version{"OSPF": config.V2, "OSPF3": config.V3}
	families = map[string]config.Family{"IPV4": config.IPv4, "IPV6": config.IPv6}
)

// protocols translates every instance as if it were enabled.
func (t *translator) protocols() []switches {
	var off []switches
	for _, protocol := range t.network.entries("protocols/protocol") {
		version := choose(protocol.leaf("identifier"), versions)
		ospf, other := protocol.at("ospfv2"), protocol.at("ospfv3")
		if version == config.V3 {
			ospf, other = other, ospf
		}
		if other.isSet() {
			other.fail("protocol %s is configured under %s", protocol.key(), ospf.schema.Name)
		}
		if version == 0 {
			continue
		}
		t.Config.Instances = append(t.Config.Instances, t.instance(protocol, ospf, version))
		enabled := ospf.at("global/segment-routing").leaf("enabled")
		off = append(off, switches{!protocol.leaf("enabled").bool(), enabled.isSet() && !enabled.bool()})
	}
	t.scope = scope{}
	return off
}

func (t *translator) instance(protocol, ospf *cursor, version config.Version) config.Instance {
	global := ospf.at("global")
	routerID := global.leaf("router-id")
	if shared := t.network.leaf("router-id"); !routerID.isSet() && shared.isSet() {
		routerID = shared
	}
	in := config.NewInstance(protocol.leaf("name").text(), version, routerID.required().id())
	if version == config.V3 {
		in.Family = choose(global.leaf("address-family"), families)
		in.ExtendedLSAs = global.leaf("extended-lsas").text() == "FULL"
	}
	t.scope = scope{in.Version, in.Family}
	t.noteSubject(protocol, "instance "+in.Name)

	in.Hostname = global.leaf("hostname").text()
	in.MaxLSAs = int(min(global.leaf("max-lsas").uint32(), math.MaxInt32))
	in.LogAdjacencyChanges = global.leaf("log-adjacency-changes").bool()
	in.Backoff = backoff(global.at("timers/spf"), in.Backoff)
	in.Pacing = pacing(global.at("timers/lsa-generation"), in.Pacing)
	in.StubRouter = stubRouter(global.at("timers/max-metric"))
	in.GracefulRestart = gracefulRestart(global.at("graceful-restart"))
	in.DefaultRoute = defaultRoute(global.at("default-route"))
	in.Kernel = t.kernel(global.at("kernel"))
	in.FastReroute = fastReroute(global.at("fast-reroute"))
	in.MicroLoopDelay = microLoopDelay(global.at("micro-loop-avoidance"))
	in.AttributeEncodings = attributeEncodings(global.at("mpls"))
	in.Redistribute = t.redistribution(protocol)
	in.SummaryFilters = each(global, "inter-area-propagation-policies/inter-area-propagation-policy", t.summaryFilter)
	referenceBandwidth := global.leaf("reference-bandwidth").uint32()
	in.Areas = each(ospf, "areas/area", func(c *cursor) config.Area { return t.area(c, referenceBandwidth) })
	in.SegmentRouting = t.instanceSegmentRouting(global.at("segment-routing"), in.Areas)
	return in
}

// delay reads a leaf whose default gives way to a lower maximum.
func delay(c *cursor, usual, maximum time.Duration) time.Duration {
	if c.isSet() {
		return c.duration(time.Millisecond)
	}
	return min(usual, maximum)
}

func backoff(c *cursor, usual config.Backoff) config.Backoff {
	long := c.leaf("maximum-delay").duration(time.Millisecond)
	b := config.Backoff{
		Initial:     c.leaf("initial-delay").duration(time.Millisecond),
		Short:       delay(c.leaf("short-delay"), usual.Short, long),
		Long:        long,
		TimeToLearn: c.leaf("time-to-learn").duration(time.Millisecond),
		HoldDown:    c.leaf("hold-down").duration(time.Millisecond),
	}
	if !c.leaf("hold-down").isSet() {
		b.HoldDown = max(b.HoldDown, 2*b.TimeToLearn) // RFC 8405 §6: it is the longer
	}
	return b
}

func pacing(c *cursor, usual config.Pacing) config.Pacing {
	maximum := c.leaf("maximum-delay").duration(time.Millisecond)
	return config.Pacing{
		Initial:      delay(c.leaf("initial-delay"), usual.Initial, maximum),
		Maximum:      maximum,
		MinLSArrival: c.leaf("min-ls-arrival").duration(time.Millisecond),
	}
}

func stubRouter(c *cursor) config.StubRouter {
	timeout := c.leaf("timeout")
	if timeout.isSet() != c.leaf("trigger").isSet() {
		c.fail("timeout and the trigger MAX_METRIC_ON_SYSTEM_BOOT go together")
	}
	return config.StubRouter{Always: c.leaf("set").bool(), OnStartup: timeout.duration(time.Second)}
}

func gracefulRestart(c *cursor) config.GracefulRestart {
	helperOnly, helper := c.leaf("helper-only").bool(), c.leaf("helper-enabled").bool()
	if helperOnly && !helper {
		c.fail("helper-only is true and helper-enabled is false")
	}
	return config.GracefulRestart{
		Restart:           c.leaf("enabled").bool() && !helperOnly,
		PlannedOnly:       c.leaf("planned-only").bool(),
		Helper:            helper,
		GracePeriod:       c.leaf("restart-interval").duration(time.Second),
		StrictLSAChecking: c.leaf("helper-strict-lsa-checking").bool(),
	}
}

func defaultRoute(c *cursor) *config.DefaultRoute {
	if !c.leaf("enabled").bool() {
		return nil
	}
	return &config.DefaultRoute{
		Always:   c.leaf("always").bool(),
		External: config.External{Type1: isType1(c), Metric: c.leaf("metric").uint32(), Tag: c.leaf("tag").uint32()},
	}
}

func isType1(c *cursor) bool { return c.leaf("metric-type").text() == "EXTERNAL_TYPE_1" }

var areaTypes = map[string]config.AreaType{"NORMAL": config.NormalArea, "STUB": config.StubArea, "NSSA": config.NSSA}

func (t *translator) area(c *cursor, referenceBandwidth uint32) config.Area {
	iface := func(c *cursor) config.Interface {
		i := t.iface(c)
		if !c.leaf("metric").isSet() {
			i.ReferenceBandwidth = referenceBandwidth
		}
		return i
	}
	t.noteSubject(c, "area "+c.key())
	a := config.Area{
		ID:              c.leaf("identifier").id(),
		Type:            choose(c.leaf("type"), areaTypes),
		ImportSummaries: c.leaf("import-summaries").bool(),
		StubDefaultCost: c.leaf("stub-default-cost").uint32(),
		AlwaysTranslate: c.leaf("nssa-translator-role").text() == "ALWAYS",
		Interfaces:      each(c, "interfaces/interface", iface),
		Ranges:          each(c, "address-ranges/address-range", t.addressRange),
		VirtualLinks:    each(c, "virtual-links/virtual-link", t.virtualLink),
	}
	// The leaf waits for the area to become a stub. The engine would obey it at once.
	a.ImportSummaries = a.ImportSummaries || a.Type == config.NormalArea
	return a
}

func (t *translator) addressRange(c *cursor) config.AddressRange {
	t.noteSubject(c, "address-range "+c.key())
	return config.AddressRange{
		Prefix:         c.leaf("prefix").prefix(),
		DoNotAdvertise: c.leaf("status").text() == "DONOTADVERTISE",
		NSSA:           c.leaf("nssa").bool(),
	}
}

func (t *translator) virtualLink(c *cursor) config.VirtualLink {
	t.noteSubject(c, "virtual-link "+c.key())
	return config.VirtualLink{
		Neighbor:       c.leaf("remote-router-id").id(),
		Timers:         timers(c.at("timers")),
		Authentication: t.authentication(c.at("authentication")),
	}
}

func (t *translator) kernel(c *cursor) config.Kernel {
	source := c.leaf("preferred-source")
	t.noteSubject(source, "preferred-source")
	k := config.Kernel{PreferredSource: source.address()}
	if metric := c.leaf("metric"); metric.isSet() {
		k.Metric = metric.uint32()
	}
	if policies := c.leaf("install-policy"); policies.isSet() {
		k.InstallPolicy = t.filter(policies)
	}
	return k
}

func fastReroute(c *cursor) config.FastReroute {
	if !c.leaf("enabled").bool() {
		return config.FastReroute{}
	}
	return config.FastReroute{Enabled: true, Node: c.leaf("protection").text() == "NODE", SRLG: c.leaf("srlg").bool()}
}

func microLoopDelay(c *cursor) time.Duration {
	if !c.leaf("enabled").bool() {
		return 0
	}
	return c.leaf("delay").duration(time.Millisecond)
}
