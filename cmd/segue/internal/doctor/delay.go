package doctor

import (
	"fmt"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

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
