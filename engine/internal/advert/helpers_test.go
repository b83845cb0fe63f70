package advert

import (
	"encoding/hex"
	"flag"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// TestMain seeds the property tests, unless -rapid.seed does.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

var (
	v2       = Dialect{Version: config.V2, Family: config.IPv4}
	sparse   = Dialect{Version: config.V3, Family: config.IPv6}
	full     = Dialect{Version: config.V3, Family: config.IPv6, Full: true}
	sparse4  = Dialect{Version: config.V3, Family: config.IPv4}
	full4    = Dialect{Version: config.V3, Family: config.IPv4, Full: true}
	dialects = []Dialect{v2, sparse, full, sparse4, full4}

	backbone, nssa = AreaScope(0), AreaScope(1)

	addr = netip.MustParseAddr
	pfx  = netip.MustParsePrefix
)

const self config.ID = 0x01010101

func (d Dialect) String() string {
	return fmt.Sprintf("v%d-ipv%d-full=%v", d.Version, d.Family, d.Full)
}

// address returns the nth address in the dialect's family, and host its host route.
func (d Dialect) address(n uint8) netip.Addr {
	if d.ipv4() {
		return netip.AddrFrom4([4]byte{10, n, 0, 0})
	}
	return netip.AddrFrom16([16]byte{0xfc, n})
}

func (d Dialect) host(n uint8) netip.Prefix {
	return hostprefix.Of(d.address(n))
}

func (d Dialect) subnet(n uint8) netip.Prefix { return netip.PrefixFrom(d.address(n), 24) }

func indexSID(n uint32) []wire.PrefixSID { return []wire.PrefixSID{{SID: wire.SID{Value: n}}} }

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

func diff[T any](want, got T, more ...cmp.Option) string {
	return cmp.Diff(want, got, append(more, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}),
		cmpopts.IgnoreUnexported(Capabilities{}), cmpopts.IgnoreFields(Content{}, "Fault"))...)
}

// A database is a Writer with the LSAs that it has flushed.
type database struct {
	*Writer
	t    rapidOrTesting
	lsas map[Source]wire.LSA
}

type rapidOrTesting interface {
	Helper()
	Fatalf(format string, args ...any)
}

func newDatabase(t rapidOrTesting, d Dialect) *database {
	db := &database{NewWriter(d, self), t, map[Source]wire.LSA{}}
	db.SetArea(0, wire.OptionE|bit(!d.v2(), wire.OptionV6|wire.OptionR))
	db.SetArea(1, wire.OptionN|bit(!d.v2(), wire.OptionV6|wire.OptionR))
	return db
}

func (db *database) store(o Origination) {
	src := Source{o.Scope, wire.Key{Type: o.Type, ID: o.ID, AdvRouter: self}}
	if o.Body == nil {
		if db.lsas[src] == nil {
			db.t.Fatalf("%v is withdrawn, but was not advertised", src)
		}
		delete(db.lsas, src)
		return
	}
	l := wire.NewLSA(db.dialect.Version, wire.LSAHeader{Key: src.Key, Options: o.Options}, o.Body)
	if err := db.dialect.Codec().Validate(l); err != nil || slices.Equal(l, db.lsas[src]) {
		db.t.Fatalf("%v is unchanged or invalid: %v", src, err)
	}
	db.lsas[src] = l
}

// flush returns what changed.
func (db *database) flush() (changes []Origination) {
	db.t.Helper()
	err := db.Flush(func(o Origination) {
		db.store(o)
		changes = append(changes, o)
	})
	if err != nil {
		db.t.Fatalf("%v", err)
	}
	return changes
}

// read adds up what the LSAs of one scope say to a router that speaks d.
func (db *database) read(d Dialect, scope Scope) Content {
	var all, c Content
	r := NewReader(d)
	for _, src := range slices.SortedFunc(maps.Keys(db.lsas), func(a, b Source) int { return a.Compare(b.Key) }) {
		if src.Scope != scope {
			continue
		}
		r.Read(db.lsas[src], &c)
		if c.HasRouter {
			links := slices.Concat(all.Router.Links, c.Router.Links)
			all.HasRouter, all.Router = true, c.Router
			all.Router.Links = links
		}
		if c.HasNetwork {
			all.HasNetwork, all.Network = true, Network{c.Network.Vertex, c.Network.Options, slices.Clone(c.Network.Attached)}
		}
		all.Link, all.Grace, all.Capabilities = or(all.Link, c.Link), or(all.Grace, c.Grace), or(all.Capabilities, c.Capabilities)
		all.Prefixes = append(all.Prefixes, c.Prefixes...)
		all.BoundaryRouters = append(all.BoundaryRouters, c.BoundaryRouters...)
		all.PrefixSegments = append(all.PrefixSegments, c.PrefixSegments...)
		all.Ranges = append(all.Ranges, c.Ranges...)
		all.AdjacencySegments = append(all.AdjacencySegments, c.AdjacencySegments...)
		all.Locators = append(all.Locators, c.Locators...)
		all.Bindings = append(all.Bindings, c.Bindings...)
		all.Paths = append(all.Paths, c.Paths...)
		all.LinkAttributes = append(all.LinkAttributes, c.LinkAttributes...)
		all.BoundaryMetrics = append(all.BoundaryMetrics, c.BoundaryMetrics...)
		if c.RouterAddress.IsValid() {
			all.RouterAddress = c.RouterAddress
		}
		all.Malformed += c.Malformed
	}
	return all
}

func or[T any](a, b *T) *T {
	if a != nil {
		return a
	}
	return b
}

func byText[T any]() cmp.Option {
	return cmpopts.SortSlices(func(a, b T) bool { return fmt.Sprint(a) < fmt.Sprint(b) })
}

var anyOrder = cmp.Options{byText[Prefix](), byText[PrefixSegments](), byText[Range](), byText[AdjacencySegments](), byText[Path](), byText[Locator]()}

func (db *database) expect(t *testing.T, scope Scope, want Content) {
	t.Helper()
	db.flush()
	if d := diff(want, db.read(db.dialect, scope), anyOrder); d != "" {
		t.Errorf("%v: %s", scope, d)
	}
}

func eachDialect(t *testing.T, f func(t *testing.T, d Dialect, db *database)) {
	t.Helper()
	for _, d := range dialects {
		t.Run(d.String(), func(t *testing.T) { f(t, d, newDatabase(t, d)) })
	}
}

func (d Dialect) path(n uint32) Path {
	return Path{
		Prefix: d.host(4), ID: wire.PathID{Type: wire.PathMPLS, SID: wire.SID{Value: n}},
		Elements: []wire.PathElement{{Type: wire.ElementPrefixSID, SID: wire.SID{Value: 4}, Destination: true}},
	}
}

func must(t rapidOrTesting, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}
