package segment

import (
	"cmp"
	"net/netip"
	"slices"
	"sort"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// advertisement is one router's advertisement of a Prefix-SID, or of a prefix's flags alone.
type advertisement struct {
	router, area, lsa config.ID
	// value is an index or a label.
	value     uint32
	flags     flags
	routeType wire.RouteType
	algorithm uint8
	// validity is as of the last calculation.
	validity validity
}

type flags uint16

const (
	hasIndex flags = 1 << iota
	hasLabel
	noPHP
	explicitNull
	mappingServer
	node
	attached
	anycast

	// asScope floods through the AS.
	asScope
	// fromRange comes from a range of prefixes.
	fromRange
	// configured is this router's own, and passedOn one that it takes across its borders.
	configured
	passedOn
	// lostIndex has lost its index to another prefix (RFC 8660 §2.5).
	lostIndex
)

func flagIf(set bool, f flags) flags {
	if set {
		return f
	}
	return 0
}

func sidFlags(s wire.PrefixSID) flags {
	return flagIf(s.SID.IsLabel, hasLabel) | flagIf(!s.SID.IsLabel, hasIndex) | flagIf(s.NoPHP, noPHP) | flagIf(s.ExplicitNull, explicitNull)
}

// validity says whether an advertisement counts.
type validity uint8

const (
	unchecked validity = iota
	valid
	inLaterLSA
	unreachable
	unadvertisedAlgorithm
	preferenceZero
)

func newAdvertisement(scope advert.Scope, router config.ID, t wire.RouteType) advertisement {
	return advertisement{router: router, area: scope.Area, routeType: t, flags: flagIf(scope.Kind != wire.AreaScope, asScope)}
}

// has reports whether it has any of some flags.
func (a advertisement) has(f flags) bool { return a.flags&f != 0 }

func (a advertisement) hasSID() bool { return a.has(hasIndex | hasLabel) }

func (a advertisement) scope() advert.Scope {
	if a.has(asScope) {
		return advert.ASScope()
	}
	return advert.AreaScope(a.area)
}

// sameAdvertiser reports whether two advertisements are from one router, into one scope.
func (a advertisement) sameAdvertiser(b advertisement) bool {
	return a.router == b.router && a.scope() == b.scope()
}

func (a advertisement) sameTLV(b advertisement) bool {
	return a.sameAdvertiser(b) && a.routeType == b.routeType && a.lsa == b.lsa
}

func (a advertisement) Compare(b advertisement) int {
	return cmp.Or(cmp.Compare(a.router, b.router), a.scope().Compare(b.scope()), cmp.Compare(a.routeType, b.routeType),
		cmp.Compare(a.lsa, b.lsa), cmp.Compare(a.algorithm, b.algorithm), cmp.Compare(a.value, b.value), cmp.Compare(a.flags, b.flags))
}

// advertisements are those of one prefix, in order.
type advertisements []advertisement

// from returns one router's.
func (all advertisements) from(router config.ID) advertisements {
	all = all[sort.Search(len(all), func(i int) bool { return all[i].router >= router }):]
	return all[:sort.Search(len(all), func(i int) bool { return all[i].router > router })]
}

func (all *advertisements) insert(a advertisement) {
	i, _ := slices.BinarySearchFunc(*all, a, advertisement.Compare)
	*all = slices.Insert(*all, i, a)
}

// prefixAdvertisement is an advertisement with its prefix.
type prefixAdvertisement struct {
	prefix netip.Prefix
	advertisement
}

func appendAdvertisements(all []prefixAdvertisement, src advert.Source, segments []advert.PrefixSegments) []prefixAdvertisement {
	for _, s := range segments {
		bare := newAdvertisement(src.Scope, src.AdvRouter, s.Type)
		bare.lsa = src.ID
		bare.flags |= flagIf(s.Node && s.Prefix.IsSingleIP(), node) | flagIf(s.Attached, attached) | flagIf(s.Anycast, anycast)
		before := len(all)
		for _, sid := range s.SIDs {
			if a := bare; !sid.Mapped {
				a.value, a.algorithm = sid.SID.Value, sid.Algorithm
				a.flags |= sidFlags(sid)
				all = append(all, prefixAdvertisement{s.Prefix, a})
			}
		}
		if len(all) == before && s.Attached {
			all = append(all, prefixAdvertisement{s.Prefix, bare}) // the A flag asks for PHP of a mapped SID
		}
	}
	return all
}
