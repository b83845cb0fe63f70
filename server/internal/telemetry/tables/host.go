package tables

import (
	"context"
	"math"
	"os"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/internal/programs/version"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) links() *reader {
	at := node("interfaces/interface")
	return smallTable(s.LinksChanged, func(context.Context) (rows []*leaves.Row, err error) {
		all, err := s.Links()
		for _, link := range all {
			rows = append(rows, newRow(leaves.NewEntry(at, printable.Escape(link.Name)), link, writeLink))
		}
		return rows, err
	})
}

func writeLink(entry leaves.Writer, link *netmon.Interface) {
	w := entry.In("state")
	w.Text("type", linkType(link))
	w.Uint("ifindex", uint64(link.Index))
	w.Uint("mtu", uint64(min(link.MTU, math.MaxUint16))) // the loopback's is one more than the leaf holds
	w.Bool("enabled", link.Enabled)
	w.Text("admin-status", upOrDown(link.Enabled))
	w.Text("oper-status", upOrDown(link.Up))

	w, c := w.In("counters"), &link.Counters
	w.Uint("in-pkts", c.InPackets)
	w.Uint("in-octets", c.InOctets)
	w.Uint("in-errors", c.InErrors)
	w.Uint("in-discards", c.InDiscards)
	w.Uint("out-pkts", c.OutPackets)
	w.Uint("out-octets", c.OutOctets)
	w.Uint("out-errors", c.OutErrors)
	w.Uint("out-discards", c.OutDiscards)

	sub, seen := entry.Entry("subinterfaces/subinterface", "0"), map[string]bool{}
	for _, a := range link.Addresses {
		family, ip := "ipv6", leaves.AddrText(a.Prefix.Addr())
		if a.Prefix.Addr().Is4() {
			family = "ipv4"
		}
		if !seen[ip] { // Linux allows one address with several lengths or peers
			seen[ip] = true
			sub.Entry(family+"/addresses/address", ip).In("state").Uint("prefix-length", uint64(a.Prefix.Bits()))
		}
	}
}

// linkType returns an identity of iana-if-type.
func linkType(link *netmon.Interface) string {
	switch {
	case link.Loopback:
		return "softwareLoopback"
	case link.Kind == "bond":
		return "ieee8023adLag"
	case link.Ethernet:
		return "ethernetCsmacd"
	default:
		return "other"
	}
}

func upOrDown(up bool) string {
	if up {
		return "UP"
	}
	return "DOWN"
}

func (s Sources) kernel() *reader {
	stats, problem := node(networkInstance+"/kernel/state"), node(networkInstance+"/kernel/problems/problem")
	writeProblem := func(w leaves.Writer, p *fib.Problem) { w.In("state").Text("remedy", p.Remedy) }
	return smallTable(s.FIB.ProblemsChanged, func(context.Context) ([]*leaves.Row, error) {
		rows := []*leaves.Row{newRow(place(stats), s.FIB.Stats(), writeStats)}
		for _, p := range s.FIB.Problems() {
			rows = append(rows, newRow(place(problem, printable.Escape(p.Cause)), p, writeProblem))
		}
		return rows, nil
	})
}

func writeStats(w leaves.Writer, s *fib.Stats) {
	w.Bool("holding", s.Holding)
	w = w.In("counters")
	w.Uint("entries", uint64(s.Entries))
	w.Uint("refused-entries", uint64(s.Refused))
	w.Uint("next-hop-groups", uint64(s.Groups))
	w.Uint("batches", s.Batches)
	w.Uint("writes", s.Writes)
	w.Uint("write-errors", s.Errors)
	w.Uint("group-moves", s.GroupMoves)
	w.Uint("audits", s.Audits)
	w.Uint("last-batch-duration", uint64(s.LastBatch))
	w.Uint("longest-batch-duration", uint64(s.LongestBatch))
	w.Uint("total-batch-duration", uint64(s.TotalTime))
}

func (s Sources) bfdSessions() *reader {
	at := node(networkInstance + "/bfd-sessions/bfd-session")
	return smallTable(s.BFD.Changed, func(context.Context) (rows []*leaves.Row, _ error) {
		links, err := s.Links()
		if err != nil {
			return nil, err
		}
		names := make(map[int]string, len(links))
		for _, l := range links {
			names[l.Index] = printable.Escape(l.Name)
		}
		for _, session := range s.BFD.Sessions() {
			p := session.Peer
			entry := place(at, leaves.Decimal(uint32(p.Link)), leaves.AddrText(p.Local), leaves.AddrText(p.Remote))
			rows = append(rows, newRow(entry, namedSession{session, names[p.Link]}, writeSession))
		}
		return rows, nil
	})
}

// namedSession is a session with the name of its link.
type namedSession struct {
	bfd.Session
	link string
}

func writeSession(entry leaves.Writer, s *namedSession) {
	w := entry.In("state")
	w.Text("interface", s.link)
	w.Text("session-state", s.State.String())
	w.Text("remote-session-state", s.RemoteState.String())
	w.Uint("diagnostic", uint64(s.Diagnostic))
	w.Uint("remote-diagnostic", uint64(s.RemoteDiagnostic))
	w.Uint("local-discriminator", uint64(s.LocalDiscriminator))
	w.NonZero("remote-discriminator", uint64(s.RemoteDiscriminator))
	w.Uint("transmit-interval", uint64(s.TransmitInterval.Microseconds()))
	w.Uint("detection-time", uint64(s.DetectionTime.Microseconds()))
	w.Time("last-change", s.Since)
	w.Uint("failures", s.Failures)
	if s.Err != nil {
		w.Text("problem", s.Err.Error())
	}
	w = w.In("counters")
	w.Uint("in-pkts", s.Received)
	w.Uint("in-discards", s.Discarded)
	w.Uint("out-pkts", s.Sent)
}

// system is read again at each commit, since Linux signals no change of its hostname.
func (s Sources) system() *reader {
	at := leaves.NewEntry(node("system/state"))
	return smallTable(s.configChanged, func(context.Context) ([]*leaves.Row, error) {
		hostname, err := os.Hostname()
		return []*leaves.Row{newRow(at, hostname, writeSystem)}, err
	})
}

func writeSystem(w leaves.Writer, hostname *string) {
	w.Text("hostname", *hostname)
	w.Text("software-version", version.Version)
}
