package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// keepAlgorithm leaves only the routers, links and SIDs that the daemon has in a flexible algorithm, and gives the links its costs.
func (m *mapper) keepAlgorithm(ctx context.Context, s *session, algorithm uint32) error {
	algorithms, err := s.Read(ctx, client.Algorithms)
	if err != nil {
		return err
	}
	areas := map[[2]string]bool{}
	for _, r := range algorithms {
		if r.Uint("algorithm") == uint64(algorithm) && r.Is("participating") {
			areas[[2]string{r.Text("protocol"), r.Text("area")}] = true
		}
	}
	if len(areas) == 0 {
		return fmt.Errorf("this router does not take part in algorithm %d: see `segue show algorithms`", algorithm)
	}
	links, err := s.Read(ctx, client.Links.Only("state", "algorithms"))
	if err != nil {
		return err
	}
	type linkKey struct{ protocol, area, from, to, iface string }
	costs := map[linkKey]uint32{}
	for _, l := range links {
		for _, a := range l.List("algorithms") {
			if a.Uint("algorithm") == uint64(algorithm) {
				costs[linkKey{l.Text("protocol"), l.Text("area"), l.Text("from"), l.Text("to"), l.Text("interface")}] = uint32(a.Uint("cost"))
			}
		}
	}
	m.Routers = slices.DeleteFunc(m.Routers, func(r *seguev1.Router) bool {
		return !areas[[2]string{r.GetInstance().GetName(), r.GetArea()}] || !slices.Contains(r.GetAlgorithms(), algorithm)
	})
	m.Sids = slices.DeleteFunc(m.Sids, func(s *seguev1.Sid) bool { return s.GetAlgorithm() != algorithm })
	m.Links = slices.DeleteFunc(m.Links, func(l *seguev1.Link) bool {
		cost, used := costs[linkKey{l.GetInstance().GetName(), l.GetArea(), l.GetFrom(), l.GetTo(), l.GetInterface()}]
		l.Metric = cost
		return !used
	})
	return nil
}
