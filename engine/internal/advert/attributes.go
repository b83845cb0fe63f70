package advert

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// LinkAttributes are the attributes that some applications are to use for one of
// a router's links. One LSA gives each application at most one such value for a link.
type LinkAttributes struct {
	// Link may be incomplete when it is read: match it with Describes.
	Link RouterLink
	// Applications, when read, is te.Legacy alone or some of te.Standard.
	Applications te.Applications
	Attributes   te.Attributes
	// Local and Remote are the addresses of the link's ends. Only TE LSAs carry them.
	Local, Remote []netip.Addr
	// ForFlexAlgo, when written, is what flexible algorithms get in place of Attributes. It is nil if they get the same.
	ForFlexAlgo *te.Attributes
}

// Describes reports whether the attributes are those of l, a link of the same router.
func (a *LinkAttributes) Describes(l RouterLink) bool {
	switch {
	case a.Link.Type != l.Type || a.Link.To != l.To || a.Link.NeighborInterface != l.NeighborInterface:
		return false
	case a.Applications != te.Legacy:
		return a.Link.Interface == l.Interface
	default: // A TE LSA need not name the near end, and may list several addresses for it.
		return a.Link.Interface == 0 || a.Link.Interface == l.Interface || slices.Contains(a.Local, config.ID(l.Interface).Addr())
	}
}

// specificAttributes reads a link's ASLAs, and lists together the applications that end up with the same values.
func (in *reading) specificAttributes(link RouterLink, l *wire.RouterLink) {
	if len(l.ASLAs) == 0 && l.Common.Has == 0 {
		return
	}
	start := len(in.LinkAttributes)
	for _, application := range [...]te.Applications{te.RSVPTE, te.SRPolicy, te.LFA, te.FlexAlgo} {
		attributes := attributesFor(application, l.ASLAs)
		if attributes.Has == 0 && len(l.ASLAs) > 0 {
			continue // the bandwidth alone would suggest that the link is meant for it
		}
		attributes = attributes.Fill(l.Common)
		same := slices.IndexFunc(in.LinkAttributes[start:], func(o LinkAttributes) bool { return o.Attributes.Differences(attributes) == 0 })
		if same >= 0 {
			in.LinkAttributes[start+same].Applications |= application
		} else {
			in.LinkAttributes = append(in.LinkAttributes, LinkAttributes{Link: link, Applications: application, Attributes: attributes})
		}
	}
}

// attributesFor applies RFC 9492 §5: an application takes the first of each
// attribute from the ASLAs that name it or, if none does, from those for any application.
func attributesFor(application te.Applications, aslas []wire.ASLA) te.Attributes {
	names := func(a wire.ASLA) bool { return a.Applications()&application != 0 }
	named := slices.ContainsFunc(aslas, names)
	var attributes te.Attributes
	for _, a := range aslas {
		if !names(a) && (named || !a.Any) {
			continue
		}
		attributes = attributes.Fill(a.Attributes)
		// The extended administrative group is an attribute of its own, and may come in a later ASLA.
		if extended := a.Attributes.Groups; len(attributes.Groups) <= 1 && len(extended) > 1 {
			attributes.Groups = append(te.Groups{attributes.Groups.Word(0)}, extended[1:]...)
		}
	}
	return attributes
}

// legacyAttributes reads a TE LSA.
func (in *reading) legacyAttributes(b *wire.TELSA) {
	in.RouterAddress = b.RouterAddress
	for i := range b.Links {
		l := &b.Links[i]
		link, _ := in.readLink(&wire.RouterLink{Type: l.Type, ID: l.ID, Data: l.LocalID, NeighborInterface: l.NeighborInterface})
		switch {
		case !in.v2():
			link.Interface = 0 // RFC 5329 §4.2: the far end identifies the link
		case link.Interface == 0 && len(l.Local) > 0 && l.Local[0].Is4():
			link.Interface = uint32(config.IDFromAddr(l.Local[0]))
		}
		in.LinkAttributes = append(in.LinkAttributes, LinkAttributes{Link: link, Applications: te.Legacy, Attributes: l.Attributes, Local: l.Local, Remote: l.Remote})
	}
}

// SetLinkAttributes advertises a link's attributes: in an ASLA for the standard
// applications, and in a TE LSA for te.Legacy. In OSPFv3's full mode the ASLA is
// advertised only while SetRouter has that link.
func (w *Writer) SetLinkAttributes(area config.ID, a LinkAttributes) {
	w.adjacency(area, a.Link).attributes = &a
}

// DeleteLinkAttributes withdraws what SetLinkAttributes set.
func (w *Writer) DeleteLinkAttributes(area config.ID, link RouterLink) {
	w.adjacency(area, link).attributes = nil
}

// SetRouterAddress advertises the router's stable address in a TE LSA: IPv4 in
// OSPFv2, and IPv6 in OSPFv3. The zero Addr withdraws it.
func (w *Writer) SetRouterAddress(area config.ID, address netip.Addr) {
	var lsas []simpleLSA
	if address.IsValid() {
		lsas = []simpleLSA{{w.dialect.teType(), bit(w.dialect.v2(), wire.OpaqueID(wire.OpaqueTE, 0)), &wire.TELSA{RouterAddress: address}}}
	}
	w.setSimple(routerAddressKind, AreaScope(area), 0, lsas...)
}

func (d Dialect) teType() wire.LSType {
	if d.v2() {
		return wire.V2OpaqueArea
	}
	return wire.V3TE
}

func (a *LinkAttributes) addTo(link *wire.RouterLink) {
	if a.Applications&te.Standard == 0 {
		return
	}
	link.Common = te.Attributes{Has: a.Attributes.Has & te.HasMaxBandwidth, MaxBandwidth: a.Attributes.MaxBandwidth}
	link.ASLAs = nil
	applications := a.Applications & te.Standard
	if a.ForFlexAlgo != nil {
		link.ASLAs, applications = []wire.ASLA{{Standard: wire.StandardMask(te.FlexAlgo), Attributes: *a.ForFlexAlgo}}, applications&^te.FlexAlgo
	}
	if a.Attributes.Has&^te.HasMaxBandwidth != 0 && applications != 0 {
		link.ASLAs = append(link.ASLAs, wire.ASLA{Standard: wire.StandardMask(applications), Attributes: a.Attributes})
	}
}

func (a *LinkAttributes) teLSA(d Dialect) *wire.TELSA {
	l := d.wireLink(a.Link)
	link := wire.TELink{Type: l.Type, ID: l.ID, NeighborInterface: l.NeighborInterface, Local: a.Local, Remote: a.Remote, Attributes: a.Attributes}
	if !slices.Contains(a.Local, config.ID(l.Data).Addr()) { // the router-LSA has an interface ID (RFC 4203 §1.1)
		link.LocalID, link.RemoteID = l.Data, bit(l.Type == wire.PointToPoint, l.NeighborInterface)
	}
	return &wire.TELSA{Links: []wire.TELink{link}}
}
