package label

import (
	"errors"
	"flag"
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
)

// TestMain seeds the property tests, unless -rapid.seed does.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

type memory map[string][]byte

func (m memory) Recall(key string) []byte          { return m[key] }
func (m memory) Remember(key string, value []byte) { m[key] = value }

type domain map[uint32]bool

func (d domain) Taken(index uint32) bool { return d[index] }
func (d domain) InUse() int              { return len(d) }

func newAllocator(labels uint32) *Allocator {
	a := New(new(feed.Feed))
	tx := a.Begin()
	if err := tx.SetBlocks(config.Block{{First: 16000, Size: 4}}, config.Block{{First: 100, Size: labels}}); err != nil {
		panic(err)
	}
	tx.Commit()
	return a
}

func neighbors(ids ...config.ID) []Adjacency {
	var all []Adjacency
	for _, id := range ids {
		all = append(all, Adjacency{Interface: "eth0", Neighbor: id})
	}
	return all
}

func wantLabel(t *testing.T, s *Leases, neighbor config.ID, want uint32) {
	t.Helper()
	if got, err := s.Label(Adjacency{Interface: "eth0", Neighbor: neighbor}); got != want {
		t.Errorf("neighbour %v has label %d (%v), want %d", neighbor, got, err, want)
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	tx := newAllocator(1).Begin()
	if err := tx.Hold(config.SRLBLabels, 100, Holder{Use: "binding a"}); err != nil {
		t.Fatal(err)
	}
	b := Holder{Use: "binding b"}
	_, exhausted := tx.HoldAny(config.SRLBLabels, b)
	for _, c := range []struct {
		err  error
		kind config.ErrorKind
		text string
	}{
		{tx.Hold(config.SRLBLabels, 100, b), config.InUse, "binding b: label 100 is in use by binding a"},
		{tx.Hold(config.SRGBIndexes, 4, b), config.Invalid, "binding b: index 4 is outside the SRGB (4 labels)"},
		{exhausted, config.Exhausted, "binding b: the SRLB is exhausted (all 1 labels are in use)"},
		{tx.SetBlocks(nil, config.Block{{First: 200, Size: 9}}), config.Invalid, "binding a: label 100 is outside the SRLB (9 labels)"},
	} {
		if e, ok := errors.AsType[*config.Error](c.err); !ok || e.Kind != c.kind || e.Error() != c.text {
			t.Errorf("got %#v, want kind %d: %s", c.err, c.kind, c.text)
		}
	}
}

func TestAnyIndexAvoidsTheDomainAndSurvivesADryRun(t *testing.T) {
	a := newAllocator(1)
	a.Avoid(domain{1: true, 2: true})
	for range 2 {
		tx := a.Begin()
		for _, want := range []uint32{3, 0} {
			if got, err := tx.HoldAny(config.SRGBIndexes, Holder{}); got != want || err != nil {
				t.Errorf("got index %d (%v), want %d", got, err, want)
			}
		}
		if got, err := tx.HoldAny(config.SRGBIndexes, Holder{}); err == nil {
			t.Errorf("got index %d from a full SRGB", got)
		}
		tx.Rollback()
	}
}

func TestAdjacencyGivesWayOnlyOnCommit(t *testing.T) {
	a, moves := newAllocator(2), 0
	s := a.NewLeases(memory{}, func() { moves++ })
	s.Set(neighbors(1))
	for i, want := range []uint32{100, 101} {
		tx := a.Begin()
		if err := tx.Hold(config.SRLBLabels, 100, Holder{}); err != nil {
			t.Fatal(err)
		}
		[]func(){tx.Rollback, tx.Commit}[i]()
		wantLabel(t, s, 1, want)
		if moves != i {
			t.Errorf("told of %d moves, want %d", moves, i)
		}
	}
}

func TestLabelsOutlastFlapsAndRestarts(t *testing.T) {
	disk := memory{}
	s := newAllocator(9).NewLeases(disk, nil)
	s.Set(neighbors(1, 2))
	s.Set(neighbors(3))
	s.Set(neighbors(3, 2))
	wantLabel(t, s, 2, 101)

	s = newAllocator(9).NewLeases(disk, nil)
	s.Set(neighbors(4)) // a newcomer, ahead of those that are remembered
	s.Set(neighbors(4, 3, 2, 1))
	for id := range config.ID(4) {
		wantLabel(t, s, id+1, 100+uint32(id))
	}
}

func TestPastAdjacenciesAreBounded(t *testing.T) {
	a := newAllocator(4 * MaxRemembered)
	s := a.NewLeases(memory{}, nil)
	for batch := range config.ID(30) {
		var ids []config.ID
		for i := range config.ID(100) {
			ids = append(ids, batch*100+i)
		}
		s.Set(neighbors(ids...))
	}
	s.Set(nil)
	if len(s.all) != MaxRemembered || len(a.leased) != MaxRemembered {
		t.Errorf("%d adjacencies and %d labels are remembered, want %d", len(s.all), len(a.leased), MaxRemembered)
	}
}

func TestNoLabelIsGivenTwiceOrLeftIdle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const size = 6
		a := newAllocator(size)
		lessees := []*Leases{a.NewLeases(memory{}, func() {}), a.NewLeases(memory{}, func() {})}
		held, wanted := map[uint32]bool{}, map[*Leases][]Adjacency{}
		t.Repeat(map[string]func(*rapid.T){
			"adjacencies": func(t *rapid.T) {
				s := rapid.SampledFrom(lessees).Draw(t, "instance")
				wanted[s] = nil
				for _, id := range rapid.SliceOfNDistinct(rapid.Uint32Range(1, 8), 0, 4, rapid.ID).Draw(t, "neighbours") {
					wanted[s] = append(wanted[s], Adjacency{Interface: "eth0", Neighbor: config.ID(id)})
				}
				s.Set(wanted[s])
			},
			"transaction": func(t *rapid.T) {
				tx, label := a.Begin(), rapid.Uint32Range(100, 100+size).Draw(t, "label")
				var err error
				switch {
				case label == 100+size:
					label, err = tx.HoldAny(config.SRLBLabels, Holder{})
				case held[label]:
					tx.Release(config.SRLBLabels, label, Holder{})
				default:
					err = tx.Hold(config.SRLBLabels, label, Holder{})
				}
				if err != nil || rapid.Bool().Draw(t, "roll back") {
					tx.Rollback()
				} else {
					tx.Commit()
					held[label] = !held[label]
				}
			},
			"": func(t *rapid.T) {
				users, demand := map[uint32]string{}, 0
				for label, isHeld := range held {
					if isHeld {
						users[label], demand = "a holder", demand+1
					}
				}
				for s, adjacencies := range wanted {
					for _, adjacency := range adjacencies {
						demand++
						if label, err := s.Label(adjacency); err == nil && users[label] != "" {
							t.Fatalf("%v and %s both have %d", adjacency, users[label], label)
						} else if err == nil {
							users[label] = fmt.Sprint(adjacency)
						}
					}
				}
				block, _ := a.blockRow(state.BlockKey{Pool: config.SRLBLabels})
				if want := min(demand, size); len(users) != want || int(block.Used) != want {
					t.Fatalf("%d labels are given out and %d shown as used, want %d", len(users), block.Used, want)
				}
			},
		})
	})
}
