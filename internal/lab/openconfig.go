package lab

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// openConfig returns the whole configuration of a Segue router.
func (s segue) openConfig() (tree, error) {
	root := tree{}
	instance := add(root, "openconfig-network-instance:network-instances", "network-instance",
		entry(tree{"name": "DEFAULT"}, tree{"type": "openconfig-network-instance-types:DEFAULT_INSTANCE"}))
	if *s.SR {
		s.labelBlocks(instance)
	}
	for i, p := range s.Locators {
		add(child(instance, "segment-routing"), "segue:locators", "locator",
			entry(tree{"name": fmt.Sprint("locator", i+1)}, tree{"prefix": p}))
	}
	for _, in := range s.OSPF {
		protocol := add(instance, "protocols", "protocol",
			entry(tree{"identifier": "openconfig-policy-types:" + in.identifier(), "name": in}, nil))
		ospf := child(protocol, in.container())
		s.instance(ospf, in)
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
	global["config"] = tree{"router-id": s.ID().String()}
	switch {
	case *s.SR:
		global["segue:segment-routing"] = configured(tree{"enabled": true, "srgb": "srgb", "srlb": "srlb"})
	case in == V3 && len(s.Locators) > 0:
		global["segue:segment-routing"] = configured(tree{"enabled": true})
	}
	for _, a := range s.attachments(in) {
		area := add(ospf, "areas", "area", entry(tree{"identifier": a.ID.String()}, nil))
		if a.loopback {
			s.loopback(add(area, "interfaces", "interface", entry(tree{"id": "lo"}, tree{"passive": true})), in)
		}
		for _, e := range a.ends {
			add(area, "interfaces", "interface", s.iface(e, in))
		}
	}
}

func (s segue) loopback(lo tree, in Instance) {
	// Where both instances route IPv4, the SID is OSPFv2's.
	if !*s.SR || in == V3IPv4 && slices.Contains(s.OSPF, V2) {
		return
	}
	leaves := tree{"index": *s.Index}
	if in.Family() == config.IPv6 {
		leaves["index"] = *s.Index6
	}
	if option, ok := map[PHP]string{NoPHP: "NO_PHP", ExplicitNull: "EXPLICIT_NULL"}[s.PHP]; ok {
		leaves["label-options"] = option
	}
	add(child(lo, "segue:segment-routing"), "prefix-sids", "prefix-sid",
		entry(tree{"prefix": hostPrefix(s.Loopback(in.Family()))}, leaves))
}

var networkTypes = map[LinkType]string{
	PointToPoint: "openconfig-ospf-types:POINT_TO_POINT_NETWORK",
	Broadcast:    "openconfig-ospf-types:BROADCAST_NETWORK",
	NBMA:         "openconfig-ospf-types:NON_BROADCAST_NETWORK",
}

func (s segue) iface(e *End, in Instance) tree {
	t := s.lab.Topology
	iface := entry(tree{"id": e.Link.Name},
		tree{"network-type": networkTypes[e.Link.Type], "metric": e.Metric(), "priority": e.Priority()})
	iface["timers"] = configured(tree{"hello-interval": t.Hello, "dead-interval": t.Dead, "retransmission-interval": t.Retransmit})
	return iface
}
