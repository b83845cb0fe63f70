package frr

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"pgregory.net/rapid"
)

// hasAll returns an error unless each pattern is in a line of the text, or if it starts with "no " in none.
// In a pattern, * stands for any text.
func hasAll(text string, patterns []string) error {
	for _, p := range patterns {
		body, absent := strings.CutPrefix(p, "no ")
		if regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(body), `\*`, ".*")).MatchString(text) == absent {
			return fmt.Errorf("want %q in\n%s", p, text)
		}
	}
	return nil
}

func notesOf(r Result) (text string) {
	for _, n := range r.Notes {
		text += n.String() + "\n"
	}
	return text
}

func TestCommandsBecomeLeavesOrNotes(t *testing.T) {
	validate := startValidator(t)
	everything, err := os.ReadFile("testdata/everything.conf")
	must(t, err)
	const ospf, eth1 = "router ospf;ospf router-id 192.0.2.1;", "interface eth1;ip ospf area 0;"
	nanoseconds := func(year, day int) string {
		return fmt.Sprint(time.Date(year, 1, day, 0, 0, 0, 0, time.Local).UnixNano())
	}
	for name, tt := range map[string]struct {
		config string // with ; between lines
		want   []string
	}{
		"FRR's defaults": {ospf + eth1, []string{"reference-bandwidth=100000", "helper-enabled=false", "log-adjacency-changes=false", "no frr.conf"}},
		"everything": {string(everything), []string{
			"no log-adjacency-changes", "no key-variant", "[key-id=1]/send-lifetime/config/end-time=" + nanoseconds(2030, 1),
			"[key-id=1]/receive-lifetime/config/start-time=" + nanoseconds(2020, 1), "[key-id=2]/send-lifetime/config/end-time=" + nanoseconds(2030, 2),
			"secret-key: two words", "v2*[id=eth1]/authentication/config/keychain=core", "v3*[id=eth1]/authentication/config/keychain=core",
			"retransmission-interval=7", "interface-transmission-delay=2", "ignore-mtu=true", "instance-id=2",
			"detection-multiplier=4", "required-minimum-receive=200000", "desired-minimum-tx-interval=250000",
			"[identifier=0.0.0.1]*[id=eth2]/config/metric=5", "[identifier=0.0.0.2]*[id=tun0]/config/network-type=POINT_TO_POINT_NETWORK",
			"v3*[id=eth2]/config/passive=true", "[remote-router-id=192.0.2.9]/authentication/config/keychain=", "stub-default-cost=6", "/nssa=true", "status=DONOTADVERTISE",
			"[dst-area=0.0.0.1][src-area=0.0.0.0]/config/import-policy=*INNER", "[dst-area=0.0.0.2][src-area=0.0.0.1]/config/import-policy=*SHORT", "no [dst-area=0.0.0.0][src-area=0.0.0.2]",
			"default-route/config/metric=70", "default-route/config/tag=3", "default-route/config/metric-type=EXTERNAL_TYPE_1",
			"[src-protocol=BGP]/config/import-policy=*BGP", "[name=isis]*kernel-protocol=*187", "[name=TAGGED]*inline/config/tag=*4",
			"min-ls-arrival=100", "timeout=60", "restart-interval=90", "helper-strict-lsa-checking=false", "v3*max-metric/config/set=true", "label-options=EXPLICIT_NULL",
			"fast-reroute/config/protection=NODE",
			"[name=DEFAULT]*install-policy=*INSTALL", "[name=DEFAULT]*preferred-source=192.0.2.1", "[name=blue]*preferred-source=192.0.2.77", "no [name=blue]*install-policy",
			"[name=blue]*router-id=192.0.2.77", "[name=blue]*[id=eth7]", "no [name=blue]*[id=eth1]", "no [name=DEFAULT]*[id=eth7]", "[ip-prefix=172.30.0.0/16]",
			"te-metric=7", "admin-group=*bit-0*bit-2", "max-bandwidth=10000000", "/delay=500", "min-delay=400", "max-delay=900",
			"no 192.0.2.200", `line 5: not carried over: "debug ospf event"`, "left out: IS-IS", "left out: LDP", "left out: static routes", "left out: addresses",
			`not carried over: "distance 90": Linux has no`, `not carried over: "match community 1"`, `not carried over: "set metric +5"`, `not carried over: "ip ospf dead-interval minimal`,
			`in part: "area 2 nssa translate-never"`, `in part: "area 1 range 10.0.0.0/16 cost 5"`, `not carried over: "summary-address`,
		}},
		"TI-LFA":                         {ospf + "capability opaque;segment-routing on;fast-reroute ti-lfa", []string{"fast-reroute/config/enabled=true", "no protection=", "no not carried"}},
		"TI-LFA without segment routing": {ospf + "fast-reroute ti-lfa", []string{"no fast-reroute/config", "line 3: not carried over*only with segment routing"}},
		"the shorter network wins": {ospf + "network 10.0.1.0/25 area 1;network 10.0.0.0/22 area 0", []string{
			"[identifier=0.0.0.0]*[id=eth1]", "no 0.0.0.1]", "line 3: not carried over*on line 4 wins",
		}},
		"a network with no address": {ospf + "network 172.16.0.0/12 area 0;interface eth9;ip ospf cost 4", []string{"line 3: not carried over*--addresses", "line 5: not carried over*nothing puts eth9 in an area"}},
		"an address in the file":    {ospf + "network 172.16.0.0/12 area 0;interface eth9;ip address 172.16.0.1/30", []string{"[id=eth9]", "no not carried"}},
		"a second address":          {ospf + "network 10.0.1.0/24 area 0;interface eth1;ip address 172.16.0.1/30", []string{"line 3: carried over in part*172.16.0.1 on eth1"}},
		"a VRF in the file": {"router ospf vrf red;router-id 1.1.1.1;interface eth8 vrf red;ip ospf area 0;interface eth9;ip ospf area 0", []string{
			"[name=red]*[id=eth8]", "[name=red]*[id=eth9]", "line 5: check*which VRF", "no line 3",
		}},
		"zebra's router ID":        {"router ospf; network 10.0.1.0/24 area 0;router-id 9.9.9.9;router ospf6", []string{"v2*router-id=9.9.9.9", "v3*router-id=9.9.9.9"}},
		"a second process":         {"router ospf 1;router ospf 2;redistribute connected;interface eth1;ip ospf 1 area 0;interface eth2;ip ospf 2 area 0", []string{"[id=eth1]", "no [id=eth2]", "line 2: not", "line 3: not", "line 7: not"}},
		"a misspelt header":        {ospf + eth1 + "int eth2;ip ospf cost 9", []string{"no metric=9", "line 5: not", "line 6: not carried over*outside"}},
		"passive by default":       {ospf + "passive-interface default;no passive-interface eth1;network 10.0.0.0/8 area 0", []string{"no [id=eth1]/config/passive", "[id=eth2]/config/passive=true"}},
		"dead follows hello in v2": {ospf + "router ospf6;" + eth1 + "ip ospf hello-interval 3;ipv6 ospf6 area 0;ipv6 ospf6 hello-interval 3", []string{"v2*dead-interval=12", "v3*dead-interval=40"}},
		"a key is missing":         {ospf + eth1 + "ip ospf authentication message-digest", []string{"[id=eth1]/config/passive=true", "line 5: not carried over*made passive"}},
		"a key cannot be used":     {"router ospf6;interface eth1;ipv6 ospf6 area 0;ipv6 ospf6 authentication key-id 1 hash-algo md5 key hunter2", []string{"config/passive=true", "line 4: not", "no hunter2"}},
		"a misspelt secret":        {ospf + eth1 + "ip ospf mesage-digest-key 1 md5 hunter2;ip ospf authentication-key hunter2 x y", []string{"line 5: not", "line 6: not", "no hunter2"}},
		"null beats the area":      {ospf + "area 0 authentication;" + eth1 + "ip ospf authentication null", []string{"no passive", "no keychain", "no frr.conf"}},
		"no such route map":        {ospf + "redistribute connected route-map NONE", []string{"no ACCEPT_ROUTE", "line 3: check*no route passes"}},
		"an unreadable deny":       {ospf + "redistribute connected route-map M;route-map M deny 1;match ip next-hop X;route-map M permit 2", []string{"no ACCEPT_ROUTE", "line 5: not carried over*denies without it"}},
		"an unreadable list":       {ospf + "redistribute kernel;distribute-list L out kernel;access-list L deny 10.0.0.0 0.255.0.255;access-list L permit any", []string{"no ACCEPT_ROUTE", "line 5: not"}},
		"other protocols once":     {ospf + "router bgp 1;neighbor 1.1.1.1 remote-as 2;redistribute ospf;router bgp 1 vrf x;network 10.0.0.0/8", []string{"line 3: not OSPF, and left out: BGP", "no line 4", "no line 5", "no line 6", "no line 7"}},
		"a name like a pattern":    {ospf + "interface eth*;ip ospf area 0", []string{"no [id=", "line 4: not"}},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := importText(t, strings.ReplaceAll(tt.config, ";", "\n"))
			must(t, err)
			leaves, err := validate(result.YAML)
			must(t, err)
			secrets := strings.Join(regexp.MustCompile("secret-key: .*").FindAllString(result.YAML, -1), "\n")
			must(t, hasAll(leaves+notesOf(result)+secrets, tt.want))
		})
	}
}

func TestWhatCannotBeImportedIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "there is no `router ospf`",
		"network-instances: {}":  "there is no `router ospf`",
		"router ospf vrf nosuch": "frr.conf: line 1: there is no router ID",
		"\xff\xfe\x00\xd8a\x00":  "frr.conf: the file starts as UTF-16",
	} {
		if _, err := importText(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestEachDaemonHasItsOwnRouteMaps(t *testing.T) {
	file := func(ospf, metric string) File {
		return File{ospf + "d.conf", []byte("router " + ospf + "\n redistribute connected route-map M\nroute-map M permit 1\n set metric " + metric)}
	}
	result, err := Import([]File{file("ospf", "4"), file("ospf6", "6"), {"zebra.conf", []byte("router-id 192.0.2.1")}}, Host{})
	must(t, err)
	leaves, err := startValidator(t)(result.YAML)
	must(t, err)
	must(t, hasAll(leaves, []string{"[name=M]*metric=4", "[name=M-2]*metric=6", "IPV6*import-policy=*M-2"}))
}

func TestThisHostIsUsedOnlyIfItCouldBeTheRouter(t *testing.T) {
	host, err := ParseHost([]byte(router))
	must(t, err)
	host.local = true
	for name, want := range map[string]string{"eth1": "on this host it covers eth1, eth2", "swp1": "carried over*no known address is in it"} {
		result, err := Import([]File{{"f", []byte("interface " + name + "\nrouter ospf\n router-id 192.0.2.1\n network 10.0.0.0/8 area 0")}}, host)
		must(t, err)
		must(t, hasAll(notesOf(result), []string{want}))
	}
}

func TestFilesReadTheSameHoweverTheyWereSaved(t *testing.T) {
	eachLine := func(prefix string) func(string) string {
		return func(s string) string { return prefix + strings.ReplaceAll(s, "\n", "\n"+prefix) }
	}
	variants := map[string]func(string) string{
		"CRLF and a byte-order mark": func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\r\n") },
		"UTF-16": func(s string) string {
			data := []byte{0xff, 0xfe}
			for _, unit := range utf16.Encode([]rune(s)) {
				data = append(data, byte(unit), byte(unit>>8))
			}
			return string(data)
		},
		"a Latin-1 comment":        func(s string) string { return "! Z\xfcrich\n" + s },
		"tabs and no-break spaces": func(s string) string { return strings.NewReplacer("\n ", "\n\t", "ip ", "ip\u00a0").Replace(s) },
		"indented":                 eachLine("    "),
		"typed":                    eachLine("r1(config-if)# "),
		"a session": func(s string) string {
			return "Welcome to Debian\nLast login: Mon from 192.0.2.9\n\x1b[01;32mann@r1\x1b[00m:~$ sudo vtysh\n\nHello, this is FRRouting (version 8.4.4).\n" +
				"Copyright 1996-2005 Kunihiro Ishiguro, et al.\n\nr1# show running-config ospfd\nBuilding configuration...\n\nCurrent configuration:\n" + s + "end\nr1# exit\n[ann@r1 ~]$"
		},
	}
	lost := func(r Result) int { return strings.Count(notesOf(r), "carried over") }
	for _, sample := range samples(t) {
		want, err := importText(t, sample)
		must(t, err)
		for name, vary := range variants {
			if got, err := importText(t, vary(sample)); err != nil || got.YAML != want.YAML || lost(got) != lost(want) {
				t.Errorf("%s changes the result of %.40q: %v\n%s", name, sample, err, notesOf(got))
			}
		}
	}
}

// A line is not dropped in silence if it has a note, or if the result would differ without it.
func TestNoOSPFLineIsDroppedInSilence(t *testing.T) {
	// These ask for what Segue does anyway, are overridden or repeated in their sample, or hold for all its routes.
	redundant := regexp.MustCompile(`^ (router-info area|mpls-te router-address|ip ospf bfd$|ospf6? router-id 192.0.2.1|area 2 nssa no|ip ospf message-digest-key 9|network 10.0.0.0/8|match tag 4|match .* DEFAULT)`)
	for _, sample := range samples(t) {
		whole, err := importText(t, sample)
		must(t, err)
		lines, inOSPF := strings.Split(sample, "\n"), false
		for i, line := range lines {
			if !strings.HasPrefix(line, " ") {
				inOSPF = strings.HasPrefix(line, "router ospf") || strings.HasPrefix(line, "route-map")
				continue
			}
			noted := slices.ContainsFunc(whole.Notes, func(n Note) bool { return n.Line == i+1 })
			if noted || redundant.MatchString(line) || !inOSPF && !regexp.MustCompile(`^ (no )?ip(v6)? ospf`).MatchString(line) {
				continue
			}
			less, err := importText(t, strings.Join(slices.Concat(lines[:i], []string{"!"}, lines[i+1:]), "\n"))
			if err == nil && less.YAML == whole.YAML && notesOf(less) == notesOf(whole) {
				t.Errorf("%q has no effect and no note in %.40q", line, sample)
			}
		}
	}
}

func TestTheDaemonAcceptsEveryResult(t *testing.T) {
	validate, all := startValidator(t), samples(t)
	check := func(t rapid.TB, text string, result Result) {
		if _, err := validate(result.YAML); err != nil {
			t.Fatalf("%v\n%s\n%s", err, text, result.YAML)
		}
	}
	var commands []string
	for _, sample := range all {
		result, err := importText(t, sample)
		must(t, err)
		check(t, sample, result)
		commands = append(commands, slices.DeleteFunc(strings.Split(sample, "\n"), func(l string) bool { return l == "" || l[0] == '!' })...)
	}
	values := strings.Fields(`0 1 3 255 65535 16777215 4294967295 0.0.0.0 192.0.2.1 224.0.0.5 0.0.0.0/0 10.0.1.1/24 224.0.0.0/4 ::/0 ff00::/8 ::1
		2001:db8::/32 * tun? DEFAULT default blue lo eth1 null ~ stub nssa deny é (secret) abcdefghijklmnopq`)
	rapid.Check(t, func(t *rapid.T) {
		for range 2 {
			lines := strings.Split(rapid.SampledFrom(append(all[:1:1], rapid.SampledFrom(all).Draw(t, "sample"))).Draw(t, "base"), "\n")
			for range 12 {
				i := rapid.IntRange(0, len(lines)-1).Draw(t, "line") * 37 % len(lines) // rapid prefers small numbers
				words := strings.Split(lines[i], " ")
				if rapid.Bool().Draw(t, "insert") {
					lines = slices.Insert(lines, i, rapid.SampledFrom(commands).Draw(t, "command"))
					continue
				}
				words[len(words)-1-rapid.IntRange(0, len(words)-1).Draw(t, "word")] = rapid.SampledFrom(values).Draw(t, "value")
				lines[i] = strings.Join(words, " ")
			}
			text := strings.Join(lines, "\n")
			host, _ := ParseHost([]byte(router))
			if result, err := Import([]File{{"f", []byte(text)}}, host); err == nil {
				check(t, text, result)
			}
		}
	})
}

func FuzzImport(f *testing.F) {
	validate := startValidator(f)
	for _, sample := range samples(f) {
		f.Add(sample)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if result, err := importText(t, text); err == nil {
			_, err := validate(result.YAML)
			must(t, err)
		}
	})
}
