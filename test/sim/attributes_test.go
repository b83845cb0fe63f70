package sim_test

import (
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// attributesSeen lists the attributes that a router knows of another's links.
func attributesSeen(r, from *sim.Router) (seen []string) {
	for _, l := range r.Snapshot(state.Links).Links.Rows {
		if l.From != from.ID || l.TE == nil {
			continue
		}
		for _, a := range l.TE.Attributes {
			seen = append(seen, a.Applications.String()+" "+a.Values.String())
		}
	}
	slices.Sort(seen)
	return seen
}

func TestLinkAttributesFollowTheConfiguration(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		links := []*sim.Link{n.Connect(r[0], r[1]), n.Connect(r[0], r[1]), n.LAN(r[0], r[2], r[3])}
		set := func(l *sim.Link, a te.Attributes) {
			l.Edit(func(_ *config.Instance, i *config.Interface) { i.Attributes = a })
		}
		for i, l := range links {
			set(l, te.Attributes{Has: te.HasMetric, Metric: uint32(i)})
		}
		expect := func(teLSAs int, want ...string) {
			t.Helper()
			n.Converge()
			if got := attributesSeen(r[3], r[0]); !slices.Equal(got, want) || len(n.lsas(r[3], wire.KindTE, r[0].ID)) != teLSAs {
				t.Fatalf("got %q in %d TE LSAs, want %q in %d", got, len(n.lsas(r[3], wire.KindTE, r[0].ID)), want, teLSAs)
			}
		}
		const all = "sr-policy,lfa,flex-algo,legacy-te "
		routerAddress := 1
		if n.Version == config.V3 && n.Family == config.IPv4 {
			routerAddress = 0
		}
		n.up()
		expect(3+routerAddress, all+"te-metric=0", all+"te-metric=1", all+"te-metric=2", all+"te-metric=2")

		spfRuns := func() uint64 { return r[3].Snapshot(state.Instances).Instances.Rows[0].Counters.SPFRuns }
		before := spfRuns()
		set(links[1], te.Attributes{Has: te.HasGroups | te.HasMinMaxDelay, Groups: te.GroupsOf(1, 40), MinDelay: 5, MaxDelay: 6})
		const changed = all + "groups=1,40 min-max-delay=5-6us"
		expect(3+routerAddress, changed, all+"te-metric=0", all+"te-metric=2", all+"te-metric=2")
		if runs := spfRuns() - before; runs > 0 {
			t.Errorf("a change of attributes ran SPF %d times", runs)
		}

		set(links[2], te.Attributes{})
		expect(2+routerAddress, changed, all+"te-metric=0")
		links[1].Cut()
		expect(1+routerAddress, all+"te-metric=0")

		// RFC 9492 §12.1 and §12.3.3
		r[0].EditInstances(func(in *config.Instance) { in.AttributeEncodings.ApplicationSpecific = false })
		expect(1+routerAddress, "flex-algo,legacy-te te-metric=0")
		r[0].EditInstances(func(in *config.Instance) {
			in.AttributeEncodings = config.AttributeEncodings{ApplicationSpecific: true}
		})
		expect(0, "sr-policy,lfa,flex-algo te-metric=0")
	})
}

// Only r3's advertisement tells r1 that r3's link to r2 shares a risk with its own.
func TestARepairAvoidsARemoteLinkThatSharesARisk(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		shared := []*sim.Link{n.Connect(r[0], r[1]), n.Connect(r[2], r[1])}
		for _, l := range shared {
			l.Edit(func(_ *config.Instance, i *config.Interface) {
				i.Attributes = te.Attributes{Has: te.HasSRLGs, SRLGs: []uint32{7}}
			})
		}
		n.Connect(r[0], r[2])
		n.Connect(r[2], r[3])
		n.Connect(r[3], r[1])
		n.join(0, r...)
		protect(config.FastReroute{SRLG: true}, r[0])
		n.up()
		n.Freeze(shared, func() {
			if got := n.trace(r[0], r[1]); routersOn(r[0], got) != "r1 r3 r4 r2" {
				t.Errorf("the repair goes by %v", got)
			}
		})
	})
}
