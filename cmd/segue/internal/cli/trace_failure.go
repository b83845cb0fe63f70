package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func readFailure(ctx context.Context, s *session, text string) (*seguev1.Failure, error) {
	network, err := s.Network(ctx)
	if err != nil {
		return nil, err
	}
	neighbors, err := s.Read(ctx, client.Neighbors)
	if err != nil {
		return nil, err
	}
	return parseFailure(text, network, neighbors)
}

// parseFailure reads a router, two routers, or one of this router's interfaces.
func parseFailure(text string, network client.Network, neighbors []*client.Row) (*seguev1.Failure, error) {
	isRouter := func(name string) bool {
		ids, err := network.Find(name)
		return name != "" && (len(ids) > 0 || err != nil) // the daemon refuses a name that two routers have
	}
	if isRouter(text) {
		return &seguev1.Failure{Router: text}, nil
	}
	// Hostnames have hyphens too, so each is tried. A colon is as in --avoid-link.
	var links []*seguev1.Failure
	for i, c := range text {
		if (c == '-' || c == ':') && isRouter(text[:i]) && isRouter(text[i+1:]) {
			links = append(links, &seguev1.Failure{Router: text[:i], Neighbor: text[i+1:]})
		}
	}
	switch len(links) {
	case 0:
		return interfaceFailure(text, network, neighbors)
	case 1:
		return links[0], nil
	}
	return nil, misuse("--fail: %q could be more than one link: put a colon between the two routers", text)
}

// interfaceFailure refuses an interface whose loss is not the same as that of the links to one neighbour.
func interfaceFailure(name string, network client.Network, neighbors []*client.Row) (*seguev1.Failure, error) {
	neighbors = slices.DeleteFunc(slices.Clone(neighbors), func(r *client.Row) bool {
		return r.Text("adjacency-state") != "FULL" && r.Text("adjacency-state") != "TWO_WAY"
	})
	i := slices.IndexFunc(neighbors, func(r *client.Row) bool { return r.Text("interface") == name })
	if i < 0 {
		return nil, fmt.Errorf("--fail: %q is not a router, a link such as r1-r2, or an interface with a neighbor: see `segue show routers` and `segue show neighbors`", name)
	}
	protocol, id := neighbors[i].Text("protocol"), neighbors[i].Text("router-id")
	// A hostname holds in every instance, where the IDs may differ.
	f := &seguev1.Failure{Neighbor: id}
	for _, r := range network.GetRouters() {
		name := r.GetId()
		if ids, _ := network.Find(r.GetHostname()); r.GetHostname() != "" && slices.Contains(ids, name) {
			name = r.GetHostname()
		}
		switch {
		case r.GetInstance().GetName() != protocol:
		case r.GetSelf():
			f.Router = name
		case r.GetId() == id:
			f.Neighbor = name
		}
	}
	for _, r := range neighbors {
		switch sameInterface, sameNeighbor := r.Text("interface") == name, r.Text("router-id") == id; {
		case r.Text("protocol") != protocol || sameInterface == sameNeighbor:
		case sameInterface:
			return nil, fmt.Errorf("--fail: %s has several neighbors, and a trace can fail the links to only one: give %s", name, failureName(f))
		default:
			return nil, fmt.Errorf("--fail: %s is one of several links to %s, and a trace can only fail them all: give %s", name, f.GetNeighbor(), failureName(f))
		}
	}
	return f, nil
}

func failureName(f *seguev1.Failure) string { return join("-", f.GetRouter(), f.GetNeighbor()) }
