package advert

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/wire"
)

// segments reads what does not depend on the extended-LSA mode.
func (in *reading) segments(body wire.Body) {
	switch b := body.(type) {
	case *wire.RouterInformationLSA:
		in.Capabilities = b
	case *wire.GraceLSA:
		in.Grace = b
	case *wire.LocatorLSA:
		if !in.ipv4() {
			in.locators(b.Locators)
		}
	case *wire.TELSA:
		in.legacyAttributes(b)
	case *wire.InterAreaRouterLSA:
		if len(b.AlgorithmMetrics) > 0 {
			in.BoundaryMetrics = append(in.BoundaryMetrics, BoundaryMetrics{b.Router, b.AlgorithmMetrics})
		}
	case *wire.ExtendedLinkLSA:
		in.adjacencies(b.Links)
	case *wire.RouterLSA:
		if in.key.Type.Extended() {
			in.adjacencies(b.Links)
		}
	case *wire.PrefixLSA:
		if in.key.Type.Opaque(in.Version) || in.key.Type.Extended() {
			in.prefixSegments(b.Prefixes)
			in.ranges(b.Ranges)
			in.paths(b)
		}
	}
}

func (in *reading) adjacencies(links []wire.RouterLink) {
	for i := range links {
		l := &links[i]
		link, ok := in.readLink(l)
		if !ok {
			continue
		}
		in.specificAttributes(link, l)
		adjSIDs := slices.DeleteFunc(l.AdjSIDs, func(s wire.AdjSID) bool { return s.MTID != 0 })
		if len(adjSIDs)+len(l.EndXSIDs)+len(l.MSDs) > 0 {
			in.AdjacencySegments = append(in.AdjacencySegments, AdjacencySegments{link, adjSIDs, l.EndXSIDs, l.MSDs})
		}
	}
}

// v2Types are the LS types that an Extended Prefix TLV gives as its Route Type.
var v2Types = [...]wire.LSType{
	wire.AnyRoute:  0,
	wire.IntraArea: wire.V2Router,
	wire.InterArea: wire.V2Summary,
	wire.External1: wire.V2External,
	wire.NSSA1:     wire.V2NSSA,
}

func (in *reading) prefixSegments(prefixes []wire.Prefix) {
	for i := range prefixes {
		p := &prefixes[i]
		s := PrefixSegments{Prefix: p.Prefix, SIDs: in.prefixSIDs(p.SIDs), Metrics: p.AlgorithmMetrics}
		if in.v2() {
			t := slices.Index(v2Types[:], p.LSType)
			if t < 0 {
				in.ignore("an Extended Prefix TLV has an unknown route type")
				continue
			}
			s.Type = RouteType(t)
			s.Node, s.Attached, s.Anycast = p.Flags&wire.PrefixNode != 0, p.Flags&wire.PrefixAttached != 0, p.Flags&wire.PrefixAnycast != 0
		} else {
			s.Type = routeTypeOf(in.key.Kind(in.Version))
			s.Node, s.Anycast = p.Options&wire.PrefixN != 0, p.Options&wire.PrefixAC != 0
			s.Attached = p.Options&wire.PrefixLA != 0 && s.Type != wire.IntraArea // RFC 8666 §6
			if len(s.SIDs)+len(s.Metrics) == 0 && !s.Attached {
				continue
			}
		}
		s.Node = s.Node && p.Prefix.IsSingleIP() && !s.Anycast
		in.PrefixSegments = append(in.PrefixSegments, s)
	}
	// RFC 7684 §2.1
	in.PrefixSegments = firstOnly(in.Content, in.PrefixSegments, "prefix", func(s PrefixSegments) netip.Prefix { return s.Prefix })
}

// prefixSIDs keeps those of topology 0 that are alone in their algorithm (RFC 8665 §5).
func (in *reading) prefixSIDs(sids []wire.PrefixSID) []wire.PrefixSID {
	sids = slices.DeleteFunc(sids, func(s wire.PrefixSID) bool { return s.MTID != 0 })
	if len(sids) < 2 {
		return sids
	}
	var count [256]int
	for _, s := range sids {
		count[s.Algorithm]++
	}
	return slices.DeleteFunc(sids, func(s wire.PrefixSID) bool {
		if count[s.Algorithm] > 1 {
			in.ignore("a prefix has several Prefix-SIDs for one algorithm")
		}
		return count[s.Algorithm] > 1
	})
}

// inFamily reports whether p may be used by this instance (RFC 5838 §2.3).
func (in *reading) inFamily(p netip.Prefix) bool {
	if p.Addr().Is4() != in.ipv4() {
		in.ignore("a range or path is not of this instance's family")
		return false
	}
	return true
}

func (in *reading) ranges(ranges []Range) {
	for _, r := range ranges {
		if in.inFamily(r.Prefix) {
			r.SIDs = in.prefixSIDs(r.SIDs)
			in.Ranges = append(in.Ranges, r)
		}
	}
}

func (in *reading) paths(b *wire.PrefixLSA) {
	for _, p := range b.Paths {
		if p.MTID == 0 && in.inFamily(p.Prefix) {
			in.Paths = append(in.Paths, p)
		}
	}
	for _, binding := range b.Bindings {
		binding.Paths = slices.DeleteFunc(binding.Paths, func(p wire.BindingPath) bool { return p.MTID != 0 })
		if len(binding.Paths) > 0 {
			in.Bindings = append(in.Bindings, binding)
		}
	}
}

// locators applies RFC 9513 §5, §7.1 and §8.
func (in *reading) locators(locators []Locator) {
	scope := in.key.Type.Scope(in.Version)
	for _, l := range firstOnly(in.Content, locators, "locator", func(l Locator) netip.Prefix { return l.Prefix }) {
		l.Options = withValidN(l.Options, l.Prefix)
		l.EndSIDs = firstOnly(in.Content, l.EndSIDs, "End SID", func(s wire.EndSID) netip.Addr { return s.SID })
		l.EndSIDs = slices.DeleteFunc(l.EndSIDs, func(s wire.EndSID) bool {
			if !l.Prefix.Contains(s.SID) {
				in.ignore("an End SID is outside its locator")
			}
			return !l.Prefix.Contains(s.SID)
		})
		in.Locators = append(in.Locators, l)

		// A route is computed as from the LSA of its type, so only in that LSA's scope.
		if l.Algorithm > wire.AlgorithmStrictSPF && l.Algorithm < wire.FirstFlexAlgorithm || scope != v3Types[l.Type.Base()].Scope(in.Version) {
			continue
		}
		p := Prefix{Prefix: l.Prefix, Type: l.Type, Options: l.Options, Locator: true, Algorithm: l.Algorithm, Metric: l.Metric}
		if l.Type == wire.IntraArea {
			p.Vertex = RouterVertex(in.key.AdvRouter)
		} else if l.Type != wire.InterArea {
			p.Tag, p.ForwardingAddress = l.Tag, l.ForwardingAddress
		}
		in.reachable(p)
	}
}

// firstOnly removes and counts the items whose key came before.
func firstOnly[T any, K comparable](c *Content, items []T, what string, key func(T) K) []T {
	if len(items) < 2 {
		return items
	}
	seen := make(map[K]bool, len(items))
	return slices.DeleteFunc(items, func(item T) bool {
		k := key(item)
		repeated := seen[k]
		seen[k] = true
		if repeated {
			c.ignore("one LSA repeats the same " + what)
		}
		return repeated
	})
}
