package frr

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"
)

const (
	defaultVRF        = "default"
	maxLinkNameLength = 15
)

// A link is an interface that the configuration names, or that the host has.
type link struct {
	name string
	// section has the lines of all its interface sections.
	section
	// vrf is empty while it is not known.
	vrf       string
	addresses []address
	// onHost is set if the host's description has the link.
	onHost, loopback, pointToPoint bool
}

type address struct {
	local netip.Addr
	// far is the peer's address if there is one, and otherwise the local one.
	far    netip.Addr
	subnet netip.Prefix
}

func (im *importer) link(name string) *link {
	if im.links[name] == nil {
		im.links[name] = &link{name: name, loopback: name == "lo"}
	}
	return im.links[name]
}

func (im *importer) sortedLinks() []*link {
	return slices.SortedFunc(maps.Values(im.links), func(a, b *link) int { return strings.Compare(a.name, b.name) })
}

// isLinkName reports whether Segue would take a name for that of one link, and not for a pattern.
func isLinkName(name string) bool {
	_, printable := matchArgument("WORD", name)
	return printable && len(name) <= maxLinkNameLength && !strings.ContainsAny(name, "/: *?")
}

func (l *link) addAddress(a address) {
	usable := a.local.IsGlobalUnicast() || a.local.Is4() && a.local.IsLinkLocalUnicast()
	if usable && !slices.Contains(l.addresses, a) {
		l.addresses = append(l.addresses, a)
	}
}

func (l *link) addressesOf(ipv6 bool) []address {
	return slices.DeleteFunc(slices.Clone(l.addresses), func(a address) bool { return a.local.Is6() != ipv6 })
}

func (im *importer) findLinks(host Host) {
	im.links = map[string]*link{}
	for _, s := range im.sectionsOf(interfaceSection) {
		l := im.link(s.header.args[0])
		l.header, l.lines, l.children = s.header, append(l.lines, s.lines...), append(l.children, s.children...)
		l.vrf = cmp.Or(s.header.option("vrf"), l.vrf)
		for _, m := range s.find("ip|ipv6 address PREFIX", "label WORD") {
			own := netip.MustParsePrefix(m.args[1]).Addr()
			l.addAddress(address{own, own, m.prefix(1)})
		}
		for _, m := range s.find("ip address A.B.C.D peer PREFIX") {
			l.addAddress(address{m.address(0), netip.MustParsePrefix(m.args[1]).Addr(), m.prefix(1)})
		}
	}
	for _, in := range im.instances {
		for name := range in.linkAreas {
			im.link(name).vrf = in.vrf
		}
	}
	if im.couldBeRouter(host) {
		im.addHostLinks(host)
	}
	for _, l := range im.sortedLinks() {
		switch {
		case l.name == "lo":
			l.vrf = defaultVRF
		case im.isVRF(l.name):
			l.vrf, l.loopback = l.name, true
		case l.vrf == "":
			im.guessVRF(l)
		}
		l.dropOwnAddress()
	}
}

// couldBeRouter is false for this machine if it has none of the links that the configuration names.
func (im *importer) couldBeRouter(host Host) bool {
	named := slices.DeleteFunc(slices.Collect(maps.Keys(im.links)), func(name string) bool { return name == "lo" })
	return !host.local || len(named) == 0 || slices.ContainsFunc(host.links, func(l hostLink) bool { return slices.Contains(named, l.Name) })
}

func (im *importer) addHostLinks(host Host) {
	for _, h := range host.links {
		l := im.link(h.Name)
		l.onHost, l.pointToPoint = true, slices.Contains(h.Flags, "POINTOPOINT")
		switch {
		case h.Details.Kind == "vrf":
			l.vrf = h.Name
		case h.Details.MasterKind == "vrf" || im.isVRF(h.Master):
			l.vrf = h.Master
		default:
			l.vrf = cmp.Or(l.vrf, defaultVRF)
		}
		for _, a := range h.addresses() {
			l.addAddress(a)
		}
	}
	im.usesLocalHost = host.local && len(host.links) > 0
}

func (im *importer) isVRF(name string) bool {
	return name != defaultVRF && slices.ContainsFunc(im.instances, func(in *instance) bool { return in.vrf == name })
}

// guessVRF puts a link in the VRF of an instance that would run on it, the default VRF for choice.
func (im *importer) guessVRF(l *link) {
	var candidates []string
	for _, in := range im.instances {
		if in.areaOf(l).found() {
			candidates = append(candidates, in.vrf)
		}
	}
	l.vrf = defaultVRF
	if len(candidates) > 0 && !slices.Contains(candidates, defaultVRF) {
		l.vrf = candidates[0]
	}
	if len(candidates) > 0 && slices.ContainsFunc(im.instances, func(in *instance) bool { return in.vrf != defaultVRF }) {
		im.remark(l.header.line, "the file does not say which VRF has this link, so it is put in %s: %s", l.vrf, giveAddresses)
	}
}

const giveAddresses = "run the import on the router, or give --addresses"

// dropOwnAddress rewrites commands such as "ip ospf cost 5 10.0.0.1", if the link has no other address.
func (l *link) dropOwnAddress() {
	own := l.addressesOf(false)
	for _, m := range l.find("ip ospf WORD WORD ...") {
		last := len(m.words) - 1
		isValue := slices.Contains([]string{"area", "authentication-key", "md5"}, m.words[last-1])
		if len(own) == 1 && m.words[last] == own[0].local.String() && !isValue {
			m.words = m.words[:last]
		}
	}
}
