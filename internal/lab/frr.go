package lab

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// frr drives FRR: zebra, one process for each version of OSPF, and bfdd.
type frr struct{ *Router }

// frrDaemons names the process that runs each instance.
var frrDaemons = map[Instance]string{V2: "ospfd", V3: "ospf6d"}

func (f frr) enter() []string { return mountOver(f.Dir(), "/run/frr", "/var/tmp") }

func (f frr) programs() []program {
	names := []string{"zebra"}
	if f.usesBFD() {
		names = append(names, "bfdd")
	}
	for _, in := range f.OSPF {
		names = append(names, frrDaemons[in])
	}
	var programs []program
	for _, name := range names {
		programs = append(programs, program{
			name:   name,
			path:   "/usr/lib/frr/" + name,
			args:   []string{"--config_file", "/run/frr/" + name + ".conf", "--vty_port", "0", "--log", "stdout"},
			socket: filepath.Join(f.Dir(), name+".vty"),
		})
	}
	return programs
}

func (f frr) files() (map[string]string, error) {
	files := map[string]string{"zebra.conf": "hostname " + f.Name + "\n" + f.linkParameters() + f.Extra, "bfdd.conf": ""}
	for _, in := range f.OSPF {
		if err := f.check(in); err != nil {
			return nil, err
		}
		var t text
		f.interfaces(&t, in)
		f.instance(&t, in)
		files[frrDaemons[in]+".conf"] = t.String()
	}
	return files, nil
}

// check refuses what FRR 8.4 cannot do. FRR itself would log the line and go on.
func (f frr) check(in Instance) error {
	algorithms := map[Instance][]Algorithm{V2: {"", Simple, MD5}, V3: {"", HMACSHA256}}[in]
	for _, a := range f.attachments(in) {
		if in == V3 && len(a.virtual) > 0 {
			return fmt.Errorf("frr has no virtual links in %s", in)
		}
		for _, e := range a.ends {
			if in == V3 && e.Link.Type != PointToPoint && e.Link.Type != Broadcast {
				return fmt.Errorf("link %s: frr has no %s links in %s", e.Link.Name, e.Link.Type, in)
			}
			if algorithm := e.Link.Auth.algorithm(in); !slices.Contains(algorithms, algorithm) {
				return fmt.Errorf("link %s: frr has no %s in %s", e.Link.Name, algorithm, in)
			}
		}
	}
	return nil
}

func (f frr) interfaces(t *text, in Instance) {
	topology := f.lab.Topology
	ospf := map[Instance]string{V2: " ip ospf", V3: " ipv6 ospf6"}[in]
	for _, a := range f.attachments(in) {
		if a.loopback {
			t.line("interface lo\n%[1]s area %[2]v\n%[1]s passive\nexit", ospf, a.ID)
		}
		for _, e := range a.ends {
			network := string(e.Link.Type)
			if e.Link.Type == NBMA {
				network = "non-broadcast"
			}
			t.line("interface %s", e.Link.Name)
			t.line("%s network %s", ospf, network)
			t.line("%s cost %d", ospf, e.Metric())
			t.line("%s priority %d", ospf, e.Priority())
			t.line("%s hello-interval %d", ospf, topology.Hello)
			t.line("%s dead-interval %d", ospf, topology.Dead)
			t.line("%s retransmit-interval %d", ospf, topology.Retransmit)
			switch auth := e.Link.Auth; auth.algorithm(in) {
			case Simple:
				t.line("%[1]s authentication\n%[1]s authentication-key %[2]s", ospf, auth.Key)
			case MD5:
				t.line("%[1]s authentication message-digest\n%[1]s message-digest-key %[2]d md5 %[3]s", ospf, auth.KeyID, auth.Key)
			case HMACSHA256:
				t.line("%s authentication key-id %d hash-algo hmac-sha-256 key %s", ospf, auth.KeyID, auth.Key)
			}
			if e.Link.BFD {
				t.line("%s bfd", ospf)
			}
			t.line("%s area %v\nexit", ospf, a.ID)
		}
	}
}

func (f frr) instance(t *text, in Instance) {
	ospf, ip := "ospf", "ip"
	if in == V3 {
		ospf, ip = "ospf6", "ipv6"
	}
	externals := in.prefixes(f.Externals.Prefixes)
	for _, p := range externals {
		t.line("%s prefix-list externals permit %v", ip, p)
	}
	if len(externals) > 0 {
		t.line("route-map externals permit 10\n match %s address prefix-list externals", ip)
		t.line(" set metric %d\n set metric-type type-%d", f.Externals.Metric, f.Externals.Type)
		if f.Externals.Tag != 0 {
			t.line(" set tag %d", f.Externals.Tag)
		}
		t.line("exit")
	}

	t.line("router %[1]s\n %[1]s router-id %[2]v", ospf, f.ID())
	t.line(" log-adjacency-changes\n timers throttle spf 0 50 500")
	if in == V2 {
		t.line(" timers throttle lsa all %d\n capability opaque", minLSInterval)
	}
	for _, a := range f.attachments(in) {
		f.area(t, in, a)
	}
	if len(externals) > 0 {
		t.line(" redistribute connected route-map externals")
	}
	if in == V2 && f.linkParameters() != "" {
		t.line(" mpls-te on\n mpls-te router-address %v", f.Loopback4())
	}
	if in == V2 && *f.SR {
		f.segmentRouting(t)
	}
	t.line("%s", f.ExtraOSPF[in])
}

func (f frr) area(t *text, in Instance, a *attachment) {
	topology := f.lab.Topology
	switch {
	case a.NoSummary:
		t.line(" area %v %s no-summary", a.ID, a.Type)
	case a.Type == NSSA && a.border && in == V3: // ospfd sends a default route unasked
		t.line(" area %v nssa default-information-originate", a.ID)
	case a.Type != Normal:
		t.line(" area %v %s", a.ID, a.Type)
	}
	for _, p := range a.Ranges {
		t.line(" area %v range %v", a.ID, p)
	}
	for _, far := range a.virtual {
		t.line(" area %v virtual-link %v hello-interval %d retransmit-interval %d dead-interval %d",
			a.ID, far.ID(), topology.Hello, topology.Retransmit, topology.Dead)
	}
	for _, e := range a.ends {
		if e.Link.Type != NBMA {
			continue
		}
		for _, n := range e.neighbors(V2) {
			t.line(" neighbor %v priority %d poll-interval %d", n.Addr4(), n.Priority(), topology.Hello)
		}
	}
}

func (f frr) segmentRouting(t *text) {
	flag := map[PHP]string{NoPHP: " no-php-flag", ExplicitNull: " explicit-null"}[f.PHP]
	t.line(" router-info area\n segment-routing on")
	t.line(" segment-routing global-block %d %d local-block %d %d", f.SRGB[0].First, f.SRGB[0].Last, f.SRLB.First, f.SRLB.Last)
	t.line(" segment-routing node-msd 8")
	t.line(" segment-routing prefix %v index %d%s", hostprefix.Of(f.Loopback4()), *f.Index, flag)
}
