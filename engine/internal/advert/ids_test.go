package advert

import (
	"maps"
	"net/netip"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// externals returns the link-state ID of each external prefix.
func (db *database) externals() map[string]string {
	var c Content
	ids := map[string]string{}
	for src, l := range db.lsas {
		NewReader(v2).Read(l, &c)
		ids[c.Prefixes[0].Prefix.String()] = src.ID.String()
	}
	return ids
}

func external(p string) Prefix { return Prefix{Prefix: pfx(p), Type: wire.External2} }

func TestLinkStateIDsFollowAppendixE(t *testing.T) {
	db := newDatabase(t, v2)
	for _, step := range []struct {
		add  string
		want map[string]string
	}{
		// The appendix's example.
		{"10.0.0.0/24", map[string]string{"10.0.0.0/24": "10.0.0.0"}},
		{"10.0.0.0/16", map[string]string{"10.0.0.0/24": "10.0.0.255", "10.0.0.0/16": "10.0.0.0"}},
		{"10.0.0.0/8", map[string]string{"10.0.0.0/24": "10.0.0.255", "10.0.0.0/16": "10.0.255.255", "10.0.0.0/8": "10.0.0.0"}},
		// What it assumes away: host routes, which have one address each.
		{"10.0.0.0/32", map[string]string{
			"10.0.0.0/24": "10.0.0.255", "10.0.0.0/16": "10.0.255.255", "10.0.0.0/8": "10.255.255.255", "10.0.0.0/32": "10.0.0.0",
		}},
		{"10.0.0.255/32", map[string]string{
			"10.0.0.0/24": "10.0.0.254", "10.0.0.0/16": "10.0.255.255", "10.0.0.0/8": "10.255.255.255", "10.0.0.0/32": "10.0.0.0", "10.0.0.255/32": "10.0.0.255",
		}},
	} {
		db.SetPrefix(ASScope(), external(step.add))
		db.flush()
		if diff(step.want, db.externals()) != "" {
			t.Errorf("after %s: %s", step.add, diff(step.want, db.externals()))
		}
	}
}

func TestAPrefixWithoutAnIDIsReportedAndWaits(t *testing.T) {
	db := newDatabase(t, v2)
	for _, p := range []string{"10.0.0.0/31", "10.0.0.0/32", "10.0.0.1/32"} {
		db.SetPrefix(ASScope(), external(p))
	}
	if err := db.Flush(db.store); err == nil || !strings.Contains(err.Error(), "10.0.0.0/31 is not advertised") {
		t.Errorf("got %v", err)
	}
	db.DeletePrefix(ASScope(), wire.External2, pfx("10.0.0.1/32"))
	db.flush()
	if d := diff(map[string]string{"10.0.0.0/31": "10.0.0.1", "10.0.0.0/32": "10.0.0.0"}, db.externals()); d != "" {
		t.Error(d)
	}
}

func TestOverlappingPrefixesAreAdvertisedOrHaveNoFreeID(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		db, want := newDatabase(t, v2), map[netip.Prefix]bool{}
		for range rapid.IntRange(1, 40).Draw(t, "steps") {
			p := netip.PrefixFrom(config.ID(rapid.IntRange(0, 7).Draw(t, "address")).Addr(), rapid.IntRange(28, 32).Draw(t, "length")).Masked()
			want[p] = rapid.IntRange(0, 2).Draw(t, "add") > 0
			if want[p] {
				db.SetPrefix(ASScope(), external(p.String()))
			} else {
				db.DeletePrefix(ASScope(), wire.External2, p)
			}
			if rapid.Bool().Draw(t, "flush") {
				_ = db.Flush(db.store) // a prefix may have no ID
			}
		}
		_ = db.Flush(db.store)
		got := db.externals()
		if len(got) != len(db.lsas) {
			t.Fatalf("a prefix has two LSAs: %v", db.lsas)
		}
		for p, wanted := range want {
			free := false
			for a := p.Addr(); p.Contains(a); a = a.Next() {
				free = free || db.lsas[Source{ASScope(), wire.Key{Type: wire.V2External, ID: config.IDFromAddr(a), AdvRouter: self}}] == nil
			}
			if _, has := got[p.String()]; has != wanted && (has || free || p.IsSingleIP()) {
				t.Fatalf("%v wanted: %v, in %v", p, wanted, got)
			}
		}
	})
}

func TestOneChangeAmongManyPathsIsOneLSA(t *testing.T) {
	const paths = 10000
	for _, d := range []Dialect{v2, sparse} {
		forwards, backwards := newDatabase(t, d), newDatabase(t, d)
		for i := range paths {
			must(t, forwards.SetPath(backbone, strconv.Itoa(i), d.path(uint32(i))))
			must(t, backwards.SetPath(backbone, strconv.Itoa(paths-1-i), d.path(uint32(paths-1-i))))
		}
		if n, m := len(forwards.flush()), len(backwards.flush()); n != paths || m != paths {
			t.Fatalf("%v: %d and %d LSAs", d, n, m)
		}
		// About three pairs of 10,000 collide in OSPFv2's 24 bits.
		moved := 0
		for src, l := range forwards.lsas {
			if string(backwards.lsas[src]) != string(l) {
				moved++
			}
		}
		if moved > 20 {
			t.Errorf("%v: the IDs of %d paths depend on their order", d, moved)
		}

		forwards.DeletePath(backbone, "7")
		must(t, forwards.SetPath(backbone, "7", d.path(paths)))
		if work, changes := len(forwards.dirty), forwards.flush(); work != 1 || len(changes) != 1 || len(forwards.lsas) != paths {
			t.Errorf("%v: %d items were written, and %d LSAs changed", d, work, len(changes))
		}
	}
}

func TestCollidingKeysKeepTheirIDs(t *testing.T) {
	var first, second string
	for i, seen := 0, map[uint32]string{}; first == ""; i++ {
		second = strconv.Itoa(i)
		id := (&itemKey{kind: pathKind, name: second}).hash() & 0xffffff
		first, seen[id] = seen[id], second
	}
	db := newDatabase(t, v2)
	must(t, db.SetPath(backbone, first, v2.path(1)))
	must(t, db.SetPath(backbone, second, v2.path(2)))
	before := db.flush()
	db.DeletePath(backbone, first)
	must(t, db.SetPath(backbone, second, v2.path(3)))
	if after := db.flush(); len(before) != 2 || len(after) != 2 || after[0].Body != nil || after[1].ID != before[1].ID {
		t.Errorf("%v, then %v", before, after)
	}
}

func TestALargeOSPFv3RouterSpansLSAsAndNothingMoves(t *testing.T) {
	const room = 1280 - 40 - 16 - 4 - 80 // IPv6's minimum MTU, less headers and the longest trailer
	db := newDatabase(t, sparse)
	want := Content{HasRouter: true, Router: Router{Options: 0x13}}
	for i := range 200 {
		want.Router.Links = append(want.Router.Links, RouterLink{wire.PointToPoint, 1, RouterVertex(config.ID(i + 2)), uint32(i + 1), 1})
		want.Prefixes = append(want.Prefixes, Prefix{Prefix: sparse.host(uint8(i)), Type: wire.IntraArea, Vertex: RouterVertex(self)})
	}
	db.SetRouter(0, want.Router, want.Prefixes)
	db.expect(t, backbone, want)
	for src, l := range db.lsas {
		if len(l) > room {
			t.Errorf("%v has %d octets", src, len(l))
		}
	}
	db.SetRouter(0, Router{Links: want.Router.Links[1:]}, want.Prefixes[1:])
	if changes := db.flush(); len(changes) != 2 {
		t.Errorf("one link and one prefix less changed %d LSAs", len(changes))
	}
}

// An edit sets or deletes the fact in one slot.
type edit struct {
	slot, value int // a value of 0 deletes
}

const slots = 10

func (e edit) apply(db *database) {
	d, n, set := db.dialect, uint32(e.value), e.value != 0
	typ, scope := wire.IntraArea, backbone
	if e.slot%2 == 1 {
		typ, scope = wire.External1, ASScope()
	}
	link := RouterLink{Type: wire.PointToPoint, To: RouterVertex(2), Interface: 5, Metric: uint16(n)}
	switch {
	case e.slot <= 1 && set:
		db.SetPrefix(scope, Prefix{Prefix: d.host(1), Type: typ, Metric: n, Locator: n == 2})
	case e.slot <= 1:
		db.DeletePrefix(scope, typ, d.host(1))
	case e.slot <= 3 && set:
		db.SetPrefixSegments(scope, PrefixSegments{Prefix: d.host(1), Type: typ, SIDs: indexSID(n)})
	case e.slot <= 3:
		db.DeletePrefixSegments(scope, typ, d.host(1))
	case e.slot <= 5:
		db.SetEndSIDs(scope, typ, d.host(1), []wire.EndSID{{SID: d.address(1)}}[:min(n, 1)])
	case e.slot == 6 && set:
		db.SetRouter(0, Router{Flags: wire.RouterFlags(n), Links: []RouterLink{link}[:n%2]}, []Prefix{{Prefix: d.host(uint8(n % 2)), Metric: n}})
	case e.slot == 6:
		db.DeleteRouter(0)
	case e.slot == 7 && set:
		db.SetAdjacencySegments(0, MPLS, AdjacencySegments{Link: link, AdjSIDs: adjSID})
	case e.slot == 7:
		db.DeleteAdjacencySegments(0, MPLS, link)
	case e.slot == 8 && set:
		db.SetArea(0, wire.Options(n))
	case e.slot == 8:
		db.DeleteArea(0)
	default:
		db.SetCapabilities(ASScope(), MPLS, Capabilities{})
		db.SetCapabilities(backbone, MPLS, Capabilities{SRGB: []wire.LabelRange{{First: 16, Size: n + 1}}})
	}
}

func TestLSAsDependOnTheFactsAndNotOnTheirHistory(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := rapid.SampledFrom(dialects).Draw(t, "dialect")
		edited, fresh, final := newDatabase(t, d), newDatabase(t, d), map[int]edit{}
		for range rapid.IntRange(1, 60).Draw(t, "steps") {
			e := edit{rapid.IntRange(0, slots-1).Draw(t, "slot"), rapid.IntRange(0, 3).Draw(t, "value")}
			e.apply(edited)
			final[e.slot] = e
			if rapid.Bool().Draw(t, "flush") {
				edited.flush()
			}
		}
		for slot := range slots {
			if e, ok := final[slot]; ok {
				e.apply(fresh)
			}
		}
		edited.flush()
		fresh.flush()
		if !maps.EqualFunc(fresh.lsas, edited.lsas, func(a, b wire.LSA) bool { return string(a) == string(b) }) {
			t.Fatalf("%s", diff(fresh.lsas, edited.lsas))
		}
	})
}
