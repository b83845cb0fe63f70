package config

import (
	"path"
	"slices"
	"testing"
)

// words returns every string of one to n of the letters.
func words(letters string, n int) (all []string) {
	for last := []string{""}; n > 0; n-- {
		var next []string
		for _, w := range last {
			for _, l := range letters {
				next = append(next, w+string(l))
			}
		}
		all, last = append(all, next...), next
	}
	return all
}

func TestPatternsMatchAsTheShellsDo(t *testing.T) {
	for _, pattern := range words("ab*?", 4) {
		for _, name := range words("ab", 5) {
			want, _ := path.Match(pattern, name)
			if got := (&Interface{Name: pattern}).Matches(name); got != want {
				t.Fatalf("%q matches %q: %t", pattern, name, got)
			}
		}
	}
}

func TestOverlapsAreFoundWithAName(t *testing.T) {
	names := words("ab", 6)
	for _, a := range words("ab*?", 3) {
		for _, b := range words("ab*?", 3) {
			both := func(name string) bool {
				return (&Interface{Name: a}).Matches(name) && (&Interface{Name: b}).Matches(name)
			}
			if name, ok := commonName(a, b); ok != slices.ContainsFunc(names, both) || ok && !both(name) {
				t.Fatalf("%q and %q have %q in common: %t", a, b, name, ok)
			}
		}
	}
}
