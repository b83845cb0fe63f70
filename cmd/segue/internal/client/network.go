package client

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// Names are the hostnames that routers advertise, by router ID.
type Names map[string]string

// Names reads the hostnames. One that several routers use is left out, since it names none of them.
func (c *Client) Names(ctx context.Context) (Names, error) {
	rows, err := c.Read(ctx, Routers.Only("state/router-id", "state/hostname", "state/reachable"))
	// One router may have an ID for each instance, and one that has changed its ID lingers, unreachable.
	names, bearer, shared := Names{}, map[[2]string]string{}, map[string]bool{}
	for _, r := range rows {
		id, name := r.Text("router-id"), r.Text("hostname")
		if name == "" {
			continue
		}
		if key := [2]string{r.Text("protocol"), name}; r.Is("reachable") {
			shared[name] = shared[name] || bearer[key] != "" && bearer[key] != id
			bearer[key] = id
		}
		names[id] = name
	}
	maps.DeleteFunc(names, func(_, name string) bool { return shared[name] })
	return names, err
}

// Of returns a router's hostname, or else its ID.
func (n Names) Of(id string) string { return cmp.Or(n[id], id) }

// Network is a snapshot of the topology.
type Network struct {
	*seguev1.WatchTopologyResponse
}

// Network reads the topology.
func (c *Client) Network(ctx context.Context) (Network, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	n := Network{new(seguev1.WatchTopologyResponse)}
	stream, err := c.Topology.WatchTopology(ctx, &seguev1.WatchTopologyRequest{SnapshotOnly: true, Vrf: c.VRF()})
	for err == nil && !n.GetSynced() {
		var part *seguev1.WatchTopologyResponse
		part, err = stream.Recv()
		if err == nil {
			proto.Merge(n.WatchTopologyResponse, part)
		}
	}
	return n, err
}

// Find returns the IDs of the router with this hostname or ID: one, unless its instances differ.
func (n Network) Find(name string) ([]string, error) {
	var ids []string
	for _, reachable := range []bool{true, false} {
		inInstance := map[string]string{}
		for _, r := range n.GetRouters() {
			if r.GetReachable() != reachable || r.GetId() != name && !strings.EqualFold(r.GetHostname(), name) {
				continue
			}
			if other := inInstance[r.GetInstance().GetName()]; other != "" && other != r.GetId() {
				return nil, fmt.Errorf("both %s and %s are called %s: give a router ID", other, r.GetId(), name)
			}
			inInstance[r.GetInstance().GetName()], ids = r.GetId(), append(ids, r.GetId())
		}
		if len(ids) > 0 {
			break
		}
	}
	return ids, nil
}

// HostAddress returns the address that best stands for a router, or the zero address.
// One that the router alone has is preferred, then one with a SID, then its ID.
func (n Network) HostAddress(ids []string, ipv6 bool) netip.Addr {
	var own, summarised []netip.Addr
	shared, hasSID := map[netip.Addr]bool{}, map[netip.Addr]bool{}
	for _, p := range n.GetPrefixes() {
		prefix, _ := netip.ParsePrefix(p.GetPrefix())
		switch {
		case !prefix.IsSingleIP() || prefix.Addr().Is6() != ipv6:
		case p.GetType() == seguev1.RouteType_ROUTE_TYPE_INTER_AREA && p.GetMetric() == 0 && slices.Contains(ids, p.GetRouter()):
			summarised = append(summarised, prefix.Addr())
		case p.GetType() != seguev1.RouteType_ROUTE_TYPE_INTRA_AREA:
		case slices.Contains(ids, p.GetRouter()):
			own = append(own, prefix.Addr())
		default:
			shared[prefix.Addr()] = true
		}
	}
	for _, s := range n.GetSids() {
		if prefix, err := netip.ParsePrefix(s.GetPrefix()); err == nil && s.GetType() == seguev1.SidType_SID_TYPE_PREFIX {
			hasSID[prefix.Addr()] = true
		}
	}
	if len(own) == 0 {
		own = summarised // an ABR whose loopback is in another area advertises it here at cost 0
	}
	if len(own) == 0 {
		return netip.Addr{}
	}
	rank := func(a netip.Addr) (rank int) {
		for _, worse := range []bool{shared[a], !hasSID[a], !slices.Contains(ids, a.String())} {
			rank *= 2
			if worse {
				rank++
			}
		}
		return rank
	}
	return slices.MinFunc(own, func(a, b netip.Addr) int { return cmp.Or(rank(a)-rank(b), a.Compare(b)) })
}
