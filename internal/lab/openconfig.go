package lab

import (
	"fmt"
	"slices"
	"strings"

	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// openConfig returns the whole configuration of a Segue router.
func (s segue) openConfig() (tree, error) {
	root := tree{}
	instance := add(root, "openconfig-network-instance:network-instances", "network-instance",
		entry(tree{"name": "DEFAULT"}, tree{"type": "openconfig-network-instance-types:DEFAULT_INSTANCE"}))
	if *s.SR {
		s.labelBlocks(instance)
	}
	s.linkAttributes(instance)
	for i, p := range s.Locators {
		add(child(instance, "segment-routing"), "segue:locators", "locator",
			entry(tree{"name": fmt.Sprint("locator", i+1)}, tree{"prefix": p}))
	}
	for _, in := range s.OSPF {
		protocol := add(instance, "protocols", "protocol",
			entry(tree{"identifier": "openconfig-policy-types:" + in.identifier(), "name": in}, nil))
		ospf := child(protocol, in.container())
		s.instance(ospf, in)
		s.keychains(root, in)
		s.redistribution(root, instance, in)
		if err := mergeText(ospf, s.ExtraOSPF[in]); err != nil {
			return nil, fmt.Errorf("extra-ospf %s: %w", in, err)
		}
	}
	if err := mergeText(root, s.Extra); err != nil {
		return nil, fmt.Errorf("extra: %w", err)
	}
	return root, nil
}

func (in Instance) identifier() string {
	if in == V2 {
		return "OSPF"
	}
	return "OSPF3"
}

func (in Instance) container() string { return "ospf" + string(in[:2]) }

func (s segue) labelBlocks(instance tree) {
	reserve := func(name string, r LabelRange) string {
		add(child(instance, "mpls", "global"), "reserved-label-blocks", "reserved-label-block",
			entry(tree{"local-id": name}, tree{"lower-bound": r.First, "upper-bound": r.Last}))
		return name
	}
	var global []string
	for i, r := range s.SRGB {
		global = append(global, reserve(fmt.Sprint("global", i+1), r))
	}
	sr := child(instance, "segment-routing")
	add(sr, "srgbs", "srgb", entry(tree{"local-id": "srgb"}, tree{"dataplane-type": "MPLS", "mpls-label-blocks": global}))
	add(sr, "srlbs", "srlb", entry(tree{"local-id": "srlb"}, tree{"dataplane-type": "MPLS", "mpls-label-block": reserve("local", s.SRLB)}))
}

func (s segue) instance(ospf tree, in Instance) {
	global := child(ospf, "global")
	global["config"] = tree{"router-id": s.ID().String(), "segue:hostname": s.Name}
	if in == V3IPv4 {
		child(global, "config")["segue:address-family"] = "IPV4"
	}
	switch {
	case *s.SR:
		global["segue:segment-routing"] = configured(tree{"enabled": true, "srgb": "srgb", "srlb": "srlb"})
	case in == V3 && len(s.Locators) > 0:
		global["segue:segment-routing"] = configured(tree{"enabled": true})
	}
	for _, a := range s.attachments(in) {
		add(ospf, "areas", "area", s.area(a, in))
	}
}

// v3Name returns the name of a node that OpenConfig has for OSPFv3, and Segue adds to OSPFv2.
func (in Instance) v3Name(name string) string {
	if in == V2 {
		return "segue:" + name
	}
	return name
}

func (s segue) area(a *attachment, in Instance) tree {
	leaves := tree{}
	if a.Type != Normal {
		leaves[in.v3Name("type")] = "openconfig-ospf-types:" + strings.ToUpper(string(a.Type))
		leaves[in.v3Name("import-summaries")] = !a.NoSummary
	}
	area := entry(tree{"identifier": a.ID.String()}, leaves)
	for _, p := range a.Ranges {
		add(area, in.v3Name("address-ranges"), "address-range", entry(tree{"prefix": p}, nil))
	}
	if a.loopback {
		s.loopback(add(area, "interfaces", "interface", entry(tree{"id": "lo"}, tree{"passive": true})), in)
	}
	for _, e := range a.ends {
		add(area, "interfaces", "interface", s.iface(e, in))
	}
	for _, far := range a.virtual {
		link := add(area, "virtual-links", "virtual-link", entry(tree{"remote-router-id": far.ID().String()}, nil))
		link["segue:timers"] = s.timers()
	}
	return area
}

func (s segue) loopback(lo tree, in Instance) {
	// Where both instances route IPv4, the SID is OSPFv2's.
	if !*s.SR || in == V3IPv4 && slices.Contains(s.OSPF, V2) {
		return
	}
	leaves := tree{"index": *s.Index}
	if in.Family() == ident.IPv6 {
		leaves["index"] = *s.Index6
	}
	if option, ok := map[PHP]string{NoPHP: "NO_PHP", ExplicitNull: "EXPLICIT_NULL"}[s.PHP]; ok {
		leaves["label-options"] = option
	}
	add(child(lo, "segue:segment-routing"), "prefix-sids", "prefix-sid",
		entry(tree{"prefix": hostprefix.Of(s.Loopback(in.Family()))}, leaves))
}

var networkTypes = map[LinkType]string{
	PointToPoint:      "openconfig-ospf-types:POINT_TO_POINT_NETWORK",
	Broadcast:         "openconfig-ospf-types:BROADCAST_NETWORK",
	NBMA:              "openconfig-ospf-types:NON_BROADCAST_NETWORK",
	PointToMultipoint: "segue:POINT_TO_MULTIPOINT_NETWORK",
}

func (s segue) iface(e *End, in Instance) tree {
	iface := entry(tree{"id": e.Link.Name},
		tree{"network-type": networkTypes[e.Link.Type], "metric": e.Metric(), "priority": e.Priority()})
	iface["timers"] = s.timers()
	if e.Link.Auth.algorithm(in) != "" {
		leaves := tree{"keychain": keychainName(e, in)}
		if in != V2 && e.hasNeighbor(in, FRR) { // whose trailer is not RFC 7166's
			leaves["key-variant"] = "FRR_8"
		}
		iface["segue:authentication"] = configured(leaves)
	}
	if e.Link.BFD {
		iface["enable-bfd"] = configured(tree{"enabled": true})
	}
	// BIRD's point-to-multipoint links have no multicast.
	if e.Link.Type == NBMA || e.Link.Type == PointToMultipoint && e.hasNeighbor(in, BIRD) {
		for _, n := range e.neighbors(in) {
			leaves := tree{"poll-interval": s.lab.Topology.Hello}
			if e.Link.Type == NBMA {
				leaves["priority"] = n.Priority()
			}
			add(iface, in.v3Name("static-neighbors"), "static-neighbor", entry(tree{"neighbor-ip-address": n.source(in)}, leaves))
		}
	}
	return iface
}

func (s segue) timers() tree {
	t := s.lab.Topology
	return configured(tree{"hello-interval": t.Hello, "dead-interval": t.Dead, "retransmission-interval": t.Retransmit})
}

func keychainName(e *End, in Instance) string { return e.Link.Name + "-" + string(in) }

func (s segue) keychains(root tree, in Instance) {
	for _, e := range s.Ends {
		auth := e.Link.Auth
		algorithm := strings.ToUpper(strings.ReplaceAll(string(auth.algorithm(in)), "-", "_"))
		if auth.algorithm(in) == Simple {
			algorithm = "CRYPTO_NONE"
		}
		if algorithm == "" || !e.runs(in) {
			continue
		}
		chain := add(root, "openconfig-keychain:keychains", "keychain", entry(tree{"name": keychainName(e, in)}, nil))
		add(chain, "keys", "key", entry(tree{"key-id": auth.KeyID},
			tree{"crypto-algorithm": "openconfig-keychain-types:" + algorithm, "secret-key": auth.Key}))
	}
}

// redistribution lets the external prefixes, and no other connected ones, into an instance.
func (s segue) redistribution(root, instance tree, in Instance) {
	x := s.Externals
	prefixes := in.prefixes(x.Prefixes)
	if len(prefixes) == 0 {
		return
	}
	name := "externals-" + string(in)
	policies := child(root, "openconfig-routing-policy:routing-policy")
	set := add(child(policies, "defined-sets"), "prefix-sets", "prefix-set", entry(tree{"name": name}, nil))
	for _, p := range prefixes {
		add(set, "prefixes", "prefix", entry(tree{"ip-prefix": p, "masklength-range": "exact"}, nil))
	}
	policy := add(policies, "policy-definitions", "policy-definition", entry(tree{"name": name}, nil))
	statement := add(policy, "statements", "statement", entry(tree{"name": "accept"}, nil))
	child(statement, "conditions")["match-prefix-set"] = configured(tree{"prefix-set": name})
	actions := child(statement, "actions")
	actions["config"] = tree{"policy-result": "ACCEPT_ROUTE"}
	child(actions, "ospf-actions")["set-metric"] = configured(tree{"metric": x.Metric, "metric-type": fmt.Sprint("EXTERNAL_TYPE_", x.Type)})
	if x.Tag != 0 {
		actions["set-tag"] = tree{"config": tree{"mode": "INLINE"}, "inline": configured(tree{"tag": []uint32{x.Tag}})}
	}
	add(instance, "table-connections", "table-connection", entry(tree{
		"src-protocol":   "openconfig-policy-types:DIRECTLY_CONNECTED",
		"dst-protocol":   "openconfig-policy-types:" + in.identifier(),
		"address-family": fmt.Sprintf("openconfig-types:IPV%d", in.Family()),
	}, tree{"import-policy": []string{name}}))
}
