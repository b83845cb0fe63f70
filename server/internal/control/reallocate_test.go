package control

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/test/sim"
)

// pathWatcher keeps the index of each path as a client of WatchPaths would.
type pathWatcher struct {
	grpc.ServerStream
	sync.Mutex
	t       *testing.T
	indexes map[string]uint32
}

func (w *pathWatcher) Context() context.Context { return w.t.Context() }

func (w *pathWatcher) Send(r *seguev1.WatchPathsResponse) error {
	w.Lock()
	defer w.Unlock()
	for _, p := range r.GetPaths() {
		w.indexes[p.GetPath().GetName()] = p.GetPath().GetIdIndex()
	}
	return nil
}

// serve starts a service on another router of the ring.
func serve(t *testing.T, r *sim.Router) (*Service, *disk) {
	d := &disk{records: map[string][]byte{}}
	s, _, err := New(r.Engine(), nil, d, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	go s.Run(t.Context())
	return s, d
}

func oneHop(name string, head, tail int) *seguev1.Path {
	node := func(n int) *seguev1.Element {
		return &seguev1.Element{Id: &seguev1.Element_Node{Node: fmt.Sprint("10.0.0.", n)}}
	}
	return &seguev1.Path{
		Name: name, Prefix: fmt.Sprintf("10.0.0.%d/32", tail), DataPlane: seguev1.DataPlane_DATA_PLANE_MPLS,
		Elements: []*seguev1.Element{node(head), node(tail)},
	}
}

func putPaths(t *testing.T, s *Service, paths ...*seguev1.Path) {
	t.Helper()
	request := &seguev1.UpdatePathsRequest{Owner: "te", PutPaths: paths, Lease: durationpb.New(time.Hour)}
	if _, err := s.UpdatePaths(t.Context(), request); err != nil {
		t.Fatal(err)
	}
}

// ownPaths returns the index of each of a router's own paths, and how many are not in use.
func ownPaths(r *sim.Router) (indexes map[string]uint32, unused int) {
	indexes = map[string]uint32{}
	for _, p := range r.Snapshot(state.Paths).Paths.Rows {
		if p.Advertiser != r.ID {
			continue
		}
		indexes[p.Path.Name.Name] = p.Path.ID.Index
		if p.State != state.PathUp {
			unused++
		}
	}
	return indexes, unused
}

// r1 and r3 have paths to one prefix, and r4 to another. All three count from the same index.
func TestIndexesThatHeadEndsAllocateAtOnceAllEndUpInUse(t *testing.T) {
	const each = 30
	onRing(t, func(t *testing.T, n *sim.Network, first *Service, firstDisk *disk) {
		third, thirdDisk := serve(t, n.Routers[2])
		fourth, fourthDisk := serve(t, n.Routers[3])
		heads := []struct {
			*Service
			disk       *disk
			head, tail int
			watcher    *pathWatcher
		}{{first, firstDisk, 1, 2, nil}, {third, thirdDisk, 3, 2, nil}, {fourth, fourthDisk, 4, 3, nil}}
		for i := range heads {
			h := &heads[i]
			h.watcher = &pathWatcher{t: t, indexes: map[string]uint32{}}
			go func() {
				_ = h.WatchPaths(&seguev1.WatchPathsRequest{Owner: "te"}, h.watcher)
			}()
		}
		heal := []func(){n.Partition(n.Routers[0]), n.Partition(n.Routers[2])}
		for _, h := range heads {
			var paths []*seguev1.Path
			for i := range each {
				paths = append(paths, oneHop(fmt.Sprint("p", i), h.head, h.tail))
			}
			putPaths(t, h.Service, paths...)
		}
		heal[0]()
		heal[1]()
		n.Converge()

		for _, h := range heads {
			indexes, unused := ownPaths(n.Routers[h.head-1])
			if len(indexes) != each || unused > 0 {
				t.Errorf("%d of r%d's %d paths are not in use", unused, h.head, len(indexes))
			}
			h.watcher.Lock()
			if !maps.Equal(h.watcher.indexes, indexes) {
				t.Errorf("r%d's watcher has %v, want %v", h.head, h.watcher.indexes, indexes)
			}
			h.watcher.Unlock()
			h.disk.Lock()
			for key, value := range h.disk.records {
				b, err := decode(key, value)
				if err != nil {
					t.Fatal(err)
				}
				if p := b.change.Put.Paths[0]; p.ID.Index != indexes[p.Name.Name] || b.lease != time.Hour {
					t.Errorf("r%d stores %s with index %d and a lease of %v", h.head, key, p.ID.Index, b.lease)
				}
			}
			h.disk.Unlock()
		}
	})
}

// r3's path gets index 50, which r1 then uses too. r1 has the lower router ID.
func TestOnlyAnAllocatedIndexMovesAndNotForABackup(t *testing.T) {
	at50 := func(p *seguev1.Path) *seguev1.Path {
		p.Id = &seguev1.Path_IdIndex{IdIndex: 50}
		return p
	}
	for name, c := range map[string]struct {
		own   []*seguev1.Path
		other *seguev1.Path
		want  uint32
	}{
		"another head end":      {[]*seguev1.Path{oneHop("p", 3, 2)}, oneHop("q", 1, 2), 51},
		"the same head end":     {[]*seguev1.Path{oneHop("p", 3, 2)}, oneHop("q", 3, 2), 50},
		"given":                 {[]*seguev1.Path{at50(oneHop("p", 3, 2))}, oneHop("q", 1, 2), 50},
		"shared with its spare": {[]*seguev1.Path{oneHop("p", 3, 2), at50(oneHop("spare", 3, 2))}, oneHop("q", 1, 2), 50},
	} {
		t.Run(name, func(t *testing.T) {
			onRing(t, func(t *testing.T, n *sim.Network, first *Service, _ *disk) {
				third, _ := serve(t, n.Routers[2])
				for _, p := range c.own {
					putPaths(t, third, p)
				}
				putPaths(t, first, at50(c.other))
				n.Converge()
				if indexes, _ := ownPaths(n.Routers[2]); indexes["p"] != c.want {
					t.Errorf("the index is %d, want %d", indexes["p"], c.want)
				}
			})
		})
	}
}

func TestAnIndexMovesOnlyOnceThatCanBeStored(t *testing.T) {
	onRing(t, func(t *testing.T, n *sim.Network, s *Service, d *disk) {
		putPaths(t, s, oneHop("p", 1, 2))
		d.setFull(true)
		n.Routers[2].Ports[0].Edit(func(_ *config.Instance, lo *config.Interface) { lo.PrefixSIDs[0].Index = 50 })
		n.Converge()
		if indexes, unused := ownPaths(n.Routers[0]); indexes["p"] != 50 || unused != 1 {
			t.Errorf("with the disk full, the paths are %v and %d are not in use", indexes, unused)
		}
		d.setFull(false)
		time.Sleep(storeRetry)
		n.Converge()
		if indexes, unused := ownPaths(n.Routers[0]); indexes["p"] != 51 || unused != 0 {
			t.Errorf("with room again, the paths are %v and %d are not in use", indexes, unused)
		}
	})
}

func TestAConfiguredPathKeepsItsNewIndexAcrossARestart(t *testing.T) {
	onRing(t, func(t *testing.T, n *sim.Network, first *Service, _ *disk) {
		r := n.Routers[2]
		serve(t, r)
		p, err := readPath(config.Name{Name: "p"}, oneHop("p", 3, 2))
		if err != nil {
			t.Fatal(err)
		}
		r.Edit(func(c *config.Config) { c.Paths = []config.Path{p} })
		other := oneHop("q", 1, 2)
		other.Id = &seguev1.Path_IdIndex{IdIndex: 50}
		putPaths(t, first, other)
		n.Converge()
		r.Stop()
		r.Start()
		n.Converge()
		if indexes, unused := ownPaths(r); indexes["p"] != 51 || unused != 0 {
			t.Errorf("the paths are %v and %d are not in use", indexes, unused)
		}
	})
}
