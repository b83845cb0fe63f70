package config

import (
	"cmp"
	"fmt"
	"math/big"
	"net/netip"
	"slices"
)

// The labels that are not reserved (RFC 3032 §2.1).
const firstLabel, lastLabel = 16, 1<<20 - 1

const segmentRouting = "segment-routing"

func (in *Instance) checkSegmentRouting(interfaces []Interface) *Error {
	sr := &in.SegmentRouting
	if !sr.Enabled {
		return nil
	}
	err := refuse(segmentRouting, sr.SRGB.fault().in("SRGB"), sr.SRLB.fault().in("SRLB"))
	if err != nil {
		return err
	}
	sids := slices.Clone(sr.PrefixSIDs)
	for i := range interfaces {
		sids = append(sids, interfaces[i].PrefixSIDs...)
		err = cmp.Or(err, interfaces[i].checkAdjacencySIDs(sr.SRLB))
	}
	type claim struct {
		prefix    netip.Prefix
		algorithm uint8
	}
	first := map[claim]PrefixSID{}
	return cmp.Or(
		refuse(segmentRouting, overlapFault(slices.Concat(sr.SRGB, sr.SRLB))),
		sr.checkFlexAlgorithms(),
		each(sids, "prefix SIDs", maxItems, func(s *PrefixSID) *Error {
			other, again := first[claim{s.Prefix, s.Algorithm}]
			first[claim{s.Prefix, s.Algorithm}] = *s
			return refuse(s.subject(),
				in.prefixFault(s.Prefix), sr.SRGB.indexFault(s.Index), sr.algorithmFault(s.Algorithm),
				faultIf(s.LastHop > ExplicitNull, "there is no last-hop behaviour %d", s.LastHop),
				faultIf(again && other != *s, "the prefix has a different SID elsewhere in this instance (index %d)", other.Index))
		}),
		err,
	)
}

func (i *Interface) checkAdjacencySIDs(srlb Block) *Error {
	return each(i.AdjacencySIDs, "adjacency SIDs", MaxElements, func(s *AdjacencySID) *Error {
		return refuse(fmt.Sprintf("adjacency-sid %d on %s", s.Label, i.Name),
			srlb.labelFault(s.Label), i.neighborFault(s.Neighbor))
	})
}

func (i *Interface) neighborFault(neighbor ID) fault {
	return faultIf(neighbor == 0 && i.Type != PointToPoint, "it needs a neighbor, since %s is not point-to-point", i.Name)
}

func (sr *SegmentRouting) algorithmFault(algorithm uint8) fault {
	return cmp.Or(
		faultIf(algorithm > 1 && algorithm < FirstFlexAlgorithm, "algorithm %d is not supported", algorithm),
		faultIf(algorithm >= FirstFlexAlgorithm && !sr.Participates(algorithm), "the instance does not participate in algorithm %d", algorithm),
		faultIf(algorithm == 1 && !sr.StrictSPF, "algorithm 1 needs strict-spf in the instance's segment routing"),
	)
}

func (r LabelRange) text() string { return fmt.Sprintf("%d-%d", r.First, r.last()) }
func (r LabelRange) last() uint64 { return uint64(r.First) + uint64(r.Size) - 1 }

func (b Block) fault() fault {
	f := countFault("ranges", len(b), maxBlockRanges)
	for _, r := range b {
		f = cmp.Or(f, faultIf(r.Size == 0 || r.First < firstLabel || r.last() > lastLabel,
			"%s is not a range within %d-%d", r.text(), firstLabel, lastLabel))
	}
	return f
}

func overlapFault(b Block) fault {
	for i, r := range b {
		for _, other := range b[:i] {
			if uint64(r.First) <= other.last() && uint64(other.First) <= r.last() {
				return faultf("label blocks %s and %s overlap", other.text(), r.text())
			}
		}
	}
	return ""
}

func (b Block) indexFault(index uint32) fault {
	return faultIf(index >= b.Size(), "index %d is outside the SRGB (%d labels)", index, b.Size())
}

func (b Block) labelFault(label uint32) fault {
	if len(b) == 0 {
		return "there is no SRLB"
	}
	_, ok := b.Index(label)
	return faultIf(!ok, "label %d is outside the SRLB (%s)", label, b[0].text())
}

// segmentRoutingFor returns the settings of an instance that can advertise segments in a family.
func (c *Config) segmentRoutingFor(family Family) (*SegmentRouting, fault) {
	for i := range c.Instances {
		if in := &c.Instances[i]; in.Family == family && in.SegmentRouting.Enabled {
			return &in.SegmentRouting, ""
		}
	}
	return &SegmentRouting{}, faultf("no IPv%d instance has segment routing enabled", family)
}

func (c *Config) checkMapping(m *Mapping) *Error {
	subject := "mapping " + m.Prefix.String()
	if err := refuse(subject, prefixFault(m.Prefix), faultIf(m.Size == 0, "the range is empty")); err != nil {
		return err
	}
	sr, noInstance := c.segmentRoutingFor(FamilyOf(m.Prefix.Addr()))
	last := uint64(m.Index) + uint64(m.Size) - 1
	return refuse(subject, noInstance, faultIf(m.Algorithm >= FirstFlexAlgorithm, "a flexible algorithm has no mappings"),
		sr.algorithmFault(m.Algorithm), sr.SRGB.indexFault(m.Index),
		faultIf(last >= uint64(sr.SRGB.Size()), "its last index, %d, is outside the SRGB (%d labels)", last, sr.SRGB.Size()),
		faultIf(!m.fits(), "%d prefixes from there run past the last unicast address", m.Size))
}

// fits reports whether the range ends before multicast begins (RFC 8665 §4).
func (m *Mapping) fits() bool {
	first, multicast := m.Prefix.Addr(), netip.AddrFrom16([16]byte{0xff})
	if first.Is4() {
		multicast = netip.AddrFrom4([4]byte{224})
	}
	end := new(big.Int).Lsh(big.NewInt(int64(m.Size)), uint(first.BitLen()-m.Prefix.Bits()))
	end.Add(end, new(big.Int).SetBytes(first.AsSlice()))
	return end.Cmp(new(big.Int).SetBytes(multicast.AsSlice())) <= 0
}

func (l *Locator) subject() string { return "locator " + l.Name }

func (c *Config) checkLocators() *Error {
	return cmp.Or(unique(c.Locators, (*Locator).subject), each(c.Locators, "locators", maxLocators, c.checkLocator))
}

func (c *Config) checkLocator(l *Locator) *Error {
	bits := l.Prefix.Bits()
	sr, noInstance := c.segmentRoutingFor(IPv6)
	f := cmp.Or(
		textFault("name", l.Name, MaxNameLength), prefixFault(l.Prefix), familyFault(l.Prefix.Addr(), IPv6),
		faultIf(bits == 0 || l.Prefix.Addr().IsLinkLocalUnicast(), "%v cannot be a locator", l.Prefix),
		faultIf(l.FunctionBits == 0 || l.FunctionBits > 32, "a function has 1 to 32 bits"),
		faultIf(bits+int(l.FunctionBits) > 128, "%v leaves no room for functions: %d bits are left, and a function has %d", l.Prefix, 128-bits, l.FunctionBits),
		faultIf(int(l.NodeBits) > bits, "the node's %d bits are more than the %d of %v", l.NodeBits, bits, l.Prefix),
		l.flavorFault(l.Flavors), noInstance, sr.algorithmFault(l.Algorithm),
		countFault("SIDs", len(l.SIDs), MaxLocalSIDs),
	)
	for i := 0; i < len(c.Locators) && &c.Locators[i] != l; i++ {
		other := &c.Locators[i]
		f = cmp.Or(f, faultIf(l.Prefix.Overlaps(other.Prefix), "%v overlaps %s (%v)", l.Prefix, other.subject(), other.Prefix))
	}
	for i := 0; i < len(l.SIDs) && f == ""; i++ {
		s := l.SIDs[i]
		f = cmp.Or(
			l.functionFault(s.Function), l.flavorFault(s.Flavors), c.behaviorFault(s),
			faultIf(s.Flavors == PSP|NextCSID, "Linux cannot combine PSP and NEXT-CSID in one SID"),
			faultIf(slices.ContainsFunc(l.SIDs[:i], func(other LocalSID) bool { return other.Function == s.Function }), "it is configured twice"),
		).in("SID %d", s.Function)
	}
	return refuse(l.subject(), f)
}

func (l *Locator) functionFault(function uint32) fault {
	return faultIf(function == 0 || function>>l.FunctionBits != 0,
		"function %d is outside 1-%d (%d bits)", function, uint64(1)<<l.FunctionBits-1, l.FunctionBits)
}

func (l *Locator) flavorFault(f Flavors) fault {
	bits := l.Prefix.Bits()
	// Linux shifts whole octets, and RFC 9800 §4.1 needs a block and an argument.
	shiftable := bits > int(l.NodeBits) && bits%8 == 0 && l.NodeBits%8 == 0 && l.FunctionBits%8 == 0 && bits+int(l.FunctionBits) < 128
	return cmp.Or(
		faultIf(f&^(PSP|NextCSID) != 0, "it has an unknown flavour"),
		faultIf(f&NextCSID != 0 && !shiftable, "NEXT-CSID needs a block, node and function of whole octets, with room after them"),
	)
}

func (c *Config) behaviorFault(s LocalSID) fault {
	switch s.Behavior {
	case End, EndDT6, EndDT4:
		return cmp.Or(
			faultIf(s.Interface != "" || s.Neighbor != 0, "only End.X has an interface and a neighbor"),
			faultIf(s.Behavior != End && s.Flavors != 0, "only End and End.X have flavours"),
		)
	case EndX:
		for _, in := range c.Instances {
			for _, a := range in.Areas {
				if i := slices.IndexFunc(a.Interfaces, func(i Interface) bool { return i.Name == s.Interface }); i >= 0 && in.Family == IPv6 {
					return a.Interfaces[i].neighborFault(s.Neighbor)
				}
			}
		}
		return faultf("End.X needs an interface of the IPv6 instance, and %q is not one", s.Interface)
	}
	return "the behaviour must be End, End.X, End.DT6 or End.DT4"
}
