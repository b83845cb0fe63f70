package intent

import (
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/label"
)

// alone is a router that has learnt nothing and remembers nothing.
type alone struct{}

func (alone) Taken(uint32) bool                        { return false }
func (alone) InUse() int                               { return 0 }
func (alone) Conflict(*config.Path) string             { return "" }
func (alone) TailLocators(*config.Path) []netip.Prefix { return nil }
func (alone) Recall(string) []byte                     { return nil }
func (alone) Remember(string, []byte)                  {}

var (
	name = config.Name{Owner: "ctl", Name: "a"}
	tail = netip.MustParsePrefix("2001:db8::1/128")
)

// apply puts objects on a router that has both data planes.
func apply(o Objects) (*Tx, error) {
	in := config.NewInstance("main", config.V3, 1)
	in.SegmentRouting = config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 16000, Size: 8000}}}
	locator := config.Locator{Name: "main", Prefix: netip.MustParsePrefix("fc00:0:1::/48"), FunctionBits: 8}
	f := new(feed.Feed)
	tx := New(f, label.New(f), alone{}, alone{}, alone{}).Begin()
	_, err := tx.Apply(&config.Config{Instances: []config.Instance{in}, Locators: []config.Locator{locator}}, o)
	return tx, err
}

// The change that reallocates a collided path may also have moved it to SRv6.
func TestReallocateMovesOnlyMPLSPaths(t *testing.T) {
	for plane, want := range map[config.DataPlane]int{config.MPLS: 1, config.SRv6: 0} {
		tx, err := apply(Objects{Paths: []config.Path{{Name: name, Prefix: tail, ID: config.PathID{DataPlane: plane}, AnyID: true}}})
		if err != nil {
			t.Fatal(err)
		}
		if moved := tx.Reallocate([]config.Name{name}); len(moved) != want {
			t.Errorf("data plane %d: moved %+v, want %d paths", plane, moved, want)
		}
	}
}

func TestRefusedBindings(t *testing.T) {
	binding := func(locator string, function uint32) config.Binding {
		return config.Binding{Name: name, Prefix: tail, Locator: locator, Function: function}
	}
	for _, test := range []struct {
		bindings []config.Binding
		want     string
	}{
		{[]config.Binding{binding("main", 1), binding("main", 2)}, "the name is given twice"},
		{[]config.Binding{binding("other", 0)}, `there is no locator "other"`},
		{[]config.Binding{binding("other", 1)}, `there is no locator "other"`},
		{[]config.Binding{binding("main", 256)}, "function 256 does not fit the 8 bits of locator main"},
	} {
		if _, err := apply(Objects{Bindings: test.bindings}); err == nil || err.Error() != "binding ctl/a: "+test.want {
			t.Errorf("got %v, want %s", err, test.want)
		}
	}
}
