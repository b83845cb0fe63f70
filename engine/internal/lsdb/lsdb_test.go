package lsdb

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/internal/protocol/wire"
)

func lsa(id wire.ID, age uint16) wire.LSA {
	return wire.NewLSA(wire.V2, wire.LSAHeader{Key: wire.Key{Type: wire.V2Router, ID: id}, Age: age}, nil)
}

func TestAgeRisesBySecondsUpToMaxAge(t *testing.T) {
	var d Database
	e := d.Add(wire.Key{})
	d.Install(e, lsa(0, 100), time.Hour, wire.MaxAge)
	for after, want := range map[Time]uint16{0: 100, 999 * time.Millisecond: 100, time.Second: 101, 3500 * time.Second: 3600, 1000 * time.Hour: 3600} {
		if got := e.Age(time.Hour + after); got != want {
			t.Errorf("after %v the age is %d, want %d", after, got, want)
		}
	}
}

func TestNextIsTheEarliestDeadline(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var d Database
		var now Time
		const never = Time(1 << 62)
		model := map[wire.Key]Time{}
		for range rapid.IntRange(1, 200).Draw(t, "steps") {
			now += Time(rapid.IntRange(0, 5000).Draw(t, "wait")) * time.Millisecond
			key := wire.Key{Type: wire.V2Router, ID: wire.ID(rapid.IntRange(0, 15).Draw(t, "id"))}
			switch e, step := d.Get(key), rapid.IntRange(0, 3).Draw(t, "step"); {
			case e != nil && step == 0:
				d.Remove(key)
				delete(model, key)
			case e != nil && step == 1:
				d.Flush(e)
				model[key] = never
			default:
				if e == nil {
					e = d.Add(key)
				}
				age := rapid.Uint16Range(0, wire.MaxAge).Draw(t, "age")
				d.Install(e, lsa(key.ID, age), now, wire.MaxAge)
				model[key] = now + Time(wire.MaxAge-age)*time.Second
				if age == wire.MaxAge {
					model[key] = never
				}
			}

			want := never
			for key, due := range model {
				want = min(want, due)
				if d.Get(key).LSA.ID() != key.ID {
					t.Fatalf("%v has another's entry", key)
				}
			}
			e, got := d.Next()
			if e == nil {
				got = never
			}
			if got != want || d.Len() != len(model) {
				t.Fatalf("next at %v of %d, want %v of %d", got, d.Len(), want, len(model))
			}
		}
	})
}
