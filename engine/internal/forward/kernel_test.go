package forward

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

var (
	v2        = state.InstanceKey{Name: "v2", Version: config.V2}
	loopback  = netip.MustParseAddr("192.0.2.1")
	withLinks = []host.Link{{Index: 1, Addresses: []host.Address{{Prefix: netip.PrefixFrom(loopback, 32)}}}}
	anywhere  = fib.Key{Prefix: netip.MustParsePrefix("0.0.0.0/0")}
	noDefault = []config.Rule{{Prefixes: []config.PrefixRange{{Prefix: anywhere.Prefix}}}, {Invert: true, Accept: true}}
)

func instanceWith(k config.Kernel) []config.Instance {
	in := config.NewInstance(v2.Name, v2.Version, 1)
	in.Kernel = k
	return []config.Instance{in}
}

func TestKernelSettingsHoldWhateverTheOrderOfEvents(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table := New(new(feed.Feed))
		keys := []fib.Key{anywhere, {Prefix: netip.MustParsePrefix("10.0.0.0/8")}}
		told := map[fib.Key]state.Outcome{}
		var routes *Source
		routes = table.NewSource(Route, v2, func(k fib.Key) { told[k] = routes.Outcome(k) })
		sources := []*Source{table.NewSource(PrefixSID, v2, func(fib.Key) {}), routes}
		claims, kernel := map[claimKey]*fib.Action{}, map[fib.Key]*fib.Action{}
		var settings config.Kernel
		var links []host.Link
		t.Repeat(map[string]func(*rapid.T){
			"claim": func(t *rapid.T) {
				c := claimKey{sources[rapid.IntRange(0, 1).Draw(t, "source")], rapid.SampledFrom(keys).Draw(t, "key")}
				claims[c] = rapid.SampledFrom([]*fib.Action{nil, via(1), via(2)}).Draw(t, "action")
				c.source.Set(c.key, claims[c])
				told[c.key] = routes.Outcome(c.key)
			},
			"configure": func(t *rapid.T) {
				settings = config.Kernel{
					Metric:          rapid.SampledFrom([]uint32{0, 200}).Draw(t, "metric"),
					PreferredSource: rapid.SampledFrom([]netip.Addr{{}, loopback}).Draw(t, "source"),
					InstallPolicy:   rapid.SampledFrom([][]config.Rule{nil, noDefault}).Draw(t, "policy"),
				}
				table.Configure(instanceWith(settings))
			},
			"links": func(t *rapid.T) {
				links = rapid.SampledFrom([][]host.Link{nil, withLinks}).Draw(t, "links")
				table.SetLinks(links)
			},
			"": func(t *rapid.T) {
				for _, e := range slices.Concat(table.Batch()...) {
					kernel[e.Key] = e.Action
					table.Report(fib.Result{Entry: e})
				}
				missing := settings.PreferredSource.IsValid() && links == nil
				if problem := table.Problems(v2); (problem != nil) != missing {
					t.Fatalf("the source's problem is %q", problem)
				}
				for _, key := range keys {
					rejected := key == anywhere && settings.InstallPolicy != nil
					var want *fib.Action
					for _, s := range sources {
						if c := claims[claimKey{s, key}]; want == nil && c != nil && !rejected {
							want = &fib.Action{NextHops: c.NextHops, Metric: settings.Metric}
						}
					}
					if want != nil && !missing {
						want.Source = settings.PreferredSource
					}
					if !kernel[key].Equal(want) {
						t.Fatalf("%v: the FIB has %+v, want %+v", key, kernel[key], want)
					}
					outcome := state.Outcome{Status: state.Installed}
					if rejected {
						outcome = NotInstalled("the install policy rejects it")
					}
					if claims[claimKey{routes, key}] != nil && (told[key] != outcome || len(routes.NextHops(key)) != 1) {
						t.Fatalf("%v: the route shows %+v by %v, want %+v", key, told[key], routes.NextHops(key), outcome)
					}
				}
			},
		})
	})
}

func TestWhichClaimsTheKernelSettingsChange(t *testing.T) {
	drop := &fib.Action{Type: fib.Drop}
	changed := &fib.Action{NextHops: via(1).NextHops, Metric: 200, Source: loopback}
	for name, c := range map[string]struct {
		class       Class
		instance    state.InstanceKey
		key         fib.Key
		claim, want *fib.Action
	}{
		"a label":              {PrefixSID, v2, fib.Key{Label: 16}, via(1), via(1)},
		"a local SID":          {LocalSID, v2, anywhere, drop, drop},
		"another instance's":   {Route, state.InstanceKey{Name: "v3", Version: config.V3}, anywhere, via(1), via(1)},
		"an address range":     {Discard, v2, anywhere, drop, &fib.Action{Type: fib.Drop, Metric: 200}},
		"steering":             {Steering, state.InstanceKey{}, anywhere, via(1), changed},
		"steering of a family": {Steering, state.InstanceKey{}, fib.Key{Prefix: netip.MustParsePrefix("::/0")}, via(1), via(1)},
	} {
		table := New(new(feed.Feed))
		table.SetLinks(withLinks)
		table.Configure(instanceWith(config.Kernel{Metric: 200, PreferredSource: loopback, InstallPolicy: noDefault}))
		table.NewSource(c.class, c.instance, func(fib.Key) {}).Set(c.key, c.claim)
		if batch := slices.Concat(table.Batch()...); len(batch) != 1 || !batch[0].Action.Equal(c.want) {
			t.Errorf("%s: the FIB is given %+v, want %+v", name, batch, c.want)
		}
	}
}
