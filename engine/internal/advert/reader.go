package advert

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A Reader reads LSAs. It is not safe for concurrent use.
type Reader struct {
	dialect Dialect
	decoder *wire.Decoder
}

// NewReader returns a Reader for d.
func NewReader(d Dialect) *Reader { return &Reader{d, wire.NewDecoder(d.Codec())} }

// Read replaces into with what lsa says, whatever its age. A nil lsa says nothing.
func (r *Reader) Read(lsa wire.LSA, into *Content) {
	into.Reset()
	if lsa == nil {
		return
	}
	body, err := r.decoder.Decode(lsa)
	if err != nil {
		into.fault(err)
		return
	}
	for _, err := range r.decoder.Faults() {
		into.fault(err)
	}
	in := reading{Dialect: r.dialect, lsa: lsa, key: lsa.Key(r.dialect.Version), Content: into}
	in.segments(body)
	// RFC 8362 §6: one of the two encodings is used for routes, never a mixture.
	if in.v2() || in.key.Type.Extended() == in.Full {
		in.topology(body)
	}
}

func (c *Content) fault(err error) {
	c.Malformed++
	if c.Fault == nil {
		c.Fault = err
	}
}

func (c *Content) ignore(what string) { c.fault(&wire.Error{Reason: wire.MalformedTLV, Detail: what}) }

func (d Dialect) v2() bool { return d.Version == config.V2 }

func (d Dialect) ipv4() bool { return d.v2() || d.Family == config.IPv4 }

// A reading is the work on one LSA.
type reading struct {
	Dialect
	*Content
	lsa wire.LSA
	key wire.Key
}

func (in *reading) topology(body wire.Body) {
	switch b := body.(type) {
	case *wire.RouterLSA:
		in.router(b)
	case *wire.NetworkLSA:
		in.network(b)
	case *wire.PrefixLSA:
		in.prefixes(b)
	case *wire.InterAreaRouterLSA:
		if b.Metric < wire.LSInfinity && !in.key.Type.Opaque(in.Version) {
			in.BoundaryRouters = append(in.BoundaryRouters, BoundaryRouter{b.Router, b.Metric, b.Options})
		}
	case *wire.LinkLSA:
		in.Link = &Link{Interface: uint32(in.key.ID), Address: b.Address, Options: b.Options, Priority: b.Priority}
		for _, p := range b.Prefixes {
			in.Link.Prefixes = append(in.Link.Prefixes, Prefix{Prefix: p.Prefix, Type: wire.IntraArea, Options: p.Options})
		}
	}
}

func (in *reading) router(b *wire.RouterLSA) {
	if in.v2() && in.key.ID != in.key.AdvRouter { // RFC 2328 §12.1.4: other routers would not find it
		in.ignore("a router-LSA's link-state ID is not its router's ID")
		return
	}
	r := &in.Router
	in.HasRouter, r.Flags, r.Options = true, b.Flags, b.Options
	if in.v2() {
		r.Options = in.lsa.Options()
	} else { // RFC 5340 §4.8.1, RFC 5838 §2.2
		r.NoTransit = b.Options&wire.OptionR == 0
		r.Excluded = b.Options&wire.OptionV6 == 0 && !in.ipv4()
	}
	for i := range b.Links {
		l := &b.Links[i]
		if l.Type == wire.Stub && in.v2() {
			in.subnet(l.ID, l.Data, uint32(l.Metric), RouterVertex(in.key.AdvRouter))
		} else if link, ok := in.readLink(l); ok {
			r.Links = append(r.Links, link)
		}
	}
}

// readLink fails for what is no edge of the graph.
func (d Dialect) readLink(l *wire.RouterLink) (RouterLink, bool) {
	link := RouterLink{l.Type, l.Metric, RouterVertex(l.ID), l.Data, l.NeighborInterface}
	if l.Type == wire.Transit && d.v2() {
		link.To = d.NetworkVertex(0, uint32(l.ID))
	} else if l.Type == wire.Transit {
		link.To = d.NetworkVertex(l.ID, l.NeighborInterface)
	}
	return link, l.Type == wire.PointToPoint || l.Type == wire.Transit || l.Type == wire.Virtual
}

func (in *reading) network(b *wire.NetworkLSA) {
	n := &in.Network
	in.HasNetwork, n.Options = true, b.Options
	n.Vertex = in.NetworkVertex(in.key.AdvRouter, uint32(in.key.ID))
	n.Attached = append(n.Attached, b.Attached...)
	if in.v2() {
		n.Options = in.lsa.Options()
		in.subnet(in.key.ID, b.Mask, 0, n.Vertex)
	}
}

// subnet adds the prefix of an OSPFv2 stub link or network.
func (in *reading) subnet(address config.ID, mask, metric uint32, at Vertex) {
	prefix, ok := wire.MaskedPrefix(address, mask)
	if !ok {
		in.ignore("a network's mask is not contiguous")
		return
	}
	in.route(Prefix{Prefix: prefix, Type: wire.IntraArea, Metric: metric, Vertex: at})
}

func (in *reading) prefixes(b *wire.PrefixLSA) {
	template := Prefix{Type: routeTypeOf(in.key.Kind(in.Version))}
	switch {
	case template.Type == wire.AnyRoute:
		return
	case template.Type == wire.IntraArea:
		var ok bool
		template.Vertex, ok = in.referenced(b.Referenced)
		if !ok {
			in.ignore("an intra-area-prefix-LSA refers to no router or network of its originator")
			return
		}
	case in.v2():
		template.Options = prefixOptionsOf(in.lsa.Options(), template.Type)
	}
	for i := range b.Prefixes {
		w, p := &b.Prefixes[i], template
		p.Prefix, p.Metric, p.Tag, p.ForwardingAddress = w.Prefix, w.Metric, w.Tag, w.ForwardingAddress
		p.Options |= w.Options
		if w.Type2 {
			p.Type++
		}
		in.reachable(p)
	}
}

func (in *reading) reachable(p Prefix) {
	if p.Options&wire.PrefixNU == 0 && p.HasFiniteMetric() {
		p.Options, p.Metric = withValidN(p.Options, p.Prefix), min(p.Metric, config.MaxLinkCost)
		in.route(p)
	}
}

func (in *reading) route(p Prefix) {
	if !Routable(p.Prefix.Addr()) {
		in.ignore("a prefix is loopback, multicast or link-local")
		return
	}
	in.Prefixes = append(in.Prefixes, p)
}

// Routable reports whether an address, or a prefix that starts with it, has a place in OSPF.
func Routable(a netip.Addr) bool {
	return !a.IsLoopback() && !a.IsMulticast() && (a.Is4() || !a.IsLinkLocalUnicast())
}

// referenced returns the vertex of an intra-area-prefix-LSA (RFC 5340 A.4.10).
func (in *reading) referenced(k wire.Key) (Vertex, bool) {
	kind := k.Kind(config.V3)
	if kind == wire.KindNetwork {
		return in.NetworkVertex(k.AdvRouter, uint32(k.ID)), k.AdvRouter == in.key.AdvRouter
	}
	return RouterVertex(k.AdvRouter), kind == wire.KindRouter && k.AdvRouter == in.key.AdvRouter
}

// routeTypeOf returns the base type of the routes in an LSA of kind k.
func routeTypeOf(k wire.Kind) RouteType {
	switch k {
	case wire.KindIntraAreaPrefix:
		return wire.IntraArea
	case wire.KindInterAreaPrefix:
		return wire.InterArea
	case wire.KindExternal:
		return wire.External1
	case wire.KindNSSA:
		return wire.NSSA1
	default:
		return wire.AnyRoute
	}
}

// prefixOptionsOf returns the prefix options that OSPFv2 keeps in an LSA's header.
func prefixOptionsOf(header wire.Options, t RouteType) wire.PrefixOptions {
	return bit(header&wire.OptionDN != 0, wire.PrefixDN) | bit(header&wire.OptionN != 0 && t == wire.NSSA1, wire.PrefixP)
}

// withValidN clears an N bit that must be ignored (RFC 8362 §3.1.1, RFC 9513 §6).
func withValidN(o wire.PrefixOptions, p netip.Prefix) wire.PrefixOptions {
	if !p.IsSingleIP() || o&wire.PrefixAC != 0 {
		return o &^ wire.PrefixN
	}
	return o
}

// bit returns mask if set holds, and otherwise zero.
func bit[T ~uint8 | ~uint32](set bool, mask T) T {
	if set {
		return mask
	}
	return 0
}
