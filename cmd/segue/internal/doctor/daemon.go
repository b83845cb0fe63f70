package doctor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/programs/version"
)

// maxReasons bounds the findings about one table. The rest are counted.
const maxReasons = 10

// Daemon checks a running daemon, which speaks for its own host.
func Daemon(ctx context.Context, c *client.Client) (Report, error) {
	status, err := c.Daemon.GetStatus(ctx, &seguev1.GetStatusRequest{})
	if err != nil {
		return nil, err
	}
	var vrfs []string
	if c.VRF() == "" {
		vrfs, err = c.VRFs(ctx)
	}
	read := reader(ctx, c, &err)
	var r Report
	instances := read(client.Instances)
	r.daemon(status)
	r.kernel(status, instances, read(client.Kernel))
	if err == nil && (len(instances) > 0 || len(vrfs) == 0) {
		err = r.networkInstance(ctx, c)
	}
	if err == nil {
		err = r.vrfs(ctx, c, vrfs)
	}
	return r, err
}

// reader returns a function that reads tables, until that leaves an error in err.
func reader(ctx context.Context, c *client.Client, err *error) func(client.Table) []*client.Row {
	return func(t client.Table) (rows []*client.Row) {
		if *err == nil {
			rows, *err = c.Read(ctx, t)
		}
		return rows
	}
}

func (r *Report) networkInstance(ctx context.Context, c *client.Client) (err error) {
	read := reader(ctx, c, &err)
	instances, interfaces, neighbors := read(client.Instances), read(client.Interfaces), read(client.Neighbors)
	r.lastingFaults(instances)
	r.instances(instances)
	r.patterns(interfaces)
	r.drops(interfaces)
	r.interfaces(interfaces, neighbors)
	r.neighbors(neighbors, interfaces)
	r.bfd(read(client.BFD))
	r.delay(read(client.Links.Only("state/to", "state/interface", "measurement")))
	r.pools(read(client.Pools))
	for _, t := range entryTables {
		r.entries(t, read(t.table.Only("state")))
	}
	return err
}

func (r *Report) daemon(s *seguev1.GetStatusResponse) {
	r.add(OK, "daemon", fmt.Sprintf("segued %s answers, as process %d", s.GetVersion(), s.GetPid()), "")
	if s.GetVersion() != version.Version {
		r.add(Warning, "daemon", "this segue is "+version.Version+", and the daemon is not", "if it was upgraded, restart segued")
	}
	if s.GetInsecure() && s.GetListen() != "" {
		r.add(Warning, "access", "anyone who can reach "+s.GetListen()+" can change this router", "make certificates with `segue cert`, and drop --insecure")
	}
	if names := s.GetDebugInterfaces(); len(names) > 0 {
		r.add(Warning, "debug", "every packet is logged on "+some(names, len(names)), "run `segue debug --off`")
	}
}

func (r *Report) kernel(s *seguev1.GetStatusResponse, instances, kernel []*client.Row) {
	if s.GetFib() == "none" {
		r.add(Warning, "kernel", "nothing is programmed, so traffic sent here is lost", "unless this is only a listener, drop --fib none")
	}
	var works []string
	for _, f := range s.GetKernelFeatures() {
		// What is not configured is not missed, and a missing flavour shows on the SID that has it.
		leaf := map[string]string{"MPLS": "mpls-problem", "SRv6": "srv6-problem"}[f.GetName()]
		if leaf != "" && f.GetProblem() == "" {
			works = append(works, f.GetName())
		}
		for _, in := range instances {
			if problem := in.Text(leaf); problem != "" {
				cause, remedy := advise(problem, "see segued's log")
				r.add(Problem, "kernel", f.GetName()+" is configured and not advertised: "+cause, remedy)
			}
		}
	}
	if slices.ContainsFunc(kernel, func(k *client.Row) bool { return k.Is("holding") }) {
		r.add(Warning, "kernel", "the routes of an earlier run are kept, and nothing is written yet", "wait: this ends when the adjacencies are back, or soon after")
	}
	r.pass("kernel", "it forwards %s", strings.Join(append([]string{"IP"}, works...), ", "))
	for _, p := range s.GetProblems() {
		cause, remedy := splitRemedy(p)
		if !slices.ContainsFunc(*r, func(f Finding) bool { return strings.HasSuffix(f.Text, cause) }) {
			r.add(Problem, "host", cause, remedy)
		}
	}
	r.pass("host", "the sysctls, privileges and files are as segued needs them")
}

func (r *Report) instances(instances []*client.Row) {
	if len(instances) == 0 {
		r.add(Problem, "ospf", "no OSPF instance is configured", "write a first configuration with `segue config init`, and load it with `segue config apply`")
	}
	for _, in := range instances {
		name := in.Text("protocol")
		if in.Is("database-overflow") {
			r.add(Problem, "ospf", name+": the database is full, and LSAs are refused", "find their source with `segue show database`, or raise the limit")
		}
		if in.Is("stub-router") {
			r.add(Warning, "ospf", name+": maximum metrics are advertised, so transit traffic stays away", "unless that is meant, or this is just after a start, unset max-metric")
		}
		if n := in.Uint("malformed-lsas") + in.Uint("malformed-tlvs"); n > 0 {
			r.add(Warning, "ospf", fmt.Sprintf("%s: %d malformed LSAs or TLVs have been received", name, n), "find their router in segued's log, or in `segue show database`")
		}
		if n := in.Uint("packets-shed"); n > 0 {
			r.add(Warning, "ospf", fmt.Sprintf("%s: %s came faster than they could be read", name, terminal.Count(n, "packet")), "if the count grows, find their interface with `segue show interfaces --detail`")
		}
	}
	r.pass("ospf", "%s", terminal.Count(len(instances), "instance"))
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

func (r *Report) pools(pools []*client.Row) {
	for _, p := range pools {
		if used, size := p.Uint("used"), p.Uint("size"); size > 0 && used*10 >= size*9 {
			r.add(Warning, "labels", fmt.Sprintf("%d of the %s's %d labels are in use", used, p.Text("name"), size), "widen it, or release some: see `segue show labels`")
		}
	}
}

// An entryTable is a table whose rows have a status and a reason.
type entryTable struct {
	name, noun string
	table      client.Table
	// identity are the leaves of which the first that is there names a row.
	identity []string
}

var entryTables = []entryTable{
	{"routes", "route", client.Routes, []string{"prefix"}},
	{"sids", "SID", client.SIDs, []string{"address", "prefix", "label", "id"}},
	{"locators", "locator", client.Locators, []string{"prefix"}},
	{"bindings", "binding", client.Bindings, []string{"name", "prefix"}},
	{"paths", "path", client.Paths, []string{"name", "id-prefix", "id-index"}},
	{"policies", "policy", client.Policies, []string{"name"}},
	{"steering", "steered prefix", client.Steering, []string{"prefix"}},
}

// faultOf returns what is wrong with an entry, if anything is.
func faultOf(row *client.Row) string {
	switch reason, kind, state := row.Text("reason"), row.Text("type"), row.Text("path-state"); {
	case kind == "BINDING" || kind == "PREFERRED_PATH": // their own tables have these SIDs
	case state == "STANDBY" || strings.HasSuffix(reason, "is taken by steering") || strings.Contains(reason, "install policy"): // as was asked
	case row.Text("on-path") == "false":
		return cmp.Or(reason, "its path is down")
	case row.Text("status") == "NOT_INSTALLED" || state == "DOWN":
		return cmp.Or(reason, "it is not installed")
	case state == "UP": // it may lack a service
		return reason
	}
	return ""
}

// entries reports what is not installed, once for each reason.
func (r *Report) entries(t entryTable, rows []*client.Row) {
	var reasons []string
	names := map[string][]string{}
	for _, row := range rows {
		reason := faultOf(row)
		if reason == "" {
			continue
		}
		if names[reason] == nil {
			reasons = append(reasons, reason)
		}
		var name string
		for _, leaf := range t.identity {
			name = cmp.Or(name, row.Text(leaf))
		}
		names[reason] = append(names[reason], name)
	}
	look := "see `segue show " + t.name + "`"
	for _, reason := range reasons[:min(len(reasons), maxReasons)] {
		cause, remedy := advise(reason, look)
		level := Problem
		if slices.ContainsFunc(byDesign, func(s string) bool { return strings.Contains(reason, s) }) {
			level = Warning
		}
		r.add(level, t.name, fmt.Sprintf("%s (%s): %s", terminal.Count(len(names[reason]), t.noun), some(names[reason], len(names[reason])), cause), remedy)
	}
	if more := len(reasons) - maxReasons; more > 0 {
		r.add(Problem, t.name, "others are at fault, for "+terminal.Count(more, "more reason"), look)
	}
	if len(rows) > 0 {
		r.pass(t.name, "%d, and none is at fault", len(rows))
	}
}
