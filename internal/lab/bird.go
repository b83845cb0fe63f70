package lab

import (
	"path/filepath"
	"strings"
)

// bird drives BIRD 2.
type bird struct{ *Router }

// BIRDProtocol returns the name of the protocol that runs an instance in BIRD.
func BIRDProtocol(in Instance) string { return "ospf_" + strings.ReplaceAll(string(in), "-", "_") }

func (b bird) enter() []string { return mountOver(b.Dir(), "/run/bird") }

func (b bird) programs() []program {
	return []program{{
		name:   "bird",
		path:   "/usr/sbin/bird",
		args:   append([]string{"-f", "-c", "/run/bird/bird.conf"}, b.Args...),
		socket: filepath.Join(b.Dir(), "bird.ctl"),
	}}
}

func (b bird) files() (map[string]string, error) {
	var t text
	t.line("log stderr all;\nrouter id %v;\nprotocol device {}", b.ID())
	for _, family := range []string{"ipv4", "ipv6"} {
		t.line("protocol kernel { merge paths on; graceful restart on; %s { export where source != RTS_DEVICE; }; }", family)
	}
	if len(b.Externals.Prefixes) > 0 {
		t.line("protocol direct externals { ipv4; ipv6; interface %q; }", externalInterface)
	}
	if b.usesBFD() {
		t.line("protocol bfd {}")
	}
	for _, in := range b.OSPF {
		b.instance(&t, in)
	}
	return map[string]string{"bird.conf": t.String() + b.Extra}, nil
}

func (b bird) instance(t *text, in Instance) {
	t.line("protocol ospf %s %s {\n\tdebug { states };\n\tipv%d {", in[:2], BIRDProtocol(in), in.Family())
	if x := b.Externals; len(x.Prefixes) > 0 {
		t.line("\t\texport filter { if proto != \"externals\" then reject; ospf_metric%d = %d; ospf_tag = %d; accept; };",
			x.Type, x.Metric, x.Tag)
	}
	t.line("\t};")
	for _, a := range b.attachments(in) {
		b.area(t, in, a)
	}
	t.line("%s\n}", b.ExtraOSPF[in])
}

func (b bird) area(t *text, in Instance, a *attachment) {
	topology := b.lab.Topology
	t.line("\tarea %v {", a.ID)
	if a.Type != Normal {
		t.line("\t\t%s;\n\t\tsummary %s;\n\t\tdefault cost 1;", a.Type, yesNo(!a.NoSummary))
	}
	if a.Type == NSSA && a.border && !a.NoSummary {
		t.line("\t\tdefault nssa yes;")
	}
	for _, p := range a.Ranges {
		t.line("\t\tnetworks { %v; };", p)
	}
	if a.loopback {
		t.line("\t\tinterface \"lo\" { stub; };")
	}
	for _, e := range a.ends {
		b.iface(t, in, e)
	}
	for _, far := range a.virtual {
		t.line("\t\tvirtual link %v { hello %d; dead %d; retransmit %d; };",
			far.ID(), topology.Hello, topology.Dead, topology.Retransmit)
	}
	t.line("\t};")
}

func (b bird) iface(t *text, in Instance, e *End) {
	topology := b.lab.Topology
	kind := map[LinkType]string{PointToPoint: "ptp", Broadcast: "broadcast", PointToMultipoint: "ptmp", NBMA: "nbma"}
	t.line("\t\tinterface %q {", e.Link.Name)
	t.line("\t\t\ttype %s; cost %d; priority %d; bfd %s;", kind[e.Link.Type], e.Metric(), e.Priority(), yesNo(e.Link.BFD))
	t.line("\t\t\thello %[1]d; poll %[1]d; dead %[2]d; wait %[2]d; retransmit %[3]d;", topology.Hello, topology.Dead, topology.Retransmit)
	if e.Link.Type == NBMA || e.Link.Type == PointToMultipoint {
		for _, n := range e.neighbors(in) {
			eligible := ""
			if e.Link.Type == NBMA && n.Priority() > 0 {
				eligible = " eligible"
			}
			t.line("\t\t\tneighbors { %v%s; };", n.source(in), eligible)
		}
	}
	switch auth := e.Link.Auth; auth.algorithm(in) {
	case "":
	case Simple:
		t.line("\t\t\tauthentication simple; password %q;", auth.Key)
	default:
		algorithm := strings.NewReplacer("md5", "keyed md5", "hmac-sha-", "hmac sha").Replace(string(auth.algorithm(in)))
		t.line("\t\t\tauthentication cryptographic; password %q { id %d; algorithm %s; };", auth.Key, auth.KeyID, algorithm)
	}
	t.line("\t\t};")
}

func yesNo(b bool) string {
	if b {
		return "yes"
	}
	return "no"
}
