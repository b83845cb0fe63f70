package doctor

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	"github.com/segue-routing/segue/engine/config"
)

// silentDrops are the reasons to drop a packet that no neighbour's state shows, with their remedies.
var silentDrops = map[string]string{
	"replayed":         "if the count grows, look for a loop in the link, or a neighbor that lost its sequence number",
	"lsa-out-of-scope": "if the count grows, give the area the same type on all of its routers",
	"bad-checksum":     "if the count grows, check the link for errors",
	"bad-lsa-checksum": "if the count grows, check the link for errors",
}

func (r *Report) drops(interfaces []*client.Row) {
	for _, i := range interfaces {
		for _, d := range i.List("drops") {
			if remedy := silentDrops[d.Text("reason")]; remedy != "" {
				r.add(Warning, "interfaces", fmt.Sprintf("%s has dropped %s for %s", where(i), terminal.Count(d.Uint("packets"), "packet"), d.Text("reason")), remedy)
			}
		}
	}
}

// patterns reports those that no link of their instance matches.
func (r *Report) patterns(interfaces []*client.Row) {
	for _, p := range interfaces {
		pattern := config.Interface{Name: p.Text("interface")}
		matches := func(i *client.Row) bool {
			return i.Text("interface-state") != "" && i.Text("protocol") == p.Text("protocol") && pattern.Matches(i.Text("interface"))
		}
		if pattern.IsPattern() && !slices.ContainsFunc(interfaces, matches) {
			r.add(Warning, "interfaces", "no link matches "+where(p), "nothing, if its links are yet to come; or else correct the pattern")
		}
	}
}

func (r *Report) bfd(sessions []*client.Row) {
	for _, s := range sessions {
		subject := fmt.Sprintf("the session with %s on %s", s.Text("remote-address"), s.Text("interface"))
		switch {
		case s.Text("problem") != "":
			r.add(Problem, "bfd", subject+" cannot run: "+s.Text("problem"), "stop any other BFD daemon here, and let UDP port 3784 through the firewall")
		case s.Text("session-state") != "UP":
			r.add(Warning, "bfd", subject+" is "+s.Text("session-state")+", so only the dead interval finds a failure",
				"enable BFD on the neighbor, and let UDP port 3784 through both firewalls")
		}
	}
	if len(sessions) > 0 {
		r.pass("bfd", "%d up", len(sessions))
	}
}

func where(row *client.Row) string { return row.Text("interface") + " (" + row.Text("protocol") + ")" }

func (r *Report) interfaces(interfaces, neighbors []*client.Row) {
	up, heard := 0, map[string]bool{}
	for _, n := range neighbors {
		heard[where(n)] = heard[where(n)] || n.Text("adjacency-state") != ""
	}
	for _, i := range interfaces {
		switch i.Text("interface-state") {
		case "":
			continue
		case "DOWN":
			cause, remedy := advise(i.Text("down-reason"), "see segued's log")
			r.add(Problem, "interfaces", where(i)+" is down: "+cause, remedy)
			continue
		case "LOOPBACK", "PASSIVE":
		default:
			if !heard[where(i)] {
				r.add(Warning, "interfaces", where(i)+" hears no router"+dropped(i),
					"check the far end, and that no firewall drops IP protocol 89; if no router is there, make it passive")
			}
		}
		up++
	}
	r.pass("interfaces", "%d up", up)
}

func dropped(i *client.Row) (text string) {
	for _, d := range i.List("drops") {
		text += fmt.Sprintf(", and has dropped %s for %s", terminal.Count(d.Uint("packets"), "packet"), d.Text("reason"))
	}
	return text
}

func (r *Report) neighbors(neighbors, interfaces []*client.Row) {
	own := map[string]*client.Row{}
	for _, i := range interfaces {
		own[where(i)] = i
	}
	full := 0
	for _, n := range neighbors {
		state, reason := n.Text("adjacency-state"), n.Text("reason")
		subject := fmt.Sprintf("%s on %s is %s", cmp.Or(n.Text("neighbor-hostname"), n.Text("router-id")), where(n), state)
		switch i := own[where(n)]; {
		case state == "":
		case state == "FULL":
			full++
		case reason != "":
			cause, remedy := advise(reason, "watch the packets with `segue debug "+n.Text("interface")+"`")
			r.add(Problem, "adjacencies", subject+": "+cause, remedy)
		case state == "TWO_WAY" && i != nil && i.Text("dr-router-id") == "" && i.Text("interface-state") != "WAITING":
			r.add(Problem, "adjacencies", subject+", and the network has no Designated Router", "give one of its routers a priority above 0")
		case state == "TWO_WAY": // RFC 2328 §10.4: two routers that are not designated stay so
		default:
			r.add(Warning, "adjacencies", subject, "if it stays so, compare the MTUs, and watch the packets with `segue debug "+n.Text("interface")+"`")
		}
	}
	r.pass("adjacencies", "%d full", full)
}

// delay checks the last interval of each link whose delay is measured with STAMP.
func (r *Report) delay(links []*client.Row) {
	measured := 0
	for _, l := range links {
		port := l.Uint("port")
		if port == 0 { // its first interval has yet to end
			continue
		}
		measured++
		subject := fmt.Sprintf("STAMP with %s on %s", l.Text("to"), where(l))
		switch {
		case l.Text("reason") != "":
			r.add(Problem, "delay", subject+" fails: "+l.Text("reason"),
				fmt.Sprintf("enable delay-measurement at both ends, keep other programs off UDP port %d, and let that port through both firewalls", port))
		case l.Uint("probes-reflected") == 0:
			r.add(Warning, "delay", subject+" gets no test packets, so the neighbor cannot measure its delay",
				fmt.Sprintf("unless the neighbor is only to reflect, let UDP port %d in through this host's firewall", port))
		}
	}
	if measured > 0 {
		r.pass("delay", "STAMP works on %s", terminal.Count(measured, "link"))
	}
}
