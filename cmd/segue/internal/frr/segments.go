package frr

import "slices"

// A labelBlock is a range of labels.
type labelBlock struct{ first, last int }

// FRR's default blocks, which are Segue's too.
var (
	defaultSRGB = labelBlock{16000, 23999}
	defaultSRLB = labelBlock{15000, 15999}
)

const labelSyntax = "(16-1048575) (16-1048575)"

func (in *instance) segmentRouting(global *node) {
	// Segue always floods opaque LSAs, and originates those that it needs.
	opaque := in.enabled(in.last("ospf opaque-lsa").found(), "capability opaque")
	in.take("router-info area", "A.B.C.D")
	var reason string
	switch on := in.enabled(false, "segment-routing on"); {
	case in.ipv6 || in.vrf != defaultVRF:
		reason = "FRR has segment routing only in OSPFv2, in the default VRF"
	case !on || !opaque:
		reason = "FRR runs no segment routing without both `segment-routing on` and `capability opaque`"
	}
	if reason != "" {
		in.loseAll(reason, in.find("segment-routing ...")...)
		return
	}
	out := global.at("segment-routing")
	out.set("config/enabled", boolean(true))
	in.fastReroute(global.at("fast-reroute/config"))
	out.setNumber("config/msd", in.last("segment-routing node-msd (1-255)"))
	srgb := in.labelBlocks()
	links := in.sortedLinks()
	sids := in.take("segment-routing prefix PREFIX index (0-1048575)", "no-php-flag", "explicit-null")
	in.limit(in.header.line, len(sids), maxItems, "Prefix-SIDs")
	for _, m := range sids {
		if !in.isRoutable(m.prefix(0)) || m.int(1) > srgb.last-srgb.first {
			in.lose(m.line, "it needs an IPv4 unicast prefix, and an index inside the SRGB")
			continue
		}
		owner := out
		if i := slices.IndexFunc(links, func(l *link) bool {
			return in.interfaces[l] != nil && slices.ContainsFunc(l.addresses, func(a address) bool { return a.subnet == m.prefix(0) })
		}); i >= 0 {
			owner = in.interfaces[links[i]].at("segment-routing")
		}
		sid := new(node)
		sid.set("index", integer(m.int(1)))
		switch {
		case m.has("explicit-null"):
			sid.set("label-options", text("EXPLICIT_NULL"))
		case m.has("no-php-flag"):
			sid.set("label-options", text("NO_PHP"))
		}
		owner.entry("prefix-sids/prefix-sid", "prefix", m.prefix(0).String()).put("config", sid)
	}
}

func (in *instance) fastReroute(out *node) {
	m := in.last("fast-reroute ti-lfa", "node-protection")
	if !m.found() {
		return
	}
	out.set("enabled", boolean(true))
	if m.has("node-protection") {
		out.set("protection", text("NODE"))
	}
}

// labelBlocks writes the blocks that are not the default, and returns the SRGB.
func (in *instance) labelBlocks() labelBlock {
	srgb, srlb := defaultSRGB, defaultSRLB
	global := in.last("segment-routing global-block "+labelSyntax, "local-block "+labelSyntax)
	local := in.last("segment-routing local-block " + labelSyntax) // before FRR 8
	if local.found() {
		srlb = labelBlock{local.int(0), local.int(1)}
	}
	if global.found() {
		srgb = labelBlock{global.int(0), global.int(1)}
	}
	if labels := global.options["local-block"]; labels != nil {
		srlb = labelBlock{number(labels[0]), number(labels[1])}
	}
	if srgb.first > srgb.last || srlb.first > srlb.last || srgb.first <= srlb.last && srlb.first <= srgb.last {
		in.loseAll("a block is empty, or the SRGB and SRLB overlap", global, local)
		return defaultSRGB
	}
	if srgb != defaultSRGB {
		in.reserve("srgb", srgb)
		in.network.entry("segment-routing/srgbs/srgb", "local-id", "srgb").set("config/mpls-label-blocks", leafList(text("srgb")))
	}
	if srlb != defaultSRLB {
		in.reserve("srlb", srlb)
		in.network.entry("segment-routing/srlbs/srlb", "local-id", "srlb").set("config/mpls-label-block", text("srlb"))
	}
	return srgb
}

func (in *instance) reserve(name string, b labelBlock) {
	out := in.network.entry("mpls/global/reserved-label-blocks/reserved-label-block", "local-id", name)
	out.set("config/lower-bound", integer(b.first))
	out.set("config/upper-bound", integer(b.last))
}
