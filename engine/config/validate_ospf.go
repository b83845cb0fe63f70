package config

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"
)

const (
	lsInfinity        = 1<<24 - 1
	maxHostnameLength = 255
	maxGracePeriod    = 1800 * time.Second // LSRefreshTime (RFC 3623 §B.1)
	maxMicroLoopDelay = time.Minute
	maxLinkNameLength = 15 // IFNAMSIZ, less its terminator
)

func (in *Instance) subject() string { return "instance " + in.Name }

func (in *Instance) validate() *Error {
	b, p, restart := in.Backoff, in.Pacing, in.GracefulRestart
	err := refuse(in.subject(),
		textFault("name", in.Name, MaxNameLength),
		faultIf(in.Version != V2 && in.Version != V3, "there is no OSPF version %d", in.Version),
		faultIf(in.Family != IPv4 && (in.Family != IPv6 || in.Version == V2), "OSPFv%d cannot route IPv%d", in.Version, in.Family),
		faultIf(in.ExtendedLSAs && in.Version == V2, "extended LSAs are for OSPFv3"),
		faultIf(in.RouterID == 0, "the router ID must not be 0.0.0.0"),
		textFault("hostname", cmp.Or(in.Hostname, "none"), maxHostnameLength),
		faultIf(in.MaxLSAs < 1, "the limit on LSAs must be at least 1"),
		faultIf(min(b.Initial, b.Short, b.Long, b.TimeToLearn, b.HoldDown, p.Initial, p.MinLSArrival, in.StubRouter.OnStartup, in.MicroLoopDelay) < 0, "a delay is negative"),
		faultIf(in.MicroLoopDelay > maxMicroLoopDelay, "the micro-loop delay (%v) is above %v", in.MicroLoopDelay, maxMicroLoopDelay),
		faultIf(b.HoldDown < b.TimeToLearn, "the SPF hold-down (%v) is shorter than the time to learn (%v)", b.HoldDown, b.TimeToLearn),
		faultIf(p.Initial > p.Maximum, "the initial delay between LSAs (%v) is above the maximum (%v)", p.Initial, p.Maximum),
		faultIf(restart.Restart && (restart.GracePeriod < time.Second || restart.GracePeriod > maxGracePeriod),
			"the grace period (%v) is outside 1s to %v", restart.GracePeriod, maxGracePeriod),
		in.externalFault(),
	)
	if err != nil {
		return err
	}
	var interfaces []Interface
	for _, a := range in.Areas {
		interfaces = append(interfaces, a.Interfaces...)
	}
	return cmp.Or(
		each(in.Areas, "areas", maxAreas, in.checkArea),
		unique(in.Areas, (*Area).subject),
		each(interfaces, "interfaces", maxInterfaces, in.checkInterface),
		unique(interfaces, (*Interface).subject),
		in.checkPatterns(),
		each(in.SummaryFilters, "summary filters", maxItems, in.checkSummaryFilter),
		unique(in.SummaryFilters, (*SummaryFilter).subject),
		in.checkSegmentRouting(interfaces),
	)
}

func (in *Instance) externalFault() fault {
	var f fault
	metric := func(e External) fault {
		return faultIf(e.Metric >= lsInfinity, "external metric %d is above %d", e.Metric, lsInfinity-1)
	}
	for _, r := range in.Redistribute {
		f = cmp.Or(f, faultIf(r.Origin < Connected || r.Origin > OtherProtocol, "there is no origin %d to redistribute", r.Origin))
		for _, rule := range r.Rules {
			f = cmp.Or(f, metric(rule.External))
		}
	}
	if in.DefaultRoute != nil {
		f = cmp.Or(f, metric(in.DefaultRoute.External))
	}
	return f
}

func (in *Instance) prefixFault(p netip.Prefix) fault {
	return cmp.Or(prefixFault(p), familyFault(p.Addr(), in.Family))
}

func (a *Area) subject() string { return "area " + a.ID.String() }

func (in *Instance) checkArea(a *Area) *Error {
	return cmp.Or(
		refuse(a.subject(),
			faultIf(a.Type > NSSA, "there is no area type %d", a.Type),
			faultIf(a.ID == Backbone && a.Type != NormalArea, "the backbone cannot be a stub area or an NSSA"),
			faultIf(a.StubDefaultCost >= lsInfinity, "default cost %d is above %d", a.StubDefaultCost, lsInfinity-1),
		),
		each(a.Ranges, "address ranges", maxItems, func(r *AddressRange) *Error {
			return refuse("address-range "+r.Prefix.String(), in.prefixFault(r.Prefix),
				faultIf(r.NSSA && a.Type != NSSA, "%s is not an NSSA", a.subject()))
		}),
		each(a.VirtualLinks, "virtual links", maxInterfaces, func(v *VirtualLink) *Error {
			return refuse("virtual-link "+v.Neighbor.String(),
				faultIf(a.ID == Backbone || a.Type != NormalArea, "it must cross a normal area other than the backbone, and %s is not one", a.subject()),
				faultIf(v.Neighbor == 0 || v.Neighbor == in.RouterID, "the far end must be another router"),
				faultIf(in.Version == V3 && in.Family == IPv4, "OSPFv3 has no virtual links for IPv4 (RFC 5838 §2.8)"),
				v.Timers.fault(), v.Authentication.fault(in.Version))
		}),
	)
}

func (f *SummaryFilter) subject() string {
	return "the filter from area " + f.From.String() + " into " + f.Into.String()
}

func (in *Instance) checkSummaryFilter(f *SummaryFilter) *Error {
	missing := func(id ID) fault {
		return faultIf(!slices.ContainsFunc(in.Areas, func(a Area) bool { return a.ID == id }), "there is no area %v", id)
	}
	return refuse(f.subject(), missing(f.From), missing(f.Into), faultIf(f.From == f.Into, "routes within an area cannot be filtered"))
}

func (i *Interface) subject() string { return "interface " + i.Name }

func (in *Instance) checkInterface(i *Interface) *Error {
	f := cmp.Or(
		linkNameFault(i.Name),
		faultIf(i.Type >= Virtual, "there is no network type %d", i.Type),
		faultIf(i.Cost == 0, "the cost must be at least 1"),
		in.instanceIDFault(i.InstanceID),
		i.Timers.fault(),
		i.Authentication.fault(in.Version),
		attributesFault(i.Attributes), i.DelayMeasurement.fault(),
		faultIf(i.BFD != nil && (i.BFD.MinTx <= 0 || i.BFD.MinRx <= 0 || i.BFD.Multiplier == 0), "BFD's intervals and multiplier must be above zero"),
		faultIf(len(i.Neighbors) > 0 && i.Type != NBMA && i.Type != PointToMultipoint, "static neighbours need a non-broadcast or point-to-multipoint network"),
	)
	// OSPFv3 runs over IPv6 whichever family it routes.
	transport := map[Version]Family{V2: IPv4, V3: IPv6}[in.Version]
	for _, n := range i.Neighbors {
		f = cmp.Or(f, cmp.Or(
			addressFault(n.Address), familyFault(n.Address, transport),
			faultIf(in.Version == V3 && !n.Address.IsLinkLocalUnicast(), "OSPFv3 needs its link-local address"),
			faultIf(n.PollInterval <= 0, "the poll interval must be above zero"),
			faultIf(n.Cost != 0 && i.Type != PointToMultipoint, "a metric of its own needs a point-to-multipoint network"),
		).in("static neighbour %v", n.Address))
	}
	return refuse(i.subject(), f)
}

func linkNameFault(name string) fault {
	return cmp.Or(
		textFault("Linux name of an interface", name, maxLinkNameLength),
		faultIf(strings.ContainsAny(name, "/: "), "a Linux interface's name has no slash, colon or space"),
	)
}

// instanceIDFault follows RFC 5838 §2.1.
func (in *Instance) instanceIDFault(id uint8) fault {
	switch {
	case in.Version == V2:
		return faultIf(id != 0, "OSPFv2 has no instance ID")
	case in.Family == IPv4:
		return faultIf(id < 64 || id > 95, "instance ID %d is outside 64-95, the range for IPv4", id)
	}
	return faultIf(id > 31, "instance ID %d is outside 0-31, the range for IPv6", id)
}

func (t Timers) fault() fault {
	const longest = math.MaxUint16 * time.Second
	return cmp.Or(
		faultIf(t.Hello < time.Second || t.Dead > longest || t.Hello%time.Second+t.Dead%time.Second != 0,
			"the hello and dead intervals must be whole seconds, from 1 to %d", math.MaxUint16),
		faultIf(t.Dead <= t.Hello, "the dead interval (%v) must be longer than the hello interval (%v)", t.Dead, t.Hello),
		faultIf(t.Retransmit <= 0 || t.TransmitDelay <= 0, "the retransmission interval and transmission delay must be above zero"),
	)
}

func (a Authentication) fault(v Version) fault {
	f := cmp.Or(
		countFault("keys", len(a.Keys), maxKeys),
		faultIf(a.ExtendedSequence && (v != V2 || len(a.Keys) == 0), "extended sequence numbers need OSPFv2 and a key"),
	)
	for i := 0; i < len(a.Keys) && f == ""; i++ {
		k := a.Keys[i]
		f = cmp.Or(
			k.fault(v, a.ExtendedSequence),
			faultIf(slices.ContainsFunc(a.Keys[:i], func(other Key) bool { return other.ID == k.ID }), "it is configured twice"),
			faultIf((k.Algorithm == SimplePassword) != (a.Keys[0].Algorithm == SimplePassword), "a simple password cannot be mixed with other keys"),
		).in("key %d", k.ID)
	}
	return f
}

func (k Key) fault(v Version, extendedSequence bool) fault {
	var maxID uint32 = math.MaxUint8
	if v == V3 {
		maxID = math.MaxUint16
	} else if extendedSequence {
		maxID = math.MaxUint32
	}
	return cmp.Or(
		faultIf(k.Algorithm < SimplePassword || k.Algorithm > HMACSHA512, "it has no algorithm"),
		faultIf(k.Algorithm < HMACSHA1 && v == V3, "OSPFv3 takes only HMAC-SHA keys"),
		faultIf(k.Algorithm < HMACSHA1 && extendedSequence, "extended sequence numbers take only HMAC-SHA keys"),
		faultIf(k.ID > maxID, "the ID is above %d, the most that its packets carry", maxID),
		faultIf(k.Secret == "", "it has no secret"),
		faultIf(k.Algorithm == SimplePassword && len(k.Secret) > 8, "a simple password has at most 8 bytes"),
		faultIf(k.Algorithm == KeyedMD5 && len(k.Secret) > 16, "an MD5 key has at most 16 bytes"),
		faultIf(k.Send.empty() || k.Accept.empty(), "a lifetime ends before it starts"),
	)
}

func (l Lifetime) empty() bool { return !l.End.IsZero() && !l.End.After(l.Start) }
