package cli

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A setting is the short form of a leaf or a list entry.
type setting struct {
	name string
	// list and key are set if the word after the name is the key of a list's entry.
	list, key string
	// leaf is the path of the value, below that entry if there is one.
	leaf string
	// words are the short forms of the leaf's values.
	words map[string]string
}

// A subject is what short forms can change. Paths start at its container.
type subject struct {
	// name and argument are the words that select it. An OSPF instance needs none.
	name, argument string
	settings       []setting
}

var booleans = map[string]string{"true": "true", "false": "false"}

var instanceSubject = subject{settings: []setting{
	{name: "router-id", leaf: "global/config/router-id"},
	{name: "hostname", leaf: "global/config/hostname"},
	{name: "reference-bandwidth", leaf: "global/config/reference-bandwidth"},
	{name: "kernel-metric", leaf: "global/kernel/config/metric"},
	{name: "max-metric", leaf: "global/timers/max-metric/config/set", words: booleans},
	{name: "graceful-restart", leaf: "global/graceful-restart/config/enabled", words: booleans},
	{name: "default-route", leaf: "global/default-route/config/enabled", words: booleans},
	{name: "segment-routing", leaf: "global/segment-routing/config/enabled", words: booleans},
	{name: "fast-reroute", leaf: "global/fast-reroute/config/enabled", words: booleans},
	{name: "protection", leaf: "global/fast-reroute/config/protection", words: map[string]string{"link": "LINK", "node": "NODE"}},
	{name: "srlg-protection", leaf: "global/fast-reroute/config/srlg", words: booleans},
	{name: "micro-loop-avoidance", leaf: "global/micro-loop-avoidance/config/enabled", words: booleans},
	{name: "micro-loop-delay", leaf: "global/micro-loop-avoidance/config/delay"},
}}

var areaSubject = subject{"area", "AREA", []setting{
	{name: "type", leaf: "config/type", words: map[string]string{"normal": "NORMAL", "stub": "STUB", "nssa": "NSSA"}},
	{name: "import-summaries", leaf: "config/import-summaries", words: booleans},
	{name: "stub-default-cost", leaf: "config/stub-default-cost"},
	{name: "range", list: "address-ranges/address-range", key: "prefix"},
	{name: "virtual-link", list: "virtual-links/virtual-link", key: "remote-router-id"},
}}

// areaSetting has no leaf, because an interface's area is a part of its path.
var areaSetting = setting{name: "area"}

var interfaceSubject = subject{"interface", "NAME", []setting{
	areaSetting,
	{name: "metric", leaf: "config/metric"},
	{name: "network-type", leaf: "config/network-type", words: map[string]string{
		"broadcast": "BROADCAST_NETWORK", "non-broadcast": "NON_BROADCAST_NETWORK",
		"point-to-point": "POINT_TO_POINT_NETWORK", "point-to-multipoint": "POINT_TO_MULTIPOINT_NETWORK",
	}},
	{name: "passive", leaf: "config/passive", words: booleans},
	{name: "priority", leaf: "config/priority"},
	{name: "ignore-mtu", leaf: "config/ignore-mtu", words: booleans},
	{name: "hello-interval", leaf: "timers/config/hello-interval"},
	{name: "dead-interval", leaf: "timers/config/dead-interval"},
	{name: "bfd", leaf: "enable-bfd/config/enabled", words: booleans},
	{name: "keychain", leaf: "authentication/config/keychain"},
	{name: "neighbor", list: "static-neighbors/static-neighbor", key: "neighbor-ip-address"},
	{name: "prefix-sid", list: "segment-routing/prefix-sids/prefix-sid", key: "prefix", leaf: "config/index"},
}}

var redistributeSubject = subject{"redistribute", "SOURCE", []setting{{name: "policy", leaf: "config/import-policy"}}}

var routeSources = map[string]string{"connected": "DIRECTLY_CONNECTED", "static": "STATIC", "bgp": "BGP", "kernel": "KERNEL"}

var subjects = []*subject{&interfaceSubject, &areaSubject, &redistributeSubject}

func (s *subject) settingNames() []string {
	return each(s.settings, func(s setting) string { return s.name })
}

// A shortForm is the arguments of config set or config delete, such as "interface eth1 metric 50".
type shortForm struct {
	subject     *subject
	argument    string
	assignments []assignment
}

type assignment struct {
	setting
	keyValue, value string
}

// parseShortForm reads a subject and its settings, which have values unless they are being deleted.
// It also returns the words that could come next, even with an error for a form that stops short.
func parseShortForm(args []string, deleting bool) (form shortForm, next []string, err error) {
	form.subject = &instanceSubject
	choices := append(each(subjects, func(s *subject) string { return s.name }), instanceSubject.settingNames()...)
	if i := slices.IndexFunc(subjects, func(s *subject) bool { return len(args) > 0 && s.name == args[0] }); i >= 0 {
		form.subject, choices = subjects[i], subjects[i].settingNames()
		if len(args) == 1 {
			return form, nil, misuse("%s needs its %s", form.subject.name, form.subject.argument)
		}
		form.argument, args = args[1], args[2:]
	}
	for len(args) > 0 {
		i := slices.Index(form.subject.settingNames(), word(args[0]))
		if i < 0 {
			return form, nil, misuse("%q has no short form: choose from %s, or give a path that starts with /", args[0], strings.Join(choices, ", "))
		}
		a := assignment{setting: form.subject.settings[i]}
		args = args[1:]
		if a.list != "" {
			if len(args) == 0 {
				return form, nil, misuse("%s needs its %s", a.name, a.key)
			}
			a.keyValue, args = args[0], args[1:]
		}
		values := slices.Sorted(maps.Keys(a.words))
		switch {
		case deleting || a.list != "" && a.leaf == "":
		case maps.Equal(a.words, booleans) && len(args) == 0:
			a.value, choices = "true", append(values, choices...)
		case maps.Equal(a.words, booleans) && slices.Contains(choices, args[0]):
			a.value = "true"
		case len(args) == 0:
			return form, values, misuse("%s needs a value", a.name)
		default:
			a.value, args = cmp.Or(a.words[word(args[0])], args[0]), args[1:]
		}
		form.assignments = append(form.assignments, a)
	}
	return form, choices, nil
}

// shortFormHelp lists every short form.
func shortFormHelp() string {
	var help strings.Builder
	for _, s := range append([]*subject{&instanceSubject}, subjects...) {
		help.WriteString("\n  " + cmp.Or(join(" ", s.name, s.argument), "The instance") + ":")
		for names := range slices.Chunk(s.settingNames(), 6) {
			help.WriteString("\n      " + strings.Join(names, "  "))
		}
	}
	return help.String()
}
