package tables

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) instances() *reader {
	at := inBothVersions("global/state")
	return described[state.InstanceKey, state.Instance]{
		from: state.Instances, write: writeInstance,
		rows:  func(v *state.View) state.Rows[state.InstanceKey, state.Instance] { return v.Instances },
		key:   func(r *state.Instance) state.InstanceKey { return r.InstanceKey },
		place: func(k state.InstanceKey) leaves.Entry { return placeIn(k, at[k.Version]) },
	}.table(s.Engine)
}

func writeInstance(w leaves.Writer, in *state.Instance) {
	w.Bool("border-router", in.BorderRouter)
	w.Bool("boundary-router", in.BoundaryRouter)
	w.Bool("stub-router", in.StubRouter)
	w.Bool("restarting", in.Restarting)
	w.Bool("database-overflow", in.Overflow)
	w.Text("mpls-problem", in.MPLSProblem)
	w.Text("srv6-problem", in.SRv6Problem)
	leaves.List(w, "problems", slices.Collect(strings.Lines(in.Problems)), strings.TrimSpace)

	w, c := w.In("counters"), &in.Counters
	w.Uint("lsas", c.LSAs)
	w.Uint("lsas-received", c.LSAsReceived)
	w.Uint("lsas-originated", c.LSAsOriginated)
	w.Uint("lsas-refused", c.LSAsRefused)
	w.Uint("malformed-lsas", c.MalformedLSAs)
	w.Uint("malformed-tlvs", c.MalformedTLVs)
	w.Uint("packets-shed", c.PacketsShed)
	w.Uint("spf-runs", c.SPFRuns)
	w.Uint("partial-spf-runs", c.PartialRuns)
	w.Time("last-spf-time", c.LastSPF)
	w.Uint("last-spf-duration", uint64(c.LastSPFTime))
	w.Uint("total-spf-duration", uint64(c.TotalSPFTime))
}

// The two places of an interface.
const (
	areaInterface = "areas/area/interfaces/interface"
	virtualLink   = "areas/area/virtual-links/virtual-link"
)

// interfaces, like neighbors, leaves out what the configuration does not have:
// for a moment, the engine may be ahead of it or behind.
func (s Sources) interfaces() *reader {
	physical, virtual := inBothVersions(areaInterface), inBothVersions(virtualLink)
	return s.joinedTable(state.Interfaces, func(v *state.View, n names) (rows []*leaves.Row) {
		for _, i := range v.Interfaces.Rows {
			at, key := physical, n.interfaceID(i.InterfaceKey)
			if key == "" {
				at, key = virtual, n.virtualLinks[i.InterfaceKey]
			}
			if key != "" {
				entry := placeIn(i.Instance, at[i.Instance.Version], i.Area.String(), key)
				rows = append(rows, newRow(entry, i, writeInterface))
			}
		}
		return rows
	})
}

func writeInterface(entry leaves.Writer, i *state.Interface) {
	w := entry.In("state")
	w.Text("interface-state", enum(i.State, "DOWN", "LOOPBACK", "WAITING", "POINT_TO_POINT", "DR_OTHER", "BACKUP", "DR", "PASSIVE"))
	w.Text("down-reason", i.Reason)
	w.Prefix("address", i.Address)
	w.NonZero("mtu", uint64(i.MTU))
	w.Uint("cost", uint64(i.Cost))
	if w.Has("dr-router-id") {
		w.Router("dr-router-id", i.DR)
		w.Router("bdr-router-id", i.BDR)
		w.Addr("dr-ip-address", i.DRAddress)
		w.Addr("bdr-ip-address", i.BDRAddress)
	}

	w, c := w.In("counters"), &i.Counters
	writePackets(w, "in-", c.Received)
	writePackets(w, "out-", c.Sent)
	w.Uint("out-errors", c.SendErrors)
	w.Uint("retransmissions", c.Retransmissions)
	var dropped uint64
	for _, reason := range slices.Sorted(maps.Keys(c.Dropped)) {
		entry.Entry("drops/drop", reason).In("state").Uint("packets", c.Dropped[reason])
		dropped += c.Dropped[reason]
	}
	w.Uint("in-drops", dropped)
}

func writePackets(w leaves.Writer, direction string, c state.PacketCounts) {
	w.Uint(direction+"hellos", c.Hello)
	w.Uint(direction+"descriptions", c.DatabaseDescription)
	w.Uint(direction+"requests", c.Request)
	w.Uint(direction+"updates", c.Update)
	w.Uint(direction+"acknowledgments", c.Acknowledgment)
}

// neighbor is a neighbour with, in OSPFv3, the addresses of the routers that it names.
type neighbor struct {
	state.Neighbor
	drAddress, bdrAddress netip.Addr
	virtual               bool
}

func (s Sources) neighbors() *reader {
	physical, virtual := inBothVersions(areaInterface+"/neighbors/neighbor"), inBothVersions(virtualLink)
	return s.joinedTable(state.Neighbors, func(v *state.View, n names) (rows []*leaves.Row) {
		addresses := map[state.NeighborKey]netip.Addr{}
		for _, r := range v.Neighbors.Rows {
			addresses[r.NeighborKey] = r.Address
		}
		for _, r := range v.Neighbors.Rows {
			var at leaves.Entry
			i, far := r.Interface, r.RouterID.String()
			id := n.interfaceID(i)
			switch {
			case id != "":
				at = placeIn(i.Instance, physical[i.Instance.Version], i.Area.String(), id, far)
			case n.virtualLinks[i] == far:
				at = placeIn(i.Instance, virtual[i.Instance.Version], i.Area.String(), far)
			default:
				continue
			}
			dr, bdr := state.NeighborKey{Interface: i, RouterID: r.DR}, state.NeighborKey{Interface: i, RouterID: r.BDR}
			rows = append(rows, newRow(at, neighbor{r, addresses[dr], addresses[bdr], id == ""}, writeNeighbor))
		}
		return rows
	})
}

func writeNeighbor(entry leaves.Writer, n *neighbor) {
	w := entry.In("state")
	w.Text("adjacency-state", enum(n.State, "DOWN", "ATTEMPT", "INIT", "TWO_WAY", "EXSTART", "EXCHANGE", "LOADING", "FULL"))
	w.Text("reason", n.Reason)
	if !n.virtual {
		w.Text("bfd-state", enum(n.BFD, "", "ADMIN_DOWN", "DOWN", "UP"))
	} else if w.Has("router-id") {
		w.ID("router-id", n.RouterID) // elsewhere it is the key
	}
	w.Addr("neighbor-ip-address", n.Address)
	w.Text("neighbor-hostname", n.Hostname)
	w.Uint("priority", uint64(n.Priority))
	w.Bool("helping", n.Helping)
	w.Time("last-established-time", n.Established)
	w.Uint("state-changes", uint64(n.StateChanges))
	w.Time("dead-time", n.DeadAt)
	w.Uint("retransmission-queue-length", uint64(n.RetransmissionQueue))
	if n.Interface.Instance.Version == config.V2 {
		w.Text("optional-capabilities", fmt.Sprintf("%02x", byte(n.Options)))
		w.Router("designated-router", n.DR)
		w.Router("backup-designated-router", n.BDR)
		return
	}
	w.Text("optional-capabilities", fmt.Sprintf("%02x:%02x:%02x", byte(n.Options>>16), byte(n.Options>>8), byte(n.Options)))
	w.Router("dr-router-id", n.DR)
	w.Router("bdr-router-id", n.BDR)
	w.Addr("dr-ip-address", n.drAddress)
	w.Addr("bdr-ip-address", n.bdrAddress)
}

func (s Sources) routers() *reader {
	at := node(protocol + "/routers/router")
	return described[state.RouterKey, state.Router]{
		from: state.Routers, write: writeRouter,
		rows:  func(v *state.View) state.Rows[state.RouterKey, state.Router] { return v.Routers },
		key:   func(r *state.Router) state.RouterKey { return r.RouterKey },
		place: func(k state.RouterKey) leaves.Entry { return placeIn(k.Instance, at, k.Area.String(), k.ID.String()) },
	}.table(s.Engine)
}

func writeRouter(entry leaves.Writer, r *state.Router) {
	w := entry.In("state")
	w.Text("hostname", r.Hostname)
	w.Bool("self", r.Self)
	w.Bool("reachable", r.Reachable)
	w.Bool("border-router", r.BorderRouter)
	w.Bool("boundary-router", r.BoundaryRouter)
	leaves.List(w, "algorithms", r.Algorithms, leaves.Decimal)
	leaves.List(w, "srgb", r.SRGB, rangeText)
	leaves.List(w, "srlb", r.SRLB, rangeText)
	w.NonZero("msd", uint64(r.MSD))
	w.Bool("srv6", r.SRv6)
}

func (s Sources) routes() *reader {
	at := node(protocol + "/routes/route")
	return described[state.RouteKey, state.Route]{
		from: state.Routes, write: writeRoute,
		rows:  func(v *state.View) state.Rows[state.RouteKey, state.Route] { return v.Routes },
		key:   func(r *state.Route) state.RouteKey { return r.RouteKey },
		place: func(k state.RouteKey) leaves.Entry { return placeIn(k.Instance, at, leaves.PrefixText(k.Prefix)) },
	}.table(s.Engine)
}

func writeRoute(entry leaves.Writer, r *state.Route) {
	w := entry.In("state")
	writeRouteCost(w, r)
	w.NonZero("tag", uint64(r.Tag))
	writeOutcome(w, r.Outcome)
	writeNextHops(entry, r.NextHops)
}

func writeRouteCost(w leaves.Writer, r *state.Route) {
	w.Text("type", routeType(r.Type))
	if r.Type != state.External1 && r.Type != state.External2 {
		w.ID("area", r.Area)
	}
	w.Uint("cost", uint64(r.Cost))
	if r.Type == state.External2 || r.Type == state.NSSA2 {
		w.Uint("type-2-cost", uint64(r.Type2Cost))
	}
}
