package config

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

// randomPrefix draws from so few that they often hold one another.
func randomPrefix(random *rand.Rand) netip.Prefix {
	a := netip.AddrFrom4([4]byte{byte(random.IntN(32) << 3)})
	if random.IntN(3) == 0 {
		a = netip.AddrFrom16([16]byte{byte(random.IntN(32) << 3)})
	}
	return netip.PrefixFrom(a, random.IntN(7))
}

func TestSearchingPrefixesFindsWhatAScanDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		ranges := make([]PrefixRange, random.IntN(20))
		for i := range ranges {
			least := random.IntN(7)
			ranges[i] = PrefixRange{randomPrefix(random).Masked(), least, least + random.IntN(3)}
		}
		slices.SortFunc(ranges, func(a, b PrefixRange) int { return a.Prefix.Compare(b.Prefix) })
		scanned, searched := Rule{Prefixes: ranges}, Rule{Prefixes: ranges, Sorted: true}
		for range 20 {
			if p := randomPrefix(random); searched.hasPrefix(p) != scanned.hasPrefix(p) {
				t.Fatalf("%v in %v: a scan says %t, and a search does not", p, ranges, scanned.hasPrefix(p))
			}
		}
	}
}

func TestPrefixesThatAreNotSortedAreRefused(t *testing.T) {
	for second, valid := range map[string]bool{"10.1.0.0/24": true, "10.0.0.0/8": false, "10.2.0.1/16": false} {
		in := NewInstance("main", V2, 1)
		in.Kernel.InstallPolicy = []Rule{{Sorted: true, Prefixes: []PrefixRange{
			{Prefix: netip.MustParsePrefix("10.1.0.0/16")}, {Prefix: netip.MustParsePrefix(second)},
		}}}
		err := (&Config{Instances: []Instance{in}}).Validate()
		if valid != (err == nil) || err != nil && !strings.Contains(err.Error(), second) {
			t.Errorf("with %s second: %v", second, err)
		}
	}
}

func BenchmarkDecideAmongPrefixes(b *testing.B) {
	ranges := make([]PrefixRange, 10_000)
	for i := range ranges {
		ranges[i] = PrefixRange{netip.PrefixFrom(ID(10<<24+i<<9).Addr(), 24), 24, 32}
	}
	for _, sorted := range []bool{false, true} {
		b.Run(fmt.Sprint("sorted=", sorted), func(b *testing.B) {
			rules := []Rule{{Prefixes: ranges, Sorted: sorted}}
			for i := 0; b.Loop(); i++ {
				Decide(rules, Candidate{Prefix: netip.PrefixFrom(ID(10<<24+i%40_000<<8).Addr(), 24)})
			}
		})
	}
}
