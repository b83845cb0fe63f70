package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	"github.com/segue-routing/segue/engine/config"
)

// splitRemedy splits a problem, as the daemon words it, at its last semicolon.
func splitRemedy(problem string) (cause, remedy string) {
	if at := strings.LastIndex(problem, "; "); at >= 0 {
		return problem[:at], problem[at+2:]
	}
	return problem, "see segued's log"
}

// lastingFaults reports those that an instance lists in its own state.
func (r *Report) lastingFaults(instances []*client.Row) {
	for _, in := range instances {
		for _, p := range in.Values("problems") {
			cause, remedy := splitRemedy(p)
			r.add(Problem, "ospf", in.Text("protocol")+": "+cause, remedy)
		}
	}
}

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
