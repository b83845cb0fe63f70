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
	r.problems(instances)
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

// vrfs adds what is wrong in some VRFs. What is right in them is only counted.
func (r *Report) vrfs(ctx context.Context, c *client.Client, names []string) error {
	for _, name := range names {
		var found Report
		if err := found.networkInstance(ctx, c.InVRF(name)); err != nil {
			return err
		}
		for _, f := range found {
			if f.Level != OK {
				r.add(f.Level, "vrfs", name+": "+f.Text, strings.ReplaceAll(f.Remedy, "`segue show ", "`segue --vrf "+name+" show "))
			}
		}
	}
	if len(names) > 0 {
		r.pass("vrfs", "%s, and none is at fault", terminal.Count(len(names), "VRF"))
	}
	return nil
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
		r.add(Warning, "debug", "every packet is logged on "+some(names), "run `segue debug --off`")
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

// problems reports those that an instance lists in its own state.
func (r *Report) problems(instances []*client.Row) {
	for _, in := range instances {
		for _, p := range in.Values("problems") {
			cause, remedy := splitRemedy(p)
			r.add(Problem, "ospf", in.Text("protocol")+": "+cause, remedy)
		}
	}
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
		r.add(level, t.name, fmt.Sprintf("%s (%s): %s", terminal.Count(len(names[reason]), t.noun), some(names[reason]), cause), remedy)
	}
	if more := len(reasons) - maxReasons; more > 0 {
		r.add(Problem, t.name, "others are at fault, for "+terminal.Count(more, "more reason"), look)
	}
	if len(rows) > 0 {
		r.pass(t.name, "%d, and none is at fault", len(rows))
	}
}
